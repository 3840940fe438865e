"""What `hilbert_huang` returns: a transform for each channel and method."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Final

from somnode import __version__
from somnode.hht.decompose import outweighed
from somnode.hht.hilbert import Mode
from somnode.hht.span import Span
from somnode.hht.whole_night import NightSpectrum
from somnode.hypnogram import EPOCH_S, Hypnogram

FORMAT_VERSION: Final = 1
# A sound night has a few seconds in which the amplifier was saturated.
_NOTABLE_SHARE: Final = 0.01


@dataclass(frozen=True)
class Mark:
    """An event, and the number of the mode that has the most energy in its band while it lasts."""

    kind: str
    onset_s: float
    duration_s: float
    mode: int


@dataclass(frozen=True, eq=False)
class Result:
    channel: str
    transform: Span | NightSpectrum
    marks: tuple[Mark, ...] = ()

    @property
    def method(self) -> str:
        return self.transform.settings.method

    @property
    def label(self) -> str:
        return f"{self.method.upper()} of {self.channel}"

    def doubts(self) -> list[str]:
        """What a reader should know before trusting the powers."""
        transform, doubts = self.transform, []
        if not transform.modes:
            return [f"{self.label} has no modes: the signal is missing, flat or without a wave."]
        if starts_s := transform.outweighed_s:
            where = f" in {len(starts_s)} window(s), the first from {starts_s[0]:.0f} s"
            doubts.append(f"{self.label}: {outweighed(where * (not isinstance(transform, Span)))}")
        if transform.filled_s > _NOTABLE_SHARE * transform.duration_s:
            doubts.append(
                f"{self.label} leaves out {transform.filled_s:.1f} s in which the signal was held, "
                "zeroed or drawn as a line, as lost packets leave it. The powers are of the rest."
            )
        return doubts

    def summary(self) -> dict[str, Any]:
        transform = self.transform
        summary = {
            "channel": self.channel,
            "method": self.method,
            "fs_hz": transform.rate_hz,
            "settings": transform.settings.in_effect(),
            "orthogonality": _finite(transform.orthogonality),
            "modes": list(map(_mode_summary, transform.modes)),
            "gaps": list(map(asdict, transform.gaps)),
            "warnings": self.doubts(),
        }
        if isinstance(transform, Span):
            return summary | {"events": list(map(asdict, self.marks))}
        stages = {
            stage: {
                "minutes": minutes,
                "modes": list(map(_mode_summary, transform.stage_modes[stage])),
            }
            for stage, minutes in transform.stage_minutes.items()
        }
        return summary | {"stages": stages}


@dataclass(frozen=True, eq=False)
class HilbertHuang:
    """`results` go by channel, and within a channel by method."""

    name: str
    start_s: float
    duration_s: float
    results: tuple[Result, ...]
    hypnogram: Hypnogram | None = None
    """Of the whole recording, where there is one."""
    cleaned: bool = False
    synthetic: bool = False

    def __repr__(self) -> str:
        return f"HilbertHuang({self.title!r}: {', '.join(each.label for each in self.results)})"

    @property
    def is_whole_night(self) -> bool:
        return isinstance(self.results[0].transform, NightSpectrum)

    @property
    def stages(self) -> list[str]:
        """The scored stages that the span passes through, each once."""
        if self.hypnogram is None:
            return []
        first, stop = self.start_s / EPOCH_S, (self.start_s + self.duration_s) / EPOCH_S
        within = self.hypnogram.stages[math.floor(first) : math.ceil(stop)]
        return [stage for stage in dict.fromkeys(within) if stage != "?"]

    @property
    def title(self) -> str:
        """Such as `night.edf, epoch 12 (360 to 390 s), N2`."""
        place = f"{self.start_s:.10g} to {round(self.start_s + self.duration_s, 3):.10g} s"
        if self.is_whole_night:
            hours = self.duration_s / 3600
            place = f"all {hours:.2f} h" if hours >= 1 else f"all {60 * hours:.3g} min"
        elif self.duration_s == EPOCH_S and self.start_s % EPOCH_S == 0:
            place = f"epoch {self.start_s / EPOCH_S:.0f} ({place})"
        stages = "" if self.is_whole_night else " and ".join(self.stages)
        parts = (self.name, place, stages, "cleaned" * self.cleaned, "synthetic" * self.synthetic)
        return ", ".join(filter(None, parts))

    def summary(self) -> dict[str, Any]:
        """What hht.json holds."""
        return {
            "format_version": FORMAT_VERSION,
            "somnode": __version__,
            "recording": self.name,
            "synthetic": self.synthetic,
            "cleaned": self.cleaned,
            "whole_night": self.is_whole_night,
            "start_s": self.start_s,
            "duration_s": self.duration_s,
            "stages": self.stages,
            "stages_credit": None if self.hypnogram is None else self.hypnogram.credit,
            "results": [each.summary() for each in self.results],
        }


def _mode_summary(mode: Mode) -> dict[str, Any]:
    return asdict(mode) | {"mean_hz": _finite(mode.mean_hz), "rhythm": mode.rhythm}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
