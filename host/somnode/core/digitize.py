"""A file's channel as the headset's converter would have delivered it."""

import numpy as np
from numpy.typing import NDArray

from somnode.core._dsp import lib
from somnode.dsp.resample import resample, resample_mask
from somnode.dsp.spans import bridged
from somnode.dsp.spectra import periodograms
from somnode.errors import InputError
from somnode.night import RATE_HZ
from somnode.recording import Channel, Samples

UV_PER_COUNT = 4.5e6 / 24 / 2**23
"""The ADS1299 at gain 24 with its 4.5 V reference."""
LOWEST_RATE_HZ = 50
_FULL_SCALE_UV = UV_PER_COUNT * 2**23
# Big slow waves clip a narrow recorder range for part of a second, and are still sleep.
_RAILED_SHARE = 0.6
_MAINS_PROMINENCE = 3.0


def check_rate(channel: Channel) -> None:
    if channel.rate_hz < LOWEST_RATE_HZ:
        raise InputError(
            f"channel {channel.name!r} is sampled at {channel.rate_hz:g} Hz, and sleep EEG needs "
            f"{LOWEST_RATE_HZ} or more. Choose a faster one with `channel=`. If this is a table "
            "or an array whose rate is wrong, give the true one with `fs=`."
        )


def _railed(values: Samples, rate_hz: float) -> NDArray[np.bool_]:
    """Where a signal sits on its own extremes, which are the rails of whatever recorded it."""
    size = round(rate_hz)
    railed = np.zeros(len(values), np.bool_)
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    if not lowest < highest:
        return railed
    whole = len(values) // size * size
    extreme = ((values == lowest) | (values == highest))[:whole].reshape(-1, size)
    seconds = np.count_nonzero(extreme, axis=1) >= _RAILED_SHARE * size
    if seconds.any():
        beside = np.convolve(seconds, [1, 1, 1])[1:-1] > 0
        railed[:whole] = (seconds[:, None] | (extreme & beside[:, None])).ravel()
    return railed


def digitize(channel: Channel, count: int) -> NDArray[np.int32]:
    """`count` samples at 250 Hz in ADS1299 counts, with rails and gaps marked for the core."""
    check_rate(channel)
    values = channel.microvolts()
    counts = np.full(count, lib.SOMN_SAMPLE_MISSING, np.int32)
    if not np.isfinite(values).any():
        return counts
    railed = _railed(values, channel.rate_hz)
    missing = ~np.isfinite(values)
    values = bridged(values, ~(railed | missing), copy=False)
    offset = np.median(values[:: max(len(values) // 1000, 1)])
    if abs(offset) > 0.9 * _FULL_SCALE_UV:  # other amplifiers have a wider range than ours
        values = values - offset
    values = resample(values, channel.rate_hz, RATE_HZ)[:count]
    own = counts[: len(values)]
    for start in range(0, len(values), 1 << 18):
        block = np.rint(values[start : start + (1 << 18)].astype(np.float64) / UV_PER_COUNT)
        own[start : start + len(block)] = block.clip(lib.SOMN_SAMPLE_MIN, lib.SOMN_SAMPLE_MAX)
    for mask, mark in ((railed, lib.SOMN_SAMPLE_MAX), (missing, lib.SOMN_SAMPLE_MISSING)):
        if mask.any():
            own[resample_mask(mask, RATE_HZ / channel.rate_hz, len(own))] = mark
    return counts


def detect_mains_hz(channel: Channel) -> int:
    """60 where the signal has a line there that outweighs any at 50 Hz; otherwise 50."""
    size = round(2 * channel.rate_hz)
    if channel.rate_hz < 122 or channel.count < size:
        return 50
    values = channel.load()
    pieces = values[: len(values) // size * size].reshape(-1, size)
    pieces = pieces[:: -(-len(pieces) // 200)]
    pieces = pieces[np.isfinite(pieces).all(axis=1)].astype(np.float64)
    if len(pieces) == 0:
        return 50
    power = periodograms(pieces, np.hanning(size), channel.rate_hz).mean(axis=0)
    hz = np.fft.rfftfreq(size, 1 / channel.rate_hz)
    at_50, at_60 = (power[np.abs(hz - line) < 0.8].max() for line in (50, 60))
    floor = np.median(power[(hz > 53) & (hz < 58)])
    return 60 if at_60 > max(at_50, _MAINS_PROMINENCE * floor) else 50
