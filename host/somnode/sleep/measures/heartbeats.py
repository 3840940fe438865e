"""Heartbeats in a chin's raw signal, and the chin's amplitude without them.

A heartbeat is a pulse of one shape that comes again and again. A twitch has a new shape each time,
and more of its power at high frequencies. So no ECG lead is needed.
"""

from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from somnode.dsp.arrays import Mask
from somnode.dsp.resample import resample
from somnode.dsp.spans import bridged, covered
from somnode.dsp.windows import moving_mean, peaks, windows_at
from somnode.night import RATE_HZ
from somnode.recording import Channel, runs

Floats = NDArray[np.float64]
Places = NDArray[np.intp]

# A beat's shape changes with the sleeper's position, so it is learned anew about this often.
_BLOCK_S: Final = 60
_MARGIN_S: Final = 2
# The signal chain's filters for the chin: see somn_dsp.c.
_LOW_HZ, _HIGH_HZ, _NOTCH_WIDTH_HZ = 10, 100, 3
# A steeper edge here takes off the P and T waves, and only a few per cent of muscle signal.
_ABOVE_T_WAVE_HZ: Final = 16
# Most of a QRS complex's power lies below this, and less of a motor unit's, which also repeats.
_QRS_TOP_HZ: Final = 45
_LEAST_SLOW_SHARE: Final = 0.5
_QRS_HALF: Final = round(0.06 * RATE_HZ)
_WIDEST_HALF: Final = round(0.12 * RATE_HZ)
_BEAT_HALF: Final = round(0.2 * RATE_HZ)
_REFRACTORY: Final = round(0.24 * RATE_HZ)
# A pulse is this many times the median size of the second around it. Noise seldom passes 5.
_PROMINENCE: Final = 5.5
# Correlations: of two beats with each other, and of a beat with their common shape.
_ALIKE, _FITS = 0.8, 0.7
# Half of the slowest heart's beats, since muscle activity may hide the rest.
_FEWEST_PER_S: Final = 20 / 60
_FEWEST_BEATS: Final = 5
_LEAST_GAIN: Final = 0.4
# About this share of a beat is left by subtraction, as its shape varies with breathing.
_LEFT_OVER: Final = 0.2
# An ectopic beat has its own shape, but next to none of its power above a QRS complex's band.
_ECTOPIC_SLOW_SHARE: Final = 0.97
_LEAST_KEPT_SHARE: Final = 0.2


@dataclass(frozen=True, eq=False)
class Cleaned:
    amplitude_uv: Floats
    """By second, as `Features.chin_uv` has it."""
    had_beats: Mask
    """The seconds that were measured again."""


