"""The decompositions written to be read, in float64 on SciPy's splines: the kernel's oracle.

Signals lie within -1 and 1, as the kernel's do. Each function returns the modes, fastest first.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from somnode.hht.settings import MAX_MODES, Settings

Signal = NDArray[np.float64]

RESOLUTION = 2.0**-18
"""Smaller swings may be the kernel's rounding, and are not extrema."""
MIN_EXTREMA = 3
MIRRORED = 4
MOST_BESIDE, FEWEST_BESIDE = 16, 4
BARE_RATIO, STILL_BARE_RATIO = 20, 4
ANCHOR_SPACING = 2


@dataclass(frozen=True)
class Knot:
    """A point of an envelope: at `time` it has the value of the sample `source`."""

    time: int
    source: int


def extrema(x: Signal) -> list[int]:
    """Maxima and minima in turn. A plateau counts once, at its middle."""
    values = x.tolist()
    found = []
    direction, farthest, plateau_end = 0, 0, 0
    for i, value in enumerate(values):
        swing = value - values[farthest]
        if swing * direction > 0:
            farthest = plateau_end = i
        elif abs(swing) > RESOLUTION:
            if direction:
                found.append(round((farthest + plateau_end) / 2))
            direction = 1 if swing > 0 else -1
            farthest = plateau_end = i
        elif swing == 0 and i == plateau_end + 1:
            plateau_end = i
    return found


