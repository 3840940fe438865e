"""Synthetic signals that are not EEG, of the kinds that reach an EEG input by mistake.

Each maker draws its own settings from the generator that it is given, so that every seed gives
another member of the family.
"""

from collections.abc import Callable
from typing import Final

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import signal

Signal = NDArray[np.float64]
Maker = Callable[[Signal, Generator], Signal]
"""From the samples' times in seconds to a signal in µV."""


def _rate_hz(t: Signal) -> float:
    return float(1 / (t[1] - t[0]))


def _shaped(t: Signal, rng: Generator, amplitude: Callable[[Signal], Signal]) -> Signal:
    """Gaussian noise with this amplitude at each frequency, and an SD of 1."""
    hz = np.fft.rfftfreq(len(t), t[1] - t[0])
    values = np.fft.irfft(np.fft.rfft(rng.normal(size=len(t))) * amplitude(hz), len(t))
    return np.asarray(values / values.std(), np.float64)


def _slow(t: Signal, rng: Generator, period_s: float) -> Signal:
    """A wander with an SD of about 1."""
    knots_s = np.arange(0, t[-1] + period_s, period_s)
    return np.asarray(np.interp(t, knots_s, rng.normal(0, 1.2, len(knots_s))), np.float64)


def _hiss(t: Signal, rng: Generator, most_uv: float) -> Signal:
    """An amplifier's own noise, between white and pink."""
    power = rng.uniform(0, 0.5)
    return rng.uniform(0.1, 1) * most_uv * _shaped(t, rng, lambda f: np.maximum(f, 0.1) ** -power)


def coloured_noise(t: Signal, rng: Generator) -> Signal:
    slope, knee_hz = rng.uniform(0.3, 3), rng.uniform(0.05, 1)
    return 30 * _shaped(t, rng, lambda hz: np.maximum(hz, knee_hz) ** (-slope / 2))


def filtered_noise(t: Signal, rng: Generator) -> Signal:
    """Through a band-pass, which gives it a bend like that of EEG."""
    slope, low_hz, high_hz = rng.uniform(0, 2), rng.uniform(0.1, 1.5), rng.uniform(3, 35)
    return 30 * _shaped(
        t,
        rng,
        lambda hz: hz / np.hypot(hz, low_hz) ** (1 + slope / 2) / np.hypot(1, (hz / high_hz) ** 2),
    )


def swelling_noise(t: Signal, rng: Generator) -> Signal:
    """It waxes and wanes, over seconds or over minutes."""
    make = coloured_noise if rng.random() < 0.6 else filtered_noise
    return make(t, rng) * np.exp(rng.uniform(0.2, 0.7) * _slow(t, rng, 10 ** rng.uniform(0.7, 3)))


def heartbeat(t: Signal, rng: Generator) -> Signal:
    rate_hz = _rate_hz(t)
    pace_hz = rng.uniform(0.75, 1.7) * (1 + 0.05 * _slow(t, rng, 60) + 0.03 * _slow(t, rng, 2))
    beats = np.diff(np.floor(np.cumsum(pace_hz) / rate_hz), prepend=0)
    lag_s = np.arange(-0.3, 0.5, 1 / rate_hz)
    width_s = rng.uniform(0.012, 0.03)
    # P, R, S and T: when, how wide and how tall.
    waves = (
        (-0.17, 0.035, rng.uniform(0, 0.15)),
        (0, width_s, 1),
        (2 * width_s, width_s, -rng.uniform(0, 0.6)),
        (0.26, 0.07, rng.uniform(0.05, 0.4)),
    )
    beat = sum(tall * np.exp(-(((lag_s - at) / wide) ** 2)) for at, wide, tall in waves)
    breath = np.sin(2 * np.pi * 0.25 * t)
    pulses = signal.fftconvolve(beats * (1 + 0.08 * breath), beat, "same") * rng.choice([-1, 1])
    wander = rng.uniform(0, 25) * (breath + _slow(t, rng, 4))
    return np.asarray(500 * pulses + wander + _hiss(t, rng, 15), np.float64)


