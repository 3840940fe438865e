"""Where a recorder filled in for samples that it lost: with the last value, zeros or a line.

Every limit is relative to the signal's own liveliness, since a coarse converter or a smooth wave
gives honest runs of equal or nearly equal samples.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Final

import numpy as np

from somnode.dsp.arrays import Mask, Spans
from somnode.dsp.spans import lengths
from somnode.hht.decompose import Floats
from somnode.recording import runs

Run = tuple[int, int]

# Equal samples for this long are a gap in any signal, even where it is clipped.
_FLAT_S: Final = 1.0
_FLAT_SAMPLES: Final = 32
# A shorter run is one if chance would hardly repeat a value so often. Repeats cluster at a wave's
# peaks, so this is far below one in a night's samples.
_CHANCE: Final = 1e-16
_SHORTEST_HELD_S: Final = 0.015
# An honest run ends with a step of a count or two, and a held one with a jump to catch up.
_HONEST_COUNTS: Final = 3.5
# A pit's walls are this many times the largest of the steps beside them.
_WALL_RATIO: Final = 2.5
_WALL_BESIDE: Final = 8
# Zero is a filler where it repeats this many times as often as any other value.
_ZERO_EXCESS: Final = 8
# A bend is a second difference over this time, where EEG outweighs a converter's noise.
_BEND_S: Final = 0.016
# A still run keeps its bends under a share of the usual one, for so many seconds and samples.
_STILL: Final = ((0.04, 0.1, 16), (0.25, 0.4, 32))
# Scalp EEG bends by more than this, however large the artifacts around it.
_MOST_STILL_UV: Final = 1.5
# It starts or ends abruptly: within this time the signal reaches this share of its usual bend.
_BESIDE_S: Final = 0.3
_LIVELY_SHARE: Final = 0.7
# A high-pass filter curves a held run, by less than this share of the signal's spread, and may
# swing it across its line a few times.
_MOST_CURVE: Final = 0.35
_MOST_SWINGS: Final = 4
# A still run that outlasts a slow wave is not one, however it is curved.
_SLOW_WAVE_S: Final = 2.0
# A signal that is still for more than this share is so by nature, like a sawtooth.
_MOST_STILL_SHARE: Final = 2 / 3
# Filtered, a rail is not quite the extreme. It is this share of the way there, and this many
# interquartile ranges out.
_NEAR_RAIL: Final = 0.7
_LEAST_RAIL: Final = 3.0
# An offset of this many interquartile ranges is one that the signal itself never crosses.
_FAR_OFFSET: Final = 4.0
# A filter rings beside a jump, with bends of over this many times the usual.
_RINGING_RATIO: Final = 4.0
_LONGEST_RINGING_S: Final = 1.0
_SAMPLED: Final = 20_000
_BLOCK: Final = 2**16


@dataclass(frozen=True)
class _Usual:
    """What the signal is like where it moves."""

    lag: int
    bend: float
    kink: float
    """The bend from one sample to the next."""
    count: float
    """The smallest step."""
    repeats: float
    """How many times in a row chance may repeat a value."""
    level: float
    spread: float
    """As the interquartile range would be without the dropouts."""
    lowest: float
    highest: float

    def is_clipped(self, values: Floats) -> Mask:
        """A clipped peak is nearer the truth than anything that could replace it."""
        away = np.abs(values - self.level)
        most = np.where(values > self.level, self.highest - self.level, self.level - self.lowest)
        is_near = (away > _NEAR_RAIL * most) & (away > _LEAST_RAIL * self.spread)
        is_rail: Mask = is_near | (values == self.lowest) | (values == self.highest)
        is_rail &= np.abs(values) > np.minimum(away / 2, self.spread)  # zero is a filler
        return is_rail


def dropouts(row: Floats, rate_hz: float) -> Mask:
    """True where a signal in µV was filled in. NaN is passed over."""
    found = np.zeros(len(row), np.bool_)
    with np.errstate(invalid="ignore"):
        equal = runs(row[1:] == row[:-1])
        equal[:, 1] += 1
        is_flat = lengths(equal) > max(_FLAT_S * rate_hz, _FLAT_SAMPLES)
        for first, stop in equal[is_flat].tolist():
            found[first:stop] = True
        if usual := _usual(row, rate_hz, equal):
            for first, stop in _held(row, rate_hz, equal, usual):
                found[first:stop] = True
            reach = round(_LONGEST_RINGING_S * rate_hz)
            for first, stop in (*_still(row, rate_hz, usual), *_fallen_to_zero(row, usual)):
                # One that is held exactly was never filtered.
                if stop - first > 2 and found[first + 1 : stop - 1].all():
                    continue
                sides = (row[max(first - reach, 0) : first][::-1], row[stop : stop + reach])
                before, after = (_ringing(side, rate_hz, usual) for side in sides)
                found[max(first - before, 0) : stop + after] = True
    return found


def _bends(values: Floats, lag: int) -> Floats:
    """Of each sample but the first and last `lag`."""
    steps = values[lag:] - values[:-lag]
    bends: Floats = np.abs(steps[lag:] - steps[:-lag])
    return bends


def _usual(row: Floats, rate_hz: float, equal: Spans) -> _Usual | None:
    lag = max(round(_BEND_S * rate_hz), 1)
    if len(row) <= 2 * lag + 2 * _WALL_BESIDE:
        return None
    # An odd stride falls in step with no packet whose size is a power of two.
    at = np.arange(lag, len(row) - lag, len(row) // _SAMPLED | 1)
    around = row[at + np.array([[-lag], [-1], [0], [1], [lag]])].astype(np.float64)
    moves = np.isfinite(around).all(axis=0) & (np.ptp(around, axis=0) > 0)
    if not moves.any():
        return None
    early, previous, own, following, late = around[:, moves]
    steps = np.abs(np.r_[own - previous, following - own, late - early, own - early])
    changes = int(np.count_nonzero(np.isfinite(row)) - lengths(equal).sum()) + len(equal)
    repeated = min(max(len(equal), 1) / max(changes, 1), 0.99)
    level = float(np.median(own))
    return _Usual(
        lag=lag,
        bend=float(np.percentile(np.abs(early - 2 * own + late), 75)),
        kink=float(np.percentile(np.abs(previous - 2 * own + following), 75)),
        count=float(steps[steps > 0].min()),
        repeats=math.log(_CHANCE) / math.log(repeated),
        level=level,
        spread=2 * float(np.median(np.abs(own - level))),
        lowest=float(np.fmin.reduce(row)),
        highest=float(np.fmax.reduce(row)),
    )


def _held(row: Floats, rate_hz: float, equal: Spans, usual: _Usual) -> Iterator[Run]:
    """Runs of equal samples that are too long or too often zero for chance, or lie in a pit."""
    into = row[equal[:, 0]] - row[np.maximum(equal[:, 0] - 1, 0)]
    out = row[np.minimum(equal[:, 1], len(row) - 1)] - row[equal[:, 0]]
    honest = _HONEST_COUNTS * usual.count
    is_long = lengths(equal) > max(usual.repeats, _SHORTEST_HELD_S * rate_hz)
    jumps = np.maximum(np.abs(into), np.abs(out)) > honest
    jumps &= ~usual.is_clipped(row[equal[:, 0]])
    is_long &= jumps
    yield from equal[is_long].tolist()
    yield from equal[jumps][_are_zeroed(row[equal[jumps, 0]], usual)].tolist()

    walls = np.where(into * out < 0, np.minimum(np.abs(into), np.abs(out)), 0)
    maybe = np.flatnonzero(~is_long & (walls > max(honest, usual.kink)))
    outwards = np.arange(_WALL_BESIDE + 1)
    sides = np.stack([equal[maybe, :1] - 1 - outwards, equal[maybe, 1:] + outwards])
    beside = np.abs(np.diff(row.take(sides, mode="clip"))).max(axis=(0, 2))
    yield from equal[maybe[walls[maybe] > _WALL_RATIO * beside]].tolist()


def _are_zeroed(values: Floats, usual: _Usual) -> Mask:
    """Which repeated values are zero, if that is repeated far more often than any other."""
    is_zero = np.abs(values) < usual.count
    others = np.unique_counts(values[~is_zero]).counts
    zeros = np.unique_counts(values[is_zero])
    chosen = zeros.values[zeros.counts > _ZERO_EXCESS * others.max(initial=1)]
    return np.isin(values, chosen)


def _runs_where(row: Floats, test: Callable[[Floats], Mask], margin: int) -> Spans:
    """`test` leaves out `margin` samples at each end. Blocks spare a night's memory."""
    mask = np.zeros(len(row), np.bool_)
    for start in range(0, len(row) - 2 * margin, _BLOCK):
        passed = test(row[start : start + _BLOCK + 2 * margin])
        mask[start + margin :][: len(passed)] = passed
    return runs(mask)