def anchored(inside: list[int], count: int, bare: set[int]) -> list[int]:
    """The extrema, with pairs of knots added in any interval much longer than those beside it.

    `bare` gathers the samples of the longest such intervals. There a lower ratio holds from now on.
    """
    beside = min((len(inside) + 3) // 4 if bare else (len(inside) - 1) // 2, MOST_BESIDE)
    if beside < FEWEST_BESIDE and not bare:
        return inside
    anchors: list[int] = []
    for k, (start, stop) in enumerate(pairwise([0, *inside, count - 1])):
        sides = (inside[:k][-beside - 1 :], inside[k:][: beside + 1])
        ratio = (stop - start) * beside / min(s[-1] - s[0] for s in sides if len(s) > beside)
        if ratio > BARE_RATIO:
            bare.update(range(start, stop))
        if ratio > STILL_BARE_RATIO and not bare.isdisjoint(range(start, stop)):
            added = 2 * int(ratio / ANCHOR_SPACING / 2)
            anchors += [start + (stop - start) * j // (added + 1) for j in range(1, added + 1)]
    return sorted(inside + anchors)


def images(x: Signal, inwards: Sequence[int], end: int) -> list[Knot]:
    """The knots beyond one end, given the extrema counted from it (Rilling et al. 2003).

    The mirror stands on the outermost extremum. It moves to the end sample if that would lie
    outside the envelopes, and so is a knot itself, or if the images would not reach that far.
    """
    outermost, *inner = inwards[: MIRRORED + 1]
    enclosed = x[end] > x[inner[0]] if x[outermost] > x[inner[0]] else x[end] < x[inner[0]]
    reached = abs(inner[-2] - outermost) >= abs(outermost - end)
    if not enclosed:
        return [Knot(2 * end - i, i) for i in (end, *inwards[: MIRRORED - 1])]
    if reached:
        return [Knot(2 * outermost - i, i) for i in inner]
    # Swapped in pairs, so that maxima and minima still take turns.
    return [Knot(2 * end - inwards[j], inwards[j]) for j in (1, 0, 3, 2) if j | 1 < len(inwards)]


def mean_envelope(x: Signal, guide: Signal, bare: set[int]) -> Signal | None:
    """The mean of the two splines through `x` at the extrema of `guide`; None for a trend."""
    inside = extrema(guide)
    if len(inside) < MIN_EXTREMA:
        return None
    inside = anchored(inside, len(guide), bare)
    knots = [
        *reversed(images(guide, inside, 0)),
        *(Knot(i, i) for i in inside),
        *images(guide, inside[::-1], len(guide) - 1),
    ]

    def envelope(points: list[Knot]) -> Signal:
        values = x[..., [knot.source for knot in points]]
        ends = "not-a-knot" if len(points) > 3 else "natural"
        spline = CubicSpline([knot.time for knot in points], values, axis=-1, bc_type=ends)
        return np.asarray(spline(np.arange(len(guide))))

    return (envelope(knots[0::2]) + envelope(knots[1::2])) / 2


def local_mean(x: Signal, axes: Signal | None, bare: set[int]) -> Signal | None:
    """For several channels, the mean over `axes` of the envelopes that each projection guides."""
    if axes is None:
        return mean_envelope(x, x, bare)
    means = [mean for axis in axes if (mean := mean_envelope(x, axis @ x, bare)) is not None]
    return np.mean(means, axis=0) if 2 * len(means) >= len(axes) else None


def meets_s_number(history: Sequence[Signal], s_number: int) -> bool:
    """Whether the last sifts all left the same extrema and zero crossings, within one."""
    counts = {
        (len(extrema(h)), int(np.count_nonzero(np.diff(h > 0)))) for h in history[-s_number - 1 :]
    }
    turns, crossings = min(counts)
    return len(history) > s_number and len(counts) == 1 and abs(turns - crossings) <= 1


def sift(
    x: Signal, settings: Settings, bare: set[int], axes: Signal | None = None
) -> Signal | None:
    """The fastest mode of `x`; None for a trend, or for what sifting shows to be one."""
    is_fixed = settings.sd is None and settings.s_number is None
    history = [x]
    for _ in range(settings.sifts if is_fixed else settings.max_sifts):
        mean = local_mean(history[-1], axes, bare)
        if mean is None:
            return None
        history.append(history[-1] - mean)
        if settings.sd and np.sum(mean**2) < settings.sd * np.sum(history[-2] ** 2):
            break
        if settings.s_number and meets_s_number(history, settings.s_number):
            break
    return history[-1]


def emd(x: Signal, settings: Settings, axes: Signal | None = None) -> Signal:
    """EMD, or with `axes` multivariate EMD."""
    modes: list[Signal] = []
    bare: set[int] = set()
    while len(modes) < (settings.max_imfs or MAX_MODES):
        mode = sift(x - sum(modes), settings, bare, axes)
        if mode is None:
            break
        modes.append(mode)
    return np.reshape(modes, (len(modes), *x.shape))


def eemd(x: Signal, settings: Settings, noises: Signal) -> Signal:
    """`noises` has a row of unit white noise for each pair of members."""
    gain = settings.noise * x.std()
    members = [emd(x + sign * gain * noise, settings) for noise in noises for sign in (-1, 1)]
    total = np.zeros((max(map(len, members)), len(x)))
    for modes in members:
        total[: len(modes)] += modes
    return total / len(members)


def ceemdan(x: Signal, settings: Settings, noises: Signal) -> Signal:
    """Each noise is scaled so that its first mode has an RMS of 1."""
    noise_modes = [emd(noise / 4, settings) for noise in noises]
    noise_modes = [each / np.sqrt(np.mean(each[0] ** 2)) for each in noise_modes]
    modes: list[Signal] = []
    rest = x
    while len(modes) < (settings.max_imfs or MAX_MODES) and len(extrema(rest)) >= MIN_EXTREMA:
        rank, gain = len(modes), settings.noise * rest.std()
        added = [gain * each[rank] if rank < len(each) else 0.0 for each in noise_modes]
        firsts = [sift(rest + sign * noise, settings, set()) for noise in added for sign in (-1, 1)]
        if all(first is None for first in firsts):
            break
        modes.append(np.mean([0 * x if first is None else first for first in firsts], axis=0))
        rest = rest - modes[-1]
    return np.reshape(modes, (len(modes), len(x)))
