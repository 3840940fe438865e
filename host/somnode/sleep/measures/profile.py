"""The spectral profile of Verma and Dekar (2018): each band's share of power, by stage and channel.

It is a research marker, and no screen reads it.
"""

from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from somnode.dsp.spectra import periodograms
from somnode.hypnogram import EPOCH_S, STAGES, Hypnogram
from somnode.night import WELCH_BANDS_HZ, Night
from somnode.recording import Channel
from somnode.sleep.quality import good_epochs

BANDS_HZ: Final = {
    "delta": (0.5, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 25.0),
}
WINDOW_S = 60
_SEGMENT_S = 4
_WINDOWS_AT_ONCE = 8
# The headset's nearest bands. Its beta runs to 30 Hz, since its sums cannot be cut at 25.
_HEADSET_BANDS = {
    "delta": ["delta"],
    "theta": ["theta"],
    "alpha": ["alpha"],
    "beta": ["sigma", "beta"],
}

NOTE: Final = (
    "A research marker, which raises no flag. In a handful of people, Verma and Dekar (2018) saw "
    "waking delta above 55 % in controls and under 50 % in REM sleep behaviour disorder, and theta "
    "of 21 to 24 % against 34 to 36 %. Electrode site, eye movements and age shift these shares by "
    "more than that, so they say nothing about one person."
)
_FROM_SIGNAL = (
    f"Welch spectra of {WINDOW_S} s windows that lie within one stage, with the mean removed and "
    "nothing kept above 25 Hz; each band is a trapezoid sum, as a share of the four, averaged over "
    "the windows."
)
_FROM_FEATURES = (
    f"The headset's own Welch band powers over {WINDOW_S} s windows that lie within one stage, as "
    "shares averaged over the windows. Without raw signal the band edges differ a little from "
    "Verma and Dekar's, and beta runs to 30 Hz in place of 25."
)


@dataclass(frozen=True)
class ProfileRow:
    channel: str
    stage: str
    minutes: float
    share_pct: dict[str, float]


@dataclass(frozen=True)
class SpectralProfile:
    rows: tuple[ProfileRow, ...]
    bands_hz: dict[str, tuple[float, float]]
    method: str
    note: str = NOTE

    def as_dict(self) -> dict[str, object]:
        channels: dict[str, dict[str, dict[str, float]]] = {}
        for row in self.rows:
            shares = {f"{band}_pct": round(share, 2) for band, share in row.share_pct.items()}
            channels.setdefault(row.channel, {})[row.stage] = {"minutes": row.minutes, **shares}
        bands = {band: list(edges) for band, edges in self.bands_hz.items()}
        return {"channels": channels, "bands_hz": bands, "method": self.method, "note": self.note}


def spectral_profile(night: Night, hypnogram: Hypnogram) -> SpectralProfile:
    """From the raw signal where the night has it throughout, else from the headset's features."""
    leads = [i for i, lead in enumerate(night.leads) if lead.role == "eeg"]
    codes = hypnogram.codes[: night.epochs]
    windows = {i: _windows(codes, good_epochs(night, i)[: len(codes)]) for i in leads}
    powers = _from_signal(night, windows)
    bands_hz, method = BANDS_HZ, _FROM_SIGNAL
    if powers is None:
        powers = {i: _from_features(night, i, windows[i]) for i in leads}
        method = _FROM_FEATURES
        bands_hz = {
            band: (WELCH_BANDS_HZ[parts[0]][0], WELCH_BANDS_HZ[parts[-1]][1])
            for band, parts in _HEADSET_BANDS.items()
        }
    rows = []
    for i in leads:
        totals = powers[i].sum(axis=1)
        for code, stage in enumerate(STAGES):
            if (chosen := (codes[windows[i]] == code) & (totals > 0)).any():
                shares = 100 * np.mean(powers[i][chosen] / totals[chosen, None], axis=0)
                by_band = dict(zip(bands_hz, shares.tolist(), strict=True))
                rows.append(ProfileRow(night.leads[i].name, stage, float(chosen.sum()), by_band))
    return SpectralProfile(tuple(rows), dict(bands_hz), method)


def _windows(codes: NDArray[np.int8], usable: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The first epochs of pairs that are usable, of one stage, and do not overlap."""
    firsts: list[int] = []
    for epoch in np.flatnonzero((codes[:-1] == codes[1:]) & usable[:-1] & usable[1:]).tolist():
        if not firsts or epoch > firsts[-1] + 1:
            firsts.append(epoch)
    return np.array(firsts, np.intp)


def _from_features(night: Night, lead: int, firsts: NDArray[np.intp]) -> NDArray[np.float64]:
    welch_uv2 = night.features.welch_uv2[:, lead]
    power = dict(zip(WELCH_BANDS_HZ, (welch_uv2[firsts] + welch_uv2[firsts + 1]).T, strict=True))
    return np.stack([np.sum([power[p] for p in parts], 0) for parts in _HEADSET_BANDS.values()], 1)


def _from_signal(
    night: Night, windows: dict[int, NDArray[np.intp]]
) -> dict[int, NDArray[np.float64]] | None:
    """None unless every EEG lead has raw signal for most of its windows."""
    channels = {channel.name: channel for channel in night.raw.channels} if night.raw else {}
    powers = {}
    for lead, firsts in windows.items():
        channel = channels.get(night.leads[lead].name)
        if channel is None or channel.rate_hz < 2 * BANDS_HZ["beta"][1]:
            return None
        powers[lead] = _band_powers(channel, firsts)
        if np.isnan(powers[lead][:, 0]).sum() > len(firsts) / 2:
            return None
    return powers


def _band_powers(channel: Channel, firsts: NDArray[np.intp]) -> NDArray[np.float64]:
    """A row a window, in arbitrary units; NaN where the signal is missing."""
    samples = channel.load()
    size, length = round(_SEGMENT_S * channel.rate_hz), int(WINDOW_S * channel.rate_hz)
    hz = np.fft.rfftfreq(size, 1 / channel.rate_hz)
    weights = np.stack([_trapezoid_weights(hz, *edges) for edges in BANDS_HZ.values()], axis=1)
    kept = int(np.flatnonzero(weights.any(axis=1))[-1]) + 1
    taper = np.hamming(size + 1)[:-1]
    starts = (firsts * EPOCH_S * channel.rate_hz).astype(np.intp)
    powers = np.full((len(firsts), len(BANDS_HZ)), np.nan)
    inside = np.flatnonzero(starts + length <= len(samples))
    for chunk in range(0, len(inside), _WINDOWS_AT_ONCE):
        rows = inside[chunk : chunk + _WINDOWS_AT_ONCE]
        windows = sliding_window_view(samples, length)[starts[rows]]
        windows -= windows.mean(axis=1, keepdims=True)
        segments = sliding_window_view(windows, size, axis=1)[:, :: size // 2]
        density = periodograms(segments, taper, channel.rate_hz, remove_mean=False, bins=kept)
        powers[rows] = density.sum(axis=1) @ weights[:kept]
    return powers


def _trapezoid_weights(
    hz: NDArray[np.floating], low_hz: float, high_hz: float
) -> NDArray[np.float64]:
    first, last = (int(np.argmin(np.abs(hz - edge))) for edge in (low_hz, high_hz))
    weights = np.zeros(len(hz))
    weights[first : last + 1] = 1.0
    weights[[first, last]] = 0.5
    return weights
