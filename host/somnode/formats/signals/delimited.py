"""Plain CSV or text, and the ASCII exports of EEG programs: a row a sample, a column a channel."""

import re
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from somnode import montage
from somnode.errors import InputError, warn
from somnode.formats.counts import SAYS_COUNTS
from somnode.formats.signals import timing
from somnode.formats.signals.sampled import Column, assume_microvolts, markers, recording_of
from somnode.formats.text import datetimes, stamps
from somnode.formats.text.cells import MISSING
from somnode.formats.text.preamble import label_and_unit, stated_in
from somnode.formats.text.table import read_columns
from somnode.formats.text.table_layout import Layout
from somnode.formats.units import ADS1299_COUNT
from somnode.montage.vocabulary import LIMB
from somnode.progress import Progress
from somnode.recording import MICROVOLTS, Recording, Samples

_TIME = (
    r"(elapsed|sample|unix|lsl|device)?[ _.]?(time([ _]?stamps?)?|times|t|ts|sec(ond)?s?|ms|millis"
    r"|micros|date[ _]?time|date|clock|zeit|temps|tiempo|tempo|tijd|tid|elapsed)([\W_].*)?"
)
_INDEX = (
    r"|n|i|#|no\.?|nr\.?|id|idx|index|row|count(er)?|unnamed: 0"
    r"|sample[s\W_]*(#|no|nr|num\w*|i[dn]\w*)?"
)
_MARKER = r"markers?\d*|trig(ger)?|stim|events?"
_NOTES = r"comments?|notes?|annotations?|remarks?|events?|markers?|kommentar|commentaires?"
_CERELOG = r"timestamp_ms(,status\d?(,ch\d+)+)+"
_OXYGEN = re.compile(r"oxygen|s[ap]o2|saturation", re.IGNORECASE)
_FASTEST_OXIMETER_HZ = 10
_SECONDS_IN = (
    (r"ms|msec|millis\w*", 1e-3),
    (r"[uµμ]s(ec)?|micros\w*", 1e-6),
    (r"ns|nanos\w*", 1e-9),
    (r"min(ute)?s?", 60.0),
    (r"h|hours?", 3600.0),
    (r"s|sec(ond)?s?", 1.0),
)
_PLAIN_CHANNEL = re.compile(r"(EEG|EXG|CH[A-Z]*)[\W_]*\d*", re.IGNORECASE)
_FEWEST_ROWS_FOR_TREND = 8


@dataclass(frozen=True)
class _Clock:
    times_s: timing.Times | None = None
    start: datetime | None = None
    counter: Samples | None = None


def read_delimited(
    layout: Layout, *, fs: float | None, unit: str | None, progress: Progress
) -> Recording:
    name = layout.file.name
    layout = _with_a_title_a_column(layout)
    # DREAMS heads its lists of marks `[vis1_Spindles/C3-A1]`.
    if layout.find("onset.*") or re.match(r"\[\w+_(spindle|kcomplex)", layout.file.opening, re.I):
        raise InputError(f"{name} lists events or results, not samples. Give the recording.")
    stated = stated_in(layout.preamble)
    time = _time_column(layout)
    if time is None and not (fs or stated.rate_hz):
        _check_no_odd_times(layout)
    marker = [i for i in layout.find(_MARKER) if layout.numbers(i)]
    notes = next((i for i in layout.find(_NOTES) if not layout.numbers(i)), None)
    is_cerelog = bool(re.fullmatch(_CERELOG, ",".join(layout.titles), re.IGNORECASE))
    passed = [time, notes, *marker, *(layout.find(r"status\d?") if is_cerelog else ())]
    channels = [i for i in _channel_columns(layout) if i not in passed]
    if not channels:
        raise InputError(f"{name} has no column of samples, only times or text. Give a recording.")
    is_counted = time is None and 0 not in channels and _trend(layout, 0) == "count"
    table = read_columns(
        layout, channels + marker, time=0 if is_counted else time, notes=notes, progress=progress
    )
    rows = len(table.values[channels[0]])
    stated.check_rows(rows, name)
    found = _Clock()
    if time is not None and table.times is not None:
        found = _clock(layout, time, timing.filled(table.times), fs or stated.rate_hz)
    rate_hz = fs or stated.rate_hz or _rate_hz(found.times_s, name)
    if is_counted and table.times is not None:
        found = _counted(timing.filled(table.times), rate_hz)
    labels, units = zip(*(_described(layout, i, channels) for i in channels), strict=True)
    units = tuple(own or stated.unit for own in units)
    if is_cerelog and not (unit or any(units)) and _are_whole(layout, channels):
        unit = ADS1299_COUNT
        warn(
            f"{name} holds the counts of a Cerelog board, which are converted at its usual gain of "
            "24. If you changed that, give a count's size with `unit=`, such as 0.0447uV at 12."
        )
    columns = [
        Column(
            label,
            table.values[i] * np.float32(stated.scale) if stated.scale != 1 else table.values[i],
            own,
        )
        for i, label, own in zip(channels, labels, units, strict=True)
    ]
    unstated = [n for n, own in enumerate(units) if not own]
    recording = recording_of(
        _completed(columns, unit, rate_hz),
        timing.timeline(rows, rate_hz, source=name, times_s=found.times_s, counter=found.counter),
        source=name,
        unit=None if unstated else unit,
        start=found.start or stated.start,
        notes=_changes(table.notes) + [n for i in marker for n in markers(table.values[i])],
    )
    said = " ".join([layout.preamble, *layout.units, *labels])
    assume_microvolts(
        recording, [] if unit else unstated, say=True, says_counts=bool(SAYS_COUNTS.search(said))
    )
    return recording


