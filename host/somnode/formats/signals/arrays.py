"""Signal that is already numbers: NumPy arrays and `.npy` files, and data frames."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from somnode.errors import InputError
from somnode.formats import limits
from somnode.formats.signals import timing
from somnode.formats.signals.sampled import Column, assume_microvolts, recording_of
from somnode.formats.text.preamble import label_and_unit
from somnode.recording import MICROVOLTS, Recording, Samples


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
