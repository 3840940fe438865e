"""The Hilbert-Huang transform of an epoch or a span, with every mode kept."""

from dataclasses import dataclass
from functools import cached_property
from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from somnode.errors import InputError
from somnode.hht.decompose import MOST_WEIGHT, Floats, orthogonality, real_array, weight
from somnode.hht.engine import Engine, Single
from somnode.hht.hilbert import Doubles, Mode, Spectrum, demodulate
from somnode.hht.settings import DEFAULTS, Settings
from somnode.hht.stretches import Stretches, find_stretches
from somnode.hht.tally import Tally
from somnode.progress import Progress, silent
from somnode.recording import Gap

MAX_SPAN_VALUES: Final = 2**20
_MOST_COLUMNS: Final = 600


@dataclass(frozen=True, eq=False)
class Span:
    """One channel. Arrays are by mode and sample, and but for the signal NaN within `gaps`."""

    signal_uv: Doubles
    rate_hz: float
    start_s: float
    imfs: Doubles
    residue: Doubles
    amplitude_uv: Single
    frequency_hz: Single
    """NaN also where a mode has no frequency to read."""
    modes: tuple[Mode, ...]
    spectrum: Spectrum
    gaps: tuple[Gap, ...]
    """What was skipped: missing, flat or filled-in signal, and scraps of under 2 s between such."""
    settings: Settings
    filled_s: float = 0.0
    """How much of the gaps was not missing, but flat or filled in."""

    @property
    def duration_s(self) -> float:
        return len(self.signal_uv) / self.rate_hz

    @property
    def times_s(self) -> Doubles:
        return self.start_s + np.arange(len(self.signal_uv)) / self.rate_hz

    @cached_property
    def orthogonality(self) -> float:
        kept = np.isfinite(self.residue)
        return orthogonality(self.imfs[:, kept], self.residue[kept])

    @property
    def outweighed_s(self) -> tuple[float, ...]:
        """The span's start if its modes have far more power than its signal; else nothing."""
        kept = np.isfinite(self.residue)
        return (self.start_s,) * (weight(self.imfs[:, kept], self.signal_uv[kept]) > MOST_WEIGHT)

    def carrier(
        self, onset_s: float, duration_s: float, band_hz: tuple[float, float]
    ) -> int | None:
        """The row of `imfs` with the most energy in a band during an event, if any has some."""
        times_s = self.times_s
        during = (times_s >= onset_s) & (times_s < onset_s + duration_s)
        frequency_hz = self.frequency_hz[:, during]
        in_band = (frequency_hz >= band_hz[0]) & (frequency_hz <= band_hz[1])
        energy = np.sum(self.amplitude_uv[:, during] ** 2, axis=1, where=in_band)
        return int(energy.argmax()) if energy.any() else None


def analyze_span(
    samples_uv: ArrayLike,
    rate_hz: float,
    *,
    settings: Settings = DEFAULTS,
    start_s: float = 0.0,
    progress: Progress = silent,
) -> Span:
    """One channel's modes and spectra. Each stretch between gaps is decomposed by itself."""
    if settings.method == "memd":
        raise InputError("memd takes several channels. Use emd, eemd or ceemdan for one.")
    return analyze_spans(
        samples_uv, rate_hz, settings=settings, start_s=start_s, progress=progress
    )[0]


def analyze_spans(
    samples_uv: ArrayLike,
    rate_hz: float,
    *,
    settings: Settings,
    start_s: float = 0.0,
    progress: Progress = silent,
) -> tuple[Span, ...]:
    """Like `analyze_span`, but with memd a row of `samples_uv` and a result for each channel."""
    stretches = find_stretches(samples_uv, rate_hz, settings, most=MAX_SPAN_VALUES)
    engine = Engine(settings)
    parts = [
        stretches.modes(first, stop, engine, stream=stream, progress=progress)
        for stream, (first, stop) in enumerate(stretches.bounds)
    ]
    return tuple(
        _span(row, [part[:, channel] for part in parts], stretches, start_s, settings)
        for channel, row in enumerate(np.atleast_2d(real_array(samples_uv)))
    )


def _span(
    signal: Floats, parts: list[Floats], stretches: Stretches, start_s: float, settings: Settings
) -> Span:
    count, rate_hz, counted = len(signal), stretches.rate_hz, stretches.counted
    per_column = -(-count // _MOST_COLUMNS)
    tally = Tally(-(-count // per_column), per_column / rate_hz, rate_hz, settings.max_hz)
    imfs = np.zeros((max(map(len, parts), default=0), count))
    amplitude = np.zeros(imfs.shape, np.float32)
    frequency_hz = np.full(imfs.shape, np.nan, np.float32)
    for (first, stop), modes in zip(stretches.bounds, parts, strict=True):
        own = np.s_[: len(modes), first:stop]
        imfs[own] = modes
        amplitude[own], frequency_hz[own] = demodulate(modes, rate_hz)
        weights = counted[first:stop].astype(np.float32)
        tally.add(tally.sums(first, amplitude[own], frequency_hz[own], weights))
    for values in (imfs, amplitude, frequency_hz):
        values[:, ~counted] = np.nan
    return Span(
        signal_uv=signal.astype(np.float64),
        rate_hz=rate_hz,
        start_s=start_s,
        imfs=imfs,
        residue=np.where(counted, signal - imfs.sum(axis=0), np.nan),
        amplitude_uv=amplitude,
        frequency_hz=frequency_hz,
        modes=tally.modes(),
        spectrum=tally.spectrum(start_s),
        gaps=stretches.gaps(start_s),
        settings=settings,
        filled_s=stretches.filled_s,
    )
