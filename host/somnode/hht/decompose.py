"""Empirical mode decomposition of any signal: EMD, EEMD, CEEMDAN and multivariate EMD."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from somnode.errors import InputError, warn
from somnode.hht.engine import Engine, Single
from somnode.hht.settings import MAX_MODES, Method, Settings
from somnode.progress import Progress, silent

Floats = NDArray[np.floating[Any]]

MIN_SAMPLES = 8
MAX_VALUES = 2**25
MAX_CHANNELS = 64
MOST_WEIGHT = 2.0
"""Modes with more than this many times their signal's power mostly cancel each other. Those of
real EEG have about 1."""
_MAX_MAGNITUDE = 1e300
# From this size on the modes stay in the kernel's float32, which halves a night's memory.
_LONG_VALUES = 2**20
_OVERSHOOT = 4.0
# The kernel's noise lies within this many standard deviations.
_NOISE_PEAK = 4.0


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A signal as the sum of its intrinsic mode functions and a residue."""

    imfs: Floats
    """A row a mode, fastest first; by mode, channel and sample for multivariate EMD."""
    residue: NDArray[np.float64]
    method: Method

    @cached_property
    def orthogonality(self) -> float:
        """The index of orthogonality; 0 where no two components share any energy."""
        return orthogonality(self.imfs, self.residue)


def orthogonality(imfs: Floats, residue: Floats) -> float:
    """The products of all pairs of components, over the signal's energy (Huang et al. 1998).

    The signal's mean is set aside, so that an offset does not flatter the result.
    """
    if len(imfs) == 0:
        return 0.0
    signal = imfs.sum(axis=0, dtype=np.float64) + residue
    mean = signal.mean(axis=-1, keepdims=True)
    peak = np.abs(signal - mean).max()

    def energy(component: Floats) -> float:
        return float(np.square(component / peak).sum())

    apart = sum(map(energy, imfs)) + energy(residue - mean)
    return abs(1.0 - apart / energy(signal - mean))


def weight(imfs: Floats, signal: Floats) -> float:
    """The sum of the modes' powers, over the signal's power about its mean."""
    if imfs.size == 0:
        return 0.0
    centred = signal - signal.mean(axis=-1, keepdims=True, dtype=np.float64)
    peak = np.abs(centred).max()
    if peak == 0:
        return 0.0
    if not 1e-100 < peak < 1e100:  # their squares would leave float64
        imfs, centred = imfs / peak, centred / peak
    ours, theirs = (
        np.einsum("i,i", x, x, dtype=np.float64) for x in map(np.ravel, (imfs, centred))
    )
    return float(ours / theirs)


def outweighed(where: str) -> str:
    return (
        f"the modes have over {MOST_WEIGHT:g} times the power of their signal{where}, so they "
        "partly cancel and their power is too high. Look there for a jump, a dropout or clipping, "
        "and leave it out."
    )


def emd(
    x: ArrayLike,
    *,
    sifts: int = 10,
    max_imfs: int | None = None,
    sd: float | None = None,
    s_number: int | None = None,
    max_sifts: int = 100,
) -> Decomposition:
    """Empirical mode decomposition (Huang et al. 1998).

    Args:
        x: The signal: one row of finite samples.
        sifts: How often each mode is sifted, unless another rule is given.
        max_imfs: The most modes to take. Default: all.
        sd: Stop sifting by Huang's SD criterion instead; 0.2 to 0.3 is usual.
        s_number: Stop sifting by the S-number instead; 3 to 8 is usual.
        max_sifts: The most sifts of a mode when a rule stops them.
    """
    return decompose(x, _stopping(Settings(method="emd"), sifts, sd, s_number, max_sifts, max_imfs))