def breathing_belt(t: Signal, rng: Generator) -> Signal:
    pace_hz = rng.uniform(0.17, 0.4) * (1 + rng.uniform(0, 0.15) * _slow(t, rng, 15))
    phase = 2 * np.pi * np.cumsum(pace_hz) / _rate_hz(t)
    wave = np.sin(phase) + sum(rng.uniform(0, 0.6) / k * np.sin(k * phase + k) for k in (2, 3))
    depth = np.exp(rng.uniform(0, 0.4) * _slow(t, rng, 25))
    pulse = rng.uniform(0, 3) * np.sin(2 * np.pi * 1.1 * t)
    return np.asarray(150 * depth * wave + pulse + _hiss(t, rng, 5), np.float64)


def floating_electrode(t: Signal, rng: Generator) -> Signal:
    """Drift and hum that come and go, with pops."""
    rate_hz = _rate_hz(t)
    slope = rng.uniform(1.5, 2.5)
    drift = 40 * _shaped(t, rng, lambda hz: np.maximum(hz, 0.1) ** (-slope / 2))
    drift *= np.exp(rng.uniform(0, 0.6) * _slow(t, rng, rng.uniform(10, 300)))
    steps = (rng.random(len(t)) < rng.uniform(0, 0.15) / rate_hz) * rng.normal(0, 150, len(t))
    pops = signal.lfilter([1], [1, -np.exp(-1 / (rate_hz * rng.uniform(0.2, 3)))], steps)
    hum = 10 ** rng.uniform(0.5, 2.7) * np.exp(0.3 * _slow(t, rng, 40))
    return np.asarray(drift + pops + hum * np.cos(2 * np.pi * 50 * t) + _hiss(t, rng, 4), "f8")


def muscle(t: Signal, rng: Generator) -> Signal:
    """A limb's EMG: a steady level, bursts, and a little drift."""
    level = _shaped(t, rng, lambda hz: hz / np.hypot(hz, 15) / np.hypot(1, (hz / 50) ** 2))
    bursts = 1 + rng.uniform(0, 8) * (_slow(t, rng, 2) > 1.8)
    drift = rng.uniform(0, 4) * _shaped(t, rng, lambda hz: 1 / np.maximum(hz, 0.3))
    return np.asarray(6 * level * bursts * np.exp(0.4 * _slow(t, rng, 200)) + drift, np.float64)


def wave_in_noise(t: Signal, rng: Generator) -> Signal:
    """A heartbeat, a breath or a tone, in coloured noise of about its own size."""
    wave = (heartbeat, breathing_belt, calibration_signal)[rng.integers(3)](t, rng)
    size_uv = 30 * 10 ** rng.uniform(-0.3, 0.5)
    return np.asarray(coloured_noise(t, rng) + wave * size_uv / wave.std(), np.float64)


def calibration_signal(t: Signal, rng: Generator) -> Signal:
    """An amplifier's test tone or square wave."""
    wave = np.sin(2 * np.pi * 10 ** rng.uniform(0, 1.2) * t)
    return np.asarray(50 * (np.sign(wave) if rng.random() < 0.5 else wave) + _hiss(t, rng, 2), "f8")


IMPOSTORS: Final[dict[str, Maker]] = {
    make.__name__.replace("_", " "): make
    for make in (
        coloured_noise,
        filtered_noise,
        swelling_noise,
        heartbeat,
        breathing_belt,
        floating_electrode,
        muscle,
        calibration_signal,
        wave_in_noise,
    )
}


def impostor(kind: str, seconds: float, rate_hz: float, seed: int) -> Signal:
    t = np.arange(round(seconds * rate_hz), dtype=np.float64) / rate_hz
    return IMPOSTORS[kind](t, np.random.default_rng([seed, list(IMPOSTORS).index(kind)]))
