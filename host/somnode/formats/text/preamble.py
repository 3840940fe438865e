"""What the text above a table, and a column's title, say about the samples."""

import re
from dataclasses import dataclass
from datetime import datetime, time

from somnode.errors import InputError, warn
from somnode.formats.text import datetimes
from somnode.formats.text.file import number
from somnode.formats.units import microvolts_in

_VALUE = r"[\s:=,;\"']*(?:eeg_)?(\d{1,9}(?:[.,]\d+)?)"
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\b(?:fs|sfreq|srate)\b|(?<![\w ])rate\b|[#%] rate\b)"
    r"(?:\W{0,2}(k?Hz)\W?)?"
    rf"{_VALUE} ?(k?Hz)?",
    re.IGNORECASE,
)
_GROUPED = re.compile(
    r"([1-9]\d?([.,](?=\d{3}[.,])|[ '\u2019\xa0\u202f])\d{3})(?!\2\d)([.,]\d+)?(?= ?hz|[\"', ;]*$)",
    re.IGNORECASE | re.MULTILINE,
)
"""A rate with its thousands marked, as `1.000,0 Hz` or `1 024`."""
_INTERVAL = re.compile(
    rf"sampl\w*[ _]?(?:interval|period)(?:\W{{0,2}}(m?s)\b\W?)?{_VALUE} ?(m?s)?", re.I
)
_UNIT = re.compile(
    r"\b(?:units?|(?:values?|data|amplitudes?) (?:are )?in)[\s:=,;\"'(\[]+([^\s,;\"')\].]+)", re.I
)
_TITLE_UNIT = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]{1,12})[)\]]|[ _/]([^\s_/]{2,12}))", re.DOTALL)
_FULL_WIDTH = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_OTHER_UNITS = re.compile(
    r"%|bpm|mmHg|cmH2O|m?g|deg ?C?|°C?|m?l(/\w+)?|k?Ohms?|lux|dB|a\.?u\.?", re.I
)


@dataclass(frozen=True)
class Stated:
    rate_hz: float | None
    unit: str
    scale: float
    """What the values must be multiplied by to be in `unit`."""
    rows: int | None
    start: datetime | None

    def check_rows(self, rows: int, source: str) -> None:
        if self.rows is not None and rows != self.rows:
            warn(f"{source} states {self.rows:,} samples and holds {rows:,}, which are read.")


def stated_in(preamble: str) -> Stated:
    """Also reads the first line of BESA's multiplexed format, which Nihon Kohden exports too."""
    rate_hz = None
    if found := _RATE.search(preamble):
        is_kilo = (found[1] or found[3] or "").lower() == "khz"
        written = preamble[found.start(2) :][:40]
        rate_hz = _number(found[2]) * 1000 if is_kilo else _rate_hz(found[2], written)
    elif (found := _INTERVAL.search(preamble)) and (found[1] or found[3]) and _number(found[2]):
        is_milli = (found[1] or found[3]).lower() == "ms"
        rate_hz = _rounded((1000 if is_milli else 1) / _number(found[2]), found[2])
    units = (found[1] for found in _UNIT.finditer(preamble) if microvolts_in(found[1]))
    other = re.search(r"(?im)^\W*unit\W*?[:=][ \t]*(%|bpm|mmHg|cmH2O)\W*$", preamble)
    unit, scale = next(units, other[1] if other else ""), 1.0
    if bins := re.search(rf"Bins/\S{{1,2}}V{_VALUE}", preamble, re.IGNORECASE):
        if not _number(bins[1]) > 1e-9:
            raise InputError(f"the header states {bins[0]!r}, which is no scale. Export it again.")
        unit, scale = "uV", 1 / _number(bins[1])
    rows = re.search(r"TimePoints\W+(\d{1,12})", preamble, re.IGNORECASE)
    return Stated(rate_hz or None, unit, scale, int(rows[1]) if rows else None, _start(preamble))


def label_and_unit(title: str) -> tuple[str, str]:
    """`C3` and `mV` of `C3 (mV)` or `C3_mV`. `EEG (C4-A1)` and `EOG V` have no unit."""
    title = title.strip().translate(_FULL_WIDTH)
    if found := _TITLE_UNIT.fullmatch(title):
        unit = found[2] or found[3]
        if microvolts_in(unit) or (found[1] and found[2] and _OTHER_UNITS.fullmatch(unit)):
            return found[1], unit
    if microvolts_in(title) and len(title) > 1:
        return "", title
    return title[1:-1] if re.fullmatch(r"\[[^\[\]]*\]", title) else title, ""


def _number(text: str) -> float:
    return number(text) or 0.0


def _rate_hz(digits: str, written: str) -> float | None:
    """`written` goes on past the `digits`. None for `1,000`, which is 1 or 1000."""
    if grouped := _GROUPED.match(written):
        return _number(grouped[1].replace(grouped[2], "") + (grouped[3] or ""))
    if re.fullmatch(r"[1-9][.,]\d{3}", digits):
        warn(
            f"the stated rate {digits!r} can be {_number(digits):g} Hz or "
            f"{_number(digits) * 1000:g} Hz, so it is not used."
        )
        return None
    return _number(digits)


def _rounded(rate_hz: float, interval: str) -> float:
    """256 Hz is printed as an interval of 3.906 ms."""
    places = len(re.split("[.,]", f"{interval}.")[1])
    doubt = 0.5 * 10**-places / _number(interval) if places else 0.0
    return float(round(rate_hz)) if abs(round(rate_hz) / rate_hz - 1) <= doubt else rate_hz


def _start(preamble: str) -> datetime | None:
    line = re.search(r"(?im)^\W*(?:recording[ _])?start.{0,80}", preamble)
    dates = datetimes.calendar_dates(line[0].replace("T", " ")) if line else []
    time_s = datetimes.time_of_day_s(line[0]) if line else None
    if len(dates) != 1 or time_s is None:
        return None
    return datetimes.shifted(datetime.combine(dates[0], time()), time_s)
