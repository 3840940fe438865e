"""Two recordings, or two groups of nights, side by side."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Final

import numpy as np

from somnode import __version__
from somnode.hypnogram import N1, N2, N3, UNSCORED, R
from somnode.night import WELCH_BANDS_HZ
from somnode.sleep.measures.extent import MOST_UNSCORED, SHORTEST_NIGHT_MIN
from somnode.sleep.measures.spectra import FREQUENCIES_HZ, SPANS, Spectra
from somnode.sleep.measures.statistics import EPOCH_MIN, LABELS, long_gaps_min
from somnode.sleep.nights import remarks
from somnode.sleep.nights.contrast import Contrast, beyond_chance, contrast
from somnode.sleep.nights.curve import Curve, Floats, mean_curve
from somnode.sleep.nights.diary import Entry, LeftOut, same_night
from somnode.spelling import as_flags

FORMAT_VERSION: Final = 1
DEPTHS: Final = ("W", "N1", "N2", "N3")
# By stage code, with the last for an unscored epoch. REM is about as easy to wake from as N1.
_DEPTH = np.array([0, 1, 2, 3, 1, np.nan])
_OF_THE_NIGHT = (
    "tib_min", "tst_min", "efficiency_pct", "waso_min", "awakenings", "n1_pct", "n2_pct", "n3_pct",
    "rem_pct",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` found. `summary` gives it as in compare.json."""

    names: tuple[str, str]
    groups: tuple[tuple[Entry, ...], tuple[Entry, ...]]
    first_epochs: int
    """How much of the start, from lights off, is looked at closely."""
    paired: bool = False
    warnings: tuple[str, ...] = ()
    left_out: tuple[tuple[LeftOut, ...], tuple[LeftOut, ...]] = (), ()

    def __repr__(self) -> str:
        return f"Comparison({self.names[0]!r}, {self.names[1]!r})"

    @property
    def first_min(self) -> float:
        return self.first_epochs * EPOCH_MIN

    @property
    def notes(self) -> tuple[str, ...]:
        """All that a reader should know before trusting the results."""
        return (*self.warnings, *self.remarks)

    @cached_property
    def remarks(self) -> tuple[str, ...]:
        """What was joined, assumed or not measured. These notes are no warnings."""
        return tuple(
            f"{side}: {remark}"
            for side, group in zip("AB", self.groups, strict=True)
            for remark in (
                *self._on_extent(group),
                *remarks.on_joining(group),
                *remarks.on_endings(group),
                *remarks.on_lights(group),
            )
        )

    @cached_property
    def has_nights(self) -> bool:
        return any(entry.is_night for group in self.groups for entry in group)

    @cached_property
    def independent(self) -> bool:
        """False if a night is in both groups."""
        return not any(same_night(a, b) for a in self.groups[0] for b in self.groups[1])

    @cached_property
    def sections(self) -> dict[str, list[Contrast]]:
        """`onset`, `depth`, `night`, and `bands_first` and `bands_whole`."""
        night = [
            self._contrast(key, LABELS[key].name, LABELS[key].unit, self._statistic(key))
            for key in _OF_THE_NIGHT
        ]
        bands = {f"bands_{span}": self._bands(span) for span in SPANS}
        return {"onset": self._onset(), "depth": self._depth(), "night": night, **bands}

    @property
    def contrasts(self) -> dict[str, Contrast]:
        return {each.key: each for section in self.sections.values() for each in section}

    @cached_property
    def beyond_chance(self) -> set[str]:
        """The keys of the contrasts that stand out even allowing for how many there are."""
        return beyond_chance(self.contrasts.values())

    def depth_curves(self) -> list[Curve | None]:
        """For each group, the depth of sleep in each of the first epochs."""
        return [mean_curve([self._depths(entry) for entry in group]) for group in self.groups]

    def marginals(self, span: str) -> list[Curve | None]:
        """Each group's geometric mean of the Hilbert marginal spectra, at `FREQUENCIES_HZ`."""
        curves = []
        for group in self.groups:
            own = (self._spectra(entry, span) for entry in group)
            found = [each.marginal_uv2_hz.get(span) if each else None for each in own]
            logs = mean_curve(
                [None if m is None else np.log(np.where(m > 0, m, np.nan)) for m in found]
            )
            curves.append(logs and Curve(logs.nights, *np.exp([logs.mean, logs.low, logs.high])))
        return curves

    def summary(self) -> dict[str, Any]:
        """What compare.json holds."""

        def by_group(curves: list[Curve | None]) -> dict[str, object]:
            return {side: c and c.as_dict() for side, c in zip("ab", curves, strict=True)}

        groups = {
            side: {
                "name": name,
                "nights": [entry.name for entry in group],
                "extents": [entry.extent.as_dict() for entry in group],
                "left_out": [{"name": e.name, "reason": as_flags(e.reason)} for e in out],
            }
            for side, name, group, out in zip(
                "ab", self.names, self.groups, self.left_out, strict=True
            )
        }
        measures = {key: each.as_dict() for key, each in self.contrasts.items()}
        counts = deepest_stages(self.contrasts["deepest"])
        measures["deepest"] |= {"a_counts": counts[0], "b_counts": counts[1]}
        return {
            "format_version": FORMAT_VERSION,
            "somnode": __version__,
            "synthetic": any(entry.synthetic for group in self.groups for entry in group),
            **groups,
            "paired": self.paired,
            "first_min": self.first_min,
            "measures": measures,
            "beyond_chance": sorted(self.beyond_chance),
            "depth": by_group(self.depth_curves()),
            "marginal_uv2_hz": {
                "frequencies_hz": FREQUENCIES_HZ.tolist(),
                **{span: by_group(self.marginals(span)) for span in SPANS},
            },
            "notes": list(map(as_flags, self.notes)),
        }

    def _contrast(
        self, key: str, label: str, unit: str, measure: Callable[[Entry], float | None]
    ) -> Contrast:
        values = [[measure(entry) for entry in group] for group in self.groups]
        # A stage is a rank, so the difference of two means of stages is not tested.
        how = {"paired": self.paired, "independent": self.independent and key != "deepest"}
        return contrast(key, label, unit, values, is_ratio=unit == "µV²", **how)

    def _onset(self) -> list[Contrast]:
        def time_to(stages: list[int]) -> Callable[[Entry], float | None]:
            def measure(entry: Entry) -> float | None:
                codes = entry.hypnogram.codes[entry.statistics.in_bed]
                found = np.flatnonzero(np.isin(codes, stages))
                if not (len(found) and entry.extent.onset_seen) or long_gaps_min(codes[: found[0]]):
                    return None
                return int(found[0]) * EPOCH_MIN

            return measure

        return [
            self._contrast(f"to_{key}_min", f"Time to {name}", "min", time_to(stages))
            for key, name, stages in (
                ("sleep", "any sleep", [N1, N2, N3, R]),
                ("n1", "N1", [N1]),
                ("n2", "N2", [N2]),
                ("n3", "N3", [N3]),
                ("rem", "REM", [R]),
            )
        ]

    def _depths(self, entry: Entry) -> Floats | None:
        """None unless the start was seen, and most of the first epochs were scored."""
        if not entry.extent.start_seen:
            return None
        codes = entry.hypnogram.codes[entry.statistics.in_bed][: self.first_epochs]
        codes = np.pad(codes, (0, self.first_epochs - len(codes)), constant_values=UNSCORED)
        return None if np.mean(codes == UNSCORED) > MOST_UNSCORED else _DEPTH[codes]

    def _depth(self) -> list[Contrast]:
        def of(reduce: Callable[[Floats], Any]) -> Callable[[Entry], float | None]:
            return lambda entry: None if (d := self._depths(entry)) is None else float(reduce(d))

        return [
            self._contrast("deepest", "Deepest stage reached", "", of(np.nanmax)),
            self._contrast("mean_depth", "Mean depth", "", of(np.nanmean)),
            self._contrast(
                "first_asleep_min", "Time asleep", "min", of(lambda d: sum(d > 0) * EPOCH_MIN)
            ),
            self._contrast(
                "first_n3_min", "Time in N3", "min", of(lambda d: sum(d == N3) * EPOCH_MIN)
            ),
        ]

    def _bands(self, span: str) -> list[Contrast]:
        def power(band: int, *, share: bool) -> Callable[[Entry], float | None]:
            def measure(entry: Entry) -> float | None:
                spectra = self._spectra(entry, span)
                welch = spectra.welch_uv2.get(span) if spectra else None
                if welch is None or not welch.sum():
                    return None
                return float(100 * welch[band] / welch.sum() if share else welch[band])

            return measure

        bands = list(enumerate(WELCH_BANDS_HZ))
        return [
            *(
                self._contrast(f"{span}_{band}_uv2", band.title(), "µV²", power(i, share=False))
                for i, band in bands
            ),
            *(
                self._contrast(f"{span}_{band}_pct", f"Share of {band}", "%", power(i, share=True))
                for i, band in bands
            ),
        ]

    def _is_of_a_night(self, entry: Entry) -> bool:
        """Short sessions are compared as they were recorded, however they begin and end."""
        return self.has_nights or entry.statistics.tib_min >= SHORTEST_NIGHT_MIN

    def _is_cut_short(self, entry: Entry) -> bool:
        seen = entry.extent
        is_cut = seen.kind == "part" and not (seen.start_seen and seen.end_seen)
        return is_cut and self._is_of_a_night(entry)

    def _spectra(self, entry: Entry, span: str) -> Spectra | None:
        is_missed = span == "first" and not entry.extent.start_seen and self._is_of_a_night(entry)
        return None if is_missed else entry.spectra

    def _statistic(self, key: str) -> Callable[[Entry], float | None]:
        """A night without stages has no time asleep, which is not the same as none."""

        def measure(entry: Entry) -> float | None:
            is_known = _is_staged(entry) and not self._is_cut_short(entry)
            return getattr(entry.statistics, key) if is_known or key == "tib_min" else None

        return measure

    def _on_extent(self, group: Sequence[Entry]) -> Iterator[str]:
        if not any(entry.is_night for entry in group):
            unlike = " The other side's whole nights will differ for that alone." * self.has_nights
            if group[1:]:
                yield f"None is a whole night, so each is compared as it was recorded.{unlike}"
            else:
                yield f"It is not a whole night. {group[0].extent.reason}{unlike}"
        staged = [
            entry for entry in group if entry.statistics.unscored_min < entry.statistics.tib_min
        ]
        if names := remarks.named(e for e in staged if self._is_cut_short(e) or not _is_staged(e)):
            yield f"Sleep time and the other totals leave out {names}, where too little was seen."
        if names := remarks.named(entry for entry in staged if not entry.extent.start_seen):
            yield (
                f"The start was not seen in {names}, so the times to each stage and the first "
                "minutes' depth are left out."
            )
        seen = [entry for entry in staged if entry.extent.start_seen and entry.statistics.tst_min]
        if names := remarks.named(entry for entry in seen if not entry.extent.onset_seen):
            yield f"Falling asleep was not seen in {names}, so no time to a stage is given."


def deepest_stages(deepest: Contrast) -> list[dict[str, int]]:
    """For each side, how many nights went no deeper than each stage."""
    return [
        {stage: values.count(depth) for depth, stage in enumerate(DEPTHS)}
        for values in deepest.compared
    ]


def counted(stages: Mapping[str, int]) -> str:
    """`3 W, 1 N2, 1 N3`."""
    return ", ".join(f"{count} {stage}" for stage, count in stages.items() if count)


def _is_staged(entry: Entry) -> bool:
    return entry.statistics.unscored_min <= MOST_UNSCORED * entry.statistics.tib_min
