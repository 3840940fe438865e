"""The staging model's columns, from the headset's features of one channel."""

import numpy as np
from numpy.typing import NDArray

from somnode.night import Features
from somnode.sleep.drift import without_drift

Columns = dict[str, NDArray[np.float64]]

_BANDS = ("sdelta", "fdelta", "theta", "alpha", "sigma", "beta")
_SAMPLES = 3000  # of an epoch at the 100 Hz where the core takes these measures
# The model's two views of an epoch's surroundings: 7.5 min around it, and the 2 min that it ends.
_AROUND = 1 - np.abs(np.arange(-7, 8)) / 8
_BEFORE = np.array([0.0, 0, 0, 1, 1, 1, 1])


def epoch_columns(features: Features, index: int, *, is_eeg: bool = True) -> Columns:
    """The 21 inputs of each epoch, under the model's names."""
    own = {name: values[:, index] for name, values in features.staging.items()}
    if is_eeg:  # on the EOG, the slowest waves are the eyes
        own = without_drift(features, index)
    power = {band: np.maximum(own[f"{band}_uv2"], 1e-9) for band in _BANDS}
    total, delta = np.sum(list(power.values()), axis=0), power["sdelta"] + power["fdelta"]
    digits = np.log10(_SAMPLES)
    return {
        **{band: power[band] / total for band in _BANDS},
        "abspow": total,
        "dt": delta / power["theta"],
        "ds": delta / power["sigma"],
        "db": delta / power["beta"],
        "at": power["alpha"] / power["theta"],
        "std": own["sd_uv"],
        "iqr": own["iqr_uv"],
        "skew": own["skew"],
        "kurt": own["kurtosis"] - 3,
        "nzc": own["crossings"],
        "hmob": own["mobility"],
        "hcomp": own["complexity"],
        "perm": own["entropy"],
        "higuchi": own["higuchi"],
        "petrosian": digits / (digits + np.log10(_SAMPLES / (_SAMPLES + 0.4 * own["turns"]))),
    }


def _smoothed(
    values: NDArray[np.float64], good: NDArray[np.bool_], weights: NDArray[np.float64]
) -> NDArray[np.float64]:
    """A weighted mean of good neighbours, scaled by the night's median and 5 to 95 % range."""
    centred = slice(len(weights) // 2, len(weights) // 2 + len(values))
    total = np.convolve(np.where(good, values, 0.0), weights)[centred]
    mean = total / np.maximum(np.convolve(good, weights)[centred], 1e-9)
    low, middle, high = np.percentile(mean[good], [5, 50, 95])
    return np.asarray((mean - middle) / (high - low if high > low else 1.0), np.float64)


def with_context(columns: Columns, good: NDArray[np.bool_], prefix: str) -> Columns:
    """Adds the rolling columns. Bad epochs have no part in any mean or in the night's scale."""
    result = {}
    for name, values in columns.items():
        result[f"{prefix}_{name}"] = values
        result[f"{prefix}_{name}_c7min_norm"] = _smoothed(values, good, _AROUND)
        result[f"{prefix}_{name}_p2min_norm"] = _smoothed(values, good, _BEFORE)
    return result


def with_gain(columns: Columns, gain: float) -> Columns:
    """The columns of the same signal at `gain` times the amplitude."""
    scale = {"std": gain, "iqr": gain, "abspow": gain**2}
    return {name: values * scale.get(name, 1.0) for name, values in columns.items()}
