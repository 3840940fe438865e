"""`somnode compare`"""

import argparse
from pathlib import Path

from somnode.cli.common import print_json, progress_bar
from somnode.cli.context_options import read_context
from somnode.cli.hypnogram_options import input_options
from somnode.cli.text import aligned, wrapped
from somnode.cli.trend import add_nights_options, output_of, print_remarks
from somnode.errors import InputError
from somnode.report.compare import headings, rows, sentence, sides
from somnode.workflows.compare import FIRST_MIN, compare


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s A B [options]\n       %(prog)s A... --versus B... [options]"
    parser.add_argument(
        "nights", nargs="+", metavar="A B", help="each a recording, a hypnogram or a folder of them"
    )
    parser.add_argument("--versus", nargs="+", metavar="B", help="the second group's files")
    parser.add_argument("--names", nargs=2, metavar=("A", "B"), help="what to call the two sides")
    parser.add_argument(
        "--first",
        type=float,
        default=FIRST_MIN,
        metavar="MINUTES",
        help="how much of the start to look at closely (default: %(default)s)",
    )
    parser.add_argument(
        "--paired", action="store_true", help="the two sides' nights go together, in order"
    )
    add_nights_options(parser, "compare")


def run(args: argparse.Namespace) -> None:
    if not args.versus and len(args.nights) != 2:
        raise InputError(
            f"compare takes two sides, not {len(args.nights)}. Give two files, two folders, or "
            "A... --versus B..."
        )
    a, b = (args.nights, args.versus) if args.versus else args.nights
    output = output_of(args)
    with progress_bar("Reading nights") as progress:
        result = compare(
            a,
            b,
            output,
            names=args.names,
            first_min=args.first,
            paired=args.paired,
            model=args.model,
            restage=args.restage,
            context=read_context(args),
            progress=progress,
            **input_options(args),
        )
    if args.json:
        print_json(result.summary())
        return
    table = []
    for name, heading in headings(result).items():
        if found := rows(result.sections[name]):
            interval = "95 % interval" * any(row.interval for row in found)
            table += [[""] * 5, [heading, "A", "B", "B against A", interval]]
            table += [[f"  {row.label}", *row.means, row.change, row.interval] for row in found]
    print(*sides(result), sep="\n")
    print(aligned(table), end="\n\n")
    print(wrapped(sentence(result)), end="\n\n")
    print_remarks(result.remarks)
    print(f"Report: {Path(output or '') / 'compare.html'}")
