"""The options that add a person's age, questionnaire totals and lights to a night."""

import argparse
import re
from datetime import time

from somnode.sleep.screening import Context

_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))? ?([ap]m)?", re.IGNORECASE)
# A bare 23.15 or 7 is more likely a clock time than seconds, and a wrong guess would be silent.
_SECONDS = re.compile(r"0|\d+(\.\d+)? ?s|[3-9]\d|[1-9]\d{2,}")


def add_context_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("about the sleeper (all optional)")
    group.add_argument("--age", type=float, metavar="YEARS")
    for option, meaning in (
        ("--epworth", "Epworth Sleepiness Scale, 0 to 24"),
        ("--isi", "Insomnia Severity Index, 0 to 28"),
        ("--stop-bang", "STOP-Bang apnea questionnaire, 0 to 8"),
    ):
        group.add_argument(option, type=int, metavar="TOTAL", help=meaning)
    for option, default in (("--lights-off", "start"), ("--lights-on", "end")):
        group.add_argument(
            option,
            type=_light,
            metavar="TIME",
            help=f"a clock time (23:15) or seconds from the start (600s); default: the "
            f"file's mark, or else the {default}",
        )
    group.add_argument(
        "--ignore-lights", action="store_true", help="pass over the file's marks of the lights"
    )
    group.add_argument(
        "--ignore-artifacts",
        action="store_true",
        help="use the signal even where the file marks it as artifact or BAD_",
    )
    group.add_argument(
        "--timezone",
        metavar="ZONE",
        help="whose clock changes apply, such as Europe/Dublin (default: this computer's)",
    )


def read_context(args: argparse.Namespace) -> Context:
    return Context(
        age=args.age,
        epworth=args.epworth,
        isi=args.isi,
        stop_bang=args.stop_bang,
        lights_off=args.lights_off,
        lights_on=args.lights_on,
        timezone=args.timezone,
        ignore_lights=args.ignore_lights,
        ignore_artifacts=args.ignore_artifacts,
    )


def _light(text: str) -> time | float:
    text = text.strip()
    if _SECONDS.fullmatch(text):
        return float(text.rstrip("s"))
    if clock := _CLOCK.fullmatch(text):
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        if clock[4] and 1 <= hour <= 12:
            hour = hour % 12 + (12 if clock[4].lower() == "pm" else 0)
        if hour <= 24 and minute < 60 and second < 60:
            return time(hour % 24, minute, second)
    raise argparse.ArgumentTypeError(
        f"{text!r} is not a time. Give a clock time (23:15) or seconds from the start (600s)"
    )
