"""Noise: a spectrum with no rhythm in it, or one that changes only as much as chance allows.

The band powers of random noise scatter from epoch to epoch by a known amount. A brain's scatter
more, since its rhythms come and go. Each measure here is a mean square in units of that chance, so
it is about 1 for noise of any colour. A few minutes of steady sleep can come close, and so the
shorter a stretch is, the more it has to show.
"""

from collections.abc import Iterator
from functools import cache
from itertools import chain
from typing import Final

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from somnode.recording import runs
from somnode.sleep.not_eeg.spectrum import DELTA, EDGES_HZ, THETA, Mask, Spectra, Values

# The SDs of `Spectra`'s columns for Gaussian noise, measured through the core.
_MEDIAN_SD: Final = np.array([0.283, 0.166, 0.123, 0.120, 0.117, 0.064])
_MEAN_SD: Final = np.array([0.101, 0.096, 0.093, 0.053])
_BURST_SD: Final = np.array([0.071, 0.068, 0.069, 0.037])


# Each table has limits by the length of a stretch, in epochs.
_MOST_CHANGE: Final = {10: 0.9, 20: 1.15, 40: 1.4, 120: 1.9}
"""In every band's power. Real sleepers came no lower than 1.25, 1.8, 2.6 and 4."""
_MOST_RESHAPING: Final = {20: 1.3, 40: 1.5, 120: 1.8, 240: 2.0}
"""In the bands' shares. Steady REM can pass this, so there must be more: a level that swells, an
hour without a rhythm, or two hours."""
_MOST_MISFIT: Final = {10: (0.9, 1.2), 20: (1.3, 1.6), 40: (1.5, 1.8)}
"""Against a power law, and the change in its slope. Waking with open eyes can fit a power law for
a quarter of an hour, but eye movements and muscle keep tilting it."""
_LONG_LAW_EPOCHS, _LONG_LAW_MISFIT = 60, 1.3
"""After half an hour without a rhythm, tilting is no excuse."""
_MOST_SMOOTH_CHANGE: Final = {8: (1.3, 1.3), 20: (1.4, 1.5)}
"""A looser limit on change, for a spectrum with no more misfit than this to a filtered law."""
_MOST_IN_A_REPEAT: Final = {10: 0.5, 20: 0.9, 40: 1.3, 120: 1.8}
"""In the mean powers. Real sleepers came no lower than 0.9, 1.5, 2.0 and 4."""
# The mean of many epochs shows a faint rhythm, but no noise follows a law to the last per cent.
_MOST_AVERAGED, _MEAN_WEIGHT = 20, 1 / 3
_DRIFTING = 4.0
_SWELLING = 120.0
_HOUR_EPOCHS, _HOUR_MISFIT = 120, 1.5
# Once a stretch is found, it goes on for as long as its measure stays within this of the limit.
_LENIENCE = 1.4
_LAW_FREEDOM = 2.5  # five bands, less the level, the slope and, half of the time, the floor
_BLOCK_EPOCHS = 64

_Tests = Iterator[tuple[int, Values]]
"""The length of a stretch, and each such stretch's measure over its limit."""


def noise(spectra: Spectra) -> Mask:
    """The epochs that lie in a stretch of noise."""
    found = _stretches(len(spectra), chain(_unchanging(spectra), _power_law(spectra)))
    for first, stop in runs(~found):
        size, rows = _LONG_LAW_EPOCHS, spectra.median[first:stop]
        if len(rows) >= size:
            passed = np.zeros(len(rows) - size + 1)
            test = _lawless(rows, size, passed, _LONG_LAW_MISFIT, filtered=False)
            found[first:stop] = _stretches(len(rows), iter([(size, test)]))
    return found


def repeating(spectra: Spectra) -> Mask:
    """Where the spectrum is as steady as that of a wave that repeats itself, in noise or not."""
    tests = (
        (size, np.add(*_scatter(spectra.mean, _MEAN_SD, size)) / len(_MEAN_SD) / most)
        for size, most in _MOST_IN_A_REPEAT.items()
        if size <= len(spectra)
    )
    return _stretches(len(spectra), tests)


def alike(spectra: Spectra, one: tuple[int, int], other: tuple[int, int]) -> bool:
    """Whether two stretches' spectra differ in shape no more than two epochs of one noise do."""
    first, second = (np.median(spectra.median[a:b, DELTA:], axis=0) for a, b in (one, other))
    return bool(np.mean(_without_level((first - second)[None], _MEDIAN_SD[DELTA:]) ** 2) < 2)


