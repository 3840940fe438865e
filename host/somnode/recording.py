"""Raw signal: channels at their own rates on one time axis, with NaN wherever there is a gap."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from somnode import montage
from somnode.errors import InputError
from somnode.montage import Role

Samples = NDArray[np.float32]

MICROVOLTS = "uV"
# Typical spread within a second. Scalp EEG has 3 to 100 µV; these leave a wide margin and still
# catch volts, millivolts and nanovolts that are labelled as microvolts.
_PLAUSIBLE_SD_UV = (0.15, 3000.0)


@dataclass(frozen=True)
class Gap:
    """A span without signal."""

    onset_s: float
    duration_s: float


@dataclass(frozen=True)
class Annotation:
    onset_s: float
    duration_s: float
    text: str


def runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """One `[start, stop)` row for each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


class Channel:
    """One signal. `samples` may be a function, with `count`, so that it loads only when used.

    `unit` is `uV` for every voltage, the file's own word for anything else (`%`), and empty where
    the file does not say. `prefilter` and `transducer` are EDF's fields of those names.
    """

    def __init__(
        self,
        name: str,
        samples: ArrayLike | Callable[[], ArrayLike],
        *,
        rate_hz: float,
        unit: str = MICROVOLTS,
        role: Role | None = None,
        count: int | None = None,
        prefilter: str = "",
        transducer: str = "",
    ) -> None:
        if not (np.isfinite(rate_hz) and rate_hz > 0):
            raise InputError(f"channel {name!r} has a rate of {rate_hz} Hz. Give it with `fs=`.")
        self.name = name
        self.rate_hz = float(rate_hz)
        self.unit = unit
        self.role: Role = role or montage.role_of(name)
        self.prefilter, self.transducer = prefilter, transducer
        self._source = samples
        self.count = len(self.samples) if count is None else count

    def __repr__(self) -> str:
        return f"Channel({self.name!r}, {self.count} samples at {self.rate_hz:g} Hz, {self.role})"

    @property
    def duration_s(self) -> float:
        return self.count / self.rate_hz

    @cached_property
    def samples(self) -> Samples:
        """The signal in `unit`, kept once it is loaded."""
        return self.load()

    def load(self) -> Samples:
        """The signal without keeping it, for one pass over many long channels."""
        if "samples" in self.__dict__:
            return self.samples
        values = np.asarray(self._source() if callable(self._source) else self._source, np.float32)
        if values.ndim != 1:
            raise InputError(f"channel {self.name!r} has shape {values.shape}; it must be 1-D.")
        return values

    def microvolts(self) -> Samples:
        """The signal as `load` gives it, once it is shown to be a biopotential in microvolts."""
        if self.unit != MICROVOLTS:
            stated = f"is in {self.unit!r}, not a voltage" if self.unit else "states no unit"
            raise InputError(f"channel {self.name!r} {stated}. Give it with `unit=` (uV, mV or V).")
        values = self.load()
        spread_uv = typical_sd(values, self.rate_hz)
        if spread_uv and not _PLAUSIBLE_SD_UV[0] <= spread_uv <= _PLAUSIBLE_SD_UV[1]:
            raise InputError(
                f"channel {self.name!r} varies by {spread_uv:.3g} a second, which cannot be "
                "microvolts of EEG. Give its true unit with `unit=` (uV, mV or V); if the unit is "
                "right, its electrode was loose."
            )
        return values


def typical_sd(values: Samples, rate_hz: float) -> float:
    """The median SD of up to 600 seconds spread over a signal; 0 if none of them varies."""
    size = min(max(round(rate_hz), 2), len(values))
    if size < 2:
        return 0.0
    seconds = values[: len(values) // size * size].reshape(-1, size)
    seconds = seconds[:: -(-len(seconds) // 600)]
    spread = seconds[np.isfinite(seconds).all(axis=1)].astype(np.float64).std(axis=1)
    return float(np.median(spread[spread > 0])) if spread.any() else 0.0


@dataclass(frozen=True, eq=False)
class Recording:
    """Channels that start together. `start` is local clock time, where the file knows it."""

    channels: tuple[Channel, ...]
    start: datetime | None = None
    annotations: tuple[Annotation, ...] = ()
    gaps: tuple[Gap, ...] = ()
    name: str = "the recording"
    """The file's name, without its folder: for messages and titles."""
    personal: Mapping[str, str] = field(default_factory=dict)
    """Header fields that may identify a person, such as EDF's `patient` and `recording`."""
    synthetic: bool = False

    @property
    def duration_s(self) -> float:
        return max((channel.duration_s for channel in self.channels), default=0.0)

    def channel(self, name: str | None = None) -> Channel:
        """The channel that `name` means, or the best EEG channel.

        `O1` finds `O1..` and `EEG O1-A1`; `C3-A2` is derived where the two are stored apart.
        """
        if name is None:
            return self.eeg()[0]
        labels = [channel.name for channel in self.channels]
        active, dash, reference = name.rpartition("-")
        if dash and not montage.matches(labels, name):
            pair = [montage.matches(labels, part) for part in (active, reference)]
            if all(len(found) == 1 for found in pair):
                return _difference(name, *(self.channels[found[0]] for found in pair))
        return self.channels[montage.find(labels, name, source=self.name)]

    def eeg(self, most: int = 1) -> list[Channel]:
        """Up to `most` EEG channels, best first: by site, but loose ones last, and none dead."""
        ranked = sorted(
            (channel for channel in self.channels if channel.role == "eeg"),
            key=lambda c: (c.unit != MICROVOLTS, c.rate_hz < 80, montage.staging_rank(c.name)),
        )
        if not ranked:
            listed = ", ".join(channel.name for channel in self.channels[:24]) or "none"
            raise InputError(
                f"{self.name} has no channel that looks like EEG (it has: {listed}). "
                "Name one with `channel=`."
            )
        if len(ranked) == 1:
            return ranked
        sound: list[Channel] = []
        loose: list[Channel] = []
        for channel in ranked:
            if len(sound) < most and _is_alive(values := channel.load()):
                is_loose = typical_sd(values, channel.rate_hz) > _PLAUSIBLE_SD_UV[1]
                (loose if is_loose else sound).append(channel)
        return (sound + loose)[:most] or ranked[:1]


def _is_alive(values: Samples) -> bool:
    """Whether the signal moves for a fair part of the time: not flat, railed or absent."""
    stride = max(len(values) // 20_000, 1)
    return len(values) > 1 and bool(
        np.mean(np.abs(values[1::stride] - values[:-1:stride]) > 0) > 0.3
    )


def _difference(name: str, active: Channel, reference: Channel) -> Channel:
    if (active.rate_hz, active.count, active.unit) != (
        reference.rate_hz,
        reference.count,
        reference.unit,
    ):
        raise InputError(
            f"{active.name!r} and {reference.name!r} differ in rate, length or unit and cannot be "
            "subtracted. Give `channel=` one of them."
        )
    return Channel(
        name,
        lambda: active.load() - reference.load(),
        rate_hz=active.rate_hz,
        unit=active.unit,
        role=active.role,
        count=active.count,
    )
