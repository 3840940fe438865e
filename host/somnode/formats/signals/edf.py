"""Reading EDF, EDF+ and BDF. A channel is loaded only when it is used."""

from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from somnode.errors import InputError, warn
from somnode.formats import limits
from somnode.formats.edf_limits import EdfChannel
from somnode.formats.signals import edf_annotations
from somnode.formats.signals.channels import Signal, make_channels, note_ignored_rate
from somnode.formats.signals.edf_annotations import BEGINNING, GAP, PADDING, SYNTHETIC
from somnode.formats.signals.edf_header import Header, SignalHeader, read_header
from somnode.formats.signals.records import Records, calibrated, integers
from somnode.formats.signals.timing import Place, spread
from somnode.marks import OF_CHANNEL
from somnode.recording import Annotation, Channel, Gap, Recording, Samples


@dataclass(frozen=True)
class _Run:
    """Records that follow one another without a break."""

    first: int
    stop: int
    onset_s: float
    end_s: float


def read_edf(path: Path, *, fs: float | None = None, unit: str | None = None) -> Recording:
    """A file of annotations alone gives a recording without channels."""
    header = read_header(path)
    records = Records(path.resolve(), header.size_bytes, header.record_bytes, header.records)
    stored = _usable_signals(header, path.name)
    for signal in stored:
        limits.check_signal(
            signal.samples * header.records, signal.samples / header.record_s, path.name
        )
    onsets_s, annotations = _annotations(header, records)
    origin_s = float(np.nan_to_num(onsets_s[0]))
    limits.check_duration(abs(origin_s), path.name)
    start = header.start and header.start + timedelta(seconds=origin_s)
    recording = Recording(
        (),
        start=start,
        annotations=tuple(note for note in annotations if not _is_own_mark(note)),
        name=path.name,
        personal={"patient": header.patient, "recording": header.recording},
        synthetic=header.recording.split()[-2:] == ["somnode", SYNTHETIC],
    )
    if not stored:
        notes = (note for note in recording.annotations if note != Annotation(0, 0, BEGINNING))
        return replace(recording, annotations=tuple(notes))
    runs = _runs(header, onsets_s - origin_s, path.name)
    marks = [note for note in annotations if _is_own_mark(note)]
    signals = [_signal(header, records, signal, runs, marks) for signal in stored]
    note_ignored_rate(fs, [signal.rate_hz for signal in signals], path.name)
    gaps = [Gap(a.end_s, round(b.onset_s - a.end_s, 9)) for a, b in pairwise(runs)]
    gaps += [Gap(mark.onset_s, mark.duration_s) for mark in marks if mark.text == GAP]
    return replace(
        recording,
        channels=tuple(
            map(_described, make_channels(signals, unit=unit, source=path.name), stored)
        ),
        gaps=tuple(gap for gap in gaps if gap.duration_s > 0),
    )


def _described(channel: Channel, stored: SignalHeader) -> Channel:
    channel.prefilter, channel.transducer = stored.prefilter, stored.transducer
    return EdfChannel(channel, stored.limits) if stored.limits else channel


def _usable_signals(header: Header, source: str) -> list[SignalHeader]:
    signals = [signal for signal in header.signals if not signal.is_annotations]
    usable = [signal for signal in signals if signal.calibration and signal.samples]
    if len(usable) < len(signals):
        labels = ", ".join(repr(signal.label) for signal in signals if signal not in usable)
        problem = f"{source} gives no samples, or equal or unreadable limits, for {labels}"
        if not usable:
            raise InputError(f"{problem}, so it has no signal to read. Export it again.")
        warn(f"{problem}; only the other channels are read.")
    return usable


def _annotations(header: Header, records: Records) -> tuple[NDArray[np.float64], list[Annotation]]:
    """When each record says it begins, and the annotations timed from the first record."""
    onsets_s = np.array([np.nan])
    annotations: list[Annotation] = []
    lists = [signal for signal in header.signals if signal.is_annotations and signal.samples]
    for signal in lists:
        rows = records.column(signal.first_byte, signal.samples * header.sample_bytes)
        if signal is lists[0]:
            onsets_s = edf_annotations.record_onsets_s(rows)
        annotations += edf_annotations.parse(rows, origin_s=float(np.nan_to_num(onsets_s[0])))
    return onsets_s, sorted(annotations, key=lambda note: note.onset_s)


def _is_own_mark(note: Annotation) -> bool:
    return note.onset_s >= 0 and note.text.partition(OF_CHANNEL)[0] in (GAP, PADDING)


def _runs(header: Header, onsets_s: NDArray[np.float64], source: str) -> list[_Run]:
    """A file marked continuous may still have pauses, but its stamps are trusted less."""
    pauses_s = np.diff(onsets_s) - header.record_s
    if np.isnan(onsets_s).any() or (pauses_s < -header.record_s / 2).any():
        if header.discontinuous:
            raise InputError(
                f"{source} is discontinuous (EDF+D), but the times of its records are missing or "
                "run backwards. Export it again."
            )
        return [_Run(0, header.records, 0.0, header.records * header.record_s)]
    fastest = max(signal.samples for signal in header.signals if not signal.is_annotations)
    least_s = header.record_s / 2 / (fastest if header.discontinuous else 1)
    edges = [0, *(np.flatnonzero(pauses_s > least_s) + 1).tolist(), header.records]
    return [
        _Run(a, b, float(onsets_s[a]), round(float(onsets_s[a]) + (b - a) * header.record_s, 9))
        for a, b in pairwise(edges)
    ]


def _signal(
    header: Header,
    records: Records,
    stored: SignalHeader,
    runs: list[_Run],
    marks: list[Annotation],
) -> Signal:
    rate_hz = stored.samples / header.record_s
    places = [
        (run.first * stored.samples, run.stop * stored.samples, round(run.onset_s * rate_hz))
        for run in runs
    ]
    count = max(at + stop - first for first, stop, at in places)
    missing = max(count - records.count * stored.samples, 0)
    limits.check_signal(count, rate_hz, records.path.name, missing=missing)
    shared: list[slice] = []
    blanks: list[slice] = []
    for mark in marks:
        kind, _, label = mark.text.partition(OF_CHANNEL)
        span = edf_annotations.samples_under(mark.onset_s, mark.duration_s, rate_hz)
        if label in ("", stored.label) and kind == GAP:
            (blanks if label else shared).append(span)
        elif label in ("", stored.label) and span.stop >= count:
            count = min(count, span.start)
    # Where a gap falls between a channel's samples, the channel's own mark says which it lacks.
    edges = np.array([(own.start, own.stop) for own in blanks]).reshape(-1, 2).T
    blanks += [s for s in shared if not ((edges[0] <= s.stop) & (edges[1] >= s.start)).any()]
    load = partial(_load, records, stored, header.sample_bytes, places, blanks, count)
    return Signal(stored.label, stored.unit, rate_hz, count, load)


def _load(
    records: Records,
    stored: SignalHeader,
    sample_bytes: int,
    places: list[Place],
    blanks: list[slice],
    count: int,
) -> Samples:
    assert stored.calibration
    rows = records.column(stored.first_byte, stored.samples * sample_bytes)
    values = calibrated(integers(rows, sample_bytes), *stored.calibration)
    values = spread(values, places)
    for span in blanks:
        values[span] = np.nan
    return values[:count]
