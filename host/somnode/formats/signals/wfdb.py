"""WFDB records: a `.hea` header in text, and signal files that it names."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from somnode.errors import InputError, warn
from somnode.formats import limits
from somnode.formats.signals.channels import Signal, make_channels, note_ignored_rate
from somnode.formats.signals.records import Records, calibrated, integers
from somnode.formats.text import datetimes
from somnode.formats.text.file import TextFile, number
from somnode.formats.units import check_unit, microvolts_in
from somnode.recording import MICROVOLTS, Recording, Samples

_Bytes = NDArray[np.uint8]
_RECORD = re.compile(
    r"[\w.-]+(?P<segments>/\d+)?\s+(?P<signals>\d{1,9})(?:\s+(?P<rate>[\d.eE+]+)(?:/\S*)?"
    r"(?:\s+(?P<frames>\d{1,18})(?:\s+(?P<start>\d+:\d.*))?)?)?\s*"
)
_SIGNAL = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d{1,3})(?:x(?P<samples>\d{1,6}))?(?::(?P<skew>\d{1,9}))?"
    r"(?:\+(?P<offset>\d{1,12}))?(?:\s+(?P<gain>[-+\d.eE]+)(?:\((?P<baseline>[-+]?\d{1,12})\))?"
    r"(?:/(?P<unit>\S*))?(?:\s+\d+(?:\s+(?P<zero>-?\d{1,12})(?:\s+(?P<initial>-?\d{1,12})"
    r"(?:\s+-?\d+(?:\s+\d+(?:\s+(?P<label>.*?))?)?)?)?)?)?)?\s*"
)
# The defaults of the header's specification, header(5).
_DEFAULT_RATE_HZ, _DEFAULT_GAIN, _DEFAULT_UNIT = 250.0, 200.0, "mV"


def _signed(values: NDArray[np.integer], bits: int) -> NDArray[np.integer]:
    half = 1 << (bits - 1)
    return ((values & (2 * half - 1)).astype(np.int16) ^ half) - half


def _unpack_212(data: _Bytes) -> NDArray[np.integer]:
    low, both, high = data.reshape(-1, 3).astype(np.uint16).T
    return _signed(np.column_stack([low | both << 8, high | (both >> 4) << 8]), 12)


def _unpack_310(data: _Bytes) -> NDArray[np.integer]:
    first, second = data.view("<u2").reshape(-1, 2).T
    return _signed(
        np.column_stack([first >> 1, second >> 1, first >> 11 | (second >> 11) << 5]), 10
    )


def _unpack_311(data: _Bytes) -> NDArray[np.integer]:
    words = data.view("<u4")
    return _signed(np.column_stack([words, words >> 10, words >> 20]), 10)


@dataclass(frozen=True)
class _Format:
    samples: int
    size_bytes: int
    """Of `samples`, the fewest that fill whole bytes."""
    bits: int
    unpack: Callable[[_Bytes], NDArray[np.integer]]


_DIFFERENCES = 8
_FORMATS = {
    _DIFFERENCES: _Format(1, 1, 8, lambda data: data.view(np.int8)),
    16: _Format(1, 2, 16, lambda data: data.view("<i2")),
    24: _Format(1, 3, 24, lambda data: integers(data, 3)),
    32: _Format(1, 4, 32, lambda data: data.view("<i4")),
    61: _Format(1, 2, 16, lambda data: data.view(">i2")),
    80: _Format(1, 1, 8, lambda data: (data ^ 0x80).view(np.int8)),
    160: _Format(1, 2, 16, lambda data: (data.view("<u2") ^ 0x8000).view(np.int16)),
    212: _Format(2, 3, 12, _unpack_212),
    310: _Format(3, 4, 10, _unpack_310),
    311: _Format(3, 4, 10, _unpack_311),
}


@dataclass(frozen=True)
class _File:
    """A signal file: frames, each with some samples of each of its signals."""

    path: Path
    offset_bytes: int
    format: int
    frame_samples: int
    frames: int


def _specifications(lines: list[str]) -> list[str]:
    return [line.strip() for line in lines if line.strip() and not line.lstrip().startswith("#")]


def is_header(file: TextFile) -> bool:
    lines = _specifications(file.head[:2000])[:2]
    record = len(lines) == 2 and len(lines[0] + lines[1]) < 1000 and _RECORD.fullmatch(lines[0])
    if not record or number(lines[1].split()[0]) is not None:
        return False
    return bool(record["segments"] or re.match(r"\S+\.[A-Za-z]\w*\s+\d", lines[1]))


def read_wfdb(file: TextFile, *, fs: float | None, unit: str | None) -> Recording:
    lines = file.lines()
    first, *rest = _specifications(lines)
    record = _RECORD.fullmatch(first)
    assert record
    if record["segments"]:
        raise InputError(
            f"{file.name} is a WFDB record of several segments. Give the header of one of them."
        )
    limits.check_channels(count := int(record["signals"]), file.name)
    found = [_SIGNAL.fullmatch(line[:1000]) for line in rest[:count]]
    specs = [spec for spec in found if spec]
    if not count or len(specs) != count:
        raise InputError(
            f"{file.name} states {count} signals but describes {len(specs)}. Copy it again."
        )
    frame_hz = number(record["rate"] or "") or _DEFAULT_RATE_HZ
    limits.check_signal(int(record["frames"] or 0), frame_hz, file.name)
    # The size of a count stands in for the gains that are missing, and leaves the others alone.
    is_scaled = unit is not None and not microvolts_in(unit) and not all(map(_gain, specs))
    signals: dict[int, Signal] = {}
    for name in dict.fromkeys(spec["file"] for spec in specs):
        group = {i: spec for i, spec in enumerate(specs) if spec["file"] == name}
        stored = _signal_file(file, list(group.values()), int(record["frames"] or 0))
        position = 0
        for index, spec in group.items():
            samples = _samples(spec)
            label, own_unit = spec["label"] or "", spec["unit"] or _DEFAULT_UNIT
            gain = _gain(spec) or _DEFAULT_GAIN
            if is_scaled and not _gain(spec) and microvolts_in(own_unit):
                gain, own_unit = 1 / check_unit(unit or ""), MICROVOLTS
            load = partial(_load, stored, spec, position, gain)
            signals[index] = Signal(
                label, own_unit, frame_hz * samples, stored.frames * samples, load
            )
            position += samples
    uncalibrated = [signals[i].label or f"Ch{i + 1}" for i in range(count) if not _gain(specs[i])]
    if uncalibrated and not is_scaled:
        warn(
            f"{file.name} has a gain of 0 or none, which means uncalibrated, for "
            f"{', '.join(uncalibrated[:8])}. WFDB's default of {_DEFAULT_GAIN:g} counts a unit is "
            "taken, so amplitudes may be wrong. Give a count's size, as in `unit='0.25uV'`."
        )
    note_ignored_rate(fs, [signal.rate_hz for signal in signals.values()], file.name)
    remarks = " ".join(line.strip("# \t") for line in lines if line.lstrip().startswith("#"))
    return Recording(
        make_channels(
            [signals[i] for i in range(count)], unit=None if is_scaled else unit, source=file.name
        ),
        start=start_in(record["start"] or ""),
        name=file.name,
        personal={"patient": remarks} if remarks else {},
    )


def start_in(text: str) -> datetime | None:
    """`23:07:00.000 19/01/1989`; WFDB always puts the day first."""
    found = re.search(r"(\d\d?):(\d\d?):(\d\d?(?:\.\d+)?) +(\d\d?)/(\d\d?)/(\d{4})", text)
    if found:
        with suppress(ValueError):
            hour, minutes, day, month, year = map(int, found.group(1, 2, 4, 5, 6))
            minute = datetime(year, month, day, hour, minutes)
            return (
                datetimes.shifted(minute, float(found[3]))
                if datetimes.is_real_date(minute)
                else None
            )
    return None


def _gain(spec: re.Match[str]) -> float | None:
    gain = number(spec["gain"] or "")
    return gain if gain and abs(gain) > 1e-15 else None


def _samples(spec: re.Match[str]) -> int:
    return max(int(spec["samples"] or 1), 1)


def _signal_file(header: TextFile, specs: list[re.Match[str]], stated: int) -> _File:
    name, kinds = Path(specs[0]["file"]).name, {int(spec["format"]) for spec in specs}
    kind = kinds.pop()
    if kinds or kind not in _FORMATS:
        raise InputError(
            f"{header.name} stores its signals in WFDB format {kind}, and the formats read are "
            f"{', '.join(map(str, _FORMATS))}. Convert the record to EDF with mit2edf."
        )
    path = header.path.resolve().parent / name
    if len(name.encode()) > 255 or "\0" in name or not path.is_file():
        raise InputError(
            f"{header.name} needs the signal file {name[:80]!r}. Put it in the same folder."
        )
    offset_bytes, frame_samples = int(specs[0]["offset"] or 0), sum(map(_samples, specs))
    packing = _FORMATS[kind]
    held = max(path.stat().st_size - offset_bytes, 0) * packing.samples // packing.size_bytes
    frames = held // frame_samples
    if not frames or frames < stated * 0.9:
        raise InputError(
            f"{name} is truncated: {header.name} states {stated:,} samples a signal and it holds "
            f"{frames:,}. Copy it again."
        )
    if frames < stated:
        warn(f"{name} is cut short: it holds {frames:,} of {stated:,} samples, which are read.")
    return _File(path, offset_bytes, kind, frame_samples, min(stated or frames, frames))


def _load(file: _File, spec: re.Match[str], position: int, gain: float) -> Samples:
    packing, samples = _FORMATS[file.format], _samples(spec)
    # So many frames fill whole bytes, whatever their size; the file may end within the last lot.
    lot_bytes = file.frame_samples * packing.size_bytes
    lots = Records(file.path, file.offset_bytes, lot_bytes, file.frames // packing.samples)
    with file.path.open("rb") as stream:
        stream.seek(file.offset_bytes + lots.count * lot_bytes)
        last = np.frombuffer(stream.read(lot_bytes).ljust(lot_bytes, b"\0"), np.uint8)

    def column(data: _Bytes) -> NDArray[np.integer]:
        frames = packing.unpack(data.reshape(-1)).reshape(-1, file.frame_samples)
        return np.array(frames[:, position : position + samples]).reshape(-1)

    pieces = [column(window) for _, window in lots.windows()]
    digital = np.concatenate([*pieces, column(last)])[: file.frames * samples]
    zero = int(spec["zero"] or 0)
    is_missing = digital == -(1 << (packing.bits - 1))
    if file.format == _DIFFERENCES:
        digital = int(spec["initial"] or zero) + digital.cumsum(dtype=np.int64)
        is_missing[:] = False
    values = calibrated(digital, 1 / gain, -int(spec["baseline"] or zero) / gain)
    values[is_missing] = np.nan
    if skew := min(int(spec["skew"] or 0) * samples, len(values)):
        values = np.concatenate([values[skew:], np.full(skew, np.nan, np.float32)])
    return values
