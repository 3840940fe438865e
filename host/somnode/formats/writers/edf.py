"""Writing EDF+ and BDF+, a channel at a time.

Files are continuous, since most readers refuse EDF+D or close its gaps. A gap holds the last value
before it and carries an annotation, from which our own reader restores it.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from somnode.clock import UNKNOWN_DATE
from somnode.errors import InputError, warn
from somnode.files import PathLike, creating
from somnode.formats.edf_limits import Limits
from somnode.formats.signals import edf_header
from somnode.formats.signals.edf_annotations import (
    GAP,
    PADDING,
    SYNTHETIC,
    samples_under,
)
from somnode.formats.signals.edf_header import BLOCK_BYTES
from somnode.formats.signals.records import Records
from somnode.formats.text.datetimes import MONTHS
from somnode.formats.writers.edf_records import MOST_RECORD_BYTES, Layout, lay_out
from somnode.formats.writers.edf_scales import Scale, decimal, is_coarse, scale_for
from somnode.marks import OF_CHANNEL
from somnode.progress import Progress, silent
from somnode.recording import Annotation, Channel, Gap, Recording, Samples, runs

_SAMPLE_BYTES = {".edf": 2, ".bdf": 3}
_EDF_PLUS_DATE = rf"(X|(0[1-9]|[12]\d|3[01])-({'|'.join(MONTHS)})-\d{{4}})"
_LABEL_WIDTH = 16
_TIME_DIGITS = 7
"""As `edf_annotations.encode` writes them."""


@dataclass(frozen=True)
class Stored:
    """A channel as the file has it."""

    channel: Channel
    label: str
    unit: str
    rate_hz: float


@dataclass(frozen=True)
class Written:
    channels: tuple[Stored, ...]
    annotations: Sequence[Annotation]
    """With the marks of gaps and padding."""


@dataclass(frozen=True)
class _Column:
    channel: Channel
    label: str
    scale: Scale
    missing: NDArray[np.intp]


def write_edf(
    recording: Recording,
    path: PathLike,
    *,
    annotations: Iterable[Annotation] = (),
    progress: Progress = silent,
) -> Written:
    """EDF+ (16 bit) or BDF+ (24 bit) by the suffix, with these annotations added to its own."""
    target = Path(path)
    sample_bytes = _SAMPLE_BYTES.get(target.suffix.lower())
    if sample_bytes is None:
        raise InputError(f"{target.name} must end in .edf or .bdf. Choose another name.")
    with creating(target) as scratch:
        channels = recording.channels
        columns = []
        for channel, label in zip(channels, stored_labels(channels), strict=True):
            columns.append(_column(channel, label, sample_bytes))
            progress(len(columns), 2 * len(channels))
        given = (*recording.annotations, *annotations, *_gap_marks(columns, recording.gaps))
        notes = [note for note in given if note.text]
        layout = lay_out(
            channels,
            lambda end_s: sorted([*notes, *_padding(columns, end_s)], key=lambda n: n.onset_s),
            recording.start.microsecond / 1e6 if recording.start else 0.0,
            sample_bytes,
        )
        count, list_bytes = layout.lists.shape
        header = _header(recording, columns, layout, sample_bytes)
        record_bytes = sum(layout.samples) * sample_bytes + list_bytes
        _allocate(scratch, header, count * record_bytes)
        records, first_byte = Records(scratch, len(header), record_bytes, count), 0
        for at, (column, samples) in enumerate(zip(columns, layout.samples, strict=True)):
            records.store(first_byte, _digital_rows(column, count, samples, layout.repeats[at]))
            first_byte += samples * sample_bytes
            progress(len(columns) + at + 1, 2 * len(columns))
        records.store(first_byte, layout.lists)
        stored = tuple(map(_stored, columns, layout.repeats))
    return Written(stored, layout.notes)


def _stored(column: _Column, repeats: int) -> Stored:
    channel = column.channel
    if repeats > 1:
        warn(
            f"EDF allows {MOST_RECORD_BYTES:,} bytes a record, which is too short a time for "
            f"{channel.name!r} at {channel.rate_hz:g} Hz, so each of its samples is stored "
            f"{repeats} times. CSV keeps its rate."
        )
    return Stored(channel, column.label, _ascii(column.scale.unit), channel.rate_hz * repeats)


def stored_labels(channels: Sequence[Channel]) -> list[str]:
    """The channels' names as a header can hold them: ASCII, 16 characters, all different."""
    labels: list[str] = []
    for channel in channels:
        label = base = _ascii(channel.name)[:_LABEL_WIDTH].strip()
        copy = 1
        while label in labels or re.fullmatch(r"([EB]DF Annotations)?", label, re.IGNORECASE):
            copy += 1
            label = f"{base[: _LABEL_WIDTH - len(str(copy)) - 2]} #{copy}".strip()
        labels.append(label)
    return labels


