"""How long each timed row of a scoring lasts, and which times cannot be right."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Final

import numpy as np

from somnode.errors import InputError
from somnode.formats import limits
from somnode.formats.hypnograms.epochs import Span, Tell
from somnode.hypnogram import EPOCH_S
from somnode.recording import Annotation

LONGEST_S: Final = limits.MAX_HOURS * 3600
SLACK_S: Final = 1.0
"""Times are often rounded to the second."""


@dataclass(frozen=True)
class Row:
    onset_s: float
    duration_s: float
    """0 where the row does not say."""
    text: str
    line: int | None = None

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s

    @property
    def name(self) -> str:
        place = f"at {self.onset_s:,.0f} s" if self.line is None else f"on line {self.line}"
        return f"the row {self.text[:30]!r} {place}"

    def note(self) -> Annotation:
        return Annotation(self.onset_s, self.duration_s, self.text)


def without_impossible(rows: list[Row], source: str, tell: Tell) -> list[Row]:
    wrong = [row for row in rows if not 0 <= row.duration_s <= LONGEST_S]
    if not wrong:
        return rows
    cause = f"in {source}, {wrong[0].name} lasts {wrong[0].duration_s:,.0f} s"
    if len(wrong) > len(rows) / 2:
        raise InputError(
            f"{cause}, outside the limit of 0 to {limits.MAX_HOURS} h. Give durations in seconds."
        )
    more = f", as are those of {len(wrong) - 1} more rows" if wrong[1:] else ""
    tell(f"{cause}, which cannot be. That duration is ignored{more}.")
    return [r if 0 <= r.duration_s <= LONGEST_S else replace(r, duration_s=0.0) for r in rows]


def check_extent(rows: Sequence[Row], source: str) -> None:
    if not rows[-1].onset_s - rows[0].onset_s > LONGEST_S:
        return
    steps_s = np.diff([row.onset_s for row in rows])
    at = int(steps_s.argmax())
    if steps_s[at] < steps_s.sum() / 2:
        raise InputError(
            f"{source} would last {steps_s.sum() / 3600:,.4g} h, over the limit of "
            f"{limits.MAX_HOURS} h. If its times are not in seconds, put the unit in their title, "
            "as in `onset (ms)`."
        )
    stray = rows[at] if at < len(steps_s) / 2 - 0.5 else rows[at + 1]
    raise InputError(
        f"in {source}, {stray.name} lies {steps_s[at] / 3600:,.4g} h from the others, over the "
        f"limit of {limits.MAX_HOURS} h. Correct its time or remove it."
    )


def regular_step_s(rows: Sequence[Row], codes: Mapping[str, int | None]) -> float | None:
    """The time from row to row where there is one for each epoch; None for a list of changes."""
    steps_s = np.diff([row.onset_s for row in rows])
    steps_s = steps_s[steps_s > 0]
    repeats = sum(codes[a.text] == codes[b.text] for a, b in pairwise(rows))
    if not len(steps_s) or repeats < max(len(steps_s) / 4, 1):
        return None
    step_s = float(np.sort(steps_s)[(len(steps_s) - 1) // 2])
    return step_s if np.mean(np.abs(steps_s - step_s) <= SLACK_S) >= 0.5 else None


def are_markers(rows: Sequence[Row]) -> bool:
    """A marker has the length of one sample, which is not that of its stage."""
    steps_s = np.diff([row.onset_s for row in rows])
    return len(rows) > 1 and bool(max(r.duration_s for r in rows) <= SLACK_S < np.median(steps_s))


def filled(
    rows: Sequence[Row], step_s: float | None, epoch_s: float | None, end_s: float | None
) -> list[Row]:
    """A row without a duration lasts one step, so that a missing row is an unscored epoch.

    In a list of changes it lasts until the next.
    """
    steps_s = np.diff([row.onset_s for row in rows])
    last_s = step_s or epoch_s or float(steps_s[steps_s > 0].min(initial=EPOCH_S))
    if end_s and end_s > rows[-1].onset_s and not step_s:
        last_s = end_s - rows[-1].onset_s
    are_points = are_markers(rows)
    return [
        row
        if row.duration_s and not are_points
        else replace(row, duration_s=float(step_s if step_s and gap_s > 1.5 * step_s else gap_s))
        for row, gap_s in zip(rows, [*steps_s, last_s], strict=True)
    ]


def check_cover(spans: Sequence[Span], source: str, tell: Tell) -> None:
    """Durations in another unit than the onsets leave a hole after nearly every row."""
    holes = sum(b.onset_s - a.end_s > a.duration_s for a, b in pairwise(spans))
    if holes > max(len(spans) / 2, 2):
        tell(
            f"most rows of {source} end long before the next begins, and the time between them is "
            "unscored. Check that its durations are in seconds."
        )
        return
    ends_s = np.maximum.accumulate([span.end_s for span in spans])
    holes_s = (np.array([span.onset_s for span in spans[1:]]) - ends_s[:-1]).clip(0)
    if holes_s.sum() > (extent_s := ends_s[-1] - spans[0].onset_s) / 2:
        tell(
            f"{source} has no row for {holes_s.sum() / 60:,.0f} of its {extent_s / 60:,.0f} min, "
            "which are unscored. Unless it was scored only in part, its times are misread: give "
            "them in order, in seconds or as hh:mm:ss on a 24-hour clock."
        )
