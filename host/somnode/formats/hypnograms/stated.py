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

_NUMBER = r"(?P<n>\d{1,5}(?:[.,]\d{1,9})?)"
_UNIT = r"(?P<unit>m?s|se[ckg]\w*|min\w*)\b"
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
        rf"(?m)^\W*(?:{_EPOCH}[ _(\[-]{{0,2}}(?:in )?(?:s|se[ckg]\w*)"
        rf"|se[ckg]\w*[ _]per[ _]{_EPOCH})"
        rf"\b[)\]]?[ :=,]+{_NUMBER}\W*$",
        r"(?:value|label|stage)s? (?:per|every|a) (?P<unit>second|minute)",
    )
]
_LONGEST_LABEL_S = 300
"""A longer time above a table is that of the night."""
_LABEL_AS_CLOCK = re.compile(
    rf"(?:{_EPOCH}(?:en)?[ _-]?{_LENGTH}|{_LENGTH}\D{{1,10}}{_EPOCH}e?\b)[^\d\n]{{0,16}}"
    r"(?:0?0:)?(\d\d?):(\d\d)(?![\d:])"
)
_LABEL_RATE = re.compile(
    r"(?m)^\W*(?:(?:sampl\w*|hypno\w*|stag\w*|epoch)[ _]?)?"
    r"(?:rate|freq\w*|fs|sf|sfreq|abtastrate)"
    rf"[^\d\n]{{0,20}}{_NUMBER}(?:/(?P<per>[1-9]\d{{0,2}}))? ?(?:hz)?\W*$"
)
_COUNTED_FROM = re.compile(
    r"\b(to|from|after|before|since|until|bis|nach|seit|depuis|apres|desde|hasta|tras|dopo|na|tot"
    r"|laten\w+|dur\w+|dauer)\b"
)
"""As in `Latency from lights off`, which does not say when the lights went off."""
_LIGHTS = {"lights_off": "Lights off", "lights_on": "Lights on"}
_MOST_LIGHT_WORDS = 5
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
    """The annotation's text, and its time as written, with any unit."""
    end: str
    """When the recording ends or how long it lasts, as written; or empty."""
    is_end_a_length: bool
    has_end_times: bool


def stated_in(preamble: Sequence[str], title: str, path: Path | None) -> Stated:
    """`title` is that of the column of stages."""
    parted = [_apart_from_lights(line[:500]) for line in preamble]
    text = "\n".join(words.folded(rest) for rest, _ in parted)
    pairs = [(m["key"], m["value"]) for rest, _ in parted if (m := _PAIR.match(rest))]
    starts = [value for key, value in pairs if _is_start(key)]
    dates = starts + [value for key, value in pairs if _is_recording_date(key)]
    times_s = (datetimes.split_stamp(value)[1] for value in starts)
    ends = [(role, f"{k} {v}") for k, v in pairs if (role := _extent_role(k)) and v[:1].isdigit()]
    role, end = max(ends, key=lambda each: each[0] == "end", default=("", ""))
    key = codings.legend(text)
    stated = Stated(
        label_s=_label_s(text),
        numbers=key if len(key) >= 3 else None,
        date=next(filter(None, (datetimes.split_stamp(value)[0] for value in dates)), ""),
        time_of_day_s=next((time_s for time_s in times_s if time_s is not None), None),
        lights=[light for _, lights in parted for light in lights],
        end=end,
        is_end_a_length=role == "duration",
        has_end_times=bool(re.search(r"^\*(duration_sec|datafile)", text, re.MULTILINE)),
    )
    return stated if path is None else _with_sidecars(stated, title, path)


def _apart_from_lights(line: str) -> tuple[str, list[tuple[str, str]]]:
    """What a line says before it names the lights, and each time that it gives them."""
    found = list(re.finditer(r"[^\W\d_]+", line)) if marks.kind_of(line) else []
    phrases: list[tuple[int, int, str]] = []
    for last, word in enumerate(found):
        for first in found[max(last - _MOST_LIGHT_WORDS + 1, 0) : last + 1][::-1]:
            kind = marks.kind_of(line[first.start() : word.end()])
            if kind in _LIGHTS and first.start() >= (phrases[-1][1] if phrases else 0):
                phrases.append((first.start(), word.end(), _LIGHTS[kind]))
                break
    if not phrases:
        return line, []
    lights = []
    limits = [*(start for start, _, _ in phrases[1:]), len(line)]
    for (start, stop, text), limit in zip(phrases, limits, strict=True):
        before, value = re.split(r"[\d,;]", line[:start])[-1], line[stop:limit]
        if _COUNTED_FROM.search(words.folded(before + re.split(r"\d", value)[0])):
            continue
        if len(phrases) == 1 and not re.search(r"\d", value):
            value = line[:start] if re.search(r"\d:\d", line[:start]) else ""
        if re.search(r"\d", value):
            unit = before.strip() if titles.role(before) == "epoch" else ""
            lights.append((text, f"{unit} {value.strip(' :=,;')}".strip("# ")))
    return line[: phrases[0][0]], lights


def _extent_role(key: str) -> str | None:
    """`end` or `duration`, if a key gives that of the whole recording."""
    rest = re.sub(rf"(?:{words.OF_THE_RECORDING})s?|total|gesamt", "", titles.plain(key)).strip()
    is_of_a_part = re.search(rf"{_EPOCH}|sleep|stage|event|bout", rest) or len(rest.split()) > 4
    role = titles.role(rest)
    return role if role in ("end", "duration") and not is_of_a_part else None


def _is_start(key: str) -> bool:
    rest = re.sub(words.OF_THE_RECORDING, "", titles.plain(key)).strip()
    is_begun = re.search("start|begin|anfang|aanvang|debut|inicio|inizio", rest)
    is_titled = titles.role(rest) in ("onset", "date") and len(rest) < 30
    return rest in ("orig time", "meas date") or bool(is_begun and is_titled)


def _is_recording_date(key: str) -> bool:
    rest, found = re.subn(words.OF_THE_RECORDING, "", titles.plain(key))
    return bool(found) and titles.role(rest.removeprefix("s")) == "date"


def _label_s(text: str) -> float | None:
    for found in (m.groupdict() for pattern in _LABEL_LENGTHS for m in pattern.finditer(text)):
        unit_s = titles.seconds_in(found.get("unit") or found.get("before") or "") or 1
        if 0 < (label_s := (number(found.get("n") or "1") or 0.0) * unit_s) <= _LONGEST_LABEL_S:
            return label_s
    lengths_s = [int(m[1]) * 60.0 + int(m[2]) for m in _LABEL_AS_CLOCK.finditer(text)]
    rates_hz = ((number(m["n"]) or 0) / int(m["per"] or 1) for m in _LABEL_RATE.finditer(text))
    # A higher rate is that of the signal, and 0.033 Hz is rounded from 30 s.
    lengths_s += [float(round(1 / hz)) for hz in rates_hz if 0 < hz <= 1]
    return next((s for s in lengths_s if 0 < s <= _LONGEST_LABEL_S), None)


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
