"""Sweat: a drift too slow to be EEG, part of which gets through the headset's high-pass.

It makes the whole night look large and slow, and then deep sleep no longer stands out.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from somnode.night import Features

Values = NDArray[np.float64]

# The variance over the power from 0.4 to 30 Hz. Real sleepers keep it near 1.12, and none held it
# over 1.5 for ten minutes.
_USUAL_EXCESS, _DRIFTING_EXCESS = 1.12, 1.56
_LASTING_EPOCHS, _NEARBY_EPOCHS = 21, 7
# With synthetic sweat on two real nights: how much of it shows in the lowest band, and how each
# measure of the waveform follows its size.
_LEAK = 0.7
_EXPONENTS = {"sd_uv": 1, "iqr_uv": 1, "complexity": 1, "mobility": -1, "crossings": -0.8}
_LEAST_SLOW_TO_FAST_DELTA = 0.4


def drifting(features: Features, index: int) -> NDArray[np.bool_]:
    variance, in_band = _powers(features, index)
    return _median(np.nan_to_num(variance / in_band), _LASTING_EPOCHS) > _DRIFTING_EXCESS


def without_drift(features: Features, index: int) -> dict[str, Values]:
    """A channel's `staging` values, with an estimate of the drift taken off where it lasts."""
    own = {name: values[:, index] for name, values in features.staging.items()}
    if not (where := drifting(features, index)).any():
        return own
    variance, in_band = _powers(features, index)
    drift = _median(np.nan_to_num(variance - _USUAL_EXCESS * in_band).clip(0), _NEARBY_EPOCHS)
    slow = own["sdelta_uv2"]
    most = (slow - _LEAST_SLOW_TO_FAST_DELTA * own["fdelta_uv2"]).clip(0)
    leaked = np.where(where, np.minimum(_LEAK * drift, most), 0)
    kept = (_USUAL_EXCESS * (in_band - leaked) / np.maximum(variance, 1e-9)).clip(0.01, 1)
    size = np.where(where, np.sqrt(kept), 1)
    scaled = {name: own[name] * size**exponent for name, exponent in _EXPONENTS.items()}
    return own | scaled | {"sdelta_uv2": slow - leaked}


def _powers(features: Features, index: int) -> tuple[Values, Values]:
    in_band = features.welch_uv2[:, index, :5].sum(axis=1)
    return features.staging["sd_uv"][:, index] ** 2, np.maximum(in_band, 1e-9)


def _median(values: Values, size: int) -> Values:
    if not len(values):
        return values
    around = sliding_window_view(np.pad(values, size // 2, "reflect"), size)
    return np.asarray(np.median(around, axis=1), np.float64)
