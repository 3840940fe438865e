"""Signal that is already numbers: NumPy arrays and `.npy` files, data frames, MNE `Raw` objects."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from somnode import montage
from somnode.errors import InputError
from somnode.formats import limits
from somnode.formats.signals import timing
from somnode.formats.signals.channels import Signal, make_channels, note_ignored_rate
from somnode.formats.signals.edf_annotations import GAP
from somnode.formats.signals.sampled import Column, assume_microvolts, recording_of
from somnode.formats.text import datetimes
from somnode.formats.text.preamble import label_and_unit
from somnode.montage import Role
from somnode.recording import MICROVOLTS, Annotation, Gap, Recording, Samples

_VOLTAGES = ("eeg", "eog", "emg", "ecg", "seeg", "ecog", "dbs")
_MNE_GAPS = (GAP, "BAD_ACQ_SKIP")


def as_samples(values: NDArray[Any]) -> Samples:
    """A copy in single precision, with NaN for whatever is not a finite number in it."""
    with np.errstate(over="ignore", invalid="ignore"):
        samples = np.array(values, np.float32)
    samples[np.isinf(samples)] = np.nan
    return samples


def channel_rows(array: NDArray[Any], source: str) -> list[Samples]:
    """The longer axis is time."""
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"{source} has the shape {array.shape} and the type {array.dtype}. Give real numbers: "
            "one signal, or channels by samples."
        )
    rows = np.atleast_2d(array)
    rows = rows.T if rows.shape[0] > rows.shape[1] else rows
    limits.check_channels(rows.shape[0], source)
    limits.check_samples(rows.shape[1], source)
    return [as_samples(row) for row in rows]


def from_columns(
    columns: Sequence[Column], *, fs: float | None, unit: str | None, source: str, say: bool
) -> Recording:
    """Columns without a unit are microvolts, unless `unit` says otherwise."""
    timeline = timing.timeline(
        len(columns[0].values), timing.require_rate(fs, source), source=source
    )
    recording = recording_of(columns, timeline, source=source, unit=unit)
    assume_microvolts(recording, [] if unit else range(len(columns)), say=say)
    return recording


def from_array(source: Any, *, fs: float | None, unit: str | None) -> Recording:
    """A data frame's columns give the channels their names."""
    name = "the array"
    try:
        array = (
            np.ma.filled(source.astype(float), np.nan) if np.ma.isMA(source) else np.asarray(source)
        )
    except ValueError:
        raise InputError("the channels of the array differ in length. Cut them to one.") from None
    rows = channel_rows(array, name)
    titles = [title if isinstance(title, str) else "" for title in getattr(source, "columns", ())]
    titles = titles if len(titles) == len(rows) else [""] * len(rows)
    columns = [
        Column(label, row, own_unit or MICROVOLTS)
        for (label, own_unit), row in zip(map(label_and_unit, titles), rows, strict=True)
    ]
    return from_columns(columns, fs=fs, unit=unit, source=name, say=False)


def read_npy(path: Path, *, fs: float | None, unit: str | None) -> Recording:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            array = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # NumPy raises whatever parsing the header runs into.
        raise InputError(
            f"{path.name} is truncated, or is not an array of numbers ({str(error)[:80]}). "
            "Save it again with numpy.save."
        ) from None
    columns = [Column("", row) for row in channel_rows(array, path.name)]
    return from_columns(columns, fs=fs, unit=unit, source=path.name, say=True)


def is_mne_raw(source: object) -> bool:
    """Without importing MNE."""
    return any(kind.__name__ == "BaseRaw" for kind in type(source).__mro__)


def read_with_mne(path: Path, *, fs: float | None, unit: str | None) -> Recording:
    """BrainVision and FIF files."""
    import mne

    try:
        raw = mne.io.read_raw(path, verbose="error")
    except Exception as error:  # MNE raises whatever its readers run into.
        raise InputError(
            f"MNE cannot read {path.name} ({str(error)[:120]}). Copy it, and its other files."
        ) from None
    return replace(from_mne(raw, fs=fs, unit=unit), name=path.name)


def from_mne(raw: Any, *, fs: float | None, unit: str | None) -> Recording:
    """MNE holds volts. Channels that it marks as bad are kept, but are never picked as EEG."""
    name = (
        Path(raw.filenames[0]).name if raw.filenames and raw.filenames[0] else "the MNE recording"
    )
    rate_hz = float(raw.info["sfreq"])
    note_ignored_rate(fs, [rate_hz], name)
    notes = [
        Annotation(
            float(note["onset"] - raw.first_time), float(note["duration"]), str(note["description"])
        )
        for note in raw.annotations
    ]
    of_all = [not names for names in raw.annotations.ch_names]
    skipped = [
        n for n, is_of_all in zip(notes, of_all, strict=True) if is_of_all and n.text in _MNE_GAPS
    ]
    gaps = [Gap(note.onset_s, note.duration_s) for note in skipped if note.duration_s > 0]
    signals = [
        Signal(
            label,
            "V" if kind in _VOLTAGES else "",
            rate_hz,
            int(raw.n_times),
            partial(_mne_channel, raw, index, gaps),
            _role(label, kind, is_bad=label in raw.info["bads"]),
        )
        for index, (label, kind) in enumerate(
            zip(raw.ch_names, raw.get_channel_types(), strict=True)
        )
    ]
    # MNE calls every start UTC, but holds the local time that the file gave.
    start = raw.info["meas_date"] and raw.info["meas_date"].replace(tzinfo=None)
    return Recording(
        make_channels(signals, unit=unit, source=name),
        start=datetimes.shifted(start, raw.first_time)
        if start and datetimes.is_real_date(start)
        else None,
        annotations=tuple(note for note in notes if note not in skipped),
        gaps=tuple(gaps),
        name=name,
        given_roles=dict.fromkeys(raw.info["bads"], "other"),
    )


def _role(label: str, kind: str, *, is_bad: bool) -> Role:
    """MNE's EDF reader calls every channel EEG, so there the label decides."""
    by_label = montage.role_of(label)
    if is_bad or kind not in ("eeg", "eog", "emg"):
        return "other"
    if kind == "eeg" or by_label == "other":
        return by_label
    return "eog" if kind == "eog" else "emg"


def _mne_channel(raw: Any, index: int, gaps: Sequence[Gap]) -> Samples:
    values = as_samples(raw.get_data(picks=[index], verbose="error")[0])
    for gap in gaps:
        first, stop = (
            round(s * raw.info["sfreq"]) for s in (gap.onset_s, gap.onset_s + gap.duration_s)
        )
        values[max(first, 0) : max(stop, 0)] = np.nan
    return values
