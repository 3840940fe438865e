"""Where a stretch that is not EEG really begins and ends.

The rules judge minutes at a time, so they take in a little of the EEG on either side, and let a few
epochs within the stretch escape.
"""

import numpy as np
from numpy.typing import NDArray

from somnode.recording import runs
from somnode.sleep.not_eeg.noise import alike
from somnode.sleep.not_eeg.spectrum import Spectra, Values

Looks = NDArray[np.int64]
"""A `Look` for each epoch, with 0 for EEG."""

_SMALL_ISLAND_EPOCHS, _ISLAND_EPOCHS = 5, 40
_EDGE_EPOCHS, _REACH_EPOCHS = 40, 12
_SD_PER_MAD = 1.48
_LEAST_SD = 0.1
# Mean squared z-scores. The ceiling keeps one pop from deciding where the edge is.
_LIKE, _UNLIKE, _MOST_UNLIKE = 2.0, 4.0, 8.0


def with_true_edges(found: Looks, spectra: Spectra) -> Looks:
    """Moves each end of a stretch to where the signal turns unlike that further in."""
    level = spectra.median.mean(axis=1, keepdims=True)
    hum = np.logaddexp(0, spectra.hum - np.logaddexp.reduce(spectra.median, axis=1))
    traits = np.column_stack([spectra.median - level, level, hum, np.log(spectra.kurtosis + 1)])
    # The second pass is backwards, and so moves the stretches' ends.
    for looks, rows in ((found, traits), (found[::-1], traits[::-1])):
        free = 0
        for first, stop in runs(looks != 0):
            if first > 0:
                earliest = max(first - _REACH_EPOCHS, free)
                start = earliest + _strays(rows[earliest:stop], first - earliest)
                looks[start:first], looks[first:start] = looks[first], 0
            free = stop
    return found


def _strays(traits: Values, outside: int) -> int:
    """How many of the first rows do not belong to the stretch that follows `outside` of them."""
    edge = min(_EDGE_EPOCHS, (len(traits) - outside) // 3)
    inner = traits[outside:][edge // 2 :][: 2 * edge + 2]
    centre = np.median(inner, axis=0)
    sd = np.maximum(_SD_PER_MAD * np.median(np.abs(inner - centre), axis=0), _LEAST_SD)
    unlike = (((traits[: outside + edge] - centre) / sd) ** 2).mean(axis=1)
    bar = np.where(np.arange(len(unlike)) < outside, _LIKE, _UNLIKE)
    return int(np.argmax(np.append(0, np.cumsum(np.minimum(unlike, _MOST_UNLIKE) - bar))))


def without_islands(found: Looks, spectra: Spectra) -> Looks:
    """Takes in a few epochs that lie amid a stretch, or more if they are just like it."""
    others = runs(found != 0)
    for first, stop in runs(found == 0):
        beside = [(a, b) for a, b in others if b == first or a == stop]
        size = stop - first
        amid = len(beside) == 2 and size <= _SMALL_ISLAND_EPOCHS
        if amid or (
            size <= _ISLAND_EPOCHS
            and any(b - a > size and alike(spectra[first:stop], spectra[a:b]) for a, b in beside)
        ):
            found[first:stop] = found[beside[0][0]]
    return found