def _still(row: Floats, rate_hz: float, usual: _Usual) -> Iterator[Run]:
    """Lines and ramps, and held runs after dither, resampling or a filter."""
    lag, near = usual.lag, max(round(_BESIDE_S * rate_hz), 4 * usual.lag)
    for share, least_s, least in _STILL:
        limit = min(share * usual.bend, _MOST_STILL_UV)
        shortest = max(least_s * rate_hz, least, usual.repeats)

        def stays_still(values: Floats, limit: float = limit) -> Mask:
            return _bends(values, lag) < limit

        spans = _runs_where(row, stays_still, lag) + np.array([-lag, lag])
        spans = spans[lengths(spans) >= shortest]
        if lengths(spans).sum() > _MOST_STILL_SHARE * len(row):
            continue
        for first, stop in spans.tolist():
            middle = row[(first + stop) // 2 :][:1]
            sides = (row[max(first - near, 0) : first], row[stop : stop + near])
            if (
                any((_bends(side, lag) > _LIVELY_SHARE * usual.bend).any() for side in sides)
                and (stop - first > _FLAT_S * rate_hz or not usual.is_clipped(middle).any())
                and _has_no_wave(row[first:stop], rate_hz, limit, usual)
            ):
                yield first, stop


def _has_no_wave(values: Floats, rate_hz: float, noise: float, usual: _Usual) -> bool:
    times = np.linspace(-1, 1, len(values))
    off_line = values - values.mean(dtype=np.float64)
    off_line -= times * (times @ off_line) / (times @ times)
    swings = np.count_nonzero(np.diff(off_line[np.abs(off_line) > noise] > 0))
    is_straight = off_line.std() < _MOST_CURVE * usual.spread
    return bool(swings <= _MOST_SWINGS and (is_straight or len(values) > _SLOW_WAVE_S * rate_hz))


def _fallen_to_zero(row: Floats, usual: _Usual) -> Iterator[Run]:
    """Zeros in a signal with an offset, which resampling leaves ringing and never still."""
    if not abs(usual.level) > _FAR_OFFSET * usual.spread > 0:
        return
    for first, stop in _runs_where(row, lambda values: values / usual.level < 1 / 2, 0).tolist():
        edges = row.take([first - usual.lag - 1, stop + usual.lag], mode="clip") / usual.level
        floor = np.median(row[first:stop]) / usual.level
        is_steep = (edges.min() - floor) * abs(usual.level) > _RINGING_RATIO * usual.bend
        if edges.min() > 2 / 3 and abs(floor) < 1 / 6 and is_steep:
            yield first, stop


def _ringing(outwards: Floats, rate_hz: float, usual: _Usual) -> int:
    """How many of the samples beside a dropout, nearest first, still ring from its edge."""
    reach = 0
    for lag, bend in ((1, usual.kink), (usual.lag, usual.bend)):
        wild = np.flatnonzero(_bends(outwards, lag) > _RINGING_RATIO * max(bend, usual.count))
        # Stillness ends where the ringing begins, which is some way before the jump.
        if len(wild) and wild[0] <= _BESIDE_S * rate_hz:
            unbroken = np.logical_and.accumulate(np.diff(wild, prepend=wild[0]) <= 2 * usual.lag)
            reach = max(reach, int(wild[unbroken][-1]) + 2 * lag + usual.lag)
    return reach
