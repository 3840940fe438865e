"""A night's stages, one for each 30 s epoch."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from typing import Final, Literal

import numpy as np
from numpy.typing import NDArray

from somnode.clock import DAY_S, UNKNOWN_DATE
from somnode.errors import InputError
from somnode.recording import Annotation

EPOCH_S: Final = 30
STAGES: Final = ("W", "N1", "N2", "N3", "R")
W, N1, N2, N3, R = range(5)
UNSCORED: Final = -1
UNSCORED_LABEL: Final = "?"


@dataclass(frozen=True, eq=False)
class Hypnogram:
    """`codes` index `STAGES`, with -1 for an epoch that is not scored."""

    codes: NDArray[np.int8]
    probabilities: NDArray[np.float64] | None = None
    """A row an epoch and a column a stage, NaN where unscored; None for a scorer's hypnogram."""
    start: datetime | None = None
    origin: Literal["file", "model"] = "file"
    credit: str = ""
    """Which file or model the stages came from; shown wherever they are."""
    manual: frozenset[int] = field(default_factory=frozenset)
    """The epochs that a user corrected."""
    annotations: tuple[Annotation, ...] = ()
    """The scoring file's other rows, such as the lights, in seconds from the first epoch."""

    def __post_init__(self) -> None:
        codes = np.asarray(self.codes)
        if codes.ndim != 1 or not np.isin(codes, range(UNSCORED, len(STAGES))).all():
            raise InputError("stage codes must be one row of 0 W, 1 N1, 2 N2, 3 N3, 4 R or -1.")
        object.__setattr__(self, "codes", codes.astype(np.int8))

    @classmethod
    def from_stages(cls, stages: Iterable[str], *, start: datetime | None = None) -> "Hypnogram":
        """From the labels `W N1 N2 N3 R` and `?`."""
        known = {label: code for code, label in enumerate(STAGES)} | {UNSCORED_LABEL: UNSCORED}
        try:
            return cls(np.array([known[stage] for stage in stages], np.int8), start=start)
        except KeyError as error:
            raise InputError(f"{error} is not a stage. Use W, N1, N2, N3, R or ?.") from None

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def stages(self) -> list[str]:
        labels = (*STAGES, UNSCORED_LABEL)
        return [labels[code] for code in self.codes]

    @property
    def onsets_s(self) -> NDArray[np.int64]:
        return np.arange(len(self), dtype=np.int64) * EPOCH_S

    @property
    def asleep(self) -> NDArray[np.bool_]:
        return self.codes > W


@dataclass(frozen=True, eq=False)
class TimedHypnogram(Hypnogram):
    """From a source whose labels have a known length."""

    first_s: float | None = None
    """When the first epoch begins, from the recording's start, where the source says so."""
    asked_epoch_s: float | None = None
    """The `epoch_s=` that it was read with, which must not be applied twice."""


@dataclass(frozen=True, eq=False)
class UndatedHypnogram(TimedHypnogram):
    """With times of day, by which it is laid over a recording. Its date is missing or in doubt."""

    time_of_day_s: float = 0.0


def clock_start(hypnogram: Hypnogram) -> datetime | None:
    """The start, on `UNKNOWN_DATE` if only its time of day is known."""
    if hypnogram.start or not isinstance(hypnogram, UndatedHypnogram):
        return hypnogram.start
    return datetime.combine(UNKNOWN_DATE, time()) + timedelta(
        seconds=hypnogram.time_of_day_s % DAY_S
    )
