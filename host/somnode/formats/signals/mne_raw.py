"""An MNE `Raw` object as a recording."""

import io
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from somnode import marks, montage
from somnode.errors import InputError
from somnode.formats.signals.arrays import as_samples
from somnode.formats.signals.channels import (
    Signal,
    is_named_biopotential,
    make_channels,
    note_ignored_rate,
)
from somnode.formats.signals.edf_annotations import GAP
from somnode.formats.text import datetimes
from somnode.formats.units import microvolts_in
from somnode.marks import OF_CHANNEL
from somnode.montage import Role
from somnode.recording import Annotation, Gap, Recording, Samples

Scale = tuple[str, float]
"""A channel's unit, and what MNE's values must be multiplied by to be in it."""

_VOLTAGES = ("eeg", "eog", "emg", "ecg", "seeg", "ecog", "dbs")
_GAPS = (GAP, "BAD_ACQ_SKIP")
_STDOUT_LOCK = threading.Lock()
_SMALLEST_NET = 16
"""So many channels called E1, E2, E3 are an EGI net, and not the eyes."""


def is_mne_raw(source: object) -> bool:
    """Without importing MNE."""
    return any(kind.__name__ == "BaseRaw" for kind in type(source).__mro__)


@contextmanager
def silenced() -> Iterator[None]:
    """Some readers print, which would spoil a command's JSON."""
    with _STDOUT_LOCK, redirect_stdout(io.StringIO()):
        yield


def from_mne(
    raw: Any,
    *,
    fs: float | None,
    unit: str | None,
    name: str | None = None,
    scales: Sequence[Scale] | None = None,
) -> Recording:
    """Channels that MNE marks as bad are kept, but are never picked as EEG."""
    path = raw.filenames[0] if raw.filenames else None
    name = name or (Path(path).name if path else "the MNE recording")
    rate_hz = float(raw.info["sfreq"])
    note_ignored_rate(fs, [rate_hz], name)
    notes, gaps = _notes_and_gaps(raw)
    scales = scales or [(own, 1.0) for own in units_of(raw)]
    signals = [
        Signal(
            label,
            own,
            rate_hz,
            int(raw.n_times),
            partial(_samples, raw, label, factor, gaps.get("", []) + gaps.get(label, []), name),
            role,
        )
        for label, (own, factor), role in zip(
            raw.ch_names, scales, _roles(raw, scales), strict=True
        )
    ]
    return Recording(
        make_channels(signals, unit=unit, source=name),
        start=_start(raw),
        annotations=tuple(notes),
        gaps=tuple(gaps.get("", [])),
        name=name,
        given_roles=dict.fromkeys(raw.info["bads"], "other"),
    )


def file_units(raw: Any) -> dict[str, str]:
    """The units that the file stated, by channel, where MNE kept them. It has no public way."""
    return dict(getattr(raw, "_orig_units", None) or {})


def units_of(raw: Any) -> list[str]:
    """`V` or nothing. MNE's readers call an oximeter EEG, and a lead without a position `misc`."""
    stated = file_units(raw)
    units = []
    for label, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        is_voltage = kind in _VOLTAGES
        if label in stated and microvolts_in(stated[label]):
            is_voltage = kind != "stim"
        elif label in stated and kind == "eeg":
            is_voltage = may_be_voltage(label)
        units.append("V" if is_voltage else "")
    return units


def may_be_voltage(label: str) -> bool:
    return montage.role_of(label) != "other" or is_named_biopotential(label)


def _roles(raw: Any, scales: Sequence[Scale]) -> list[Role | None]:
    """None leaves it to the label, since most of MNE's readers call every channel EEG."""
    in_net = [label for label in raw.ch_names if re.fullmatch(r"E\d+", label)]
    roles: list[Role | None] = []
    for label, kind, (unit, _) in zip(raw.ch_names, raw.get_channel_types(), scales, strict=True):
        by_label = montage.role_of(label)
        if label in raw.info["bads"]:
            roles.append("other")
        elif kind == "eeg":
            roles.append("eeg" if len(in_net) >= _SMALLEST_NET and label in in_net else None)
        elif kind in ("eog", "emg"):
            roles.append("other" if by_label == "other" else kind)
        else:
            is_lead = kind in ("misc", "bio") and microvolts_in(unit) and by_label in ("eog", "emg")
            roles.append(by_label if is_lead else "other")
    return roles


def _notes_and_gaps(raw: Any) -> tuple[list[Annotation], dict[str, list[Gap]]]:
    """The gaps are by channel; those of all channels are under an empty name."""
    notes: list[Annotation] = []
    gaps: dict[str, list[Gap]] = {}
    found = raw.annotations
    for onset, duration, text, labels in zip(
        found.onset, found.duration, map(str, found.description), found.ch_names, strict=True
    ):
        # Onsets count from the first sample ever recorded, with or without an `orig_time`.
        span = round(float(onset - raw.first_time), 9), float(np.nan_to_num(duration))
        text = text.removeprefix("Comment/")  # BrainVision's type of marker
        if text in _GAPS:
            for label in (labels or [""]) if span[1] > 0 else ():
                gaps.setdefault(label, []).append(Gap(*span))
        elif labels and marks.kind_of(text) == "artifact":
            notes += [Annotation(*span, f"{text}{OF_CHANNEL}{label.strip()}") for label in labels]
        else:
            notes.append(Annotation(*span, text))
    return notes, gaps


def _start(raw: Any) -> datetime | None:
    """MNE calls every start UTC, but unless it has an offset it holds the file's local time."""
    if (stated := raw.info["meas_date"]) is None:
        return None
    if offset := raw.info.get("utc_offset"):
        with suppress(ValueError):
            stated = stated.astimezone(datetime.strptime(offset, "%z").tzinfo)
    start = stated.replace(tzinfo=None)
    known = start if datetimes.is_real_date(start) else datetimes.time_of_day_alone(start)
    return known and datetimes.shifted(known, raw.first_time)


def _samples(raw: Any, label: str, factor: float, gaps: Sequence[Gap], source: str) -> Samples:
    try:
        with silenced():
            stored = raw.get_data(picks=[raw.ch_names.index(label)], verbose="error")[0]
    except MemoryError:
        raise
    except Exception as error:  # MNE raises whatever its readers run into.
        raise InputError(
            f"MNE cannot load channel {label!r} of {source} ({' '.join(str(error).split())[:120]})"
            ". If it was changed or moved after it was opened, read it again."
        ) from None
    values = as_samples(stored if factor == 1 else stored * factor)
    for gap in gaps:
        first, stop = (
            round(s * raw.info["sfreq"]) for s in (gap.onset_s, gap.onset_s + gap.duration_s)
        )
        values[max(first, 0) : max(stop, 0)] = np.nan
    return values
