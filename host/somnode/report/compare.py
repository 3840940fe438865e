"""`compare.html`: two recordings, or two groups of nights, side by side."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import NDArray

from somnode.night import WELCH_BANDS_HZ
from somnode.report import page, raster, style
from somnode.sleep.measures.spectra import FREQUENCIES_HZ, SPANS
from somnode.sleep.measures.statistics import EPOCH_MIN
from somnode.sleep.nights.comparison import DEPTHS, Comparison, counted, deepest_stages
from somnode.sleep.nights.contrast import FEWEST_FOR_AN_INTERVAL, LEVEL, Contrast
from somnode.sleep.nights.curve import Curve
from somnode.sleep.nights.diary import Entry
from somnode.sleep.screening.result import listed

COLORS: Final = style.SERIES[:2]


@dataclass(frozen=True)
class Row:
    label: str
    means: list[str]
    counts: list[str]
    """`3 of 5`, where some of a side's nights lack the measure."""
    change: str
    interval: str
    key: str
    dots: list[list[float]]
    """Each side's nights, in percent of a bar."""


def render(comparison: Comparison) -> str:
    entries = [entry for group in comparison.groups for entry in group]
    marginals = {span: _marginal_figure(comparison, span) for span in SPANS}
    return page.render(
        "compare.html",
        comparison=comparison,
        synthetic=any(entry.synthetic for entry in entries),
        sides=sides(comparison),
        sentence=sentence(comparison),
        colors=COLORS,
        tables={name: rows(section) for name, section in comparison.sections.items()},
        headings=headings(comparison),
        rasters=[raster.from_start(group, longest=entries) for group in comparison.groups],
        depth_figure=_depth_figure(comparison),
        marginal_figures={span: figure for span, figure in marginals.items() if figure},
        channels=sorted({entry.spectra.channel for entry in entries if entry.spectra}),
        bands=", ".join(f"{b} {low:g}–{high:g}" for b, (low, high) in WELCH_BANDS_HZ.items()),
        stage_sources=raster.stage_sources(entries),
    )


def sides(comparison: Comparison) -> list[str]:
    """`A: music (7 nights)`."""

    def size(group: Sequence[Entry]) -> str:
        what = "nights" if all(entry.is_night for entry in group) else "recordings"
        return f" ({len(group)} {what})" * (len(group) > 1)

    return [
        (side if name == side else f"{side}: {name}") + size(group)
        for side, name, group in zip("AB", comparison.names, comparison.groups, strict=True)
    ]


def headings(comparison: Comparison) -> dict[str, str]:
    first = f"first {comparison.first_min:g} minutes"
    whole = "night" if comparison.has_nights else "recording"
    return {
        "onset": "Time to each stage",
        "depth": f"Depth in the {first}",
        "night": f"The whole {whole}",
        "bands_first": f"Band power in the {first}",
        "bands_whole": f"Band power over the whole {whole}",
    }


def sentence(comparison: Comparison) -> str:
    tested = [each for each in comparison.contrasts.values() if each.interval]
    if not tested:
        return (
            "These are the differences as recorded. One night differs from the next by itself, so "
            f"nothing can be said about chance without {FEWEST_FOR_AN_INTERVAL} different nights "
            "on each side, none of them on both; a week of each is better."
        )
    ends = {"bands_first": " at the start", "bands_whole": " overall", "depth": " at the start"}
    words = {
        each.key: f"{each.label[0].lower()}{each.label[1:]}{ends.get(name, '')} "
        f"({_change(each, each.change)})"
        for name, section in comparison.sections.items()
        for each in section
    }

    def named(keys: list[str]) -> str:
        found = [words[key] for key in keys]
        return listed([*found[:3], f"{len(found) - 3} more"] if len(found) > 4 else found)

    if sure := [each.key for each in tested if each.key in comparison.beyond_chance]:
        return f"B differs from A by more than chance explains in {named(sure)}."
    verdict = f"No difference is larger than chance would explain among {len(tested)} measures."
    if leads := [each.key for each in tested if (each.p_value or 0) < LEVEL]:
        return f"{verdict} The nearest, to test on new nights: {named(leads)}."
    return f"{verdict} The intervals show how large a difference could still be hidden."


