"""Laying a scorer's hypnogram over a recording, never silently."""

import math
from dataclasses import replace
from datetime import datetime, timedelta
from numbers import Real

import numpy as np

from somnode.clock import DAY_S, UNKNOWN_DATE
from somnode.errors import InputError, warn
from somnode.hypnogram import EPOCH_S, STAGES, UNSCORED, Hypnogram, TimedHypnogram, UndatedHypnogram
from somnode.recording import Recording

_OTHER_LABELS_S = (1, 2, 4, 5, 10, 15, 20, 60)
"""The lengths of a label that scoring programs use besides 30 s."""
_FIT = 0.02
"""How closely such labels must fill a recording for their length to be suggested."""


def align(
    hypnogram: Hypnogram, *, epochs: int, start: datetime | None, offset_s: float | None = None
) -> Hypnogram:
    """The stages of a recording's `epochs`, unscored where the hypnogram does not reach.

    `offset_s` is when the first label begins, in seconds from the recording's start. Without it
    the two clocks decide, then the file's own onsets; bare labels must match the epochs in number.
    """
    name = hypnogram.credit or "the hypnogram"
    is_asked_for = offset_s is not None
    if offset_s is not None and not isinstance(offset_s, Real):
        raise InputError(f"`offset_s=` is {repr(offset_s)[:40]}. Give a number of seconds.")
    if offset_s is None:
        offset_s = _offset_s(hypnogram, epochs, start, name)
    if not 1 - len(hypnogram) <= offset_s / EPOCH_S + 0.5 < epochs:
        raise InputError(
            f"{name} begins {offset_s:g} s from the recording's start, so they do not overlap. "
            "Check that they belong together, or give `offset_s=`."
        )
    shift = math.floor(offset_s / EPOCH_S + 0.5)
    labels = np.arange(epochs) - shift
    covered = (labels >= 0) & (labels < len(hypnogram))
    if abs(error_s := offset_s - shift * EPOCH_S) >= 1:
        warn(f"the epochs of {name} lie {error_s:+.0f} s off the recording's; the nearest is used.")
    if not is_asked_for and (shift or len(hypnogram) != epochs):
        warn(
            f"{name} is placed by its own times, {offset_s:g} s from the recording's start: "
            f"{epochs - covered.sum()} of {epochs} epochs have no label, and "
            f"{len(hypnogram) - covered.sum()} labels fall outside the recording."
        )
    codes = np.full(epochs, UNSCORED, np.int8)
    codes[covered] = hypnogram.codes[labels[covered]]
    probabilities = None
    if hypnogram.probabilities is not None:
        probabilities = np.full((epochs, len(STAGES)), np.nan)
        probabilities[covered] = hypnogram.probabilities[labels[covered]]
    if start is None and hypnogram.start is not None:
        start = hypnogram.start - timedelta(seconds=offset_s)
    return Hypnogram(
        codes,
        probabilities,
        start=start,
        origin=hypnogram.origin,
        credit=hypnogram.credit,
        manual=frozenset(e + shift for e in hypnogram.manual if 0 <= e + shift < epochs),
        annotations=tuple(replace(n, onset_s=n.onset_s + offset_s) for n in hypnogram.annotations),
    )


def _offset_s(hypnogram: Hypnogram, epochs: int, start: datetime | None, name: str) -> float:
    first_s = hypnogram.first_s if isinstance(hypnogram, TimedHypnogram) else None
    if start is not None and (hypnogram.start or isinstance(hypnogram, UndatedHypnogram)):
        return _by_clock(hypnogram, start, epochs, first_s, name)
    if first_s is not None or len(hypnogram) == epochs:
        return first_s or 0.0
    begun = f" from {hypnogram.start:%H:%M:%S} on" if hypnogram.start else ""
    remedy = "Give the time of its first label with `offset_s=SECONDS`"
    label_s = epochs * EPOCH_S / max(len(hypnogram), 1)
    fitting = [s for s in _OTHER_LABELS_S if abs(label_s / s - 1) < _FIT]
    is_resizable = not isinstance(hypnogram, TimedHypnogram) and hypnogram.origin == "file"
    if is_resizable and fitting:
        remedy += f" or, more likely, the length of one label: `epoch_s={fitting[0]}` fits"
    elif is_resizable:
        remedy += " (0 only if they start together), or the length of one label with `epoch_s=`"
    else:
        remedy += " (0 only if they start together)"
    raise InputError(
        f"{name} has {len(hypnogram)} labels{begun} for {epochs} epochs of {EPOCH_S} s, and no "
        f"shared clock to place them by. {remedy}."
    )