def eemd(
    x: ArrayLike,
    *,
    trials: int = 100,
    noise: float = 0.1,
    sifts: int = 10,
    max_imfs: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    sd: float | None = None,
    s_number: int | None = None,
    max_sifts: int = 100,
) -> Decomposition:
    """Ensemble EMD (Wu and Huang 2009): the mean of the modes of noisy copies of a signal.

    Each draw of noise is added to one copy and subtracted from another, so none is left in the sum.

    Args:
        x: The signal: one row of finite samples.
        trials: How many noisy copies are averaged. An odd number is rounded up.
        noise: The added noise's standard deviation, as a fraction of the signal's.
        sifts: How often each mode is sifted, unless another rule is given.
        max_imfs: The most modes to take. Default: all.
        seed: Of the noise. None draws fresh noise.
        threads: Default: one a core. The result does not depend on it.
        sd: Stop sifting by Huang's SD criterion instead; 0.2 to 0.3 is usual.
        s_number: Stop sifting by the S-number instead; 3 to 8 is usual.
        max_sifts: The most sifts of a mode when a rule stops them.
    """
    settings = Settings(method="eemd", trials=trials, noise=noise, seed=seed, threads=threads)
    return decompose(x, _stopping(settings, sifts, sd, s_number, max_sifts, max_imfs))


def ceemdan(
    x: ArrayLike,
    *,
    trials: int = 100,
    noise: float = 0.1,
    sifts: int = 10,
    max_imfs: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    sd: float | None = None,
    s_number: int | None = None,
    max_sifts: int = 100,
) -> Decomposition:
    """Complete ensemble EMD with adaptive noise, in the form of Colominas et al. (2014).

    It averages after every mode, and adds to what is left only the noise's mode of that rank.

    Args:
        x: The signal: one row of finite samples.
        trials: How many noisy copies are averaged. An odd number is rounded up.
        noise: The added noise's standard deviation, as a fraction of the signal's.
        sifts: How often each mode is sifted, unless another rule is given.
        max_imfs: The most modes to take. Default: all.
        seed: Of the noise. None draws fresh noise.
        threads: Default: one a core. The result does not depend on it.
        sd: Stop sifting by Huang's SD criterion instead; 0.2 to 0.3 is usual.
        s_number: Stop sifting by the S-number instead; 3 to 8 is usual.
        max_sifts: The most sifts of a mode when a rule stops them.
    """
    settings = Settings(method="ceemdan", trials=trials, noise=noise, seed=seed, threads=threads)
    return decompose(x, _stopping(settings, sifts, sd, s_number, max_sifts, max_imfs))


def memd(
    x: ArrayLike,
    *,
    directions: int = 64,
    sifts: int = 10,
    max_imfs: int | None = None,
    sd: float | None = None,
    max_sifts: int = 100,
) -> Decomposition:
    """Multivariate EMD (Rehman and Mandic 2010) of two or more channels, a row each.

    A rhythm lands in the same mode of every channel. `imfs` is by mode, channel and sample.

    Args:
        x: The signal: a row of finite samples for each channel.
        directions: Along how many directions envelopes are drawn. They come in opposite pairs.
        sifts: How often each mode is sifted, unless another rule is given.
        max_imfs: The most modes to take. Default: all.
        sd: Stop sifting by Huang's SD criterion instead; 0.2 to 0.3 is usual.
        max_sifts: The most sifts of a mode when a rule stops them.
    """
    settings = Settings(method="memd", directions=directions)
    return decompose(x, _stopping(settings, sifts, sd, None, max_sifts, max_imfs))


def _stopping(
    settings: Settings,
    sifts: int,
    sd: float | None,
    s_number: int | None,
    max_sifts: int,
    max_imfs: int | None,
) -> Settings:
    return replace(
        settings, sifts=sifts, sd=sd, s_number=s_number, max_sifts=max_sifts, max_imfs=max_imfs
    )


def decompose(x: ArrayLike, settings: Settings, *, progress: Progress = silent) -> Decomposition:
    """Any method with any stopping rule."""
    values = real_array(x)
    check_shape(values.shape, settings.method)
    modes = modes_of(values, Engine(settings), progress=progress)
    if weight(modes, values) > MOST_WEIGHT:
        warn(outweighed(""))
    # What float32 lost in rounding goes to the residue, so the parts add up to the input.
    residue = modes.sum(axis=0, dtype=np.float64)
    return Decomposition(modes, np.subtract(values, residue, out=residue), settings.method)


