"""`somnode evaluate`"""

import argparse
from pathlib import Path

from somnode.cli import evaluate_waves
from somnode.cli.common import print_json, progress_bar
from somnode.cli.hypnogram_options import input_options
from somnode.cli.text import aligned
from somnode.cli.train import add_scored_options
from somnode.hypnogram import STAGES
from somnode.sleep.staging.agreement import Agreement
from somnode.sleep.staging.models.kinds import BOOSTED, DEFAULT_MODEL, MODEL_HELP
from somnode.workflows.evaluate import ModelResult, evaluate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [MEASURE] FOLDER... [options]"
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    measures = (f"  {name:14}{words}" for name, words in evaluate_waves.MEASURES.items())
    parser.epilog = "\n".join(["measures besides staging, each with its own --help:", *measures])
    # The first word decides whose options follow, so `run` parses them.
    parser.add_argument(
        "words",
        nargs=argparse.PARSER,
        metavar="FOLDER",
        help="recordings, each with its hypnogram beside it",
    )
    parser.set_defaults(parser_class=type(parser), prog=parser.prog)
    _add_staging_options(parser)


def _add_staging_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="DIR", help="for confusion.png and evaluation.json"
    )
    parser.add_argument(
        "--model", action="append", help=f"{MODEL_HELP}; or {BOOSTED}. Repeat it to compare several"
    )
    parser.add_argument(
        "--cross-validate",
        action="store_true",
        help="train each named model afresh on these nights, leaving each subject out in turn",
    )
    parser.add_argument("--json", action="store_true", help="as in evaluation.json")
    add_scored_options(parser)


def run(args: argparse.Namespace) -> None:
    first, *rest = args.words
    if first in evaluate_waves.MEASURES:
        parser = args.parser_class(prog=f"{args.prog} {first}", allow_abbrev=False)
        evaluate_waves.add_arguments(parser, first)
        # Options before the measure's name are already in `args`.
        evaluate_waves.run(parser.parse_args(rest, args))
        return
    parser = args.parser_class(prog=args.prog, allow_abbrev=False)
    parser.add_argument("sources", nargs="+", metavar="FOLDER")
    _add_staging_options(parser)
    parser.parse_args(args.words, args)
    with progress_bar("Evaluating") as progress:
        evaluation = evaluate(
            args.sources,
            args.output,
            model=args.model or DEFAULT_MODEL,
            cross_validate=args.cross_validate,
            progress=progress,
            hypnogram=args.hypnogram,
            subjects=args.subjects,
            **input_options(args),
        )
    if args.json:
        print_json(evaluation.summary())
        return
    print(*map(_describe, evaluation.models), sep="\n\n", end="\n\n")
    print("4-stage is the accuracy with N1 and N2 as one; ? is scored epochs that were not staged.")
    figure = Path(args.output) / "confusion.png" if args.output else "add -o DIR"
    print(f"Confusion figure: {figure}")


def _describe(result: ModelResult) -> str:
    pooled = result.pooled
    everyone = f"{result.subjects} subject{'s' * (result.subjects != 1)}"
    rows = [
        ["Night", "Subject", "Epochs", "?", "Accuracy", "Kappa", "4-stage"]
        + [f"F1 {stage}" for stage in STAGES],
        *([night.name, night.subject, *_cells(night.agreement)] for night in result.nights),
        ["All", everyone, *_cells(pooled)],
    ]
    confusion = [
        ["Scorer", "Stager:", *STAGES],
        *([s, "", *map(str, row)] for s, row in zip(STAGES, pooled.confusion, strict=True)),
    ]
    return f"{result.model}: {result.protocol}\n\n{aligned(rows, 2)}\n\n{aligned(confusion, 2)}"


def _cells(agreement: Agreement) -> list[str]:
    def shown(value: float | None, digits: int) -> str:
        return "-" if value is None else f"{value:.{digits}f}"

    overall = (agreement.accuracy, agreement.kappa, agreement.four_stage.accuracy)
    return [
        str(agreement.epochs),
        str(agreement.unstaged),
        *(shown(value, 3) for value in overall),
        *(shown(value, 2) for value in agreement.f1.values()),
    ]
