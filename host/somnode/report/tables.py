"""The CSV files of an analysis."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from somnode.files import write_csv
from somnode.hypnogram import EPOCH_S, STAGES, UNSCORED, Hypnogram
from somnode.night import DWT_BANDS_HZ, WELCH_BANDS_HZ, Night, Quality
from somnode.sleep.analysis import Analysis
from somnode.sleep.events import COLUMNS as EVENT_COLUMNS

BAND_COLUMNS = (
    "onset_s", "channel", "band", "power_uv2", "welch_uv2", "mean_uv", "sd_uv", "energy_uv2",
    "rms_uv", "quality",
)  # fmt: skip


def write_hypnogram(hypnogram: Hypnogram, path: Path) -> None:
    """A scorer's stage has probability 1. A `manual` column appears once there is a correction."""
    probabilities = hypnogram.probabilities
    if probabilities is None:
        certain = np.eye(len(STAGES))[hypnogram.codes]
        probabilities = np.where(hypnogram.codes[:, None] == UNSCORED, np.nan, certain)
    header = ["onset_s", "stage", *(f"p_{stage}" for stage in STAGES)]
    rows = [
        [epoch * EPOCH_S, stage, *probabilities[epoch].round(7).tolist()]
        for epoch, stage in enumerate(hypnogram.stages)
    ]
    if hypnogram.manual:
        header.append("manual")
        rows = [[*row, int(epoch in hypnogram.manual)] for epoch, row in enumerate(rows)]
    write_csv(path, header, rows)


def band_rows(night: Night) -> Iterator[list[object]]:
    """Sigma is no DWT level, so it has only its Welch power. A missing epoch has no values."""
    features = night.features
    values = np.full((*features.welch_uv2.shape, 6), np.nan)
    values[..., 1] = features.welch_uv2
    levels = [list(WELCH_BANDS_HZ).index(band) for band in DWT_BANDS_HZ]
    dwt = (
        features.power_uv2,
        features.mean_uv,
        features.sd_uv,
        features.energy_uv2,
        features.rms_uv,
    )
    for column, measure in zip((0, 2, 3, 4, 5), dwt, strict=True):
        values[:, :, levels, column] = measure
    values[features.quality & int(Quality.MISSING) > 0] = np.nan
    words = {
        code: " ".join(str(flag.name).lower() for flag in Quality if flag & code) or "good"
        for code in np.unique(features.quality).tolist()
    }
    for epoch in range(night.epochs):
        for index, lead in enumerate(night.leads):
            quality = words[int(features.quality[epoch, index])]
            for band, row in zip(WELCH_BANDS_HZ, values[epoch, index].tolist(), strict=True):
                yield [epoch * EPOCH_S, lead.name, band, *row, quality]


def write_tables(analysis: Analysis, folder: Path) -> None:
    write_hypnogram(analysis.hypnogram, folder / "hypnogram.csv")
    write_csv(folder / "bands.csv", BAND_COLUMNS, band_rows(analysis.night))
    events = analysis.events
    write_csv(folder / "events.csv", EVENT_COLUMNS, () if events is None else events.rows())
