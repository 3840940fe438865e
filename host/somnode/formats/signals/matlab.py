"""MATLAB files: PhysioNet's with their `.info` file, FieldTrip's, and plain variables.

EEGLAB's are recognised here, and read through MNE.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from somnode.errors import InputError, warn
from somnode.formats import limits, mne_files
from somnode.formats.signals import arrays, timing
from somnode.formats.signals.channels import note_ignored_rate
from somnode.formats.signals.mne_reading import read_as
from somnode.formats.signals.sampled import Column, recording_of
from somnode.formats.signals.wfdb import start_in
from somnode.formats.text.file import TextFile, number, open_text
from somnode.recording import Recording

_RATE_NAMES = ("fs", "sfreq", "srate", "sf", "fsample", "sampling_rate", "samplerate")
_TIME_NAMES = ("t", "time", "times")
_ROW = re.compile(
    r"\d+\t(?P<label>[^\t]*)\t(?P<gain>[^\t]+)\t(?P<base>[^\t]+)\t?(?P<unit>[^\t]*)\t*"
)
_SPACED_ROW = re.compile(
    r"\d+ +(?P<label>.*?) +(?P<gain>[-\d.,e+]+) +(?P<base>-?\d+) +(?P<unit>\S+)"
)
_EEGLAB_FIELDS = {"data", "srate", "nbchan", "chanlocs"}
_INVALID = -32768
"""WFDB's mark for a sample that is missing."""
_FEWEST_SAMPLES = 64


def is_info(file: TextFile) -> bool:
    return any(
        re.match(r"\W*val has \d+ rows? \(signals?\)", line, re.I) for line in file.head[:12]
    )


def read_matlab(path: Path, *, fs: float | None, unit: str | None) -> Recording:
    kinds = _kinds(path)
    if kinds is None or kinds.get("EEG") == "struct" or kinds.keys() >= _EEGLAB_FIELDS:
        return read_as(mne_files.EEGLAB, path, fs=fs, unit=unit)
    variables = _load(path, kinds)
    if not variables and (found := _fieldtrip(path, kinds)):
        columns, rate_hz = found
        return arrays.from_columns(columns, fs=fs or rate_hz, unit=unit, source=path.name, say=True)
    info = path.with_suffix(".info")
    if "val" in variables and info.is_file() and (text := open_text(info)):
        return _physionet(variables["val"], text, path.name, fs=fs, unit=unit)
    if set(variables) == {"val"} and unit is None:
        raise InputError(
            f"{path.name} holds PhysioNet's raw counts, and their gains are in {info.name}. Put "
            "that file in the same folder, or give the size of one count, as in `unit='0.1uV'`."
        )
    rates = (v for name, v in variables.items() if name.lower() in _RATE_NAMES and v.size == 1)
    stated_hz = next((float(rate.item()) for rate in rates), None)
    named = {
        name: values
        for name, values in variables.items()
        if values.size >= _FEWEST_SAMPLES and values.ndim == 2 and name.lower() not in _TIME_NAMES
    }
    if len({max(values.shape) for values in named.values()}) != 1:
        raise InputError(
            f"{path.name} must hold numeric vectors or matrices of one length, and has "
            f"{'several lengths' if named else 'none'}. Load it with SciPy or MNE and give "
            "somnode.read the array, or export it as EDF."
        )
    columns = [
        Column(name if len(rows) == 1 else f"{name} {n}", row)
        for name, values in named.items()
        for rows in [arrays.channel_rows(values, path.name)]
        for n, row in enumerate(rows, 1)
    ]
    return arrays.from_columns(columns, fs=fs or stated_hz, unit=unit, source=path.name, say=True)


@contextmanager
def _decoding(path: Path) -> Iterator[BinaryIO]:
    try:
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.simplefilter("ignore")
            yield file
    except (InputError, MemoryError):
        raise
    except Exception as error:  # SciPy raises whatever its decoding runs into.
        raise InputError(
            f"{path.name} is a damaged or truncated MATLAB file ({str(error)[:80]}). Copy it again."
        ) from None


