"""`.somw`: a recording with some of its channels compressed by wavelets, and the rest exact.

After the magic and the version comes a row of blocks, each with its length in front: a JSON
header, then each channel's arrays. docs/research/wavelets.md gives the layout.
"""

from __future__ import annotations

import bz2
import json
import math
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final, get_args

import numpy as np
from numpy.typing import NDArray

from somnode.errors import InputError
from somnode.files import PathLike, creating
from somnode.formats import limits
from somnode.formats.edf_limits import EdfChannel, limits_of
from somnode.montage import Role
from somnode.recording import Annotation, Channel, Gap, Recording, Samples, runs

if TYPE_CHECKING:
    from somnode.wavelets.compression import Coded

MAGIC: Final = b"SOMNWAV\x00"
VERSION: Final = 1
SUFFIX: Final = ".somw"

_VERSION = struct.Struct("<H")
_LENGTH = struct.Struct("<Q")
_EXACT_BLOCKS, _CODED_BLOCKS = 2, 4


def write_compressed(recording: Recording, coded: Mapping[Channel, Coded], path: PathLike) -> None:
    """The channels in `coded` are stored as their coefficients."""
    header = {
        "start": recording.start and recording.start.isoformat(),
        "synthetic": recording.synthetic,
        "personal": dict(recording.personal),
        "annotations": [astuple(note) for note in recording.annotations],
        "gaps": [astuple(gap) for gap in recording.gaps],
        "channels": [_described(channel, coded.get(channel)) for channel in recording.channels],
    }
    with creating(path) as scratch, scratch.open("wb") as file:

        def write(data: bytes) -> None:
            block = bz2.compress(data)
            file.write(_LENGTH.pack(len(block)) + block)

        file.write(MAGIC + _VERSION.pack(VERSION))
        write(json.dumps(header, default=float).encode())
        for channel in recording.channels:
            for integers in _arrays(channel, coded.get(channel)):
                write(_planes(integers))


def read_compressed(path: PathLike) -> Recording:
    """Channels are restored when they are first used."""
    source = Path(path)
    data = memoryview(source.read_bytes())[len(MAGIC) :]
    with _intact(source.name):
        (version,) = _VERSION.unpack_from(data)
        if version > VERSION:
            raise InputError(
                f"{source.name} has format version {version}, and this somnode reads up to "
                f"{VERSION}. Update somnode."
            )
        blocks = _blocks(data[_VERSION.size :])
        header = json.loads(_expanded(next(blocks), limits.MAX_SCORING_BYTES))
        limits.check_channels(len(header["channels"]), source.name)
        return Recording(
            tuple([_channel(entry, blocks, source.name) for entry in header["channels"]]),
            start=datetime.fromisoformat(header["start"]) if header["start"] else None,
            annotations=tuple(
                Annotation(float(onset_s), float(duration_s), str(text))
                for onset_s, duration_s, text in header["annotations"]
            ),
            gaps=tuple(Gap(*map(float, gap)) for gap in header["gaps"]),
            name=source.name,
            personal={key: str(value) for key, value in header["personal"].items()},
            synthetic=bool(header["synthetic"]),
        )


def _described(channel: Channel, coded: Coded | None) -> dict[str, object]:
    return {
        "name": channel.name,
        "rate_hz": channel.rate_hz,
        "unit": channel.unit,
        "role": channel.role,
        "samples": int(channel.count),
        "coding": coded
        and {"wavelet": coded.wavelet, "level": coded.level, "step_uv": coded.step_uv},
        "prefilter": channel.prefilter,
        "transducer": channel.transducer,
        "edf_limits": channel.limits if isinstance(channel, EdfChannel) and not coded else None,
    }


def _arrays(channel: Channel, coded: Coded | None) -> Iterator[NDArray[np.int64]]:
    """Exact samples are places in a table of their values, which are few in a digitised signal."""
    values, places = np.unique(coded.dead_values if coded else channel.load(), return_inverse=True)
    for integers in (values.view(np.int32), places):
        yield np.ediff1d(np.append(0, integers.astype(np.int64)))
    if coded:
        yield runs(coded.dead).ravel()
        yield coded.steps


