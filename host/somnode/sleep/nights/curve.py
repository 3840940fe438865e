"""The mean of a group's curves, such as spectra, with its 95 % interval."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from somnode.sleep.nights.contrast import standard_error

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Curve:
    """A group's mean, between the ends of its 95 % interval; those are NaN for too few nights."""

    nights: int
    mean: Floats
    low: Floats
    high: Floats

    def as_dict(self) -> dict[str, object]:
        def listed(values: Floats) -> list[float | None]:
            return [float(f"{value:.5g}") if np.isfinite(value) else None for value in values]

        curves = {"mean": self.mean, "low": self.low, "high": self.high}
        return {"nights": self.nights, **{name: listed(each) for name, each in curves.items()}}


def mean_curve(nights: list[Floats | None]) -> Curve | None:
    rows = [row for row in nights if row is not None]
    if not rows:
        return None
    columns = [column[np.isfinite(column)] for column in np.transpose(rows)]
    mean = np.array([column.mean() if len(column) else np.nan for column in columns])
    errors = (standard_error([column]) for column in columns)
    half = np.array([error.half_width if error else np.nan for error in errors])
    return Curve(len(rows), mean, mean - half, mean + half)