def _unchanging(spectra: Spectra) -> _Tests:
    powers = np.column_stack([spectra.median[:, :THETA], spectra.mean])
    power_sd = np.append(_MEDIAN_SD[:THETA], _MEAN_SD)
    measures = len(power_sd) + len(_BURST_SD)
    for size in sorted({*_MOST_CHANGE, *_MOST_SMOOTH_CHANGE, *_MOST_RESHAPING}):
        if size > len(spectra):
            return
        level, shape = _scatter(powers, power_sd, size)
        burst_level, burst_shape = _scatter(spectra.burst, _BURST_SD, size, about_zero=True)
        change = (level + shape + burst_level + burst_shape) / measures
        if size in _MOST_CHANGE:
            yield size, change / _MOST_CHANGE[size]
        if size in _MOST_SMOOTH_CHANGE:
            most_change, most_misfit = _MOST_SMOOTH_CHANGE[size]
            other = change / most_change
            yield size, _lawless(spectra.median, size, other, most_misfit, filtered=True)
        if size in _MOST_RESHAPING:
            reshaping = (shape + burst_shape) / (measures - 2) / _MOST_RESHAPING[size]
            yield size, np.where((level > _SWELLING) | (size > _HOUR_EPOCHS), reshaping, np.inf)
            if size == _HOUR_EPOCHS:
                yield size, _lawless(spectra.median, size, reshaping, _HOUR_MISFIT, filtered=True)


def _power_law(spectra: Spectra) -> _Tests:
    sd = _MEDIAN_SD[DELTA:]
    # Pops tilt a floating electrode's spectrum too, but they come with hum and with drift.
    popping = (spectra.hums & (spectra.slowness > _DRIFTING)).astype(np.float64)
    for size, (most_misfit, most_tilt) in _MOST_MISFIT.items():
        if size <= len(spectra):
            tilt = _scatter(spectra.median[:, DELTA:], sd, size)[1] / (len(sd) - 1)
            tilt[_means(popping, size) > 0.5] = 0
            other = tilt / most_tilt
            yield size, _lawless(spectra.median, size, other, most_misfit, filtered=False)


def _lawless(median: Values, size: int, other: Values, most: float, *, filtered: bool) -> Values:
    """Each window's `other` test, or its misfit if that is worse: of its epochs, or their mean."""
    test = other.copy()
    # Fitting is slow, and most windows have failed already.
    for first, stop in runs(other < _LENIENCE):
        rows = median[first : stop + size - 1]
        of_each = _means(misfit(rows, filtered=filtered), size)
        of_mean = misfit(_means(rows, size), filtered=filtered)
        of_mean *= min(size, _MOST_AVERAGED) * _MEAN_WEIGHT
        test[first:stop] = np.max([other[first:stop], of_each / most, of_mean / most], axis=0)
    return test


def misfit(median: Values, *, filtered: bool = False) -> Values:
    """How far each row, from 1 to 30 Hz, lies from the nearest power law."""
    laws = _laws(filtered)
    rows = _without_level(median[:, DELTA:], _MEDIAN_SD[DELTA:])
    own = (laws**2).sum(axis=1)
    nearest = [
        (own - 2 * rows[first : first + _BLOCK_EPOCHS] @ laws.T).min(axis=1)
        for first in range(0, len(rows), _BLOCK_EPOCHS)
    ]
    return np.asarray((np.concatenate(nearest) + (rows**2).sum(axis=1)) / _LAW_FREEDOM, np.float64)


@cache
def _laws(filtered: bool) -> Values:
    """Every slope, over a white floor of any height and, if `filtered`, under any low-pass."""
    hz = np.arange(EDGES_HZ[DELTA], EDGES_HZ[-1], 0.1) + 0.05
    laws = (hz / 20) ** -np.arange(0, 4, 0.025)[:, None]
    shapes = [laws + floor for floor in (0, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 3, 4, 8)]
    if filtered:
        shapes += [laws / (1 + (hz / corner_hz) ** 4) for corner_hz in np.geomspace(3, 45, 24)]
    firsts = hz.searchsorted(EDGES_HZ[DELTA:-1])
    bands = np.vstack([np.add.reduceat(shape, firsts, axis=1) for shape in shapes])
    return _without_level(np.log(bands), _MEDIAN_SD[DELTA:])


def _without_level(rows: Values, sd: Values) -> Values:
    """In units of chance, once the part that all bands share is taken off."""
    return np.asarray((rows - np.average(rows, axis=1, weights=sd**-2)[:, None]) / sd, np.float64)


def _means(values: Values, size: int) -> Values:
    """Of each `size` successive rows."""
    return np.asarray(sliding_window_view(values, size, axis=0).mean(axis=-1), np.float64)


def _scatter(
    rows: Values, sd: Values, size: int, *, about_zero: bool = False
) -> tuple[Values, Values]:
    """In each window, the summed mean squares of what the bands share and of what they do not."""

    def squares(values: Values) -> Values:
        total = _means(values**2, size)
        if not about_zero:
            total = (total - _means(values, size) ** 2) * size / (size - 1)
        return np.asarray(total.sum(axis=1), np.float64)

    shape = squares(_without_level(rows, sd))
    return squares(rows / sd) - shape, shape


def _stretches(epochs: int, tests: _Tests) -> Mask:
    found = np.zeros(epochs, np.bool_)
    for size, test in tests:
        for first, stop in runs(test < _LENIENCE):
            if test[first:stop].min() < 1:
                found[first : stop + size - 1] = True
    return found
