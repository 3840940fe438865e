"""Which epochs of a channel can be trusted, and what was wrong with the rest."""

from dataclasses import asdict, dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from somnode import marks, montage
from somnode.errors import InputError
from somnode.hypnogram import EPOCH_S
from somnode.montage import Role
from somnode.night import WELCH_BANDS_HZ, Features, Night, Quality
from somnode.recording import Annotation, runs
from somnode.sleep.drift import without_drift
from somnode.sleep.not_eeg import Look, looks

# An electrode that floats or shorts need not rail or go quite flat. Deep sleep is under 5 times a
# night's median amplitude, and REM over a third of it.
_PLAUSIBLE_AGAINST_MEDIAN = (0.1, 15.0)
_MOST_SD_UV = 3000.0
# Largest over smallest spectral density, delta to beta. White noise stays under 1.7; the flattest
# of 1,800 real epochs, a tense waking one, had 2.4.
_WHITE_SPREAD = 2.0
_BAND_WIDTHS_HZ = np.diff(list(WELCH_BANDS_HZ.values())[:5])[:, 0]
# The median split on `eeg_iqr` in the staging model, whose bins are quantiles of its training data.
TYPICAL_IQR_UV = 18.5
# From the quietest tenth of a night to the largest. It is twice what deep sleep should need.
_WIDEST_RANGE = 10.0

# Every part of an analysis asks, and the answer takes up to a tenth of a second.
_LOOKS: WeakKeyDictionary[Features, dict[int, NDArray[np.int8]]] = WeakKeyDictionary()


def good_epochs(night: Night, index: int) -> NDArray[np.bool_]:
    """Where a channel has no fault flag or mark and, if it is EEG, could be coming from a brain."""
    sd_uv = night.features.staging["sd_uv"][:, index]
    good = night.features.usable[:, index] & (sd_uv > 0) & (sd_uv < _MOST_SD_UV)
    good &= ~marked_epochs(night, index) & (channel_looks(night, index) == Look.EEG)
    if night.leads[index].role != "eeg":
        return good
    density = night.features.welch_uv2[:, index, :5] / _BAND_WIDTHS_HZ
    good &= density.max(axis=1) > _WHITE_SPREAD * density.min(axis=1)
    if good.any():
        low, high = _usual_sd_uv(sd_uv[good]) * np.array(_PLAUSIBLE_AGAINST_MEDIAN)
        good &= (sd_uv > low) & (sd_uv < high)
    return good


def _usual_sd_uv(sd_uv: NDArray[np.float64]) -> float:
    """The median. Where no one brain could span the range, that of the part most like EEG."""
    levels_uv = np.percentile(sd_uv, [10, 30, 50, 70, 90], method="nearest")
    if levels_uv[-1] < _WIDEST_RANGE * levels_uv[0]:
        return float(np.median(sd_uv))
    nearest_uv = levels_uv[np.abs(np.log(levels_uv / TYPICAL_IQR_UV)).argmin()]
    return float(np.median(sd_uv[np.abs(np.log(sd_uv / nearest_uv)) < np.log(_WIDEST_RANGE) / 2]))


def channel_looks(night: Night, index: int) -> NDArray[np.int8]:
    """The `Look` of each epoch. The EOG carries EEG too; other channels are not judged."""
    if night.leads[index].role not in ("eeg", "eog"):
        return np.zeros(night.epochs, np.int8)
    known = _LOOKS.setdefault(night.features, {})
    if index not in known:
        known[index] = looks(night.features, index, night.features.usable[:, index])
    return known[index]


def judged_as(cleaned: Night, recorded: Night) -> Night:
    """Cleaning takes away some of what tells EEG from noise, so the first verdict stands."""
    _LOOKS[cleaned.features] = {i: channel_looks(recorded, i) for i in range(len(recorded.leads))}
    return replace(cleaned, artifacts=recorded.artifacts)


def marked_seconds(night: Night, index: int) -> NDArray[np.bool_]:
    return marks.covered(night.artifacts, night.leads[index].name, 1, night.epochs * EPOCH_S)


