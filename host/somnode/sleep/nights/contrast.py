"""How two groups of values differ, with a 95 % interval where there are enough of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr, stdtrit

FEWEST_FOR_AN_INTERVAL: Final = 3
LEVEL: Final = 0.05

Interval = tuple[float, float]


class StandardError(NamedTuple):
    size: float
    freedom: float

    @property
    def half_width(self) -> float:
        return self.size * float(stdtrit(self.freedom, 1 - LEVEL / 2))

    def p_value(self, difference: float) -> float:
        return 2 * float(stdtr(self.freedom, -abs(difference) / self.size))


@dataclass(frozen=True)
class Contrast:
    """One measure in groups A and B. A night that does not have it is None."""

    key: str
    label: str
    unit: str
    values: tuple[tuple[float | None, ...], tuple[float | None, ...]]
    means: tuple[float | None, float | None]
    is_ratio: bool
    """Whether the means are geometric and `change` is B over A, in place of B minus A."""
    change: float | None
    interval: Interval | None
    p_value: float | None
    """Two-sided, for this measure alone."""
    paired: bool = False

    @property
    def compared(self) -> list[list[float]]:
        """The values behind the means. Of a pair, both are needed."""
        pairs = zip(*self.values, strict=True) if self.paired else ()
        broken = {index for index, pair in enumerate(pairs) if None in pair}
        return [
            [value for index, value in enumerate(side) if value is not None and index not in broken]
            for side in self.values
        ]

    def as_dict(self) -> dict[str, object]:
        def short(value: float | None) -> float | None:
            return value and float(f"{value:.5g}")

        return {
            "unit": self.unit,
            "a": short(self.means[0]),
            "b": short(self.means[1]),
            "ratio" if self.is_ratio else "difference": short(self.change),
            "interval_95": self.interval and list(map(short, self.interval)),
            "p_value": short(self.p_value),
            "a_values": list(map(short, self.values[0])),
            "b_values": list(map(short, self.values[1])),
        }


def contrast(
    key: str,
    label: str,
    unit: str,
    values: Sequence[Sequence[float | None]],
    *,
    is_ratio: bool = False,
    paired: bool = False,
    independent: bool = True,
) -> Contrast:
    """By Welch's or the paired t, on logarithms for a ratio. No interval unless `independent`."""
    a, b = (np.array(group, float) for group in values)
    if is_ratio:
        a, b = (np.log(np.where(group > 0, group, np.nan)) for group in (a, b))
    both = np.isfinite(a) & np.isfinite(b) if paired else None
    a, b = (group[np.isfinite(group) if both is None else both] for group in (a, b))

    def shown(value: float) -> float:
        return float(np.exp(value) if is_ratio else value)

    change = interval = p_value = None
    if len(a) and len(b):
        difference = float(b.mean() - a.mean())
        change = shown(difference)
        if independent and (error := standard_error([b - a] if paired else [a, b])):
            interval = shown(difference - error.half_width), shown(difference + error.half_width)
            p_value = error.p_value(difference)
    mean_a, mean_b = (shown(group.mean()) if len(group) else None for group in (a, b))
    given = tuple(values[0]), tuple(values[1])
    means = mean_a, mean_b
    return Contrast(key, label, unit, given, means, is_ratio, change, interval, p_value, paired)


def beyond_chance(contrasts: Iterable[Contrast]) -> set[str]:
    """The keys of those that differ at the 5 % level, by Holm's correction for their number."""
    ranked = sorted((each.p_value, each.key) for each in contrasts if each.p_value is not None)
    passing = takewhile(lambda i: ranked[i][0] * (len(ranked) - i) < LEVEL, range(len(ranked)))
    return {ranked[i][1] for i in passing}


def standard_error(groups: Sequence[NDArray[np.float64]]) -> StandardError | None:
    """Of one group's mean, or of the difference of two.

    None for too few values, and for values that never vary, which say nothing of their spread.
    """
    counts = np.array([len(group) for group in groups])
    if counts.min() < FEWEST_FOR_AN_INTERVAL:
        return None
    variances = np.array([group.var(ddof=1) for group in groups]) / counts
    if variances.sum() < 1e-18:
        return None
    freedom = variances.sum() ** 2 / np.sum(variances**2 / (counts - 1))
    return StandardError(float(np.sqrt(variances.sum())), float(freedom))
