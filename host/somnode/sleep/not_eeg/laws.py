"""The spectra that noise has, and how far an epoch's lies from the nearest of them."""

from functools import cache
from typing import Final, Literal

import numpy as np

from somnode.sleep.not_eeg.spectrum import DELTA, EDGES_HZ, MEDIAN_SD, Values, without_level

Laws = Literal["power", "low-passed", "any smooth"]
"""A power of frequency; white or pink noise through a low-pass; or any power through one. The wider
the family, the likelier it is to fit steady sleep too."""

_HZ: Final = np.arange(EDGES_HZ[DELTA], EDGES_HZ[-1], 0.1) + 0.05
# An amplifier's white floor, against the rest of the spectrum at 20 Hz.
_FLOORS = (0, 0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2, 3, 4, 8)
_HIGH_FLOORS = (16, 40, 100, 400)
_FREEDOM = 2.5  # five bands, less the level, the slope and, half of the time, the floor
_BLOCK_EPOCHS = 64


def misfit(median: Values, laws: Laws = "power") -> Values:
    """For each row, from 1 to 30 Hz, as a mean square in units of chance."""
    known = _spectra(laws)
    rows = without_level(median[:, DELTA:], MEDIAN_SD[DELTA:])
    own = (known**2).sum(axis=1)
    nearest = [
        (own - 2 * rows[first : first + _BLOCK_EPOCHS] @ known.T).min(axis=1)
        for first in range(0, len(rows), _BLOCK_EPOCHS)
    ]
    return np.asarray((np.concatenate(nearest) + (rows**2).sum(axis=1)) / _FREEDOM, np.float64)


@cache
def _spectra(laws: Laws) -> Values:
    powers = (_HZ / 20) ** -np.arange(0, 4, 0.025)[:, None]
    if laws == "power":
        return _banded([powers + floor for floor in _FLOORS])
    if laws == "any smooth":
        filtered = _banded([powers / (1 + (_HZ / hz) ** 4) for hz in np.geomspace(3, 45, 24)])
        return np.vstack([_spectra("power"), _spectra("low-passed"), filtered])
    corners_hz = np.geomspace(1, 25, 60)[:, None]
    shapes = np.vstack(
        [
            _HZ**-slope / (1 + (_HZ / corners_hz) ** (2 * order))
            for slope, order in ((0, 1), (0, 2), (0, 2.5), (0, 3), (0, 4), (1, 1), (1, 2))
        ]
    )
    shapes /= shapes[:, _HZ.searchsorted(20), None]
    return _banded([shapes + floor for floor in (*_FLOORS, *_HIGH_FLOORS)])


def _banded(densities: list[Values]) -> Values:
    firsts = _HZ.searchsorted(EDGES_HZ[DELTA:-1])
    bands = np.vstack([np.add.reduceat(each, firsts, axis=1) for each in densities])
    return without_level(np.log(bands), MEDIAN_SD[DELTA:])