def _ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", re.sub("[µ\u03bc]", "u", text).replace("°", "deg"))
    return "".join(c if " " <= c <= "~" else "_" for c in plain if not unicodedata.combining(c))


def _column(channel: Channel, label: str, sample_bytes: int) -> _Column:
    values = channel.load()
    scale = scale_for(channel, values, sample_bytes)
    if is_coarse(channel, scale):
        warn(
            f"channel {channel.name!r} spans {scale.step * 256**sample_bytes:,.0f} µV and is "
            f"stored in steps of {scale.step:.2g} µV. BDF and CSV keep more detail than EDF."
        )
    return _Column(channel, label, scale, runs(~np.isfinite(values)))


def _gap_marks(columns: Sequence[_Column], gaps: Sequence[Gap]) -> list[Annotation]:
    """One for each of the recording's gaps, and others for what a channel lacks besides."""
    spans = {column.label: set(map(tuple, column.missing.tolist())) for column in columns}
    marks = []
    for gap in gaps if columns else ():
        onset_s, duration_s = round(gap.onset_s, _TIME_DIGITS), round(gap.duration_s, _TIME_DIGITS)
        under = [samples_under(onset_s, duration_s, c.channel.rate_hz) for c in columns]
        is_within = any(onset_s < column.channel.duration_s for column in columns)
        if not (is_within and all(map(_is_missing, columns, under))):
            continue
        marks.append(Annotation(onset_s, duration_s, GAP))
        for column, span in zip(columns, under, strict=True):
            # Marks of its own that touch this one overrule it, so then all of them are needed.
            firsts, stops = column.missing.T
            near = column.missing[(firsts <= span.stop) & (stops >= span.start)].tolist()
            own = near or [[span.start, span.start]]
            spans[column.label] -= set(map(tuple, near))
            if own != [[span.start, span.stop]]:
                marks += _marks([(column, first, stop) for first, stop in own], GAP, None)
    rest = [(c, first, stop) for c in columns for first, stop in sorted(spans[c.label])]
    return list(dict.fromkeys([*marks, *_marks(rest, GAP, len(columns))]))


def _is_missing(column: _Column, span: slice) -> bool:
    """But for a sample at either end, which may round either way."""
    first, stop = span.start + 1, min(span.stop - 1, column.channel.count)
    firsts, stops = column.missing.T
    return bool(first >= stop or ((firsts <= first) & (stops >= stop)).any())


def _padding(columns: Sequence[_Column], end_s: float) -> list[Annotation]:
    spans = [(c, c.channel.count, round(end_s * c.channel.rate_hz, 1)) for c in columns]
    return _marks([span for span in spans if span[1] < span[2]], PADDING, len(columns))


def _marks(
    spans: Iterable[tuple[_Column, float, float]], kind: str, channels: int | None
) -> list[Annotation]:
    """From runs of samples: one mark where all `channels` agree, otherwise one for each."""
    labels_of: dict[tuple[float, float], list[str]] = {}
    for column, first, stop in spans:
        onset_s, duration_s = (n / column.channel.rate_hz for n in (first, stop - first))
        key = round(onset_s, _TIME_DIGITS), round(duration_s, _TIME_DIGITS)
        labels_of.setdefault(key, []).append(column.label)
    return [
        Annotation(onset_s, duration_s, kind + suffix)
        for (onset_s, duration_s), labels in labels_of.items()
        for suffix in ([""] if len(labels) == channels else [OF_CHANNEL + x for x in labels])
    ]