def _by_clock(
    hypnogram: Hypnogram, start: datetime, epochs: int, first_s: float | None, name: str
) -> float:
    """By the time of day alone, where a date is missing or in doubt."""
    scored = hypnogram.start
    if scored and (scored.utcoffset() is None) != (start.utcoffset() is None):
        scored, start = scored.replace(tzinfo=None), start.replace(tzinfo=None)

    def overlap_s(offset_s: float) -> float:
        return min(offset_s + len(hypnogram) * EPOCH_S, epochs * EPOCH_S) - max(offset_s, 0)

    if scored:
        exact_s = (scored - start).total_seconds()
        if overlap_s(exact_s) > 0:
            return exact_s
    else:
        assert isinstance(hypnogram, UndatedHypnogram)
        midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
        exact_s = hypnogram.time_of_day_s - (start - midnight).total_seconds()
    nearest_s = (exact_s + DAY_S / 2) % DAY_S - DAY_S / 2
    offset_s = max((nearest_s, nearest_s + DAY_S, nearest_s - DAY_S), key=overlap_s)
    if not scored or UNKNOWN_DATE in (scored.date(), start.date()):
        return first_s if first_s is not None and overlap_s(offset_s) <= 0 else offset_s
    cause = (
        f"{name} begins on {scored:%Y-%m-%d at %H:%M:%S} and the recording on "
        f"{start:%Y-%m-%d at %H:%M:%S}"
    )
    is_confirmed = first_s is not None and abs(offset_s - first_s) < 1
    if overlap_s(offset_s) > 0 and (is_confirmed or isinstance(hypnogram, UndatedHypnogram)):
        there = start + timedelta(seconds=offset_s)
        if (there.year, there.day, there.month) != (scored.year, scored.month, scored.day):
            warn(f"{cause}. It is placed by the time of day; check that they belong together.")
        return offset_s
    if overlap_s(offset_s) > 0:
        remedy = f"If only a date is wrong, give `offset_s={offset_s:g}`"
    else:
        remedy = f"If a clock is wrong and they start together, give `offset_s={first_s or 0:g}`"
    raise InputError(f"{cause}, so they do not overlap. {remedy}.")


def align_to(
    hypnogram: Hypnogram, recording: Recording, *, offset_s: float | None = None
) -> Hypnogram:
    """As `align`, where a recording of under 30 s counts as one epoch."""
    epochs = max(int(recording.duration_s // EPOCH_S), 1)
    return align(hypnogram, epochs=epochs, start=recording.start, offset_s=offset_s)


def stages_over(recording: Recording, hypnogram: Hypnogram | None) -> Hypnogram | None:
    """A hypnogram that starts with the recording; None for one that scores nothing."""
    if hypnogram is None or not (hypnogram.codes >= 0).any():
        return None
    epochs = recording.duration_s / EPOCH_S
    if hypnogram.start and recording.start and hypnogram.start != recording.start:
        return align_to(hypnogram, recording)
    if hypnogram.origin == "file" and abs(len(hypnogram) - epochs) >= 1:
        warn(
            f"the hypnogram has {len(hypnogram)} epochs and the recording {int(epochs)}; they are "
            "taken to start together."
        )
    return hypnogram
