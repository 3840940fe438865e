"""What each epoch of a channel looks like, if not like EEG."""

from enum import IntEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from somnode.night import Features
from somnode.recording import runs
from somnode.sleep.not_eeg.edges import with_true_edges, without_islands
from somnode.sleep.not_eeg.laws import misfit
from somnode.sleep.not_eeg.noise import noise, repeating
from somnode.sleep.not_eeg.spectrum import ALPHA, BETA, DELTA, SIGMA, SLOW, THETA, Mask, Spectra


class Look(IntEnum):
    EEG = 0
    NOISE = 1
    FLOATING = 2
    HEARTBEAT = 3
    BREATHING = 4
    MUSCLE = 5
    TONE = 6


FEWEST_EPOCHS = 5
"""Under this, nothing can be told from a movement."""
_VOTERS = 9

# Kurtosis is 1.5 for a sine, 3 for noise and 3 to 4 in sleep. Blinks and a heartbeat that only
# shows through the EEG take it to 12.
_WAVE_KURTOSIS, _PULSES_KURTOSIS, _ONLY_PULSES_KURTOSIS = 1.9, 4.5, 13.0
# `Spectra.burst` is 0 for noise, more for EEG, and down to -0.2 when every segment is the same.
_EVEN_BURST, _NEARLY_EVEN_BURST = 0.05, 0.12
# Ratios of spectral density. Each lies beyond what real EEG kept up for minutes.
_PULSES_DELTA_TO_ALPHA, _SLOW_WAVE_DELTA_TO_ALPHA = 8.0, 300.0
_BARE_THETA_TO_BETA = 12.0
_MUSCLE_THETA_TO_BETA, _ONLY_MUSCLE_THETA_TO_BETA, _MUSCLE_DELTA_TO_BETA = 0.5, 0.38, 1.5
_WHITE_SLOW_TO_SIGMA = 1.6
_SLOW, _ONLY_SLOW = 15.0, 100.0
_HUM_RISE = 100.0
_HUMMING_MISFIT = 2.0


def looks(features: Features, index: int, epochs: Mask) -> NDArray[np.int8]:
    """A `Look` for each epoch. Only `epochs` are judged, as if they followed one another."""
    result = np.zeros(len(epochs), np.int8)
    if epochs.sum() < FEWEST_EPOCHS:
        return result
    spectra = Spectra.of(features, index, epochs)
    is_noise, repeats = noise(spectra), repeating(spectra)
    pulses = _lasting(_pulses(spectra, _PULSES_KURTOSIS, _NEARLY_EVEN_BURST))
    only_pulses = _lasting(_pulses(spectra, _ONLY_PULSES_KURTOSIS, _EVEN_BURST))
    # The first that fits gives the name.
    rules = {
        Look.BREATHING: _lasting(_breathing(spectra)),
        # EEG often carries a heartbeat, so a small one counts only if nothing under it changes.
        Look.HEARTBEAT: only_pulses | pulses & (repeats | is_noise),
        Look.TONE: _lasting(spectra.kurtosis < _WAVE_KURTOSIS) | repeats & ~is_noise,
        Look.MUSCLE: _lasting(_muscle(spectra)),
        Look.FLOATING: is_noise & spectra.hums | _sudden_hum(spectra),
        Look.NOISE: is_noise | _lasting(_white(spectra)),
    }
    found = np.select(list(rules.values()), list(rules), Look.EEG)
    result[epochs] = with_true_edges(without_islands(found, spectra), spectra)
    return result


def _lasting(mask: Mask) -> Mask:
    """Where most of the epochs around agree. One odd epoch is a movement, and says nothing."""
    around = sliding_window_view(np.pad(mask, _VOTERS // 2, "reflect"), _VOTERS)
    agreed = np.asarray(around.mean(axis=1) > 0.5, np.bool_)
    for first, stop in runs(agreed):
        agreed[first:stop] = stop - first >= FEWEST_EPOCHS
    return agreed


def _pulses(spectra: Spectra, least_kurtosis: float, most_burst: float) -> Mask:
    """Narrow peaks, as many in one 5 s segment as in the next."""
    even = spectra.burst.mean(axis=1) < most_burst
    narrow = spectra.fall(DELTA, ALPHA) < _PULSES_DELTA_TO_ALPHA
    return np.asarray(narrow & even & (spectra.kurtosis > least_kurtosis), np.bool_)


def _breathing(spectra: Spectra) -> Mask:
    """A slow wave and little else. Sweat gives one too, but sleep still shows above it."""
    slowness = spectra.slowness
    bare = spectra.fall(THETA, BETA) < _BARE_THETA_TO_BETA
    pulse_wave = spectra.fall(DELTA, ALPHA) > _SLOW_WAVE_DELTA_TO_ALPHA
    return np.asarray((slowness > _ONLY_SLOW) | (slowness > _SLOW) & bare | pulse_wave, np.bool_)


def _muscle(spectra: Spectra) -> Mask:
    """A spectrum that rises. A tense sleeper's can rise a little, over the slow waves of EEG."""
    fall = spectra.fall(THETA, BETA)
    no_slow_waves = spectra.fall(DELTA, BETA) < _MUSCLE_DELTA_TO_BETA
    return (fall < _ONLY_MUSCLE_THETA_TO_BETA) | (fall < _MUSCLE_THETA_TO_BETA) & no_slow_waves


def _white(spectra: Spectra) -> Mask:
    """Level up to 16 Hz. Above that, a slow rate or a filter may have cut it off."""
    falls = np.column_stack([spectra.fall(band, SIGMA) for band in range(SLOW, SIGMA)])
    return np.asarray(falls.max(axis=1) < _WHITE_SLOW_TO_SIGMA, np.bool_)


def _sudden_hum(spectra: Spectra) -> Mask:
    """An electrode that lifts, however briefly: hum leaps up, and no rhythm is left."""
    risen = spectra.hum > np.percentile(spectra.hum, 10) + np.log(_HUM_RISE)
    found = np.zeros(len(spectra), np.bool_)
    for first, stop in runs(spectra.hums & risen):
        found[first:stop] = np.median(misfit(spectra.median[first:stop])) < _HUMMING_MISFIT
    return found
