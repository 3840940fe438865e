"""A column beside the stages, read as numbers, as clock times or as durations."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from somnode.clock import DAY_S
from somnode.formats.hypnograms import stage_clock, titles
from somnode.formats.hypnograms.stage_clock import Seconds, Stamps
from somnode.formats.text import datetimes
from somnode.formats.text.file import number

_HOUR_S = 3600
_HALF_DAY_S = DAY_S / 2
_LEAST_GRID_S = 20
"""The epochs of two nights in one file seldom share so coarse a grid."""
_LONGEST_BOUT_S = 3 * _HOUR_S
_FEWEST_PACKED = 12
"""So many numbers do not all look like hhmmss by chance."""


@dataclass(frozen=True, eq=False)
class Column:
    title: str
    cells: Sequence[str]
    staged: NDArray[np.intp]
    """The rows that are stages."""
    label_s: float

    @cached_property
    def role(self) -> titles.Role | None:
        return titles.role(self.title)

    @cached_property
    def values(self) -> Seconds:
        return np.array([_number(cell) for cell in self.cells], np.float64)

    @cached_property
    def stamps(self) -> Stamps | None:
        if not (stamps := self._written) or not self.lacks_am_pm:
            return stamps
        times_s = stamps.times_s % _HALF_DAY_S
        first_s, last_s = times_s[self.staged[[0, -1]]]
        is_evening = (first_s > last_s) & (times_s > (first_s + last_s) / 2)
        return replace(stamps, times_s=times_s + is_evening * _HALF_DAY_S, is_twelve_hour=True)

    @cached_property
    def lacks_am_pm(self) -> bool:
        """Whether a 12-hour clock shows only by going from 12 to 1."""
        if not self._written or self._written.is_twelve_hour:
            return False
        times_s = self._written.times_s[self.staged]
        falls_s = (steps_s := -np.diff(times_s))[steps_s > _HOUR_S]
        is_on_dial = ((times_s >= _HOUR_S) & (times_s < _HALF_DAY_S + _HOUR_S)).all()
        is_once = len(falls_s) == 1 and falls_s[0] > _HALF_DAY_S * 2 / 3
        return bool(is_on_dial and is_once and times_s[-1] < times_s[0])

    @cached_property
    def _written(self) -> Stamps | None:
        # 14.03.23 may be a date or a time, but a date hardly changes.
        is_date = self.role == "date" or (
            not self.role and len(set(self.cells)) <= 2 < len(self.cells)
        )
        if self.role == "duration" or (
            is_date and not re.search(r"\d:\d|^\d+[.,]\d+$", self.cells[0])
        ):
            return None
        if self._is_packed():
            cells = (cell and cell.zfill(6) for cell in self.cells)
            return stage_clock.stamps_in([c and f"{c[:2]}:{c[2:4]}:{c[4:]}" for c in cells])
        pairs = zip(self.cells, self.values.tolist(), strict=True)
        return stage_clock.stamps_in([cell if np.isnan(v) else repr(v) for cell, v in pairs])

    def _is_packed(self) -> bool:
        """Whether the times are written as `223000`, with or without their leading zeros."""
        cells = {self.cells[row] for row in self.staged}
        return (
            self.role != "epoch"
            and len(cells) >= _FEWEST_PACKED
            and all(re.fullmatch(r"([01]\d|2[0-3])([0-5]\d){2}", c.zfill(6)) for c in cells)
            and min(map(len, cells)) > 0
            and max(map(len, cells)) > 3
            and bool(np.median(self.steps) > 1 and np.ptp(self.steps) > 0)
        )

    @cached_property
    def is_numeric(self) -> bool:
        return not self.stamps and bool(np.isfinite(self.values[self.staged]).mean() >= 0.5)

    @cached_property
    def steps(self) -> Seconds:
        return np.diff(self.values[self.staged])

    @property
    def is_counter(self) -> bool:
        return self.is_numeric and (not len(self.steps) or abs(np.nanmedian([*self.steps, 1])) == 1)

    @property
    def is_ordered(self) -> bool:
        """Rising, or with the onset 0 and no value twice."""
        values = self.values[self.staged]
        is_shuffled = 0 in values and len(set(values.tolist())) == len(values)
        return self.is_numeric and (is_shuffled or (self.steps > 0).sum() >= 0.98 * len(self.steps))

    @property
    def counts_epochs(self) -> bool:
        return titles.counts_epochs(self.title) or self.cells[self.staged[0]].startswith("e:")

    @cached_property
    def lengths_s(self) -> Seconds:
        unit_s = self.label_s if self.counts_epochs else titles.seconds_in(self.title) or 1
        read = {cell: _length_s(cell, unit_s) for cell in set(self.cells)}
        return np.array([read[cell] for cell in self.cells])


def night_order(stamps: Stamps, staged: NDArray[np.intp]) -> NDArray[np.intp] | None:
    """The rows in the order of the night, if undated epochs were sorted by stage or from 00:00."""
    times_s = np.sort(stamps.times_s[staged])
    gaps_s = np.diff(times_s, append=times_s[0] + DAY_S)
    inner_s = np.delete(gaps_s, widest := int(gaps_s.argmax()))
    if any(stamps.dates) or not len(inner_s):
        return None
    is_on_grid = np.gcd.reduce(inner_s.round().astype(np.int64)) >= _LEAST_GRID_S
    is_one_night = 0 < inner_s.min() <= inner_s.max() < _LONGEST_BOUT_S < gaps_s[widest]
    steps_s = np.diff(stamps.times_s[staged])
    is_back = (steps_s < 0) & (steps_s >= -_HOUR_S)  # As the clock goes when summer time ends.
    steps_s %= DAY_S
    is_in_order = is_back.sum() <= 1 and steps_s[~is_back].sum() <= inner_s.sum() + _HOUR_S
    if is_in_order or not (is_on_grid and is_one_night):
        return None
    return np.argsort((stamps.times_s - times_s[widest] - gaps_s[widest] / 2) % DAY_S)


def durations_of(columns: Sequence[Column], onset: Column, onsets_s: Seconds) -> Seconds:
    """0 where a row does not say. Without titles, durations and ends show by filling the steps."""
    if lengths := next((column for column in columns if column.role == "duration"), None):
        return in_fitting_unit(lengths, onsets_s).lengths_s
    ends = [column for column in columns if column.role == "end"]
    if onset.stamps:
        cells = [stage_clock.split_range(cell)[1] for cell in onset.cells]
        ends.append(replace(onset, title="end", cells=cells))
    for end in ends:
        if (lengths_s := _until(end, onset, onsets_s)).any():
            return lengths_s
    steps_s = np.diff(onsets_s[onset.staged])
    unclear = (c for c in columns if c.role == "time" or c.title.lower() in ("", "offset"))
    for column in (c for c in unclear if c is not onset):
        for lengths_s in (column.lengths_s, _until(column, onset, onsets_s)):
            fills = np.abs(lengths_s[onset.staged][:-1] - steps_s) < 0.01
            if len(steps_s) and fills.mean() > 0.5:
                return lengths_s
    counts = epoch_counts(columns, onsets_s)
    return counts.lengths_s if counts else np.zeros(len(onsets_s))


def epoch_counts(columns: Sequence[Column], onsets_s: Seconds) -> Column | None:
    """Whatever its title, the column that says how many epochs lie between one row and the next."""
    counts = (replace(c, title="length (epochs)") for c in columns if c.is_numeric)
    return next((column for column in counts if _fills(column, onsets_s)), None)


def in_fitting_unit(lengths: Column, onsets_s: Seconds) -> Column:
    """Durations without a unit are in seconds, unless in epochs or minutes they fill the steps."""
    if titles.seconds_in(lengths.title):
        return lengths
    others = (replace(lengths, title=f"length ({unit})") for unit in ("s", "epochs", "min"))
    return next((column for column in others if _fills(column, onsets_s)), lengths)


def _fills(lengths: Column, onsets_s: Seconds) -> bool:
    """Steps that are all alike would be filled by any constant."""
    steps_s = np.diff(onsets_s[lengths.staged])
    fills = np.abs(lengths.lengths_s[lengths.staged][:-1] - steps_s) < 1
    return len(set(steps_s[fills].round().tolist())) > 1 and bool(fills.mean() > 0.8)


def _until(end: Column, onset: Column, onsets_s: Seconds) -> Seconds:
    """The durations that end times give. Luna writes one as `+30`."""
    rows = onset.staged[:-1]
    if end.stamps and onset.stamps:
        dial_s = _HALF_DAY_S if end.lacks_am_pm or onset.lacks_am_pm else DAY_S
        lengths_s = (end.stamps.times_s - onset.stamps.times_s) % dial_s
        # The row in which the clock changes seems an hour longer or shorter than it is.
        steps_s = np.diff(onsets_s[onset.staged])
        is_changed = np.isin(np.round(lengths_s[rows] - steps_s), (_HOUR_S, DAY_S - _HOUR_S))
        lengths_s[rows[is_changed]] = steps_s[is_changed]
    elif onset.counts_epochs:
        counts = end.values - onset.values
        is_exclusive = len(rows) and np.mean(counts[rows] == onset.steps) > 0.5
        lengths_s = (counts + (not is_exclusive)) * onset.label_s
    elif end.stamps or onset.stamps:
        lengths_s = np.zeros(len(onsets_s))
    else:
        unit_s = titles.seconds_in(end.title) or titles.seconds_in(onset.title) or 1
        lengths_s = end.values * unit_s - onsets_s
    is_added = np.array([cell.startswith("+") for cell in end.cells])
    is_added &= not onset.cells[0].startswith("+")
    return np.nan_to_num(np.where(is_added, end.values, lengths_s))


def _number(cell: str) -> float | None:
    """Also Luna's epoch `e:12`, and `1,020.5`, whose two marks show which is which."""
    if (value := number(cell.removeprefix("e:"))) is not None:
        return value
    grouped = re.fullmatch(r"(\d{1,3}([,. ])\d{3}(?:\2\d{3})*)(?!\2)([.,]\d+)", cell)
    return number(grouped[1].replace(grouped[2], "") + grouped[3]) if grouped else None


def _length_s(cell: str, unit_s: float) -> float:
    """`30`, `30 s`, `0:30` or `0:00:30`; 0 for anything else."""
    if (value := _number(cell)) is not None:
        return value * unit_s
    if found := re.fullmatch(r"([\d.,]+) ?([a-z]+)\.?", cell):
        return (number(found[1]) or 0.0) * (titles.seconds_in(found[2]) or 0.0)
    if found := re.fullmatch(r"([0-9]{1,4}):([0-5][0-9](?:[.,][0-9]+)?)", cell):
        return int(found[1]) * 60 + (number(found[2]) or 0.0)
    return datetimes.time_of_day_s(cell) or 0.0
