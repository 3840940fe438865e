"""The charts of a night's report, which share its time axis."""

import math
from dataclasses import dataclass
from typing import Final

import numpy as np
from markupsafe import Markup

from somnode.errors import InputError
from somnode.hypnogram import STAGES, Hypnogram
from somnode.night import WELCH_BANDS_HZ, Night
from somnode.recording import Channel
from somnode.report import charts, night_words, style
from somnode.sleep.quality import good_epochs

_MOST_COLUMNS: Final = 1200
_LEAST_SPAN_DB: Final = 6


@dataclass(frozen=True)
class StageCharts:
    """A chart is None where the hypnogram has nothing for it."""

    hypnogram: Markup
    confidence: Markup | None
    uncertain_pct: float | None
    probabilities: Markup | None
    manual: Markup | None


def stage_charts(hypnogram: Hypnogram) -> StageCharts:
    sure = night_words.confidence(hypnogram)
    bars = uncertain_pct = stacked = manual = None
    if sure is not None and hypnogram.probabilities is not None:
        bars = charts.bars(charts.pooled(sure, _MOST_COLUMNS), "#aab6cb", top=1)
        uncertain_pct = 100 * float(np.mean(sure[np.isfinite(sure)] < night_words.UNCERTAIN_BELOW))
        order = style.STAGE_ROWS[::-1]
        shares = hypnogram.probabilities[:, [STAGES.index(stage) for stage in order]]
        colors = [style.STAGE_COLORS[stage] for stage in order]
        stacked = charts.stacked(charts.pooled(shares, _MOST_COLUMNS), colors)
    if hypnogram.manual:
        corrected = np.isin(np.arange(len(hypnogram)), list(hypnogram.manual))
        manual = charts.strip([(corrected, style.INK)])
    return StageCharts(charts.hypnogram(hypnogram), bars, uncertain_pct, stacked, manual)


@dataclass(frozen=True, eq=False)
class BandLevel:
    """A Welch band through the night, from 0 at `low_uv2` to 1 at `high_uv2`, logarithmically."""

    band: str
    shares: charts.Floats
    """NaN where the channel is unusable."""
    low_uv2: float = math.nan
    high_uv2: float = math.nan

    @property
    def edges_hz(self) -> tuple[float, float]:
        return WELCH_BANDS_HZ[self.band]

    def curve(self) -> Markup:
        shares = charts.pooled(self.shares, _MOST_COLUMNS)
        return charts.line(shares, style.BAND_COLORS[self.band], low=0, high=1, filled=True)


def band_levels(night: Night, channel: str) -> list[BandLevel]:
    index = night.index(channel)
    power_uv2 = night.features.welch_uv2[:, index]
    known = good_epochs(night, index)[:, None] & (power_uv2 > 0)
    power_db = 10 * np.log10(np.where(known, power_uv2, np.nan))
    return [_level(band, db) for band, db in zip(WELCH_BANDS_HZ, power_db.T, strict=True)]


def _level(band: str, power_db: charts.Floats) -> BandLevel:
    if np.isnan(power_db).all():
        return BandLevel(band, power_db)
    low, high = np.nanpercentile(power_db, (0.5, 99)).tolist()
    margin = max(_LEAST_SPAN_DB - (high - low), 1) / 2
    low, high = low - margin, high + margin
    shares = np.clip((power_db - low) / (high - low), 0, 1)
    return BandLevel(band, shares, 10 ** (low / 10), 10 ** (high / 10))


def raw_channel(night: Night, name: str) -> Channel | None:
    """The raw signal of a lead; None if the night holds its features only."""
    if night.raw is None:
        return None
    try:
        return night.raw.channel(name)
    except InputError:
        return None


def main_raw_channel(night: Night, name: str) -> Channel | None:
    """The raw signal of `name`, or else of the first EEG lead that has any."""
    names = [name, *(lead.name for lead in night.leads if lead.role == "eeg")]
    return next(filter(None, (raw_channel(night, each) for each in names)), None)