def marked_epochs(night: Night, index: int) -> NDArray[np.bool_]:
    """Those that the file marks as artifact for over half of their length."""
    return np.asarray(marked_seconds(night, index).reshape(-1, EPOCH_S).mean(axis=1) > 0.5, "?")


def unsearchable(night: Night) -> tuple[Annotation, ...]:
    """The spans to keep from the event detectors: those marked, and those that are not EEG."""
    return night.artifacts + tuple(
        Annotation(first * EPOCH_S, (stop - first) * EPOCH_S, marks.OF_CHANNEL + lead.name)
        for index, lead in enumerate(night.leads)
        for first, stop in runs(channel_looks(night, index) != Look.EEG).tolist()
    )


def amplitude_ratio(night: Night, index: int) -> float | None:
    """A channel's median amplitude against that of a typical night's central EEG."""
    iqr_uv = night.features.staging["iqr_uv"][:, index]
    if night.leads[index].role == "eeg":
        iqr_uv = without_drift(night.features, index)["iqr_uv"]
    iqr_uv = iqr_uv[good_epochs(night, index)]
    return float(np.median(iqr_uv)) / TYPICAL_IQR_UV if len(iqr_uv) else None


def eeg_indices(night: Night) -> list[int]:
    """The night's EEG channels, best first: those that mostly worked, in order of site."""
    shares = {i: good_epochs(night, i).sum() for i, c in enumerate(night.leads) if c.role == "eeg"}
    if not shares:
        raise InputError(f"{night.name} has no EEG channel. Name one to use with `channel=`.")
    enough = 0.8 * max(shares.values())
    return sorted(
        shares, key=lambda i: (shares[i] < enough, montage.staging_rank(night.leads[i].name))
    )


@dataclass(frozen=True)
class ChannelQuality:
    """Counts are of epochs, and one epoch can have several faults."""

    name: str
    role: Role
    good_pct: float
    flat: int
    railed: int
    lead_off: int
    missing: int
    implausible: int
    """No flag from the headset, or mark in the file, but not EEG, or far too large or small."""
    mains: int
    muscle: int
    mains_uv: float | None
    """The median over the night, as RMS before the notch."""
    not_eeg: int
    """Of the implausible ones, those that look like something else."""
    marked: int


@dataclass(frozen=True)
class SignalQuality:
    epochs: int
    good_epochs: int
    """Those in which at least one EEG channel was good."""
    good_pct: float
    channels: tuple[ChannelQuality, ...]

    def as_dict(self) -> dict[str, object]:
        return {**asdict(self), "channels": [asdict(channel) for channel in self.channels]}


def _percent(good: NDArray[np.bool_]) -> float:
    return round(100 * float(good.mean()), 1) if len(good) else 0.0


def _channel_quality(night: Night, index: int) -> ChannelQuality:
    features, good = night.features, good_epochs(night, index)
    marked = marked_epochs(night, index)

    def count(flag: Quality) -> int:
        return int(np.count_nonzero(features.quality[:, index] & int(flag)))

    return ChannelQuality(
        name=night.leads[index].name,
        role=night.leads[index].role,
        good_pct=_percent(good),
        flat=count(Quality.FLAT),
        railed=count(Quality.RAILED),
        lead_off=count(Quality.LEAD_OFF),
        missing=count(Quality.MISSING),
        implausible=int(np.count_nonzero(features.usable[:, index] & ~good & ~marked)),
        mains=count(Quality.MAINS),
        muscle=count(Quality.MUSCLE),
        mains_uv=round(float(np.median(features.mains_uv[good, index])), 2) if good.any() else None,
        not_eeg=int(np.count_nonzero(channel_looks(night, index)[~marked])),
        marked=int(marked.sum()),
    )


def signal_quality(night: Night) -> SignalQuality:
    good = np.logical_or.reduce([good_epochs(night, index) for index in eeg_indices(night)])
    channels = tuple(_channel_quality(night, index) for index in range(len(night.leads)))
    return SignalQuality(night.epochs, int(good.sum()), _percent(good), channels)
