"""What BIDS says of a recording's channels: the rows of channels.tsv, and eeg.json."""

import re
from collections.abc import Sequence
from typing import Any, Final

import numpy as np

from somnode.dsp.spectra import periodograms
from somnode.formats.writers.edf import Stored
from somnode.recording import MICROVOLTS, Channel, Recording

ABSENT: Final = "n/a"

# The types that BIDS allows for EEG, by the words in a label. The first that matches counts.
_TYPES = {
    "MISC": r"S[AP]O2|OXYGEN|\bH\.?R\b|RATE|\bPOS|QUALITY|IMPED",
    "ECG": r"E[CK]G",
    "EMG": r"EMG|\bLEG|TIB|\b[LR] ?(LEG|ARM|AT)\b|\bARM\b|\bPLM|MASSETER|CHIN|\b[DS]X\d",
    "EOG": r"EOG",
    "RESP": r"RESP|FLOW|FLUSS|FLUX|THOR|TORACE|\bAB[DO]|CHEST|RIB ?CAGE|NASAL|CANNULA|\bNAF|PTAF"
    r"|THERMIST|THERMOC|^THERM$|\bAIR|EFFORT|BREATH|\bRIP\b|\bSUM\b|\bV(TH|AB|TOT)\b|[CI]PAP|CO2",
    "PPG": r"PLETH|PPG",
    "TEMP": r"TEMP(ERATUR\w*)?\b",
    "GSR": r"GSR|\bEDA\b",
    "AUDIO": r"AUDIO|SOUND|\bMIC(RO(PHONE)?)?\b|PHONO",
    "TRIG": r"TRIG|^STATUS$|^STI\b|MARKER",
    "EEG": r"^(EEG )?[AM][12]( REF| LE)?$",
}
_COUNTS = {kind: kind for kind in ("EEG", "EOG", "ECG", "EMG")} | {
    "MISC": "Misc",
    "TRIG": "Trigger",
}
_UNITS = {MICROVOLTS: "µV", "degC": "°C"}
_NO_UNIT = re.compile(r"[^A-Za-z%]*|n/?a|none|unknown|a\.?u\.?", re.IGNORECASE)
# EDF+ writes its filters as `HP:0.1Hz LP:75Hz N:50Hz`. A time constant in seconds is passed over.
_FILTERS = {"low_cutoff": "HP|high ?pass", "high_cutoff": "LP|low ?pass", "notch": "N|notch"}
_FREQUENCY = r"F?\s*[:=]?\s*(\d+(?:[.,]\d+)?|\.\d+)(?![.,]?\d)(?:\s*(k?)Hz|(?!\s*m?s|\w))"
_MAINS_HZ = (50, 60)
_MAINS_PROMINENCE = 3.0
"""Times the power beside the line, as `core.digitize` asks of 60 Hz."""
_PIECE_S, _FEWEST_PIECES, _MOST_PIECES = 2, 5, 200


def channel_type(channel: Channel) -> str:
    if channel.role != "other":
        return channel.role.upper()
    words = re.sub(r"[_\-]+", " ", channel.name.upper())
    return next((kind for kind, pattern in _TYPES.items() if re.search(pattern, words)), "MISC")


def channel_row(stored: Stored) -> dict[str, object]:
    channel = stored.channel
    return {
        "name": stored.label,
        "type": channel_type(channel),
        "units": None if _NO_UNIT.fullmatch(stored.unit) else _UNITS.get(stored.unit, stored.unit),
        "sampling_frequency": stored.rate_hz,
        **{column: _filter_hz(channel.prefilter, words) for column, words in _FILTERS.items()},
        "description": "; ".join(filter(None, (channel.transducer, channel.prefilter))),
    }


def _filter_hz(prefilter: str, words: str) -> float | None:
    found = re.search(rf"(?<![A-Za-y])(?:{words}){_FREQUENCY}", prefilter, re.IGNORECASE)
    if not found:
        return None
    return float(found[1].replace(",", ".")) * (1000 if found[2] else 1) or None


def sidecar(recording: Recording, stored: Sequence[Stored], mains_hz: int | None) -> dict[str, Any]:
    """Without `mains_hz`, the power line's frequency is stated only where the signal shows it."""
    types = [channel_type(each.channel) for each in stored]
    return {
        "TaskName": "sleep",
        "SamplingFrequency": max(each.rate_hz for each in stored),
        "PowerLineFrequency": mains_hz or _seen_mains_hz(recording.channels) or ABSENT,
        "EEGReference": ABSENT,
        "SoftwareFilters": ABSENT,
        "RecordingDuration": recording.duration_s,
        "RecordingType": "continuous",
        **{f"{name}ChannelCount": types.count(kind) for kind, name in _COUNTS.items()},
        **({"Synthetic": True} if recording.synthetic else {}),
    }


def _seen_mains_hz(channels: Sequence[Channel]) -> int | None:
    """By the first channel that shows a line, with the EEG first."""
    electric = sorted((c for c in channels if c.unit == MICROVOLTS), key=lambda c: c.role != "eeg")
    return next(filter(None, map(_line_hz, electric)), None)


def _line_hz(channel: Channel) -> int | None:
    """Below 122 Hz, 60 Hz cannot be seen, and may alias to 50 Hz."""
    size = round(_PIECE_S * channel.rate_hz)
    if channel.rate_hz < 2 * (max(_MAINS_HZ) + 1) or channel.count < size:
        return None
    pieces = channel.load()[: channel.count // size * size].reshape(-1, size)
    pieces = pieces[:: -(-len(pieces) // _MOST_PIECES)]
    pieces = pieces[np.isfinite(pieces).all(axis=1) & (pieces != pieces[:, :1]).any(axis=1)]
    if len(pieces) < _FEWEST_PIECES:
        return None
    power = periodograms(pieces.astype(np.float64), np.hanning(size), channel.rate_hz).mean(axis=0)
    hz = np.fft.rfftfreq(size, 1 / channel.rate_hz)
    lines = {}
    for line_hz in _MAINS_HZ:
        peak = power[np.abs(hz - line_hz) < 0.3].max()
        # Each side on its own, or the slope of a low-pass filter would pass for a line.
        sides = (power[np.abs(hz - line_hz - shift_hz) <= 1.5] for shift_hz in (-3, 3))
        if peak > _MAINS_PROMINENCE * max(np.median(side) for side in sides if len(side)):
            lines[line_hz] = peak
    return max(lines, key=lambda line_hz: lines[line_hz], default=None)
