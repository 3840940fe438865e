"""The REM atonia index of Ferri et al. (Sleep Med 2010; 11: 947), from the chin's amplitude."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

ATONIC_UV = 1.0
ACTIVE_UV = 2.0
HALF_WINDOW_S = 30


@dataclass(frozen=True)
class Atonia:
    index: float | None
    """1 is complete atonia. None where no second was atonic or active."""
    seconds: int
    floor_uv: float
    """The median of the noise level that was taken off."""


def atonia(
    amplitude_uv: NDArray[np.float64],
    in_rem: NDArray[np.bool_],
    excused: NDArray[np.bool_] | None = None,
) -> Atonia:
    """From each second's mean rectified 10 to 100 Hz chin signal, with NaN where it is unusable.

    Seconds that are `excused` count as atonic.
    """
    counted = in_rem & np.isfinite(amplitude_uv)
    if not counted.any():
        return Atonia(None, 0, 0.0)
    padded = np.pad(np.nan_to_num(amplitude_uv, nan=np.inf), HALF_WINDOW_S, constant_values=np.inf)
    floor_uv = sliding_window_view(padded, 2 * HALF_WINDOW_S + 1)[counted].min(axis=1)
    above_uv = amplitude_uv[counted] - floor_uv
    if excused is not None:
        above_uv[excused[counted]] = 0
    atonic, active = int(np.sum(above_uv <= ATONIC_UV)), int(np.sum(above_uv > ACTIVE_UV))
    index = atonic / (atonic + active) if atonic + active else None
    return Atonia(index, len(above_uv), float(np.median(floor_uv)))
