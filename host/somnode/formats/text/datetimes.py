"""Dates and times of day as scoring and acquisition programs print them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from somnode.clock import DAY_S, UNKNOWN_DATE
from somnode.errors import warn

# What writers put where they were given no start; in EDF, 1970 comes back as 2070.
_DEFAULT_STARTS = tuple(datetime(year, 1, 1) for year in (2000, 2070))
_UNIX_S = (9.5e8, 4.1e9)
"""From the year 2000 to 2100."""
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
MONTH = f"(?:{'|'.join(MONTHS)})[A-Z]{{0,6}}"
_HOUR_S = 3600
# How each month begins in English, French, German, Spanish, Italian and Dutch.
_MONTH_NAMES = (
    *(
        "j[aä]n|ene|gen",
        "f[eé][bv]",
        "m[aä]r|maa|mrt|mrz",
        "a[pvb]r",
        "ma[yig]|mei",
        "jun|juin|giu",
    ),
    *("jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckt]t", "nov", "d[eé][cz]|dic"),
)
_MONTH_NAME = rf"(?P<month>(?:{'|'.join(_MONTH_NAMES)})[^\W\d_]{{0,7}})"
_WORDED_DATES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?<![0-9])(?P<day>[0-9]{{1,2}})(?:[-./ ]+| de ){_MONTH_NAME}(?:[-./, ]+| de )"
        r"(?P<year>[0-9]{4}|[0-9]{2}(?![0-9:.]))",
        rf"{_MONTH_NAME}[. ]+(?P<day>[0-9]{{1,2}})[, ]+(?P<year>[0-9]{{4}})",
    )
]
_TIME = re.compile(
    r"(?<![\d.:])(\d\d?)([:.])(\d\d)\2(\d\d(?:[.,]\d{1,9})?)(?![\d:])\s?(?:([AP])\.? ?M\b)?",
    re.IGNORECASE | re.ASCII,
)
_DATE = re.compile(r"(?<![\d:.])(\d{4}|\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d?)(?![\d:])", re.ASCII)


def time_of_day_s(text: str) -> float | None:
    """Seconds since midnight of the last time in `22:09:33`, `22.09.33` or `10:09:33 PM`."""
    found = _TIME.findall(text)
    if not found:
        return None
    hour, _, minute, second, half = found[-1]
    hours = int(hour) % 12 + 12 * (half.upper() == "P") if half else int(hour)
    seconds = float(second.replace(",", "."))
    if hours > 24 or int(minute) > 59 or seconds >= 61:
        return None
    return hours * _HOUR_S + int(minute) * 60 + seconds


def first_time_s(text: str) -> float | None:
    """As `time_of_day_s`, of the first time in a text, which may be `22:50` or `22h50`."""
    found = re.search(
        r"(?i)(?<![\d:])(\d\d?)[:h](\d\d)(?:[:m](\d\d(?:\.\d+)?))?(?!\d)(\s?[ap]\.? ?m\b)?", text
    )
    if not found:
        return time_of_day_s(text)
    return time_of_day_s(f"{found[1]}:{found[2]}:{found[3] or '00'}{found[4] or ''}")


def split_stamp(text: str) -> tuple[str, float | None]:
    """A stamp's date as written, or an empty string, and its time of day."""
    last = next(reversed(list(_TIME.finditer(text))), None)
    rest = f"{text[: last.start()]} {text[last.end() :]}".strip() if last else text
    return rest if _is_date(rest) else "", time_of_day_s(last[0]) if last else None


@lru_cache(maxsize=256)
def _is_date(text: str) -> bool:
    return bool(calendar_dates(text))


def calendar_dates(text: str) -> list[date]:
    """What a date can mean, day first before month first: two dates for `01/02/2024`."""
    if worded := next(filter(None, (pattern.search(text) for pattern in _WORDED_DATES)), None):
        names = enumerate(_MONTH_NAMES, 1)
        month = next(n for n, name in names if re.match(name, worded["month"], re.IGNORECASE))
        text = f"{worded['day']}.{month}.{worded['year']}"
    found = _DATE.search(text)
    if not found:
        return []
    first, middle, last = int(found[1]), int(found[3]), int(found[4])
    year = last if len(found[4]) == 4 else last + (1900 if last >= 85 else 2000)
    if len(found[1]) == 4:
        orders = [(first, middle, last)]
    else:
        orders = [(year, middle, first), (year, first, middle)][: 1 if found[2] == "." else 2]
    dates = []
    for order in dict.fromkeys(orders):
        with suppress(ValueError):
            dates.append(date(*order))
    return [day for day in dates if 1900 < day.year < 2200]


def is_real_date(start: datetime) -> bool:
    """False for the placeholders that stand in for a start that is unknown or withheld."""
    is_placeholder = start.date() in (UNKNOWN_DATE, date(1970, 1, 1)) or start in _DEFAULT_STARTS
    return 1900 < start.year < 2200 and not is_placeholder


def time_of_day_alone(start: datetime) -> datetime | None:
    """Whoever withholds a date often leaves the time. Midnight sharp was blanked along with it."""
    if start.time() == time() or start in _DEFAULT_STARTS:
        return None
    return datetime.combine(UNKNOWN_DATE, start.time())


def shifted(start: datetime, seconds: float) -> datetime | None:
    """None for a shift of over a year, which comes of a damaged file."""
    return start + timedelta(seconds=seconds) if abs(seconds) < 365 * DAY_S else None


def unix_scale(values: Sequence[float]) -> float | None:
    """How many units make a second, if these are times since 1970."""
    middle = sorted(values)[len(values) // 2] if values else 0.0
    return next((n for n in (1.0, 1e3, 1e6, 1e9) if _UNIX_S[0] < middle / n < _UNIX_S[1]), None)


def from_unix(seconds: float) -> datetime | None:
    """In this computer's time zone, since such a time has none of its own."""
    return datetime.fromtimestamp(seconds) if _UNIX_S[0] < seconds < _UNIX_S[1] else None


def elapsed_s(
    clock_times_s: ArrayLike,
    *,
    source: str,
    is_dated: bool = False,
    around_s: tuple[float, float] = (1, 150),
) -> NDArray[np.float64]:
    """Seconds since the first of a run of local times, across midnight and a clock change.

    `around_s` is the least and the most that may really pass in the step at a clock change; the
    default suits epochs, of which a few may be missing.
    """
    times_s = np.asarray(clock_times_s, np.float64)
    steps_s = np.diff(times_s)
    if not is_dated:
        steps_s[steps_s < -2 * _HOUR_S] += DAY_S
        steps_s[np.abs(steps_s - DAY_S + _HOUR_S) < _HOUR_S] -= DAY_S
    # Clocks change by one hour, on the hour, between midnight and four.
    least_s, most_s = around_s
    before_s = (times_s[:-1] + most_s) % DAY_S
    can_change = (before_s < 4 * _HOUR_S + most_s) & (before_s % _HOUR_S <= most_s)
    for shift_s, word in ((_HOUR_S, "forward"), (-_HOUR_S, "back")):
        changed = can_change & (steps_s - shift_s >= least_s) & (steps_s - shift_s <= most_s)
        if changed.any():
            warn(f"the clock in {source} goes {word} an hour, which is taken as a clock change.")
            steps_s[changed] -= shift_s
    return np.concatenate([[0.0], np.cumsum(steps_s)])
