"""When each row of a scoring table begins, and how long it lasts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from somnode.errors import InputError, warn
from somnode.formats.hypnograms import stage_clock, titles, words
from somnode.formats.hypnograms.epochs import Origin
from somnode.formats.hypnograms.stage_clock import Seconds
from somnode.formats.hypnograms.stage_columns import (
    Column,
    durations_of,
    epoch_counts,
    in_fitting_unit,
    night_order,
)
from somnode.formats.hypnograms.stage_layout import StageTable
from somnode.formats.hypnograms.stated import Stated
from somnode.formats.text import datetimes

_USUAL_LABELS_S = (4, 5, 10, 15, 20, 30, 60)
_LENGTH_UNITS = (" (s)", " (epochs)")
_FEWEST_BOUTS = 5
"""With fewer rows, it is no sign of anything that each has another stage than the last."""


@dataclass(frozen=True)
class Times:
    onsets_s: Seconds
    """NaN where a row has no time."""
    durations_s: Seconds
    """0 where a row does not say."""
    origin: Origin
    uses_label_s: bool = False


@dataclass(frozen=True)
class _Timing:
    table: StageTable
    stated: Stated
    staged: NDArray[np.intp]
    label_s: float
    has_events: bool
    is_month_first: bool | None

    @cached_property
    def columns(self) -> list[Column]:
        pairs = enumerate(zip(self.table.titles, self.table.columns, strict=True))
        return [
            Column(t, c, self.staged, self.label_s)
            for i, (t, c) in pairs
            if i != self.table.stage and any(c)
        ]

    def titled(self, *roles: titles.Role) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    @cached_property
    def is_bouts(self) -> bool:
        """Whether a row is a stretch of one stage, and not an epoch."""
        labels = np.array(self.table.columns[self.table.stage], object)[self.staged]
        return len(labels) > 1 and float(np.mean(labels[1:] == labels[:-1])) < 0.25

    def times(self) -> Times | None:
        timed = [
            c
            for c in self.titled("onset", "time", "date")
            if c.stamps or (c.is_numeric and c.role != "date")
        ]
        timed.sort(key=lambda c: (len(set(c.cells)) < len(self.staged) / 2, c.counts_epochs))
        ends = [column for column in self.titled("end") if column.stamps or column.is_numeric]
        lengths = next(iter(self.titled("duration")), None)
        numbers = [column for column in self.columns if column.is_numeric]
        if self.stated.has_end_times and numbers:
            return self.from_ends(numbers[0], None)
        if timed:
            return self.from_onsets(timed[0])
        if ends:
            return self.from_ends(ends[0], lengths)
        if clock := next((c for c in self.columns if c.stamps and not c.role), None):
            return self.from_onsets(clock)
        untitled = [column for column in numbers if not column.title]
        rising = [column for column in untitled if column.is_ordered and not column.is_counter]
        counters = [
            c
            for c in numbers
            if c.role == "epoch" or (not c.title and c.is_counter and c.is_ordered)
        ]
        if rising and (
            not counters or self.is_bouts or np.median(rising[0].steps) in _USUAL_LABELS_S
        ):
            return self.from_onsets(rising[0])
        lengths = lengths or next(filter(self.are_lengths, untitled), None)
        if counters:
            return self.from_counter(min(counters, key=lambda c: not c.is_ordered), lengths)
        if unread := [
            c for c in self.titled("onset", "time") if not stage_clock.dates_in(c.cells[:1])
        ]:
            self.check_readable(unread[0], unread[0].values)
        if lengths:
            return self.from_lengths(lengths)
        if numbers and self.is_bouts and len(self.staged) >= _FEWEST_BOUTS:
            raise self.ambiguous(numbers[0], "onsets, end times or durations")
        return None

    def from_onsets(self, column: Column) -> Times:
        if column.stamps:
            onsets_s, origin = self.on_the_clock(column)
            if seconds := next((c for c in self.titled("onset", "time") if c.is_numeric), None):
                first_s = float((self.seconds(seconds) - onsets_s)[self.staged[0]])
                if origin.recording_s is None and np.isfinite(first_s):
                    origin = replace(origin, recording_s=first_s)
        else:
            onsets_s = self.seconds(column)
            self.check_readable(column, onsets_s)
            origin = self.origin(onsets_s)
        durations_s = durations_of(self.columns, column, onsets_s)
        if not column.stamps and column.role != "onset" and not durations_s.any():
            self.check_onsets(column, onsets_s[self.staged])
        if not column.stamps and onsets_s[self.staged[0]] == self.stated.time_of_day_s:
            onsets_s = onsets_s - onsets_s[self.staged[0]]  # They count from midnight.
        if len(set(onsets_s[self.staged].tolist())) < len(self.staged) / 2 and not self.has_events:
            raise InputError(
                f"most times in {self.table.source} are repeated. Give each row its own onset."
            )
        return Times(onsets_s, durations_s, origin, column.counts_epochs)

    def on_the_clock(self, column: Column) -> tuple[Seconds, Origin]:
        assert column.stamps
        stamps = column.stamps
        self.check_readable(column, stamps.times_s)
        others = [
            c for c in self.columns if not c.stamps and (c.role == "date" or not c.is_numeric)
        ]
        dates = (stage_clock.dates_in(c.cells) for c in others if c.role or not c.title)
        if not any(stamps.dates):
            stamps = replace(stamps, dates=next(filter(None, dates), stamps.dates))
        if column.lacks_am_pm:
            warn(
                f"the clock in {self.table.source} goes from 12 to 1 without AM or PM, which is "
                "taken for 1 at night. If it is by day, add AM and PM."
            )
        order = None if self.is_bouts else night_order(stamps, self.staged)
        order = np.arange(len(column.cells)) if order is None else order
        stamps = replace(stamps, times_s=stamps.times_s[order])
        staged = np.flatnonzero(np.isin(order, self.staged))
        is_elapsed = re.search(r"elapsed|rel|since|from", titles.plain(column.title)) or (
            0 in (stamps.times_s[0], stamps.times_s[staged[0]]) and not stamps.is_twelve_hour
        )
        is_elapsed = is_elapsed and not any(stamps.dates) and self.is_month_first is None
        onsets_s, origin = stage_clock.on_the_clock(
            stamps,
            staged,
            replace(self.stated, date="") if is_elapsed else self.stated,
            source=self.table.source,
            is_month_first=self.is_month_first,
        )
        if is_elapsed:
            onsets_s = onsets_s + stamps.times_s[staged[0]]
            origin = stated_origin(self.stated, self.table.source)
        return onsets_s[order.argsort()], origin

    def origin(self, onsets_s: Seconds) -> Origin:
        """Of times in seconds: by a column of clock times beside them, or by the header."""
        clock = next((c for c in self.titled("onset", "time", "date") if c.stamps), None)
        first_s = float(onsets_s[self.staged[0]])
        if not clock or not clock.stamps or np.isnan(clock.stamps.times_s[self.staged]).any():
            return stated_origin(self.stated, self.table.source)
        clock_s, at = self.on_the_clock(clock)
        first_s -= float(clock_s[self.staged[0]])
        if at.is_first_epoch:
            return at
        time_s = None if at.time_of_day_s is None else at.time_of_day_s - first_s
        return Origin(at.start and datetimes.shifted(at.start, -first_s), time_s)

    def seconds(self, column: Column) -> Seconds:
        if column.counts_epochs:
            return np.asarray((column.values - np.nanmin([*column.values, 1])) * self.label_s)
        unit_s = titles.seconds_in(column.title)
        if not unit_s and len(column.steps) > 2 and (np.abs(column.steps - 0.5) < 0.01).all():
            raise InputError(
                f"the times in {self.table.source} rise by 0.5, and have no unit. Title their "
                "column `onset (min)` or `onset (s)`."
            )
        return column.values * (unit_s or 1)

    def check_onsets(self, column: Column, times_s: Seconds) -> None:
        """Times that begin above 0 may be ends, as Visbrain's are. Those of events never are."""
        steps_s = np.diff(times_s)
        if self.has_events or not len(steps_s) or times_s.min() <= 1:
            return
        if self.is_bouts and np.mean(steps_s <= 0) > 0.25:
            raise self.ambiguous(column, "durations or times out of order")
        is_regular = not self.is_bouts or (len(steps_s) > 1 and np.ptp(steps_s) < 1)
        if not is_regular or abs(times_s[0] - np.median(steps_s)) < 0.5:
            raise self.ambiguous(column, "onsets or end times")

    def from_ends(self, column: Column, lengths: Column | None) -> Times:
        if column.stamps:
            ends_s, origin = self.on_the_clock(column)
        else:
            ends_s = self.seconds(column) + column.counts_epochs * self.label_s
            self.check_readable(column, ends_s)
            origin = stated_origin(self.stated, self.table.source)
        if lengths:
            return Times(ends_s - lengths.lengths_s, lengths.lengths_s, origin)
        durations_s = np.zeros(len(ends_s))
        steps_s = np.diff(ends_s[self.staged], prepend=0.0)
        if not self.is_bouts and len(steps_s) > 1:
            # A row an epoch: one that is missing does not lengthen the next.
            step_s = np.median(steps_s[1:])
            steps_s = np.where(steps_s > 1.5 * step_s, step_s, steps_s)
            steps_s[0] = step_s
        elif not origin.is_first_epoch:
            raise InputError(
                f"{self.table.source} says when each stage ends, but not when the first begins. "
                "Add a column of onsets or of durations."
            )
        if (steps_s < 0).any():
            line = self.table.lines[self.staged[int((steps_s < 0).argmax())]]
            raise InputError(
                f"line {line} of {self.table.source} ends before the row above it. Correct it."
            )
        durations_s[self.staged] = steps_s
        return Times(ends_s - durations_s, durations_s, origin, column.counts_epochs)

    def from_counter(self, column: Column, lengths: Column | None) -> Times:
        self.check_readable(column, column.values)
        if self.is_bouts and not lengths and (column.steps < 0).any() and not column.is_counter:
            return self.from_lengths(replace(column, title="length (epochs)"))
        label_s, durations_s = self.label_s, np.zeros(len(column.cells))
        if lengths:
            lengths = in_fitting_unit(lengths, column.values * label_s)
        else:
            lengths = epoch_counts(self.columns, column.values * label_s)
        if lengths:
            durations_s = lengths.lengths_s
            if np.ptp(durations_s[self.staged]) == 0 and not self.is_bouts:
                label_s = durations_s[self.staged[0]] or label_s
            elif (column.steps == 1).all():
                return self.from_lengths(lengths)
        if not column.is_counter and (np.ptp(column.steps) == 0 or not self.is_bouts):
            raise InputError(
                f"{self.table.source} numbers its epochs in steps of {np.median(column.steps):g}. "
                "Number them by 1, or if they are seconds, title their column `onset`."
            )
        if not column.is_counter and not lengths:
            self.check_onsets(column, column.values[self.staged])
        onsets_s = (column.values - min(column.values[self.staged].min(), 1)) * label_s
        if not lengths and not self.is_bouts:
            durations_s[self.staged] = label_s
            # A row that has an epoch to itself lasts as long as those that are surely stages.
            durations_s[~np.isin(column.values, column.values[self.staged])] = label_s
        return Times(
            onsets_s, durations_s, stated_origin(self.stated, self.table.source), not lengths
        )

    def from_lengths(self, column: Column) -> Times:
        """Stages that follow one another, each with its length."""
        lengths_s = column.lengths_s
        if not (lengths_s > 0).all():
            raise self.unreadable(column, int((lengths_s <= 0).argmax()))
        is_rising = len(lengths_s) > 3 and (np.diff(lengths_s) > 0).all()
        if is_rising and not titles.plain(column.title).startswith("length"):
            raise self.ambiguous(column, "durations or end times")
        if any(map(words.is_finding, set(self.table.columns[self.table.stage]))):
            raise InputError(
                f"{self.table.source} has events among its stages, and no onsets to place them "
                "by. Add a column of onsets, or remove the events."
            )
        origin = stated_origin(self.stated, self.table.source)
        return Times(lengths_s.cumsum() - lengths_s, lengths_s, origin, column.counts_epochs)

    def are_lengths(self, column: Column) -> bool:
        """Of a column without a title."""
        values = column.values[self.staged]
        if np.ptp(values) == 0:
            return values[0] in _USUAL_LABELS_S
        return self.is_bouts and bool(((values > 0) & (values % self.label_s == 0)).all())

    def check_readable(self, column: Column, times: Seconds) -> None:
        if (missing := np.isnan(times[self.staged])).any():
            raise self.unreadable(column, int(self.staged[missing.argmax()]))

    def unreadable(self, column: Column, row: int) -> InputError:
        cell = column.cells[row]
        is_to_the_minute = re.search(r"(?<![\d:])\d\d?:\d\d(?![\d:])", cell)
        return InputError(
            f"line {self.table.lines[row]} of {self.table.source} has {cell[:40]!r} where a time "
            "in seconds or as hh:mm:ss should be. "
            + ("Save the times with their seconds." if is_to_the_minute else "Correct that row.")
        )

    def ambiguous(self, column: Column, meanings: str) -> InputError:
        shown = ", ".join(column.cells[row] for row in self.staged[:3])
        named = {1e-3: " (ms)", 60: " (min)", 3600: " (h)"}.get(
            titles.seconds_in(column.title) or 1
        )
        unit = " epoch" if column.role == "epoch" else named or ""
        offered = [("onsets", f"onset{unit}"), ("end", f"end{unit}")]
        offered += [("durations", f"length{u}") for u in ([named] if named else _LENGTH_UNITS)]
        offered += [("order", f"onset{unit}")]
        choices = [title for meaning, title in offered if meaning in meanings]
        advice = f"Title their column {' or '.join(map(repr, choices))}"
        if not any(self.table.titles):
            advice += " and that of the stages 'stage', in a line above the rows"
        return InputError(
            f"the numbers beside the stages of {self.table.source} ({shown}, ...) can be "
            f"{meanings}, and the file does not say which. {advice}."
        )


def times_of(
    table: StageTable,
    stated: Stated,
    staged: Sequence[int],
    *,
    label_s: float,
    has_events: bool,
    is_month_first: bool | None,
) -> Times | None:
    """None for stages that only follow one another. `staged` are the rows that are stages."""
    rows = np.array(staged, np.intp)
    with np.errstate(all="ignore"):
        return _Timing(table, stated, rows, label_s, has_events, is_month_first).times()


def stated_origin(stated: Stated, source: str) -> Origin:
    """The start that stands above the rows."""
    if stated.time_of_day_s is None:
        return Origin()
    days = datetimes.calendar_dates(stated.date)
    if [day.year for day in days] == [1970]:
        return Origin()
    return stage_clock.dated(days, stated.time_of_day_s, source=source)