def _are_whole(layout: Layout, columns: list[int]) -> bool:
    return all(value.is_integer() for column in columns for value in layout.numbers(column))


def _changes(notes: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """A text that fills row after row is one note."""
    return [
        (row, text)
        for (row, text), before in zip(notes, [None, *notes], strict=False)
        if before != (row - 1, text) and text.lower() not in MISSING
    ]


def _completed(columns: list[Column], unit: str | None, rate_hz: float) -> list[Column]:
    """With the roles that the other columns imply, and a unit for each unstated voltage."""
    if rate_hz <= _FASTEST_OXIMETER_HZ and any(_OXYGEN.search(c.label) for c in columns):
        return [replace(column, role="other") for column in columns]
    if any(montage.site_of(column.label) for column in columns):
        columns = [replace(c, role="other") if _is_unknown(c.label) else c for c in columns]
    assumed = unit or MICROVOLTS
    return [replace(c, unit=assumed) if not c.unit and _is_electric(c) else c for c in columns]


def _is_unknown(label: str) -> bool:
    """Beside `C3`, a column called `quality` is no EEG."""
    is_plain = montage.site_of(label) or _PLAIN_CHANNEL.fullmatch(label)
    return montage.role_of(label) == "eeg" and not is_plain


def _is_electric(column: Column) -> bool:
    """Without a unit, only what may be a biopotential is taken for a voltage."""
    is_named = re.search(r"E[CK]G|EMG|AUX|^\W*(EEG\W*)?[AM][12]\b", column.label, re.IGNORECASE)
    is_limb = LIMB.search(column.label.upper())
    return bool(is_named or is_limb or column.role or montage.role_of(column.label) != "other")


def _with_a_title_a_column(layout: Layout) -> Layout:
    titles = layout.titles
    width = max(i + 1 for i in range(layout.width) if i == 0 or layout.cells(i))
    if titles and len(titles) == width - 1 and _trend(layout, 0):
        # R and EEGLAB give the column of row numbers or times no title.
        units = layout.units and ["", *layout.units]
        return replace(
            layout, titles=["" if _trend(layout, 0) == "count" else "time", *titles], units=units
        )
    layout.check_titles()
    return layout


def _trend(layout: Layout, column: int) -> str | None:
    """`count` for row or packet numbers and `rise` for times; no signal does either."""
    values = np.array(layout.numbers(column))
    if len(values) < _FEWEST_ROWS_FOR_TREND:
        return None
    steps = np.diff(values)
    if np.mean(steps == 1) > 0.9 and values[0].is_integer() and abs(values[0]) < 1e9:
        return "count"
    is_rising = np.mean(steps < 0) < 0.02 and np.mean(steps > 0) > 0.02
    is_steady = values[-1] > values[len(values) // 2] > values[0]
    return "rise" if (is_rising and is_steady) or datetimes.unix_scale(values.tolist()) else None


def _time_column(layout: Layout) -> int | None:
    titled = [i for i in layout.find(_TIME) if layout.numbers(i) or layout.is_stamps(i)]
    titled = [i for i in titled if not montage.site_of(layout.titles[i])]
    stamped = [i for i in range(layout.width) if layout.is_stamps(i)]
    untitled = [
        i
        for i in range(layout.width)
        if i >= len(layout.titles) or not layout.titles[i] or layout.titles[i].isdigit() or i == 0
    ]
    rising = [
        i
        for i in untitled
        if _trend(layout, i) == "rise"
        and layout.width > 1
        and not (i < len(layout.titles) and _is_channel_title(layout.titles[i]))
        and (i == 0 or (i == 1 and _trend(layout, 0)) or datetimes.unix_scale(layout.numbers(i)))
    ]
    return next(iter(titled + stamped + rising), None)


def _check_no_odd_times(layout: Layout) -> None:
    for column in layout.find(_TIME):
        if (cells := layout.cells(column)) and not layout.numbers(column):
            raise InputError(
                f"the column {layout.titles[column]!r} of {layout.file.name} has {cells[0][:40]!r}"
                ", which is neither a number nor a time of day. Give the rate with `fs=`."
            )


def _is_channel_title(title: str) -> bool:
    label, unit = label_and_unit(title)
    return bool(unit or montage.site_of(label) or _PLAIN_CHANNEL.fullmatch(label))


def _channel_columns(layout: Layout) -> list[int]:
    """Columns of numbers, and those titled as channels whatever they begin with."""
    others = {i for i in layout.find(_TIME) if not montage.site_of(layout.titles[i])}
    others |= {i for i in layout.find(_INDEX) if layout.width > 1 and _trend(layout, i)}
    if layout.width > 1 and _trend(layout, 0) == "count":
        others |= set() if layout.titles and _is_channel_title(layout.titles[0]) else {0}
    others |= {i for i in range(layout.width) if datetimes.unix_scale(layout.numbers(i))}
    titled = {i for i, title in enumerate(layout.titles) if _is_channel_title(title)}
    return [
        i for i in range(layout.width) if i not in others and (layout.numbers(i) or i in titled)
    ]


def _described(layout: Layout, column: int, channels: list[int]) -> tuple[str, str]:
    label, unit = label_and_unit(layout.titles[column] if layout.titles else "")
    if column < len(layout.units):
        below = layout.units[column]
        says_nothing = below.lower() in MISSING or SAYS_COUNTS.fullmatch(below)
        unit = unit or ("" if says_nothing else below)
    is_named = label and not label.isdigit()
    return label if is_named else f"Ch{channels.index(column) + 1}", unit


def _clock(layout: Layout, column: int, times: timing.Times, rate_hz: float | None) -> _Clock:
    name = layout.file.name
    if layout.is_stamps(column):
        text = layout.cells(column)[0]
        dates = [c for c in layout.rows[0] if re.fullmatch(r"\d+([-/.])\d+\1\d+", c)]
        start = stamps.start_of(text, " ".join([*dates, text]))
        return _Clock(stamps.elapsed_s(times, like=text, source=name), start)
    if per_second := datetimes.unix_scale(times[:1].tolist()):
        return _Clock(times / per_second, datetimes.from_unix(float(times[0]) / per_second))
    said = " ".join(layout.titles[column : column + 1] + layout.units[column : column + 1]).lower()
    for pattern, seconds in _SECONDS_IN:
        if re.search(rf"(?<![^\W_])({pattern})(?![^\W_])", said):
            return _Clock(times * seconds)
    seconds_in_unit = _seconds_in_unit(times, rate_hz, name)
    return _Clock(None if seconds_in_unit is None else times * seconds_in_unit)


def _counted(numbers: timing.Times, rate_hz: float) -> _Clock:
    """Rows that are missing show in the numbers of the others, which may wrap at one byte."""
    if (np.diff(numbers) > 0).all():
        return _Clock(numbers / rate_hz)
    return _Clock(counter=numbers.astype(np.float32) if numbers.max() == 255 else None)


def _seconds_in_unit(times: timing.Times, rate_hz: float | None, source: str) -> float | None:
    """For times without a unit. None where they may as well be sample numbers."""
    per_unit = timing.measured_rate_hz(times)
    if per_unit is None or per_unit >= 5:
        return 1.0
    if timing.exact_steps(times) is None and (times % 1).any():
        raise InputError(
            f"the first column of {source} rises in uneven steps, about {1 / per_unit:.3g} s "
            "apart: it lists events, not samples. Give the recording."
        )
    if rate_hz:
        fitting = (unit for unit in (1.0, 1e-3, 1e-6) if 0.75 < per_unit / unit / rate_hz < 1.25)
        return next(fitting, 1 / rate_hz if per_unit == 1 else 1e-3)
    if per_unit == 1 or (not 0.04 <= per_unit < 5 and not 4e-5 < per_unit < 0.011):
        return None
    unit, word = (1e-3, "milliseconds") if per_unit >= 0.04 else (1e-6, "microseconds")
    warn(
        f"the times in {source} have no unit and step by {1 / per_unit:.4g}; they are taken as "
        f"{word}. If not, give `fs=`."
    )
    return unit


def _rate_hz(times_s: timing.Times | None, source: str) -> float:
    if times_s is None:
        return timing.require_rate(None, source)
    rate_hz = timing.measured_rate_hz(times_s)
    if rate_hz is None:
        raise InputError(
            f"the times in {source} do not rise from row to row. Sort the rows by time, or give "
            "the rate with `fs=`."
        )
    return rate_hz
