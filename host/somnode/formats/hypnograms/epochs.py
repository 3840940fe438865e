"""How a file's spans of any length become a hypnogram of 30 s epochs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from somnode.clock import DAY_S
from somnode.errors import InputError, warn
from somnode.formats import limits
from somnode.hypnogram import EPOCH_S, STAGES, UNSCORED, TimedHypnogram, UndatedHypnogram
from somnode.recording import Annotation

Tell = Callable[[str], None]
"""Where a reader's warnings go."""


@dataclass(frozen=True)
class Span:
    onset_s: float
    duration_s: float
    code: int

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


@dataclass(frozen=True)
class Scoring:
    """A file's stages and its other rows, in the file's own seconds."""

    spans: Sequence[Span]
    notes: Sequence[Annotation] = ()


@dataclass(frozen=True)
class Origin:
    """What a file's seconds count from."""

    start: datetime | None = None
    time_of_day_s: float | None = None
    """Given where the date is missing or in doubt."""
    recording_s: float | None = 0.0
    """In seconds from the recording's start; None where the file does not say."""
    is_first_epoch: bool = True
    """Whether the epochs begin here, and not with the first stage."""


def from_scoring(
    scoring: Scoring, origin: Origin, *, source: str, tell: Tell = warn
) -> TimedHypnogram:
    """Each epoch gets the stage that fills most of it; what no span covers is unscored."""
    spans = scoring.spans
    if not spans:
        raise InputError(f"{source} holds no sleep stages. Give a scored hypnogram.")
    first_s = min(span.onset_s for span in spans)
    limits.check_duration(abs(first_s), source)
    if origin.is_first_epoch:
        first_s = min(math.floor(first_s / EPOCH_S + 0.5), 0) * float(EPOCH_S)
    length_s = max(span.end_s for span in spans) - first_s
    limits.check_duration(length_s, source)
    epochs = int(length_s / EPOCH_S + 0.5)
    if epochs < 1:
        raise InputError(f"{source} scores less than one {EPOCH_S} s epoch. Give a longer one.")
    seconds, disputed = _each_second(spans, first_s, epochs * EPOCH_S)
    # One second in two stages comes of rounding.
    if (lasting := disputed[1:] & disputed[:-1]).any():
        tell(
            f"{source} gives two stages at once for {disputed.sum()} s, first in epoch "
            f"{lasting.argmax() // EPOCH_S + 1}. That time is left unscored."
        )
    hypnogram = TimedHypnogram(
        _commonest(seconds.reshape(epochs, EPOCH_S)),
        start=origin.start and origin.start + timedelta(seconds=first_s),
        credit=source,
        annotations=tuple(
            replace(note, onset_s=note.onset_s - first_s)
            for note in sorted(scoring.notes, key=lambda note: note.onset_s)
        ),
        first_s=None if origin.recording_s is None else origin.recording_s + first_s,
    )
    if origin.time_of_day_s is None:
        return hypnogram
    time_of_day_s = (origin.time_of_day_s + first_s) % DAY_S
    return UndatedHypnogram(**vars(hypnogram), time_of_day_s=time_of_day_s)


def _commonest(seconds: NDArray[np.int8]) -> NDArray[np.int8]:
    choices = np.array([*range(len(STAGES)), UNSCORED], np.int8)
    # A tie goes to the stage at the middle of the epoch.
    votes = (seconds[..., None] == choices).sum(axis=1) * 2
    votes += seconds[:, EPOCH_S // 2, None] == choices
    return np.asarray(choices[votes.argmax(axis=1)])


def _each_second(
    spans: Sequence[Span], origin_s: float, count: int
) -> tuple[NDArray[np.int8], NDArray[np.bool_]]:
    """The stage of each second, and whether it was given two."""
    edges_s = np.array([(span.onset_s, span.end_s) for span in spans]) - origin_s
    edges = np.floor(edges_s + 0.5).clip(0, count).astype(np.intp)
    codes = np.array([span.code for span in spans])
    seconds = np.full(count, UNSCORED, np.int8)
    claims = np.zeros(count, np.int8)
    for code in range(len(STAGES)):
        opened, closed = (np.bincount(e, minlength=count + 1) for e in edges[codes == code].T)
        covered = np.cumsum(opened - closed)[:count] > 0
        seconds[covered] = code
        claims += covered
    seconds[claims > 1] = UNSCORED
    return seconds, claims > 1