def rows(section: Sequence[Contrast]) -> list[Row]:
    """Those that at least one side has."""
    return [_row(each) for each in section if each.means != (None, None)]


def _row(contrast: Contrast) -> Row:
    known = [np.array(side, float) for side in contrast.compared]
    counts = [
        f"{len(own)} of {len(side)}" if 0 < len(own) < len(side) else ""
        for own, side in zip(known, contrast.values, strict=True)
    ]
    if contrast.is_ratio:
        known = [np.log(own[own > 0]) for own in known]
    both = np.concatenate(known)
    dots = [
        (50 + 100 * (own - both.min() - np.ptp(both) / 2) / (np.ptp(both) or 1)) for own in known
    ]
    means = [_value(contrast, mean) for mean in contrast.means]
    if is_stage := contrast.key == "deepest":
        means = list(map(_stages, deepest_stages(contrast)))
    return Row(
        label=contrast.label,
        means=means,
        counts=counts,
        change="" if is_stage else _change(contrast, contrast.change),
        interval=" to ".join(_change(contrast, end, unit=False) for end in contrast.interval or ()),
        key=contrast.key,
        dots=[own.round(1).tolist() for own in dots],
    )


def _stages(counts: dict[str, int]) -> str:
    """One night's stage, or how many nights reached each."""
    said = counted(counts).removeprefix("1 ") if sum(counts.values()) == 1 else counted(counts)
    return re.sub(r"(?<=\d) ", "\N{NO-BREAK SPACE}×\N{NO-BREAK SPACE}", said) or page.ABSENT


def _value(contrast: Contrast, value: float | None) -> str:
    if value is not None and contrast.is_ratio:
        return f"{page.rounded(value)}\N{NO-BREAK SPACE}{contrast.unit}"
    return page.number(value, 1 if contrast.unit else 2, contrast.unit)


def _change(contrast: Contrast, value: float | None, *, unit: bool = True) -> str:
    if value is None:
        return page.ABSENT
    if contrast.is_ratio:
        return f"×{page.number(value, 2)}"
    digits = 1 if contrast.unit else 2
    name = "points" if contrast.unit == "%" else contrast.unit
    return "+" * (round(value, digits) > 0) + page.number(value, digits, name * unit)


def _depth_figure(comparison: Comparison) -> str:
    curves = comparison.depth_curves()
    if not any(curves):
        return ""
    minutes = (np.arange(comparison.first_epochs) + 0.5) * EPOCH_MIN
    return _figure(
        minutes,
        curves,
        xlabel="Minutes from lights off",
        xlim=(0, comparison.first_min),
        ylim=(len(DEPTHS) - 0.8, -0.2),
        yticks=range(len(DEPTHS)),
        yticklabels=DEPTHS,
    )


def _marginal_figure(comparison: Comparison, span: str) -> str:
    curves = comparison.marginals(span)
    if not any(curve and np.isfinite(curve.mean).any() for curve in curves):
        return ""
    return _figure(
        FREQUENCIES_HZ, curves, xlabel="Frequency (Hz)", xlim=(0, 30), ylabel="µV²/Hz", yscale="log"
    )


def _figure(x: NDArray[np.floating], curves: Sequence[Curve | None], **settings: object) -> str:
    with style.figure(width_in=4.6, height_in=2.9) as figure:
        axes = figure.add_subplot()
        for side, curve, color in zip("AB", curves, COLORS, strict=True):
            if curve:
                axes.fill_between(x, curve.low, curve.high, color=color, alpha=0.16, lw=0)
                axes.plot(x, curve.mean, color=color, lw=1.5, label=side)
        axes.set(**settings)
        axes.grid(axis="y")
        axes.legend()
        return style.data_uri(figure)
