"""EDF+ time-stamped annotation lists (TALs), and the texts with which somnode marks its own."""

import re
from typing import Final

import numpy as np
from numpy.typing import NDArray

from somnode.formats.signals.edf_header import decode
from somnode.recording import Annotation

# MNE leaves out whatever is marked `BAD`.
GAP: Final = "BAD_gap"
PADDING: Final = "BAD_padding"
SYNTHETIC: Final = "synthetic"
BEGINNING: Final = "Recording starts"
"""EDF+'s standard text, which opens each record of a file without signals."""

_SECONDS = rb"\d{1,15}(?:\.\d{0,30})?"
_TAL = re.compile(rb"([+-]%b)(?:\x15(%b)?)?\x14([^\0]*)" % (_SECONDS, _SECONDS))
_RECORD_ONSET = re.compile(rb"([+-]%b)(?:\x15[\d.]{0,46})?\x14\x14" % _SECONDS)


def record_onsets_s(rows: NDArray[np.uint8]) -> NDArray[np.float64]:
    """When each record begins, from the first annotation signal; NaN where it does not say."""
    data, width = rows.tobytes(), rows.shape[1]
    found = (_RECORD_ONSET.match(data, at, at + width) for at in range(0, len(data), width))
    return np.array([float(match[1]) if match else np.nan for match in found])


def parse(rows: NDArray[np.uint8], *, origin_s: float) -> list[Annotation]:
    """The annotations in one annotation signal's records, timed from `origin_s`."""
    ended = np.pad(rows, ((0, 0), (0, 1))).tobytes()
    return [
        Annotation(round(float(onset) - origin_s, 9), float(duration or 0), decode(text))
        for onset, duration, texts in _TAL.findall(ended)
        if texts != b"\x14"
        for text in texts.split(b"\x14")
        if text
    ]


def samples_under(onset_s: float, duration_s: float, rate_hz: float) -> slice:
    return slice(round(onset_s * rate_hz), round((onset_s + duration_s) * rate_hz))


def encode(onset_s: float, duration_s: float = 0.0, text: str = "") -> bytes:
    """One TAL. Without a text it is the stamp that opens a record."""
    onset = f"{onset_s:+.7f}".rstrip("0").rstrip(".")
    duration = f"\x15{duration_s:.7f}".rstrip("0").rstrip(".") if duration_s > 0 else ""
    printable = re.sub(r"[\0-\x1f]", " ", text)
    return f"{onset}{duration}\x14{printable}\x14\0".encode(errors="replace")
