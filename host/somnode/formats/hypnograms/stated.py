"""What a scoring in text says about itself, above its rows or in a file beside it."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from somnode import marks
from somnode.errors import InputError
from somnode.formats.hypnograms import codings, titles, words
from somnode.formats.text import datetimes
from somnode.formats.text.file import number, open_text

_NUMBER = r"(?P<n>\d{1,4}(?:[.,]\d{1,9})?)"
_UNIT = r"(?P<unit>s|se[ckg]\w*|min\w*)\b"
_EPOCH = r"(?:epoch|epoque|epoca|page)"
_LENGTH = r"(?:length|len|dur\w*|size|dauer|la?e?nge|longueur|lunghezza|lengte|duur)"
_LABEL_LENGTHS = [
    re.compile(pattern)
    for pattern in (
        rf"(?:{_EPOCH}(?:en)?[ _-]?{_LENGTH}|{_LENGTH}\D{{1,10}}{_EPOCH}e?\b|time_base)"
        rf"(?P<before>[^\d\n]{{0,16}}){_NUMBER}(?![\d:])[ -]?(?:{_UNIT})?",
        rf"(?:\bper|every|{_EPOCH}\w{{0,2}}|rate|resolution|interval\w*)[^\d\n]{{0,12}}?"
        rf"{_NUMBER}[ -]?{_UNIT}",
        rf"(?<![\d.,:]){_NUMBER}[ -]?{_UNIT}[ -]?(?:(?:per|pro|par|por) )?{_EPOCH}",
        rf"(?:sta(?:ge|de|di)|hypno)\w* ?[(\[_]{_NUMBER} ?{_UNIT}",
        r"(?:value|label|stage)s? (?:per|every|a) (?P<unit>second|minute)",
    )
]
_LONGEST_LABEL_S = 300
"""A longer time above a table is that of the night."""
_OF_THE_RECORDING = (
    r"recording|record|study|acquisition|aufnahme|aufzeichnung|messung|enregistrement|registro"
    r"|grabacion|registrazione|opname|meting"
)
_PAIR = re.compile(r"\W*(?P<key>[^\d:=,]{1,60})[:=,\s]*(?P<value>.*)")


@dataclass(frozen=True)
class Stated:
    label_s: float | None
    numbers: Mapping[int, int] | None
    """What the numbered stages mean."""
    date: str
    """Of the start, as written."""
    time_of_day_s: float | None
    lights: Sequence[tuple[str, str]]
    """The annotation's text, and its time as written."""
    has_end_times: bool


def stated_in(preamble: Sequence[str], title: str, path: Path | None) -> Stated:
    """`title` is that of the column of stages."""
    text = "\n".join(words.folded(line[:500]) for line in preamble)
    pairs = [(m["key"], m["value"]) for line in preamble if (m := _PAIR.match(line[:500]))]
    starts = [value for key, value in pairs if _is_start(key)]
    dates = starts + [value for key, value in pairs if _is_recording_date(key)]
    times_s = (datetimes.split_stamp(value)[1] for value in starts)
    kinds = [(marks.kind_of(key), value) for key, value in pairs if re.match(r"\d", value)]
    names = {"lights_off": "Lights off", "lights_on": "Lights on"}
    key = codings.legend(text)
    stated = Stated(
        label_s=_label_s(text),
        numbers=key if len(key) >= 3 else None,
        date=next(filter(None, (datetimes.split_stamp(value)[0] for value in dates)), ""),
        time_of_day_s=next((time_s for time_s in times_s if time_s is not None), None),
        lights=[(names[kind], value) for kind, value in kinds if kind in names],
        has_end_times=bool(re.search(r"^\*(duration_sec|datafile)", text, re.MULTILINE)),
    )
    return stated if path is None else _with_sidecars(stated, title, path)


def _is_start(key: str) -> bool:
    rest = re.sub(_OF_THE_RECORDING, "", titles.plain(key)).strip()
    is_begun = re.search("start|begin|anfang|aanvang|debut|inicio|inizio", rest)
    is_titled = titles.role(rest) in ("onset", "date") and len(rest) < 30
    return rest in ("orig time", "meas date") or bool(is_begun and is_titled)


def _is_recording_date(key: str) -> bool:
    rest, found = re.subn(_OF_THE_RECORDING, "", titles.plain(key))
    return bool(found) and titles.role(rest.removeprefix("s")) == "date"


def _label_s(text: str) -> float | None:
    for found in (m.groupdict() for pattern in _LABEL_LENGTHS for m in pattern.finditer(text)):
        is_minutes = "min" in (found.get("unit") or found.get("before") or "")
        label_s = (number(found.get("n") or "1") or 0.0) * (60 if is_minutes else 1)
        if 0 < label_s <= _LONGEST_LABEL_S:
            return label_s
    return None


def _with_sidecars(stated: Stated, title: str, path: Path) -> Stated:
    """The `Levels` of BIDS, and the `_description.txt` of Visbrain."""
    key: dict[int, int] = {}
    label_s = None
    with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
        described = json.loads("\n".join(_lines(path.with_suffix(".json"))).lower())
        levels = described[title.lower()]["levels"].items()
        key = {int(n): code for n, name in levels if (code := words.stage_code(name)) is not None}
    for line in _lines(path.with_name(f"{path.stem}_description.txt")):
        name, _, digits = line.strip().rpartition(" ")
        value, code = number(digits), words.stage_code(name)
        if name == "time" and value and 0 < value <= _LONGEST_LABEL_S:
            label_s = value
        elif value is not None and code is not None:
            key[int(value)] = code
    numbers = stated.numbers or (key if len(key) >= 3 else None)
    return replace(stated, label_s=stated.label_s or label_s, numbers=numbers)


def _lines(path: Path) -> list[str]:
    with suppress(OSError, InputError):
        if path.is_file() and (text := open_text(path)):
            return text.lines()
    return []