def without_heartbeats(chin: Channel, amplitude_uv: Floats, wanted: Mask, mains_hz: int) -> Cleaned:
    """Measures the `wanted` seconds again wherever the raw signal has a heartbeat."""
    found = Cleaned(amplitude_uv.copy(), np.zeros(len(wanted), np.bool_))
    values = chin.load() if wanted.any() else np.empty(0, np.float32)
    for start, end in runs(wanted).tolist():
        edges = np.linspace(start, end, max((end - start) // _BLOCK_S, 1) + 1).astype(int)
        for first, stop in sliding_window_view(edges, 2).tolist():
            lead_in = min(first, _MARGIN_S)
            begin, finish = (round(s * chin.rate_hz) for s in (first - lead_in, stop + _MARGIN_S))
            signal = resample(values[begin:finish], chin.rate_hz, RATE_HZ).astype(np.float64)
            again = _measured_again(signal, mains_hz)[lead_in:][: stop - first]
            seconds = first + np.flatnonzero(np.isfinite(again))
            seconds = seconds[np.isfinite(amplitude_uv[seconds])]
            found.amplitude_uv[seconds] = again[seconds - first]
            found.had_beats[seconds] = True
    return found


def _measured_again(signal: Floats, mains_hz: int) -> Floats:
    """Each whole second's mean rectified signal between the beats; nothing if it has no beats."""
    known, seconds = np.isfinite(signal), len(signal) // RATE_HZ
    if known.sum() < _FEWEST_BEATS * RATE_HZ:
        return np.empty(0)
    whole, slow, muscle = _bands(bridged(signal, known), mains_hz)
    pulses = _pulses(slow)
    shape = _common_shape(
        whole, slow, pulses, max(_FEWEST_PER_S * known.sum() / RATE_HZ, _FEWEST_BEATS)
    )
    if shape is None:
        return np.empty(0)
    beats = _matches(whole, shape)
    if len(beats) < _FEWEST_BEATS:
        return np.empty(0)
    rest, doubtful = _subtracted(muscle, beats)
    others = pulses[~_around(beats, _QRS_HALF, len(signal))[pulses]]
    ectopic = others[_slow_share(whole, slow, others) > _ECTOPIC_SLOW_SHARE]
    kept = known & ~doubtful & ~_around(ectopic, _WIDEST_HALF, len(signal))
    sums, counts = (
        each[: seconds * RATE_HZ].reshape(seconds, RATE_HZ).sum(axis=1)
        for each in (np.abs(rest) * kept, kept)
    )
    amplitude_uv: Floats = sums / np.where(counts >= _LEAST_KEPT_SHARE * RATE_HZ, counts, np.nan)
    return amplitude_uv


def _bands(signal: Floats, mains_hz: int) -> tuple[Floats, Floats, Floats]:
    """The chin's band as the signal chain has it, its slow part, and the band without T waves."""
    padded = np.pad(signal - signal.mean(), RATE_HZ, mode="reflect", reflect_type="odd")
    size = 1 << len(padded).bit_length()
    padded[:RATE_HZ] *= (fade := np.hanning(2 * RATE_HZ)[:RATE_HZ])
    padded[-RATE_HZ:] *= fade[::-1]
    hz = np.fft.rfftfreq(size, 1 / RATE_HZ)[1:-1]

    def above(edge_hz: float, order: int) -> Floats:
        """The power gain of a digital Butterworth high-pass."""
        ratio = np.tan(np.pi * edge_hz / RATE_HZ) / np.tan(np.pi * hz / RATE_HZ)
        return np.asarray(1 / (1 + ratio ** (2 * order)))

    notch = (hz - mains_hz) ** 2 / ((hz - mains_hz) ** 2 + (_NOTCH_WIDTH_HZ / 2) ** 2)
    top = notch * (1 - above(_HIGH_HZ, 2))
    band = top * above(_LOW_HZ, 2)
    gains = (band, band * (1 - above(_QRS_TOP_HZ, 4)), top * above(_ABOVE_T_WAVE_HZ, 4))
    spectrum = np.fft.rfft(padded, size)
    whole, slow, muscle = (
        np.fft.irfft(spectrum * np.pad(np.sqrt(gain), 1))[RATE_HZ:][: len(signal)] for gain in gains
    )
    return whole, slow, muscle


def _tallest(values: Floats, above: float) -> Places:
    """The peaks that have no taller one within a heart's refractory time."""
    places = peaks(values, above)
    kept: Places = places[
        values[places] >= windows_at(values, places, _REFRACTORY).max(axis=1, initial=0)
    ]
    return kept


def _pulses(slow: Floats) -> Places:
    """The middle of each brief swing that stands out from the second around it."""
    size = np.abs(slow)
    places = _tallest(moving_mean(moving_mean(slow**2, _QRS_HALF), _QRS_HALF).astype(np.float64), 0)
    usual = np.median(windows_at(size, places, RATE_HZ // 2), axis=1)
    kept: Places = places[windows_at(size, places, _QRS_HALF).max(axis=1) > _PROMINENCE * usual]
    return kept


def _unit(rows: NDArray[np.floating]) -> Floats:
    return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-12))


def _slow_share(whole: Floats, slow: Floats, places: Places) -> Floats:
    below, total = (np.sum(windows_at(x, places, _QRS_HALF) ** 2, axis=1) for x in (slow, whole))
    return np.asarray(below / np.maximum(total, 1e-12))


def _common_shape(whole: Floats, slow: Floats, pulses: Places, fewest: float) -> Floats | None:
    """The QRS complex, if at least `fewest` pulses have one shape and it could be a heart's."""
    if len(pulses) < fewest:
        return None
    rows = _unit(windows_at(whole, pulses, _QRS_HALF))
    shifts = np.arange(-(_QRS_HALF // 3), _QRS_HALF // 3 + 1)
    moved = np.clip(pulses[:, None] + shifts, 0, len(whole) - 1)
    likeness = _unit(windows_at(whole, moved, _QRS_HALF)) @ rows.T
    is_alike = likeness.max(axis=1) > _ALIKE
    model = int(is_alike.sum(axis=0).argmax())
    aligned = moved[np.arange(len(moved)), likeness[..., model].argmax(axis=1)][is_alike[:, model]]
    if len(aligned) < fewest or np.median(_slow_share(whole, slow, aligned)) < _LEAST_SLOW_SHARE:
        return None
    shape: Floats = np.median(windows_at(whole, aligned, _QRS_HALF), axis=0)
    return shape


def _matches(whole: Floats, shape: Floats) -> Places:
    gains = np.correlate(whole, shape, "same") / (shape @ shape)
    fits = gains * np.sqrt(
        shape @ shape / (np.convolve(whole**2, np.ones(len(shape)), "same") + 1e-12)
    )
    return _tallest(np.where(fits > _FITS, gains, 0), _LEAST_GAIN)


def _around(places: Places, half: int, count: int) -> Mask:
    return covered(np.column_stack([places, places + 1]), count, margin=half)


def _subtracted(muscle: Floats, beats: Places) -> tuple[Floats, Mask]:
    """The signal less its beats, and where what is left of them may outweigh the muscle."""
    rows = windows_at(muscle, beats, _BEAT_HALF)
    beat = np.median(rows, axis=0)
    # The slope takes up a beat's place between two samples.
    basis = np.column_stack([beat, np.gradient(beat)])
    fitted = basis @ np.linalg.lstsq(basis, rows.T)[0]
    rest = np.pad(muscle, _BEAT_HALF)
    np.subtract.at(rest, beats[:, None] + np.arange(len(beat)), fitted.T)
    rest = rest[_BEAT_HALF:-_BEAT_HALF]
    large = np.flatnonzero(_LEFT_OVER * np.abs(beat) > np.median(np.abs(rest)))
    half = min(int(np.abs(large - _BEAT_HALF).max(initial=0)), _WIDEST_HALF)
    return rest, _around(beats, half, len(muscle))
