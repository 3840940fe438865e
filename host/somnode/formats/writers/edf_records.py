"""The data records of an EDF+: how long they last, and which annotations each one holds."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Final

import numpy as np
from numpy.typing import NDArray

from somnode.errors import InputError
from somnode.formats.signals.edf_annotations import BEGINNING, encode
from somnode.recording import Annotation, Channel

MOST_RECORD_BYTES: Final = 61_440
"""Section 2.1.2 of the EDF+ specification."""

_BRIEF_S = 0.1
"""In a record shorter than this, the stamp that opens it is much of the file."""
_LONGEST_S = 60
_MOST_TRIED = 20_000
_RATE_ERROR = 1e-6


@dataclass(frozen=True)
class Layout:
    record_s: float
    samples: tuple[int, ...]
    """Of each channel, in each record."""
    repeats: tuple[int, ...]
    """How often each sample is stored: once, unless the channel is too slow for the record."""
    notes: Sequence[Annotation]
    lists: NDArray[np.uint8]
    """The annotation signal, with a row for each record."""


NotesFor = Callable[[float], Sequence[Annotation]]
"""The annotations of a file that lasts so many seconds, since they mark its padding."""


def lay_out(
    channels: Sequence[Channel], notes_for: NotesFor, origin_s: float, sample_bytes: int
) -> Layout:
    """Records of at most `MOST_RECORD_BYTES`, as near to 1 s as the rates and the size allow."""
    if not channels:
        notes = notes_for(0)
        return Layout(0.0, (), (), notes, _as_signal(_alone(notes, origin_s), sample_bytes))
    rates_hz = sorted({channel.rate_hz for channel in channels})
    if not _durations_s(channels):
        listed = ", ".join(f"{rate:g}" for rate in rates_hz)
        raise InputError(f"no EDF record fits the rates {listed} Hz. Export them with `channel=`.")
    for slowest_hz in rates_hz:
        durations_s = _choices_s(channels, slowest_hz, sample_bytes)
        for place in (_at_their_times, _evenly):
            too_long_s = math.inf
            for record_s in durations_s:
                # Steps of a tenth bound the search; one a little shorter would hardly fit either.
                if record_s > 0.9 * too_long_s:
                    continue
                repeats = tuple(_repeats(c, record_s, slowest_hz) for c in channels)
                pairs = list(zip(channels, repeats, strict=True))
                samples = tuple(round(c.rate_hz * times * record_s) for c, times in pairs)
                room = MOST_RECORD_BYTES - sum(samples) * sample_bytes
                if room <= 0 or not all(samples):
                    continue
                counts = (c.count * times for c, times in pairs)
                records = max(1, *(-(-n // each) for n, each in zip(counts, samples, strict=True)))
                notes = notes_for(records * record_s)
                rows = [[encode(origin_s + i * record_s)] for i in range(records)]
                for note, row in zip(notes, place(notes, records, record_s), strict=True):
                    rows[row].append(_encoded(note, origin_s))
                joined = [b"".join(row) for row in rows]
                if max(map(len, joined)) <= room:
                    lists = _as_signal(joined, sample_bytes)
                    return Layout(record_s, samples, repeats, notes, lists)
                too_long_s = record_s
    raise _too_large()


def _too_large() -> InputError:
    return InputError(
        f"the channels and annotations do not fit EDF's records of {MOST_RECORD_BYTES:,} bytes. "
        "Export to CSV."
    )


def _choices_s(channels: Sequence[Channel], slowest_hz: float, sample_bytes: int) -> list[float]:
    """Channels under `slowest_hz` are repeated to fill the record, as few times as can be."""
    longest_s = MOST_RECORD_BYTES / sample_bytes / sum(channel.rate_hz for channel in channels)
    fast = [channel for channel in channels if channel.rate_hz >= slowest_hz]
    slow = list({c.rate_hz: c for c in channels if c.rate_hz < slowest_hz}.values())
    return sorted(
        (record_s for record_s in _durations_s(fast) if record_s < longest_s),
        key=lambda record_s: sum(_repeats(c, record_s, slowest_hz) or math.inf for c in slow),
    )


def _durations_s(channels: Sequence[Channel]) -> list[float]:
    """Those with whole samples of every channel, best first: exact, without padding, near 1 s."""
    kinds = np.unique([(channel.rate_hz, channel.count) for channel in channels], axis=0)
    rates_hz, counts = kinds.T
    slowest_hz = float(rates_hz.min())
    most = min(math.ceil(slowest_hz * _LONGEST_S), math.ceil(slowest_hz * _BRIEF_S) + _MOST_TRIED)
    tried_s = np.arange(1, most + 1) / slowest_hz
    # To the eight characters that the header has for it.
    scales = 10.0 ** (6 - np.log10(np.maximum(tried_s, 1)).astype(int))
    tried_s = np.unique(np.rint(tried_s * scales) / scales)
    each = tried_s[:, None] * rates_hz
    errors = np.abs(each.round() / each - 1).max(axis=1)
    tried_s, each, errors = (x[errors < _RATE_ERROR] for x in (tried_s, each, errors))
    is_padded = (counts % each.round()).any(axis=1) | (tried_s > max(1, 1 / slowest_hz))
    order = np.lexsort((np.abs(np.log(tried_s)), is_padded, tried_s < _BRIEF_S, errors > 1e-12))
    return list(map(float, tried_s[order]))


def _repeats(channel: Channel, record_s: float, slowest_hz: float) -> int:
    """0 where no number of repeats gives the record whole samples."""
    if channel.rate_hz >= slowest_hz:
        return 1
    share = channel.rate_hz * record_s
    near = Fraction(share).limit_denominator(_MOST_TRIED)
    return near.denominator if abs(near / share - 1) < _RATE_ERROR else 0


def _at_their_times(notes: Sequence[Annotation], records: int, record_s: float) -> Iterator[int]:
    """Those outside the signal belong to no record, and are spread so that none grows wide."""
    rows = [math.floor(round(note.onset_s / record_s, 6)) for note in notes]
    for index, row in enumerate(rows):
        if row < 0:
            yield index % records
        else:
            yield row if row < records else (index - len(rows)) % records


def _evenly(notes: Sequence[Annotation], records: int, _: float) -> Iterator[int]:
    """For more annotations at one moment than any record holds."""
    return (index * records // len(notes) for index in range(len(notes)))


def _alone(notes: Sequence[Annotation], origin_s: float) -> list[bytes]:
    """Without signals, the stamp that opens a record must name an event (section 2.2.4)."""
    stamp = encode(origin_s)[:-1] + f"{BEGINNING}\x14\0".encode()
    rows = [bytearray(stamp)]
    for note in notes:
        tal = _encoded(note, origin_s)
        if len(stamp) + len(tal) > MOST_RECORD_BYTES:
            raise _too_large()
        if len(rows[-1]) + len(tal) > MOST_RECORD_BYTES:
            rows.append(bytearray(stamp))
        rows[-1] += tal
    return [bytes(row) for row in rows]


def _encoded(note: Annotation, origin_s: float) -> bytes:
    return encode(origin_s + note.onset_s, note.duration_s, note.text)


def _as_signal(rows: Sequence[bytes], sample_bytes: int) -> NDArray[np.uint8]:
    width = math.ceil(max(map(len, rows)) / sample_bytes) * sample_bytes
    return np.array(rows, f"S{width}").view(np.uint8).reshape(len(rows), width)
