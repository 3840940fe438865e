"""`somnode evaluate MEASURE`, for events and cleaning."""

import argparse
import textwrap

from somnode.cli.common import print_json, progress_bar
from somnode.cli.hypnogram_options import add_hypnogram_options, input_options
from somnode.cli.signal_options import add_signal_options
from somnode.cli.text import aligned
from somnode.formats.options import InputOptions
from somnode.workflows.evaluate_waves import MEASURES, ON_SCORED_NIGHTS, evaluate_waves

__all__ = ["MEASURES", "add_arguments", "run"]

_PATHS = {
    "blinks": "the folder of the Glasgow recordings",
    "artifacts": "the folder of the Glasgow recordings, then scored nights or folders of them",
    "cleaning": "scored nights, or folders of them",
}


def add_arguments(parser: argparse.ArgumentParser, measure: str) -> None:
    parser.description = MEASURES[measure]
    parser.set_defaults(measure=measure, no_yasa=False)
    parser.add_argument(
        "paths",
        nargs="+",
        metavar="PATH",
        help=_PATHS.get(measure, "the folder of the DREAMS files"),
    )
    if measure == "spindles":
        parser.add_argument("--no-yasa", action="store_true", help="leave out YASA, which is slow")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    if measure in ON_SCORED_NIGHTS:
        add_signal_options(parser)
        add_hypnogram_options(parser, file=False).add_argument(
            "--offset",
            type=float,
            metavar="SECONDS",
            help="when each hypnogram's first label begins",
        )


def run(args: argparse.Namespace) -> None:
    reading = input_options(args) if args.measure in ON_SCORED_NIGHTS else InputOptions()
    with progress_bar("Evaluating") as progress:
        result = evaluate_waves(
            args.measure, *args.paths, peer=not args.no_yasa, progress=progress, **reading
        )
    if args.json:
        print_json(result)
        return
    first = result["rows"][0]
    cells = [list(map(_cell, row, row.values())) for row in result["rows"]]
    print(aligned([list(first), *cells], sum(isinstance(cell, str) for cell in first.values())))
    for words in (result["method"], f"Data: {result['data']}"):
        print(f"\n{textwrap.fill(words, 100)}")


def _cell(column: str, value: object) -> str:
    if isinstance(value, float):
        return f"{value:.{1 if column.endswith(('_pct', '_uv', '_smaller')) else 3}f}"
    return "-" if value is None else str(value)
