"""Oxygen saturation, and its falls."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from somnode.dsp.arrays import Spans
from somnode.montage.roles import is_oxygen
from somnode.recording import Channel, Recording, runs
from somnode.sleep.breathing.series import LONGEST_EVENT_S, Seconds, around, at_rate, signals

_PLAUSIBLE_PCT = (50.0, 100.5)
_RECOVERY_PCT = 2.0
# Digitising leaves a fall of 97 to 93 a hair under 4.
_ROUNDING_PCT = 0.05


@dataclass(frozen=True, eq=False)
class Oximetry:
    channel: str
    saturation_pct: Seconds
    """NaN where the probe gave nothing believable."""

    @property
    def valid(self) -> NDArray[np.bool_]:
        return np.isfinite(self.saturation_pct)

    def desaturations(self, depth_pct: float) -> Spans:
        """From peak to trough, each fall of `depth_pct` within two minutes that then recovers."""
        found = [
            (first + peak, first + trough)
            for first, stop in runs(self.valid)
            for peak, trough in _falls(self.saturation_pct[first:stop], depth_pct - _ROUNDING_PCT)
        ]
        return np.array(found, np.intp).reshape(-1, 2)


def best_oximetry(recording: Recording, seconds: int) -> Oximetry | None:
    """The best of the recording's SpO2 channels; None if it has none."""
    found = [
        Oximetry(channel.name, _saturation_pct(channel, seconds))
        for channel in signals(recording, is_oxygen)
    ]
    return max(found, key=lambda each: each.valid.sum(), default=None)


def _saturation_pct(channel: Channel, seconds: int) -> Seconds:
    values = at_rate(channel, 1, seconds)
    known = values[np.isfinite(values)]
    if not len(known):
        return values
    if 0.5 < np.median(known) <= 1:
        values *= 100
    values[~((values >= _PLAUSIBLE_PCT[0]) & (values <= _PLAUSIBLE_PCT[1]))] = np.nan
    # The median removes spikes, and its NaN spreads over the false falls beside a dropout.
    values = np.median(around(values, 5), axis=1)
    known = values[np.isfinite(values)]
    is_stuck = len(known) > 3600 and np.ptp(known) < _ROUNDING_PCT
    return np.full(seconds, np.nan) if is_stuck else values


def _falls(values: Seconds, depth: float) -> list[tuple[int, int]]:
    levels: list[float] = values.tolist()
    falls = []
    peak = trough = 0
    for second, level in enumerate(levels):
        if level < levels[trough]:
            trough = second
        elif level >= min(levels[trough] + _RECOVERY_PCT - _ROUNDING_PCT, levels[peak]):
            peak = max(peak, trough - LONGEST_EVENT_S)
            if levels[peak] - levels[trough] >= depth:
                falls.append((peak, trough))
            peak = trough = second
    return falls
