"""`somnode denoise`"""

import argparse
from typing import Any

from somnode.cli import wavelet_options
from somnode.cli.common import print_json, progress_bar
from somnode.cli.hypnogram_options import add_hypnogram_options, given_hypnogram
from somnode.cli.signal_options import add_signal_options, signal_options
from somnode.cli.text import aligned
from somnode.formats.reading import read_recording
from somnode.wavelets.denoise import METHODS
from somnode.wavelets.difference import Difference
from somnode.wavelets.selection import changed_channels
from somnode.wavelets.shrinkage import RULES, THRESHOLDS
from somnode.workflows.denoise import denoise


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Without --channel, every EEG channel is cleaned. The others are copied."
    parser.add_argument("input", metavar="INPUT", help="a recording, or a .somn with raw signal")
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="a new .edf or .bdf")
    parser.add_argument(
        "--method",
        choices=METHODS,
        default="swt",
        help="swt removes eye and muscle artifacts (the default); dwt is classic denoising",
    )
    parser.add_argument("--wavelet", metavar="NAME", help="default: db3 for swt, db5 for dwt")
    parser.add_argument(
        "--level", type=int, metavar="N", help="default: 5; swt scales that from 250 Hz to the rate"
    )
    parser.add_argument("--threshold", choices=THRESHOLDS, help="for dwt (default: soft)")
    parser.add_argument("--rule", choices=RULES, help="for dwt (default: universal)")
    wavelet_options.add_figure_options(parser)
    add_signal_options(parser)
    add_hypnogram_options(parser)


def run(args: argparse.Namespace) -> None:
    with progress_bar("Cleaning") as progress:
        recording = read_recording(args.input, **signal_options(args), progress=progress)
        cleaned = denoise(
            recording,
            args.output,
            figure=wavelet_options.figure_path(args),
            channel=args.channel,
            hypnogram=given_hypnogram(args),
            offset_s=args.offset,
            method=args.method,
            wavelet=args.wavelet,
            level=args.level,
            threshold=args.threshold,
            rule=args.rule,
            progress=progress,
        )
    changed = changed_channels(recording, cleaned)
    channels = [_summary(Difference(before, after)) for after, before in changed.items()]
    if args.json:
        print_json({"method": args.method, "channels": channels})
    else:
        header = ["Channel", "Changed %", "Removed µV", *wavelet_options.BAND_COLUMNS]
        print(aligned([header, *map(_row, channels)]))
        print("Removed is the residual's RMS. The bands give the power kept, artifacts included.")
    wavelet_options.note_written(args)


def _summary(change: Difference) -> dict[str, Any]:
    return {
        "name": change.name,
        "changed_pct": change.changed_pct,
        "residual_rms_uv": change.rms_uv,
        "power_kept_pct": change.kept_pct,
    }


def _row(summary: dict[str, Any]) -> list[str]:
    amounts = (f"{summary[key]:.1f}" for key in ("changed_pct", "residual_rms_uv"))
    return [summary["name"], *amounts, *wavelet_options.percent_cells(summary["power_kept_pct"])]