def _channel(entry: dict[str, Any], blocks: Iterator[memoryview], source: str) -> Channel:
    count, rate_hz, coding = int(entry["samples"]), float(entry["rate_hz"]), entry["coding"]
    limits.check_signal(count, rate_hz, source)
    if count < 0 or entry["role"] not in get_args(Role):
        raise ValueError(entry)
    own = [next(blocks) for _ in range(_CODED_BLOCKS if coding else _EXACT_BLOCKS)]
    channel = Channel(
        str(entry["name"]),
        partial(_samples, own, count, coding, source),
        rate_hz=rate_hz,
        unit=str(entry["unit"]),
        role=entry["role"],
        count=count,
        prefilter=str(entry.get("prefilter", "")),
        transducer=str(entry.get("transducer", "")),
    )
    stored = entry.get("edf_limits") and limits_of([str(end) for end in entry["edf_limits"]])
    return EdfChannel(channel, stored) if stored else channel


def _samples(
    blocks: list[memoryview], count: int, coding: dict[str, Any] | None, source: str
) -> Samples:
    from somnode.dsp.spans import covered
    from somnode.wavelets.compression import Coded, level_sizes
    from somnode.wavelets.transform import MAX_LEVEL

    with _intact(source):
        values, places, *rest = [_integers(block, count + MAX_LEVEL + 1) for block in blocks]
        exact: Samples = values.cumsum().astype(np.int32).view(np.float32)[places.cumsum()]
        if not coding:
            return exact.reshape(count)
        (edges, steps), level, step_uv = rest, int(coding["level"]), float(coding["step_uv"])
        fits = 1 <= level <= MAX_LEVEL and len(steps) == sum(level_sizes(count, level))
        if not (fits and math.isfinite(step_uv)):
            raise ValueError(coding)
        dead = covered(edges.reshape(-1, 2), count)
        return Coded(str(coding["wavelet"]), level, step_uv, steps, dead, exact).restore()


def _planes(integers: NDArray[np.int64]) -> bytes:
    """A width in bytes, then all the lowest bytes, then the next: like bytes pack best together."""
    folded = ((integers << 1) ^ (integers >> 63)).astype("<u8")
    width = max(-(-int(folded.max(initial=0)).bit_length() // 8), 1)
    return bytes([width]) + folded.view(np.uint8).reshape(-1, 8)[:, :width].T.tobytes()


def _integers(block: memoryview, most: int) -> NDArray[np.int64]:
    data = np.frombuffer(_expanded(block, 1 + 8 * most), np.uint8)
    width = int(data[0])
    planes = data[1:].reshape(width, (len(data) - 1) // width)
    wide = np.zeros((planes.shape[1], 8), np.uint8)
    wide[:, :width] = planes.T
    folded: NDArray[np.int64] = wide.view("<i8").ravel()
    return (folded >> 1) ^ -(folded & 1)


def _blocks(data: memoryview) -> Iterator[memoryview]:
    while True:
        (length,) = _LENGTH.unpack_from(data)
        block, data = data[_LENGTH.size :][:length], data[_LENGTH.size :][length:]
        if len(block) < length:
            raise EOFError
        yield block


def _expanded(block: memoryview, most_bytes: int) -> bytes:
    """bzip2 checks its own CRC."""
    reader = bz2.BZ2Decompressor()
    data = reader.decompress(block, most_bytes + 1)
    if not reader.eof:
        raise EOFError
    return data


@contextmanager
def _intact(source: str) -> Iterator[None]:
    faults = (
        ArithmeticError,
        AttributeError,
        EOFError,
        LookupError,
        OSError,
        TypeError,
        ValueError,
    )
    try:
        yield
    except InputError:
        raise
    except (*faults, struct.error):
        raise InputError(
            f"{source} is cut short or damaged. Copy it again, or compress the original anew."
        ) from None
