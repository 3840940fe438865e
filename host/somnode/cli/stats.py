"""`somnode stats`"""

import argparse

from somnode.cli.analyze import add_analysis_options, analysis_options, channels_line, print_notes
from somnode.cli.common import note, print_json, progress_bar
from somnode.cli.text import describe, wrapped
from somnode.errors import InputError, warn
from somnode.formats.reading import read
from somnode.hypnogram import Hypnogram
from somnode.sleep.analysis import sleep_summary
from somnode.sleep.screening import Context, screen
from somnode.workflows.analyze import analyze
from somnode.workflows.inputs.night import Opened


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="a night, a recording or a hypnogram")
    parser.add_argument("--json", action="store_true", help="as in summary.json")
    add_analysis_options(parser)


def run(args: argparse.Namespace) -> None:
    options = analysis_options(args)
    context = options["context"] or Context()
    with progress_bar("Reading") as progress:
        found = read(
            args.input,
            fs=args.fs,
            unit=args.unit,
            coding=args.coding,
            epoch_s=args.epoch_length,
            progress=progress,
        )
    if isinstance(found, Hypnogram):
        if args.hypnogram is not None:
            raise InputError(f"{args.input} is a hypnogram itself. Leave out --hypnogram.")
        hypnogram = found
        for remark in context.lights(found).remarks:
            warn(remark)
        statistics, screens = context.statistics(found), screen(found, context=context)
    else:
        with progress_bar("Analysing") as progress:
            analysis = analyze(Opened(args.input, found), **options, progress=progress)
        hypnogram = analysis.hypnogram
        note(channels_line(analysis))
        print_notes(analysis)
        statistics, screens = analysis.statistics, analysis.screening
    if args.json:
        print_json(sleep_summary(statistics, screens))
    else:
        print(wrapped(f"Stages: {hypnogram.credit}"), end="\n\n")
        print(describe(statistics, screens, age=context.age))
