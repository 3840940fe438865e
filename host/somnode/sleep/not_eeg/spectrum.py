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

    def __len__(self) -> int:
        return len(self.kurtosis)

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
