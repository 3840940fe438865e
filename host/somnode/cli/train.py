"""`somnode train`"""

import argparse

from somnode.cli.common import progress_bar
from somnode.cli.hypnogram_options import add_hypnogram_options, input_options
from somnode.cli.signal_options import add_signal_options
from somnode.cli.text import wrapped
from somnode.sleep.staging.models.kinds import BOOSTED, TRAINABLE
from somnode.workflows.train import train


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources", nargs="+", metavar="FOLDER", help="recordings, each with its hypnogram beside it"
    )
    parser.add_argument(
        "-o", "--output", default="model.json", metavar="FILE", help="default: %(default)s"
    )
    parser.add_argument(
        "--model", default=BOOSTED, choices=TRAINABLE, help="what to fit (default: %(default)s)"
    )
    add_scored_options(parser)


def add_scored_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--subjects",
        metavar="FILE",
        help="a table with the columns file and subject (default: subjects.csv in the folder, or "
        "else by the files' names)",
    )
    add_signal_options(parser)
    add_hypnogram_options(parser)


def run(args: argparse.Namespace) -> None:
    with progress_bar("Training") as progress:
        stager = train(
            args.sources,
            args.output,
            model=args.model,
            progress=progress,
            hypnogram=args.hypnogram,
            subjects=args.subjects,
            **input_options(args),
        )
    print(wrapped(f"Fitted {stager.credit}."), end="\n\n")
    print(f"Model: {args.output}")
    print(f"Use it:     somnode analyze NIGHT -o DIR --model {args.output}")
    print(
        f"Measure it: somnode evaluate FOLDER --model default --model {args.model} --cross-validate"
    )
