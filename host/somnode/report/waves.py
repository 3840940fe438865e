"""The events section of a night's report: densities by stage, places and real waveforms."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Final

import numpy as np
from markupsafe import Markup

from somnode.hypnogram import STAGES
from somnode.recording import Channel, Recording
from somnode.report import charts, page, style
from somnode.sleep.analysis import Analysis
from somnode.sleep.events import LABELS, Event, Events

_MOST_COLUMNS: Final = 240
_SPANS_S: Final = (2, 4, 8, 15, 30)
_SCALES_UV: Final = (10, 20, 50, 100, 200, 500, 1000, 2000, 5000)
_MOST_POINTS: Final = 800


@dataclass(frozen=True)
class _Example:
    """The recorded signal round one event. Shares are percentages of the plot."""

    event: Event
    time: str
    curve: Markup
    span_s: float
    left_pct: float
    width_pct: float
    scale_uv: int
    scale_pct: float


def events_section(analysis: Analysis) -> Markup:
    night, events = analysis.night, analysis.events
    if events is None or night.raw is None:
        return Markup(page.render("waves.html", events=None, has_raw=night.raw is not None))
    columns = max(min(_MOST_COLUMNS, int(night.duration_s)), 1)
    found = {kind: events.of(kind) for kind in events.searches}
    return Markup(
        page.render(
            "waves.html",
            events=events,
            cleaned=analysis.cleaned,
            labels=LABELS,
            stages=STAGES,
            summary=events.summary(analysis.hypnogram),
            per_hour={kind: _densities(analysis, events, kind) for kind in found},
            places={
                kind: _places(each, night.duration_s, columns)
                for kind, each in found.items()
                if each
            },
            searched_min=max(map(events.searched_s, found), default=0) / 60,
            night_min=night.duration_s / 60,
            column_min=night.duration_s / columns / 60,
            hypnogram=(analysis.hypnogram.codes >= 0).any()
            and charts.hypnogram(analysis.hypnogram),
            ticks=charts.time_ticks(night, analysis.context.timezone),
            examples=_examples(analysis, night.raw, [each for each in found.values() if each]),
            not_assessed=_by_reason(events),
        )
    )


def _densities(analysis: Analysis, events: Events, kind: str) -> list[float | None]:
    return [events.per_hour(kind, analysis.hypnogram, [code]) for code in range(len(STAGES))]


def _places(events: tuple[Event, ...], duration_s: float, columns: int) -> Markup:
    counts, _ = np.histogram([event.onset_s for event in events], columns, (0, duration_s))
    # A lone event must stay visible beside a column of fifty.
    heights = np.where(counts > 0, 0.12 + 0.88 * counts / max(counts.max(), 1), 0)
    return charts.bars(heights, style.EVENT_COLORS[events[0].kind], top=1)


def _examples(analysis: Analysis, raw: Recording, kinds: list[tuple[Event, ...]]) -> list[_Example]:
    """Of each kind the one of median amplitude: one that flatters the detector would mislead."""
    typical = [sorted(each, key=lambda e: e.amplitude_uv)[len(each) // 2] for each in kinds]
    examples: dict[Event, _Example] = {}
    for name in {event.channel for event in typical}:
        stored = raw.channel(name)
        channel = Channel(name, stored.load(), rate_hz=stored.rate_hz)
        examples |= {e: _example(analysis, channel, e) for e in typical if e.channel == name}
    return [examples[event] for event in typical]


def _example(analysis: Analysis, channel: Channel, event: Event) -> _Example:
    span_s = next((s for s in _SPANS_S if s >= 2.5 * event.duration_s), 1.5 * event.duration_s)
    start_s = max(event.onset_s - (span_s - event.duration_s) / 2, 0)
    first, count = round(start_s * channel.rate_hz), round(span_s * channel.rate_hz)
    values = channel.samples[first : first + count].astype(np.float64)
    values = np.pad(values, (0, count - len(values)), constant_values=np.nan)
    values = charts.pooled(values, _MOST_POINTS)
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    margin = max(0.06 * (high - low), (1.5 * _SCALES_UV[0] - (high - low)) / 2)
    height_uv = high - low + 2 * margin
    scale_uv = max(size for size in _SCALES_UV if size < 0.7 * height_uv)
    clock = charts.clock(analysis.night, event.onset_s, analysis.context.timezone)
    return _Example(
        event=event,
        time=f"{clock:%H:%M:%S}"
        if clock
        else f"{timedelta(seconds=int(event.onset_s))} from the start",
        curve=charts.line(values, style.INK, low=low - margin, high=high + margin),
        span_s=span_s,
        left_pct=100 * (event.onset_s - start_s) / span_s,
        width_pct=100 * event.duration_s / span_s,
        scale_uv=scale_uv,
        scale_pct=100 * scale_uv / height_uv,
    )


def _by_reason(events: Events) -> dict[str, list[str]]:
    labels: dict[str, list[str]] = {}
    for kind, reason in events.not_assessed.items():
        labels.setdefault(reason, []).append(LABELS[kind])
    return labels
