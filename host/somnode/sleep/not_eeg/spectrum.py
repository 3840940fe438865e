"""The features of one channel that the rules look at."""

from dataclasses import dataclass
from typing import Final, Self

import numpy as np
from numpy.typing import NDArray

from somnode.night import Features, Quality

Values = NDArray[np.float64]
Mask = NDArray[np.bool_]

EDGES_HZ: Final = np.array([0.4, 1, 4, 8, 12, 16, 30])
SLOW, DELTA, THETA, ALPHA, SIGMA, BETA = range(6)
# The SDs of `Spectra`'s columns for Gaussian noise, measured through the core.
MEDIAN_SD: Final = np.array([0.283, 0.166, 0.123, 0.120, 0.117, 0.064])
POWER_SD: Final = np.array([0.283, 0.166, 0.101, 0.096, 0.093, 0.053])
BURST_SD: Final = np.array([0.071, 0.068, 0.069, 0.037])
_NAMES = ("sdelta", "fdelta", "theta", "alpha", "sigma", "beta")
_LEAST_UV2 = 2.0**-32  # the features' smallest step


@dataclass(frozen=True)
class Spectra:
    """A row an epoch. Powers are natural logarithms, so that a gain only adds a constant."""

    median: Values
    """Of an epoch's 5 s segments, in the bands between `EDGES_HZ`. A brief event leaves it be."""
    mean: Values
    """Of the same segments, from theta to beta."""
    drift: Values
    """All that the high-pass lets through under 4 Hz, breathing included."""
    kurtosis: Values
    hum: Values
    hums: Mask

    @classmethod
    def of(cls, features: Features, index: int, epochs: Mask) -> Self:
        def log(power_uv2: Values) -> Values:
            return np.log(np.maximum(power_uv2[epochs, index], _LEAST_UV2))

        return cls(
            median=np.column_stack([log(features.staging[f"{name}_uv2"]) for name in _NAMES]),
            mean=log(features.welch_uv2)[:, 1:5],
            drift=log(features.power_uv2)[:, 0],
            kurtosis=features.staging["kurtosis"][epochs, index],
            hum=log(features.mains_uv**2),
            hums=features.quality[epochs, index] & int(Quality.MAINS) > 0,
        )

    def __getitem__(self, epochs: slice) -> Self:
        return type(self)(**{name: values[epochs] for name, values in vars(self).items()})

    def __len__(self) -> int:
        return len(self.kurtosis)

    @property
    def power(self) -> Values:
        """In each band, the mean where there is one, since it scatters less than the median."""
        return np.column_stack([self.median[:, :THETA], self.mean])

    @property
    def burst(self) -> Values:
        """From theta to beta: how much of the power came in a few of the segments."""
        return self.mean - self.median[:, THETA:]

    @property
    def slowness(self) -> Values:
        """The power under 4 Hz over that above 1 Hz. Deep sleep stays under 10."""
        return np.asarray(np.exp(self.drift) / np.exp(self.median[:, DELTA:]).sum(axis=1), "f8")

    def fall(self, low: int, high: int) -> Values:
        """How many times denser the spectrum is in one band than in another."""
        density = self.median - np.log(np.diff(EDGES_HZ))
        return np.exp(density[:, low] - density[:, high])


def without_level(rows: Values, sd: Values) -> Values:
    """In units of chance, once the part that all bands share is taken off."""
    return np.asarray((rows - np.average(rows, axis=1, weights=sd**-2)[:, None]) / sd, np.float64)
