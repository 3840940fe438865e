"""The options that say how to read a scorer's hypnogram and where it lies on the recording."""

import argparse

from somnode.cli.signal_options import signal_options
from somnode.errors import InputError
from somnode.formats.hypnograms.codings import CODINGS
from somnode.formats.options import InputOptions
from somnode.formats.reading import read_hypnogram
from somnode.hypnogram import Hypnogram


def add_hypnogram_options(
    parser: argparse.ArgumentParser, *, file: bool = True
) -> "argparse._ArgumentGroup":
    """`args.coding` and `args.epoch_length`; with `file`, `args.hypnogram` and `args.offset`."""
    group = parser.add_argument_group("reading a scored hypnogram")
    if file:
        group.add_argument("--hypnogram", metavar="FILE", help="use these stages")
        group.add_argument(
            "--offset",
            type=float,
            metavar="SECONDS",
            help="when its first label begins, from the recording's start (default: by the clock)",
        )
    group.add_argument(
        "--coding",
        metavar="CODING",
        help=f"what numbers or words mean: {', '.join(CODINGS)}, or pairs such as 0=W,5=R,Light=N2",
    )
    group.add_argument(
        "--epoch-length",
        type=float,
        metavar="SECONDS",
        help="of one label, where the file does not say (default: 30)",
    )
    return group


def input_options(args: argparse.Namespace) -> InputOptions:
    """Those of `add_signal_options` and `add_hypnogram_options`, and `--offset`."""
    return InputOptions(
        channel=args.channel,
        **signal_options(args),
        coding=args.coding,
        epoch_s=args.epoch_length,
        offset_s=args.offset,
    )


def hypnogram_path(args: argparse.Namespace) -> str | None:
    """The file that `--hypnogram` names. Pass `args.offset` on to where it is aligned."""
    if args.hypnogram is None and args.offset is not None:
        raise InputError("--offset places a hypnogram, and none is given. Add --hypnogram FILE.")
    return None if args.hypnogram is None else str(args.hypnogram)


def given_hypnogram(args: argparse.Namespace) -> Hypnogram | None:
    if (path := hypnogram_path(args)) is None:
        return None
    return read_hypnogram(path, coding=args.coding, epoch_s=args.epoch_length)
