"""The files that OpenBCI boards write to their SD card: counts in hexadecimal, a row a sample.

They state neither the rate nor the gain, so the boards' defaults are taken.
"""

import re
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from somnode.errors import InputError, warn
from somnode.formats import limits
from somnode.formats.signals import timing
from somnode.formats.signals.records import integers
from somnode.formats.signals.sampled import Column, recording_of
from somnode.formats.text.file import TextFile, with_line_feeds
from somnode.progress import Progress
from somnode.recording import Recording

_FULL_SCALE = 2**23 - 1
# The ADS1299 has a 4.5 V reference and a gain of 24; the Ganglion's MCP3912 1.2 V, 1.5 and 51.
_CYTON = (250.0, 4.5e6 / 24 / _FULL_SCALE)
_GANGLION = (200.0, 1.2e6 / 1.5 / 51 / _FULL_SCALE)
_BOARDS = {4: _GANGLION, 8: _CYTON, 16: _CYTON}
_ROW = re.compile(r"[0-9A-F]{2}((?:[,;\t][0-9A-F]{6}){4,16})(?:[,;\t][0-9A-F]{2,4})*[,;\t]*", re.I)
_FOOTER = re.compile(rb"% ?(SamplingFreq|Total time)", re.I)
_STAMP = re.compile(rb"% ?(?:START|STOP) AT\W*?\n([0-9A-F]{8})\b", re.I)


@dataclass
class _Card:
    channels: int
    rows: bytearray = field(default_factory=bytearray)
    """A byte of packet number, then three for each channel."""
    stamps_ms: dict[int, list[int]] = field(default_factory=dict)
    """The board's clock whenever streaming started or stopped, by the row that follows."""
    damaged: int = 0
    footer: bytes = b""

    @property
    def count(self) -> int:
        return len(self.rows) // (1 + 3 * self.channels)


def sd_channels(file: TextFile) -> int | None:
    """How many channels the file has, if it is one of these."""
    lines = [line.replace('"', "").replace(" ", "") for line in file.head[:200]]
    found = [row[1] for line in lines if (row := _ROW.fullmatch(line))]
    is_hex = any(re.search("[A-Fa-f]|.00000", row) for row in found)
    if not is_hex or len(found) < sum(len(line) > 29 for line in lines) / 2:
        return None
    channels = Counter(len(row) // 7 for row in found).most_common(1)[0][0]
    return channels if channels in _BOARDS else None


def read_sd_card(
    file: TextFile, channels: int, *, fs: float | None, unit: str | None, progress: Progress
) -> Recording:
    card = _scan(file, channels, progress)
    if not card.count:
        raise InputError(f"{file.name} has no whole row of samples. Copy it from the card again.")
    if card.damaged:
        warn(f"{file.name} has {card.damaged} damaged or cut rows. They are left out.")
    rate_hz, count_uv = _BOARDS[channels]
    if stated := re.search(rb"SamplingFreq\W+([0-9A-F]{1,8})\b", card.footer, re.I):
        rates = (int(stated[1], 16), int(stated[1]) if stated[1].isdigit() else 0)
        rate_hz = next((float(rate) for rate in rates if rate and 16_000 % rate == 0), rate_hz)
    rows = np.frombuffer(card.rows, np.uint8).reshape(card.count, -1)
    columns = [
        Column(
            f"EXG Channel {n}",
            (integers(rows[:, 3 * n + 3 : 3 * n : -1].copy(), 3) * count_uv).astype(np.float32),
            role="eeg",
        )
        for n in range(channels)
    ]
    pauses = [
        (row, max(stamps[-1] - stamps[0], 0) / 1000)
        for row, stamps in card.stamps_ms.items()
        if 0 < row < card.count
    ]
    timeline = timing.timeline(
        card.count,
        fs or rate_hz,
        source=file.name,
        counter=rows[:, 0].astype(np.float32),
        pauses=pauses,
    )
    return recording_of(columns, timeline, source=file.name, unit=unit)


def _scan(file: TextFile, channels: int, progress: Progress) -> _Card:
    card = _Card(channels)
    row = re.compile(rb"^[0-9A-Fa-f]{2}(?:,[0-9A-Fa-f]{6}){%d}(?=,|$)" % channels, re.M)
    plain = bytes.maketrans(b";\t", b",,")
    held = b""
    with closing(file.blocks(progress=progress)) as blocks:
        for block in blocks:
            data = held + with_line_feeds(block).translate(plain, b'"')
            if footer := b"%" in data and _FOOTER.search(data):
                data, card.footer = (
                    data[: footer.start()],
                    data[footer.start() :] + next(blocks, b""),
                )
            # A stamp has two lines, and a block may end between them.
            held = data[data.rfind(b"%") :] if data.rstrip(b",\n").upper().endswith(b" AT") else b""
            pieces = _STAMP.split(data) if b"%" in data else [data]
            for piece, stamp in zip(pieces[::2], [*pieces[1::2], None], strict=True):
                text = piece.replace(b" ", b"")
                found = row.findall(text)
                card.rows += bytes.fromhex(b"".join(found).replace(b",", b"").decode())
                card.damaged += len(re.findall(rb"(?m)^,*[^%#,\n\0]", text)) - len(found)
                if stamp:
                    card.stamps_ms.setdefault(card.count, []).append(int(stamp, 16))
            limits.check_samples(card.count, file.name)
            if card.footer:
                break
    return card
