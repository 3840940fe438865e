"""`somnode compress`"""

import argparse

from somnode.cli import wavelet_options
from somnode.cli.common import note, print_json, progress_bar
from somnode.cli.signal_options import add_signal_options, signal_options
from somnode.cli.text import aligned
from somnode.formats.native.somw import SUFFIX
from somnode.workflows.compress import ChannelCompression, Compression, compress

_NOTABLE_LOSS_PCT = 80


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Without --channel, every EEG channel is compressed. The others stay exact."
    parser.add_argument("input", metavar="INPUT", help="a recording, or a .somn with raw signal")
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help=f"a new {SUFFIX} file")
    target = parser.add_argument_group("the threshold (default: where energy kept equals zeros)")
    target.add_argument("--energy", type=float, metavar="PCT", help="keep this share of the energy")
    target.add_argument(
        "--zeros", type=float, metavar="PCT", help="zero this share of coefficients"
    )
    target.add_argument("--threshold", type=float, metavar="UV", help="zero those up to this size")
    parser.add_argument("--wavelet", metavar="NAME", help="default: db4")
    parser.add_argument("--level", type=int, metavar="N", help="default: down to 0.25 Hz")
    wavelet_options.add_figure_options(parser)
    add_signal_options(parser)


def run(args: argparse.Namespace) -> None:
    with progress_bar("Compressing") as progress:
        result = compress(
            args.input,
            args.output,
            figure=wavelet_options.figure_path(args),
            channel=args.channel,
            **signal_options(args),
            energy_pct=args.energy,
            zeros_pct=args.zeros,
            threshold_uv=args.threshold,
            wavelet=args.wavelet,
            level=args.level,
            progress=progress,
        )
    if args.json:
        print_json(result.as_dict())
    else:
        print(_describe(result))
    sigma = (channel.power_kept_pct["sigma"] for channel in result.channels)
    if any(kept is not None and kept < _NOTABLE_LOSS_PCT for kept in sigma):
        note("Much of the fast activity is lost. To stage this file, try --energy 99.5 or more.")
    wavelet_options.note_written(args)


def _describe(result: Compression) -> str:
    header = ["Channel", "Threshold µV", "Zeros %", "Energy %", "Balance %", "Error µV", "Error %"]
    kept = (
        [channel.name, *wavelet_options.percent_cells(channel.power_kept_pct)]
        for channel in result.channels
    )
    return "\n\n".join(
        [
            f"{result.bytes:,} bytes, from {result.source_bytes:,}. "
            f"Against 16-bit samples the ratio is {result.ratio:.1f}.",
            aligned([header, *map(_row, result.channels)]),
            aligned([["Power kept", *wavelet_options.BAND_COLUMNS], *kept]),
        ]
    )


def _row(channel: ChannelCompression) -> list[str]:
    chosen = channel.chosen
    values = (
        *(chosen.threshold_uv, chosen.zeros_pct, chosen.energy_pct, channel.balance.energy_pct),
        *(channel.rms_error_uv, channel.error_pct),
    )
    return [channel.name, *("-" if value is None else f"{value:.1f}" for value in values)]
