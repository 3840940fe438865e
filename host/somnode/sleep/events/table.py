"""What the detectors found, where they looked, and what they could not look for."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from operator import attrgetter
from statistics import median
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from somnode.errors import InputError
from somnode.hypnogram import EPOCH_S, N1, N2, N3, STAGES, Hypnogram, R
from somnode.sleep.events.kinds import KINDS

# Under this much signal, a single event would read as a high rate.
_LEAST_S, _LEAST_FOR_AROUSALS_S, _LEAST_SAMPLE_S = 60, 300, 600


@dataclass(frozen=True, slots=True)
class Event:
    """A row of events.csv. `amplitude_uv` is peak to peak, within the event's own band."""

    onset_s: float
    duration_s: float
    channel: str
    kind: str
    amplitude_uv: float
    frequency_hz: float

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


COLUMNS: Final = tuple(column.name for column in fields(Event))


@dataclass(frozen=True)
class Coupling:
    """How the spindles that peak within a slow wave are timed against it."""

    spindles: int
    share_pct: float
    """Of all spindles."""
    phase_deg: float
    """Their mean phase: 0 is the slow wave's positive peak, ±180 its trough, negative rising."""
    strength: float
    """The length of the mean phase vector: 0 for any timing, 1 for always the same."""
    p_value: float
    """The chance of such a strength if the spindles kept no time with the slow waves."""


@dataclass(frozen=True, eq=False)
class Search:
    """Where one kind was looked for."""

    channel: str
    epoch_s: NDArray[np.floating[Any]]
    """The seconds searched in each epoch."""


@dataclass(frozen=True, eq=False)
class Events:
    """Events in time order. Each kind is in either `searches` or `not_assessed`."""

    events: tuple[Event, ...] = ()
    searches: Mapping[str, Search] = field(default_factory=dict)
    not_assessed: Mapping[str, str] = field(default_factory=dict)
    """The reason, for each kind that could not be looked for."""
    coupling: Coupling | None = None
    notes: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[Event]:
        return iter(self.events)

    def __len__(self) -> int:
        return len(self.events)

    def __repr__(self) -> str:
        return f"Events({', '.join(f'{kind}={self.count(kind)}' for kind in self.searches)})"

    def of(self, kind: str) -> tuple[Event, ...]:
        require_kind(kind)
        return self._by_kind[kind]

    def between(self, start_s: float, end_s: float) -> tuple[Event, ...]:
        """The events that overlap a span."""
        return tuple(e for e in self.events if e.onset_s < end_s and e.end_s > start_s)

    def rows(self) -> Iterator[tuple[object, ...]]:
        """Each event's values, in the order of `COLUMNS`."""
        return map(attrgetter(*COLUMNS), self.events)

    def count(self, kind: str) -> int | None:
        """None where the kind was not assessed; 0 where it was looked for and not found."""
        found = self.of(kind)
        return len(found) if kind in self.searches else None

    def searched_s(
        self, kind: str, hypnogram: Hypnogram | None = None, stages: Iterable[int] | None = None
    ) -> float:
        """The seconds of usable signal searched, in all or within some stage codes."""
        require_kind(kind)
        if kind not in self.searches:
            return 0.0
        seconds = self.searches[kind].epoch_s
        if hypnogram is not None and stages is not None:
            seconds = seconds[_in_stages(np.arange(len(seconds)), hypnogram, stages)]
        return float(seconds.sum())

    def per_hour(self, kind: str, hypnogram: Hypnogram, stages: Iterable[int]) -> float | None:
        """Events an hour of the signal searched in those stages; None where too little was.

        That is under a minute, or a small sample of stages that lasted longer.
        """
        codes = tuple(stages)
        searched_s = self.searched_s(kind, hypnogram, codes)
        lasted_s = np.isin(hypnogram.codes, codes).sum() * EPOCH_S
        if searched_s < max(_LEAST_S, min(_LEAST_SAMPLE_S, lasted_s / 2)):
            return None
        hours = searched_s / 3600
        return int(_in_stages(self._epochs(kind), hypnogram, codes).sum()) / hours

    def arousal_index(self, hypnogram: Hypnogram) -> float | None:
        """Arousals an hour of the sleep that was searched, which leaves out REM without a chin."""
        if self.searched_s("arousal", hypnogram, (N1, N2, N3, R)) < _LEAST_FOR_AROUSALS_S:
            return None
        return self.per_hour("arousal", hypnogram, (N1, N2, N3, R))

    def summary(self, hypnogram: Hypnogram | None = None) -> dict[str, Any]:
        """For each kind its count, median measures and densities, or why it was not assessed."""
        summary = {kind: self._summary(kind, hypnogram) for kind in KINDS}
        if "spindle" in self.searches:
            summary["spindle"]["coupling"] = self.coupling and asdict(self.coupling)
        if "arousal" in self.searches and hypnogram is not None:
            index = self.arousal_index(hypnogram)
            summary["arousal"]["index_per_h"] = index and round(index, 1)
        return summary

    def _summary(self, kind: str, hypnogram: Hypnogram | None) -> dict[str, Any]:
        if kind not in self.searches:
            return {"count": None, "not_assessed": self.not_assessed.get(kind, "Not asked for.")}
        found = self.of(kind)
        summary: dict[str, Any] = {
            "count": len(found),
            "channel": self.searches[kind].channel,
            "searched_min": round(self.searched_s(kind) / 60, 1),
        }
        for measure in ("duration_s", "amplitude_uv", "frequency_hz"):
            summary[measure] = round(median(map(attrgetter(measure), found)), 2) if found else None
        if hypnogram is not None:
            rates = (self.per_hour(kind, hypnogram, [code]) for code in range(len(STAGES)))
            summary["per_min_by_stage"] = {
                stage: rate and round(rate / 60, 3)
                for stage, rate in zip(STAGES, rates, strict=True)
            }
        return summary

    def _epochs(self, kind: str) -> NDArray[np.intp]:
        """The epoch that each event counts in: that of its middle, or of an arousal's onset."""
        share = 0.0 if kind == "arousal" else 0.5
        times_s = np.array([e.onset_s + share * e.duration_s for e in self.of(kind)])
        epochs: NDArray[np.intp] = (times_s // EPOCH_S).astype(np.intp)
        if kind == "arousal":
            # One that ends in waking may start in a wake epoch; it belongs to the sleep before.
            epochs -= self.searches[kind].epoch_s[epochs] == 0
        return epochs

    @cached_property
    def _by_kind(self) -> dict[str, tuple[Event, ...]]:
        return {kind: tuple(e for e in self.events if e.kind == kind) for kind in KINDS}


def intervals(events: Iterable[Event]) -> NDArray[np.float64]:
    """A row of start and end for each event."""
    return np.array([(event.onset_s, event.end_s) for event in events]).reshape(-1, 2)


def require_kind(kind: str) -> None:
    if kind not in KINDS:
        raise InputError(f"{kind!r} is not a kind of event. Use one of: {', '.join(KINDS)}.")


def _in_stages(
    epochs: NDArray[np.intp], hypnogram: Hypnogram, stages: Iterable[int]
) -> NDArray[np.bool_]:
    """A last, partial epoch goes with the one before it."""
    wanted = np.isin(hypnogram.codes, list(stages))
    return np.concatenate([wanted, wanted[-1:], [False]]).take(epochs, mode="clip")
