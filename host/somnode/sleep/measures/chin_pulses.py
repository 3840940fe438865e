"""A heartbeat on the chin as a headset's features show it, where there is no raw signal.

The features do not say how many beats each second held, so the beats cannot be taken off. They do
set a limit on how far a heart could have raised a second.
"""

from typing import Final

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from somnode.dsp.arrays import Mask
from somnode.dsp.windows import moving_mean, moving_quantile
from somnode.hypnogram import EPOCH_S
from somnode.night import DWT_BANDS_HZ, WELCH_BANDS_HZ, Features
from somnode.sleep.measures.atonia import ACTIVE_UV, HALF_WINDOW_S

# The share of each Welch band's power that passes the chin's 10 Hz high-pass.
_PASSED: Final = {"theta": 0.12, "alpha": 0.5, "sigma": 0.8, "beta": 1.0}
# Noise has a mean size of 0.8 times its RMS, and a train of brief pulses has less than this.
_PULSED_SIZE: Final = 0.7
# Twitches are pulses too, but they have a level spectrum, point both ways, and vary in power from
# one epoch to the next. Each limit is beyond what they reach in the median of so many epochs.
_FALLING_SPECTRUM: Final = 2.0
_ONE_SIDED_SKEW: Final = 0.5
_CONSTANT_CHANGE: Final = 0.1
_COMPARED_EPOCHS: Final = 15
# An epoch among pulsed ones has the heartbeat too, though a burst of muscle may hide it.
_NEAR_EPOCHS, _NEAR_SHARE = 5, 0.3
# Even at 40 beats a minute, the second of this rank in its minute holds a beat.
_BEAT_QUANTILE: Final = 0.45
# One second may hold twice the beats of that one. Three in a row cannot all hold many more.
_MOST_BEATS: Final = 2.1
_SUSTAINED_S, _MOST_SUSTAINED = 3, 1.2


def pulsed_seconds(features: Features, chin: int) -> Mask:
    """The seconds of those epochs that seem to have a heartbeat."""
    welch_uv2 = dict(zip(WELCH_BANDS_HZ, features.welch_uv2[:, chin].T, strict=True))
    # The wavelet's gamma reaches higher than Welch's, and weighs all of each second alike.
    gamma_uv2 = np.maximum(features.power_uv2[:, chin, list(DWT_BANDS_HZ).index("gamma")], 1e-12)
    rms_uv = np.sqrt(gamma_uv2 + sum(share * welch_uv2[band] for band, share in _PASSED.items()))
    squares = features.chin_uv[:, chin] ** 2
    size_uv = np.sqrt(np.nansum(squares, axis=1) / np.maximum(np.isfinite(squares).sum(axis=1), 1))

    sigma, beta = (welch_uv2[band] / np.ptp(WELCH_BANDS_HZ[band]) for band in ("sigma", "beta"))
    logs = np.log(np.maximum(features.staging["beta_uv2"][:, chin], 1e-12))
    fall, skew, change = (
        moving_quantile(each, _COMPARED_EPOCHS)
        for each in (
            np.maximum(sigma, beta) / (gamma_uv2 / np.ptp(DWT_BANDS_HZ["gamma"])),
            features.staging["skew"][:, chin],
            np.abs(np.diff(logs, prepend=np.nan)),
        )
    )
    pulsed = features.usable[:, chin] & (size_uv < _PULSED_SIZE * rms_uv)
    pulsed &= (
        (fall > _FALLING_SPECTRUM) | (np.abs(skew) > _ONE_SIDED_SKEW) | (change < _CONSTANT_CHANGE)
    )
    return np.repeat(pulsed | (moving_mean(pulsed, _NEAR_EPOCHS) > _NEAR_SHARE), EPOCH_S)


def within_a_heartbeat(amplitude_uv: NDArray[np.float64]) -> Mask:
    """The seconds that a heart alone could have raised, by beating more often than in others."""
    usual_uv = moving_quantile(amplitude_uv, 2 * HALF_WINDOW_S + 1, quantile=_BEAT_QUANTILE)
    is_raised = amplitude_uv > _MOST_SUSTAINED * usual_uv + ACTIVE_UV
    starts = sliding_window_view(is_raised, _SUSTAINED_S).all(axis=1)
    is_sustained = np.convolve(starts, np.ones(_SUSTAINED_S)) > 0
    within: Mask = ~is_sustained & (amplitude_uv <= _MOST_BEATS * usual_uv + ACTIVE_UV)
    return within