def _kinds(path: Path) -> dict[str, str] | None:
    """Each variable's class. None for an EEGLAB file of version 7.3, which SciPy cannot list."""
    from scipy import io

    with _decoding(path) as file:
        try:
            listed = io.whosmat(file)
        except NotImplementedError:
            if path.suffix.lower() in mne_files.EEGLAB.suffixes:
                return None
            raise InputError(
                f"{path.name} is a MATLAB 7.3 file, a version that somnode does not read. Save it "
                "with -v7."
            ) from None
    for _, shape, _ in listed:
        limits.check_samples(max(shape, default=0), path.name)
    return {name: kind for name, _, kind in listed}


def _load(path: Path, kinds: dict[str, str]) -> dict[str, Any]:
    """The real, numeric variables."""
    from scipy import io

    numeric = [n for n, kind in kinds.items() if re.fullmatch(r"double|single|u?int\d+", kind)]
    with _decoding(path) as file:
        loaded = io.loadmat(file, variable_names=numeric) if numeric else {}
    return {
        name: values
        for name, values in loaded.items()
        if isinstance(values, np.ndarray) and values.dtype.kind in "fiu"
    }


def _fieldtrip(path: Path, kinds: dict[str, str]) -> tuple[list[Column], float | None] | None:
    """Channels and rate. MNE would need the recording that the data came from, for its unit."""
    from scipy import io

    if list(kinds.values()) != ["struct"]:
        return None
    with _decoding(path) as file:
        data = io.loadmat(file, simplify_cells=True)[next(iter(kinds))]
        if not (isinstance(data, dict) and data.keys() >= {"trial", "label", "time"}):
            return None
        labels, times_s = np.atleast_1d(data["label"]), np.asarray(data["time"])
        if times_s.dtype == object or times_s.ndim != 1:
            raise InputError(f"{path.name} is cut into trials. Give the continuous recording.")
        rows = np.reshape(data["trial"], (len(labels), len(times_s)))
        columns = [
            Column(str(label), arrays.as_samples(row))
            for label, row in zip(labels, rows, strict=True)
        ]
        return columns, timing.measured_rate_hz(times_s.astype(float))


def _physionet(
    counts: Any, info: TextFile, source: str, *, fs: float | None, unit: str | None
) -> Recording:
    lines = [line.strip() for line in info.lines() if len(line) < 500]
    text = "\n".join(lines)
    rows = [row for line in lines if (row := _ROW.fullmatch(line) or _SPACED_ROW.fullmatch(line))]
    rate = re.search(r"Sampling frequency: *([\d.,]+)", text, re.IGNORECASE)
    rate_hz = number(rate[1]) if rate else None
    scales = [(number(row["gain"]), number(row["base"])) for row in rows]
    known = [
        (gain, base) for gain, base in scales if gain and base is not None and abs(gain) > 1e-15
    ]
    if (
        counts.ndim != 2
        or not counts.size
        or not rate_hz
        or not len(rows) == len(known) == len(counts)
    ):
        raise InputError(
            f"{info.name} must give a rate, and a gain and a base for each of the {len(counts)} "
            f"signals in {source}; it has {len(known)}. Download the two files again."
        )
    stated = re.search(r"and (\d{1,18}) columns", text)
    if stated and int(stated[1]) != counts.shape[1]:
        warn(f"{info.name} states {stated[1]} samples; {source} has {counts.shape[1]}. Check both.")
    note_ignored_rate(fs, [rate_hz], source)
    columns = [
        Column(
            row["label"],
            arrays.as_samples(
                np.where(values == _INVALID, np.nan, (values.astype(float) - base) / gain)
            ),
            row["unit"],
        )
        for row, (gain, base), values in zip(rows, known, counts, strict=True)
    ]
    timeline = timing.timeline(counts.shape[1], rate_hz, source=source)
    return recording_of(columns, timeline, source=source, unit=unit, start=start_in(text))
