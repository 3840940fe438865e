"""Noise: a spectrum with no rhythm in it, or one that changes only as much as chance allows.

The band powers of random noise scatter from epoch to epoch by a known amount. A brain's scatter
more, since its rhythms come and go. Each measure here is a mean square in units of that chance, so
it is about 1 for noise of any colour. A few minutes of steady sleep can come close, and so the
shorter a stretch is, the more it has to show.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Final, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from somnode.recording import runs
from somnode.sleep.not_eeg.laws import Laws, misfit
from somnode.sleep.not_eeg.spectrum import (
    BURST_SD,
    DELTA,
    MEDIAN_SD,
    POWER_SD,
    Mask,
    Spectra,
    Values,
    without_level,
)


class _Rule(NamedTuple):
    """A stretch of so many epochs is noise if a measure is under `most`, and any `laws` fit it."""

    epochs: int
    measure: str
    most: float
    laws: Laws | None = None
    most_misfit: float = 0.0
    overreach: int = 0
    """By how many epochs it can run on into steady EEG. Those are left to the other rules."""


_NOISE: Final = (
    # Nothing changes. Real sleepers came no lower than 1.25, 1.8, 2.6 and 4.
    _Rule(10, "change", 0.9),
    _Rule(20, "change", 1.15),
    _Rule(40, "change", 1.4),
    _Rule(120, "change", 1.9),
    _Rule(8, "change", 1.3, "any smooth", 1.3),
    _Rule(20, "change", 1.4, "any smooth", 1.5),
    # Only the level changes. So it can in steady REM, but not by much and not for long.
    _Rule(20, "swelling", 1.3),
    _Rule(40, "swelling", 1.5),
    _Rule(20, "mild_swelling", 1.5, "any smooth", 1.5),
    _Rule(20, "reshaping", 1.6, "low-passed", 0.75),
    _Rule(80, "always_reshaping", 1.8, "any smooth", 1.5),
    _Rule(240, "always_reshaping", 2.0),
    # No rhythm. Waking with open eyes can fit a law too, but the eyes and muscle keep tilting it.
    _Rule(10, "tilt", 1.2, "power", 0.9),
    _Rule(20, "tilt", 1.6, "power", 1.3),
    _Rule(40, "tilt", 1.8, "power", 1.5),
    # Two noises that swell apart from one another. A brain has more rhythms than two.
    _Rule(40, "calm_beyond_two", 1.1, "low-passed", 1.2),
    _Rule(240, "always_beyond_two", 1.3, "any smooth", 2.5, overreach=40),
)
_AMID_EEG: Final = _Rule(60, "nothing", 1, "power", 1.3)
"""After half an hour without a rhythm, tilting is no excuse. It is asked of what the others leave,
or it would take in the waking beside them."""
_REPEATS: Final = tuple(
    _Rule(epochs, "steadiness", most)
    for epochs, most in ((10, 0.5), (20, 0.9), (40, 1.3), (120, 1.8))
)

# Once a stretch is found, it goes on for as long as its measure stays within this of the limit.
_LENIENCE = 1.4
# The mean of many epochs shows a faint rhythm, but no noise follows a law to the last per cent.
_MOST_AVERAGED, _MEAN_WEIGHT = 20, 1 / 3
# One epoch of noise has a misfit of about 1, which the strict limits on a low-pass must allow.
_EACH_WEIGHT: Final = {"power": 1.0, "low-passed": 0.6, "any smooth": 1.0}
_MILD_SWELLING, _SWELLING = 55.0, 120.0
_DRIFTING = 4.0
_MOST_BRIEF_RESHAPING, _MOST_RESHAPING_OF_TWO = 2.8, 3.0
_BRIEF_EPOCHS, _HALF_HOUR_EPOCHS = 40, 60


def noise(spectra: Spectra) -> Mask:
    """The epochs that lie in a stretch of noise."""
    found = _stretches(spectra, _NOISE)
    for first, stop in runs(~found):
        found[first:stop] = _stretches(spectra[first:stop], [_AMID_EEG])
    return found


def repeating(spectra: Spectra) -> Mask:
    """Where the spectrum is as steady as that of a wave that repeats itself, in noise or not."""
    return _stretches(spectra, _REPEATS)


def alike(one: Spectra, other: Spectra) -> bool:
    """Whether their spectra differ in shape no more than two epochs of one noise do, and the
    first's level lies within the range of the other's."""
    first, second = (np.median(each.median[:, DELTA:], axis=0) for each in (one, other))
    reshaping = np.mean(without_level((first - second)[None], MEDIAN_SD[DELTA:]) ** 2)
    levels = other.median[:, DELTA:].mean(axis=1)
    return bool(reshaping < 2 and levels.min() <= first.mean() <= levels.max())


class _Windows:
    """The measures of each `size` successive epochs."""

    def __init__(self, spectra: Spectra, size: int) -> None:
        self._spectra, self._size = spectra, size
        self._level, shape = self._scatter(spectra.power, POWER_SD)
        self._bursts, burst_shape = self._scatter(spectra.burst, BURST_SD, about_zero=True)
        self._shapes, self._count = shape + burst_shape, len(POWER_SD) + len(BURST_SD)

    def nothing(self) -> Values:
        return np.zeros_like(self._level)

    def change(self) -> Values:
        """In every band's power, and in how evenly it comes within the epoch."""
        return (self._level + self._bursts + self._shapes) / self._count

    def reshaping(self) -> Values:
        """The same, leaving out what all bands do together."""
        return self._shapes / (self._count - 2)

    def always_reshaping(self) -> Values:
        """Unless any 20 minutes fail by far, or the noise would make up for the EEG beside it."""
        worst = self._worst(_Windows(self._spectra, _BRIEF_EPOCHS).reshaping())
        return np.where(worst < _MOST_BRIEF_RESHAPING, self.reshaping(), np.inf)

    def _worst(self, of_shorter: Values) -> Values:
        """In each window, the largest measure of the shorter windows within it."""
        within = sliding_window_view(of_shorter, len(of_shorter) - len(self._level) + 1)
        return np.asarray(within.max(axis=1), np.float64)

    def swelling(self) -> Values:
        return np.where(self._level > _SWELLING, self.reshaping(), np.inf)

    def mild_swelling(self) -> Values:
        return np.where(self._level > _MILD_SWELLING, self.reshaping(), np.inf)

    def steadiness(self) -> Values:
        """The change in the powers from 1 Hz up."""
        level, shape = self._scatter(self._spectra.power[:, DELTA:], POWER_SD[DELTA:])
        return (level + shape) / len(POWER_SD[DELTA:])

    def tilt(self) -> Values:
        """Reshaping of the medians. Pops cause it too, but they come with hum and with drift."""
        spectra, sd = self._spectra, MEDIAN_SD[DELTA:]
        popping = self.means((spectra.hums & (spectra.slowness > _DRIFTING)).astype(np.float64))
        return np.where(
            popping > 0.5, 0, self._scatter(spectra.median[:, DELTA:], sd)[1] / (len(sd) - 1)
        )

    def beyond_two(self) -> Values:
        """The change that is left in the powers once its two main patterns are taken off."""
        rows = self._spectra.power[:, DELTA:] / POWER_SD[DELTA:]
        centre = self.means(rows)
        spread = self.means(rows[:, :, None] * rows[:, None]) - centre[:, :, None] * centre[:, None]
        return np.asarray(np.linalg.eigvalsh(spread)[:, :-2].mean(axis=1), np.float64)

    def calm_beyond_two(self) -> Values:
        """Waking with open eyes has little more than two patterns either, but they are larger."""
        return np.where(self.reshaping() < _MOST_RESHAPING_OF_TWO, self.beyond_two(), np.inf)

    def always_beyond_two(self) -> Values:
        """In the worst half hour, or a steady stretch would make up for the sleep beside it."""
        return self._worst(_Windows(self._spectra, _HALF_HOUR_EPOCHS).beyond_two())

    def lawlessness(self, laws: Laws, first: int, stop: int) -> Values:
        """Of these windows, the worse of the epochs' mean misfit and the misfit of their mean."""
        rows = self._spectra.median[first : stop + self._size - 1]
        of_mean = misfit(self.means(rows), laws) * min(self._size, _MOST_AVERAGED) * _MEAN_WEIGHT
        return np.maximum(self.means(misfit(rows, laws)) * _EACH_WEIGHT[laws], of_mean)

    def means(self, values: Values) -> Values:
        total = np.cumsum(np.concatenate([np.zeros_like(values[:1]), values]), axis=0)
        return np.asarray((total[self._size :] - total[: -self._size]) / self._size, np.float64)

    def _scatter(
        self, rows: Values, sd: Values, *, about_zero: bool = False
    ) -> tuple[Values, Values]:
        """The summed mean squares of what the bands share, and of what they do not."""

        def squares(values: Values) -> Values:
            total = self.means(values**2)
            if not about_zero:
                total = (total - self.means(values) ** 2) * self._size / (self._size - 1)
            return np.asarray(total.sum(axis=1), np.float64)

        shape = squares(without_level(rows, sd))
        return squares(rows / sd) - shape, shape


def _stretches(spectra: Spectra, rules: Iterable[_Rule]) -> Mask:
    found = np.zeros(len(spectra), np.bool_)
    windows_of = cache(lambda size: _Windows(spectra, size))
    for rule in (rule for rule in rules if rule.epochs <= len(spectra)):
        windows = windows_of(rule.epochs)
        test = getattr(windows, rule.measure)() / rule.most
        # Fitting is slow, and most windows have failed already.
        for first, stop in _passed(test) if rule.laws else ():
            lawlessness = windows.lawlessness(rule.laws or "power", first, stop)
            test[first:stop] = np.maximum(test[first:stop], lawlessness / rule.most_misfit)
        for first, stop in _passed(test):
            first += rule.overreach * (first > 0)
            stop -= rule.overreach * (stop < len(test))
            found[first : stop + rule.epochs - 1] = True
    return found


def _passed(test: Values) -> Iterator[tuple[int, int]]:
    return ((a, b) for a, b in runs(test < _LENIENCE).tolist() if test[a:b].min() < 1)
