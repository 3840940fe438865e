"""`somnode rhythms`"""

import argparse
from pathlib import Path

from somnode.cli.common import note, print_json
from somnode.cli.signal_options import add_signal_options, signal_options
from somnode.cli.text import aligned
from somnode.errors import InputError
from somnode.hypnogram import EPOCH_S
from somnode.wavelets.rhythms import MEASURES
from somnode.workflows.rhythms import rhythms

_FIGURE = "rhythms.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="a recording, or a .somn with raw signal")
    parser.add_argument(
        "-o",
        "--output",
        default=_FIGURE,
        metavar="FILE",
        help=f"the figure: .png, .svg or .pdf, or a folder for it (default: {_FIGURE})",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--epoch", type=int, metavar="N", help="start at an epoch; the first is 0")
    where.add_argument("--start", type=float, default=0.0, metavar="SECONDS", help="default: 0")
    parser.add_argument(
        "--duration", type=float, default=EPOCH_S, metavar="SECONDS", help=f"default: {EPOCH_S}"
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    add_signal_options(parser)


def run(args: argparse.Namespace) -> None:
    if len(args.channel or ()) > 1:
        raise InputError("rhythms plots one channel at a time. Give --channel once.")
    figure = Path(args.output)
    if figure.is_dir() or not figure.suffix:
        figure /= _FIGURE
    split = rhythms(
        args.input,
        figure=figure,
        channel=args.channel and args.channel[0],
        **signal_options(args),
        start_s=args.start if args.epoch is None else args.epoch * EPOCH_S,
        duration_s=args.duration,
    )
    if args.json:
        print_json(split.as_dict())
    else:
        rows = (
            [name, "{:.3g} to {:.3g}".format(*band.band_hz)]
            + [f"{getattr(band, measure):z,.2f}" for measure in MEASURES]
            for name, band in split.bands.items()
        )
        print(f"{split.channel}, {split.start_s:g} to {split.start_s + split.duration_s:g} s\n")
        print(aligned([["Band", "Hz", "Mean µV", "SD µV", "Energy µV²", "RMS µV"], *rows], 2))
    note(f"Wrote {figure}")
