"""The Hilbert spectrum of a whole night, in overlapping windows and bounded memory.

Each window is decomposed and demodulated by itself. Its ends, where envelopes are guesses, are
dropped, and its energy fades into the next window's with weights that add up to one. Energy is
blended and not modes, since one rhythm may have different mode numbers in two windows.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from somnode.errors import InputError
from somnode.hht.decompose import MOST_WEIGHT, orthogonality, weight
from somnode.hht.engine import Engine, Single
from somnode.hht.hilbert import Doubles, Mode, Spectrum, demodulate
from somnode.hht.settings import DEFAULTS, Settings
from somnode.hht.stretches import find_stretches
from somnode.hht.tally import Sums, Tally
from somnode.hypnogram import EPOCH_S, STAGES, UNSCORED, Hypnogram
from somnode.progress import Progress, silent
from somnode.recording import Gap

HOP_S: Final = 120
FADE_S: Final = 6
DROPPED_S: Final = 5
MIN_RATE_HZ: Final = 1


@dataclass(frozen=True, eq=False)
class NightSpectrum:
    """One channel of a night. The spectrum has a column for each epoch, a last partial one too."""

    spectrum: Spectrum
    modes: tuple[Mode, ...]
    stage_marginals_uv2_hz: dict[str, Doubles]
    """The marginal spectrum of each stage that has signal, in the order of `STAGES`."""
    stage_modes: dict[str, tuple[Mode, ...]]
    stage_minutes: dict[str, float]
    orthogonality: float
    """The median over the windows; NaN if there was none."""
    gaps: tuple[Gap, ...]
    rate_hz: float
    duration_s: float
    settings: Settings
    filled_s: float = 0.0
    """How much of the gaps was not missing, but flat or filled in."""
    outweighed_s: tuple[float, ...] = ()
    """The start of each window whose modes have far more power than its signal."""


@dataclass(frozen=True)
class _Window:
    """Samples `first` to `stop` are decomposed; those from `start` are kept, at these weights."""

    first: int
    stop: int
    start: int
    rising: int
    steady: int
    falling: int

    def weights(self) -> Single:
        def rise(count: int) -> Doubles:
            return np.sin(np.pi / 2 * (np.arange(count) + 0.5) / max(count, 1)) ** 2

        parts = [rise(self.rising), np.ones(self.steady), 1 - rise(self.falling)]
        return np.concatenate(parts, dtype=np.float32)


def analyze_night(
    samples_uv: ArrayLike,
    rate_hz: float,
    hypnogram: Hypnogram | None = None,
    *,
    settings: Settings = DEFAULTS,
    progress: Progress = silent,
) -> NightSpectrum:
    """One channel's Hilbert spectrogram, and with a hypnogram each stage's marginal spectrum."""
    if settings.method == "memd":
        raise InputError("memd takes several channels. Use emd, eemd or ceemdan for one.")
    return analyze_nights(samples_uv, rate_hz, hypnogram, settings=settings, progress=progress)[0]


def analyze_nights(
    samples_uv: ArrayLike,
    rate_hz: float,
    hypnogram: Hypnogram | None = None,
    *,
    settings: Settings,
    progress: Progress = silent,
) -> tuple[NightSpectrum, ...]:
    """Like `analyze_night`, but with memd a row of `samples_uv` and a result for each channel."""
    stretches = find_stretches(samples_uv, rate_hz, settings, most=math.inf)
    if rate_hz < MIN_RATE_HZ:
        raise InputError(f"a night needs at least {MIN_RATE_HZ} Hz, not {rate_hz:g}. Use a span.")
    rows, count = stretches.rows, len(stretches.counted)
    windows = [each for first, stop in stretches.bounds for each in _windows(first, stop, rate_hz)]
    epochs = math.ceil((count - 0.5) / rate_hz / EPOCH_S)
    stages = _epochs_by_stage(hypnogram, epochs)
    tallies = [Tally(epochs, EPOCH_S, rate_hz, settings.max_hz) for _ in rows]
    engine = Engine(_without_slowest_modes(settings, rate_hz))
    indices = np.empty((len(rows), len(windows)))
    is_outweighed = np.empty(indices.shape, np.bool_)

    def transform(index: int) -> list[Sums]:
        window = windows[index]
        signal, weights = rows[:, window.first : window.stop], window.weights()
        weights *= stretches.counted[window.start :][: len(weights)]
        modes = stretches.modes(window.first, window.stop, engine, stream=index, alone=True)
        skipped = window.start - window.first
        kept = np.s_[:, skipped : skipped + len(weights)]
        sums = []
        for channel, tally in enumerate(tallies):
            own = modes[:, channel]
            indices[channel, index] = orthogonality(own, signal[channel] - own.sum(axis=0))
            is_outweighed[channel, index] = (
                weight(own[kept], signal[channel, kept[1]]) > MOST_WEIGHT
            )
            amplitude, frequency_hz = demodulate(own, rate_hz)
            sums.append(tally.sums(window.start, amplitude[kept], frequency_hz[kept], weights))
        return sums

    # Added in order, so that the rounding does not depend on which thread finished first.
    for sums in engine.share_out(transform, len(windows), progress):
        for tally, own in zip(tallies, sums, strict=True):
            tally.add(own)
    gaps = stretches.gaps()
    starts_s = np.array([window.start for window in windows]) / rate_hz
    return tuple(
        replace(
            _summarised(tally, stages, own, gaps, count / rate_hz, settings),
            filled_s=stretches.filled_s,
            outweighed_s=tuple(starts_s[heavy].tolist()),
        )
        for tally, own, heavy in zip(tallies, indices, is_outweighed, strict=True)
    )


def _windows(first: int, stop: int, rate_hz: float) -> Iterator[_Window]:
    """Windows of about equal length over one stretch."""
    count = max(round((stop - first) / rate_hz / HOP_S), 1)
    half, dropped = round(FADE_S * rate_hz / 2), round(DROPPED_S * rate_hz)
    for index in range(count):
        left, right = (first + (stop - first) * edge // count for edge in (index, index + 1))
        before, after = half * (index > 0), half * (index < count - 1)
        yield _Window(
            first=max(left - half - dropped, first),
            stop=min(right + half + dropped, stop),
            start=left - before,
            rising=2 * before,
            steady=right - left - before - after,
            falling=2 * after,
        )


def _without_slowest_modes(settings: Settings, rate_hz: float) -> Settings:
    """Stop near 0.15 Hz, since a slower wave outlasts a window's dropped ends.

    Up to 10 sifts each mode has at most half the frequency of the one before.
    """
    if settings.max_imfs or settings.s_number or settings.sd or settings.sifts > DEFAULTS.sifts:
        return settings
    return replace(settings, max_imfs=round(math.log2(rate_hz)) + 2)


def _epochs_by_stage(hypnogram: Hypnogram | None, epochs: int) -> dict[str, NDArray[np.bool_]]:
    if hypnogram is None:
        return {}
    if not epochs - 1 <= len(hypnogram) <= epochs:
        raise InputError(
            f"the hypnogram has {len(hypnogram)} epochs and the signal {epochs}. Align them first."
        )
    codes = np.append(hypnogram.codes, UNSCORED)[:epochs]
    return {stage: codes == code for code, stage in enumerate(STAGES)}


def _summarised(
    tally: Tally,
    stages: dict[str, NDArray[np.bool_]],
    indices: Doubles,
    gaps: tuple[Gap, ...],
    duration_s: float,
    settings: Settings,
) -> NightSpectrum:
    spectrum = tally.spectrum()
    minutes = {stage: float(spectrum.analysed_s[own].sum()) / 60 for stage, own in stages.items()}
    present = {stage: own for stage, own in stages.items() if minutes[stage]}
    return NightSpectrum(
        spectrum=spectrum,
        modes=tally.modes(),
        stage_marginals_uv2_hz={stage: spectrum.marginal_of(own) for stage, own in present.items()},
        stage_modes={stage: tally.modes(own) for stage, own in present.items()},
        stage_minutes={stage: minutes[stage] for stage in present},
        orthogonality=float(np.median(indices)) if len(indices) else math.nan,
        gaps=gaps,
        rate_hz=tally.rate_hz,
        duration_s=duration_s,
        settings=settings,
    )