def emd_each(
    rows: ArrayLike,
    *,
    max_imfs: int,
    sifts: int = 10,
    threads: int | None = None,
    progress: Progress = silent,
) -> Single:
    """The EMD of every row, by row, mode and sample.

    Modes that a row does not have are zero, and a row that is not finite gives NaN.
    """
    engine = Engine(Settings(method="emd", max_imfs=max_imfs, sifts=sifts, threads=threads))
    table = real_array(rows)
    if table.ndim != 2 or max_imfs > MAX_MODES:
        raise InputError(f"give a row for each signal, and ask for at most {MAX_MODES} modes.")
    check_shape(table.shape[1:], "emd")
    result = np.zeros((len(table), max_imfs, table.shape[1]), np.float32)

    def fill(index: int) -> None:
        if np.isfinite(table[index]).all():
            modes = modes_of(table[index], engine, alone=True)
            result[index, : len(modes)] = modes
        else:
            result[index] = np.nan

    engine.share_out(fill, len(table), progress)
    return result


def real_array(x: ArrayLike) -> Floats:
    """`x` as floats, without a copy where it has them. Masked values become NaN."""
    try:
        values = np.asarray(x)
    except (TypeError, ValueError):
        raise InputError("the signal is not an array. Give rows of equal length.") from None
    if values.dtype.kind not in "biuf":
        raise InputError(f"the signal holds {values.dtype.name} values. Give real numbers.")
    if values.dtype not in (np.float32, np.float64):
        values = values.astype(np.float64)
    return np.where(x.mask, np.nan, values) if isinstance(x, np.ma.MaskedArray) else values


def check_shape(shape: tuple[int, ...], method: Method, *, most: float = MAX_VALUES) -> None:
    if method != "memd" and len(shape) != 1:
        raise InputError(
            f"the signal has shape {shape}, and {method} takes one dimension. "
            "Give one channel, or use memd for several."
        )
    if method == "memd" and (len(shape) != 2 or not 2 <= shape[0] <= MAX_CHANNELS):
        raise InputError(
            f"the signal has shape {shape}. Give memd a row for each of 2 to {MAX_CHANNELS} "
            "channels, as (channels, samples)."
        )
    if shape[-1] < MIN_SAMPLES:
        raise InputError(f"the signal has {shape[-1]} samples. Give at least {MIN_SAMPLES}.")
    if math.prod(shape) > most:
        raise InputError(
            f"the signal has {math.prod(shape):,} values, and the limit is {most:,}. "
            "Decompose it in shorter spans."
        )


def modes_of(
    values: Floats,
    engine: Engine,
    *,
    stream: int = 0,
    alone: bool = False,
    progress: Progress = silent,
) -> Floats:
    """The modes of a signal of the right shape, in its own unit."""
    signal, scale = _normalised(values, engine.settings)
    if scale == 0:
        return np.empty((0, *values.shape))
    modes = engine.modes(signal, stream=stream, alone=alone, progress=progress)
    is_long = values.size > _LONG_VALUES and 1e-20 < scale < 1e20
    if not is_long or max(modes.max(initial=0), -modes.min(initial=0)) > _OVERSHOOT:
        return np.multiply(modes, scale, dtype=np.float64)
    # On a common grid the modes add up without rounding, even in float32.
    step = 2.0 ** (math.frexp(scale)[1] - 22)
    for mode in modes:
        mode[:] = np.rint(mode * (scale / step)) * step
    return modes


def _normalised(values: Floats, settings: Settings) -> tuple[Single, float]:
    """The signal about its middle and within 1, noise included, and what it was divided by.

    The offset goes in float64, where even a large one costs the signal none of its digits.
    """
    low = values.min(axis=-1, keepdims=True).astype(np.float64)
    high = values.max(axis=-1, keepdims=True).astype(np.float64)
    if not (low.min() > -_MAX_MAGNITUDE and high.max() < _MAX_MAGNITUDE):
        bad = np.argwhere(~(np.abs(values, dtype=np.float64) < _MAX_MAGNITUDE))
        raise InputError(
            f"the signal has {len(bad)} NaN, infinite or huge values, the first at sample "
            f"{bad[0, -1]}. Decompose the stretches between them, or fill them in."
        )
    scale = float((high - low).max()) / 2
    if scale == 0:
        return np.empty(0, np.float32), 0.0
    centred = np.subtract(values, (high + low) / 2, order="C")
    centred /= scale
    if settings.is_ensemble:
        headroom = 1 + _NOISE_PEAK * settings.noise * float(centred.std())
        centred /= headroom
        scale *= headroom
    return centred.astype(np.float32), scale