def _identification(recording: Recording) -> dict[str, str]:
    """EDF+ fixes the subfields of both fields; free text from plain EDF goes after them."""
    start = recording.start or datetime.combine(UNKNOWN_DATE, datetime.min.time())
    is_dated = start.date() != UNKNOWN_DATE and 1985 <= start.year < 2085
    day = f"{start.day:02}-{MONTHS[start.month - 1]}-{start.year}" if is_dated else "X"
    patient = _ascii(recording.personal.get("patient", ""))
    if not re.match(rf"\S+ [MFX] {_EDF_PLUS_DATE} \S", patient):
        patient = f"X X X X {patient}"
    session = _ascii(recording.personal.get("recording", ""))
    kept = re.match(r"Startdate \S+ (\S+ \S+ \S.*)", session)
    session = kept[1] if kept else f"X X somnode {session}"
    if recording.synthetic:
        session = f"X X somnode {SYNTHETIC}"
    return {
        "patient": patient,
        "recording": f"Startdate {day} {session}",
        "start date": f"{start if is_dated else UNKNOWN_DATE:%d.%m.%y}",
        "start time": f"{start:%H.%M.%S}",
    }


def _header(
    recording: Recording, columns: Sequence[_Column], layout: Layout, sample_bytes: int
) -> bytes:
    kind, version = (
        ("EDF", edf_header.EDF_VERSION) if sample_bytes == 2 else ("BDF", edf_header.BDF_VERSION)
    )
    top = 256**sample_bytes // 2
    records, list_bytes = layout.lists.shape
    signals = [
        _signal_fields(column.label, column.scale.limits, samples)
        | {
            "unit": _ascii(column.scale.unit),
            "prefiltering": _ascii(column.channel.prefilter),
            "transducer": _ascii(column.channel.transducer),
        }
        for column, samples in zip(columns, layout.samples, strict=True)
    ]
    unscaled = Limits("-1", "1", -top, top - 1)
    signals.append(_signal_fields(f"{kind} Annotations", unscaled, list_bytes // sample_bytes))
    fields = _identification(recording) | {
        "version": version.decode("latin-1"),
        "header size": str(BLOCK_BYTES * (len(signals) + 1)),
        "reserved": f"{kind}+C",
        "record count": str(records),
        "record duration": decimal(layout.record_s),
        "signal count": str(len(signals)),
    }
    return _join([fields], edf_header.FILE_FIELDS) + _join(signals, edf_header.SIGNAL_FIELDS)


def _signal_fields(label: str, limits: Limits, samples: int) -> dict[str, str]:
    return {
        "label": label,
        "physical minimum": limits.low,
        "physical maximum": limits.high,
        "digital minimum": str(limits.digital_low),
        "digital maximum": str(limits.digital_high),
        "samples a record": str(samples),
    }


def _join(rows: Sequence[Mapping[str, str]], widths: Mapping[str, int]) -> bytes:
    cells = (row.get(name, "")[:size].ljust(size) for name, size in widths.items() for row in rows)
    return "".join(cells).encode("latin-1")


def _allocate(path: Path, header: bytes, data_bytes: int) -> None:
    """With real zeros a full disk is an error here; in a mapped sparse file it is a crash."""
    step = 1 << 22
    with path.open("wb") as file:
        file.write(header)
        for done in range(0, data_bytes, step):
            file.write(bytes(min(step, data_bytes - done)))


def _filled(column: _Column, count: int) -> Samples:
    values = np.zeros(count, np.float32)
    end = column.channel.count
    values[:end] = column.channel.load()
    nothing = float(column.scale.limits.low) * column.scale.factor
    for first, stop in [*column.missing.tolist(), (end, count)]:
        values[first:stop] = values[first - 1] if first else values[stop] if stop < end else nothing
    return values


def _digital_rows(column: _Column, records: int, samples: int, repeats: int) -> NDArray[np.uint8]:
    count = records * samples
    digital = column.scale.digital(_filled(column, math.ceil(count / repeats)))
    if repeats > 1:
        digital = digital.repeat(repeats)[:count]
    stored = digital.view(np.uint8).reshape(-1, 4)[:, : column.scale.sample_bytes]
    return stored.reshape(records, -1)
