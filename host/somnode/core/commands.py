"""The frames that a host sends. Each has token 0: set it with `frame._replace(counter=token)`."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import IntEnum
from typing import Final, Self

import numpy as np
from numpy.typing import NDArray

from somnode.core.frames import Frame, Kind
from somnode.core.raw import BLOCK_SAMPLES, INJECT_VALUES, encode_blocks
from somnode.core.records import Montage, NightHeader, parsing
from somnode.errors import InputError

MAX_RANGES: Final = 16
MAX_BURST_MIN: Final = 240


class RadioMode(IntEnum):
    LIVE = 0
    BURSTS = 1
    MORNING = 2
    OFF = 3


@dataclass(frozen=True)
class Config:
    """What the headset keeps from night to night."""

    montage: Montage
    radio: RadioMode = RadioMode.LIVE
    burst_min: int = 15

    def __post_init__(self) -> None:
        if not 1 <= self.burst_min <= MAX_BURST_MIN:
            raise InputError(f"bursts are 1 to {MAX_BURST_MIN} min apart, not {self.burst_min}.")

    def pack(self) -> bytes:
        return bytes([self.radio, self.burst_min]) + self.montage.pack()

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        with parsing("the headset's configuration"):
            return cls(Montage.unpack(data[2:]), RadioMode(data[0]), data[1])


def status() -> Frame:
    return Frame(Kind.STATUS)


def start(night_id: int, *, raw_mask: int = 0, header: NightHeader | None = None) -> Frame:
    payload = bytes([raw_mask]) + (header.pack() if header else b"")
    return Frame(Kind.START, night_id, payload=payload)


def stop(night_id: int) -> Frame:
    """Night 0 means whichever is being recorded."""
    return Frame(Kind.STOP, night_id)


def set_raw(mask: int, *, seconds: int = 0) -> Frame:
    """After `seconds` the headset switches raw signal off by itself. With 0 it stays on."""
    limit = struct.pack("<H", seconds) if seconds else b""
    return Frame(Kind.SET_RAW, payload=bytes([mask]) + limit)


def clock(when: datetime) -> Frame:
    offset_min = (when.utcoffset() or timedelta()) // timedelta(minutes=1)
    return Frame(Kind.CLOCK, payload=struct.pack("<qh", round(when.timestamp() * 1e3), offset_min))


def config(new: Config | None = None) -> Frame:
    return Frame(Kind.CONFIG, payload=new.pack() if new else b"")


def list_nights(skip: int = 0) -> Frame:
    return Frame(Kind.LIST, payload=struct.pack("<H", skip))


def fetch(night_id: int, ranges: Sequence[tuple[int, int]] = ()) -> Frame:
    """`ranges` are up to 16 ascending pairs of a first epoch and a count."""
    payload = b"".join(struct.pack("<II", *pair) for pair in ranges)
    return Frame(Kind.FETCH, night_id, payload=payload)


def check() -> Frame:
    return Frame(Kind.CHECK)


def erase() -> Frame:
    return Frame(Kind.ERASE, payload=b"ERASE")


def done(night_id: int) -> Frame:
    return Frame(Kind.DONE, night_id)


def inject(
    night_id: int, first_sample: int, counts: NDArray[np.int32]
) -> Iterator[tuple[Frame, int]]:
    """The frames for `counts`, samples by channel, each with the number of the sample after it."""
    at, most = 0, INJECT_VALUES // counts.shape[1]
    while at < len(counts):
        sample = first_sample + at
        count = min(BLOCK_SAMPLES - sample % BLOCK_SAMPLES, len(counts) - at, most)
        while len(blocks := encode_blocks(counts[at : at + count])) > 1:
            count = -(-count // len(blocks))
        at += count
        yield Frame(Kind.INJECT, night_id, sample, blocks[0]), sample + count
