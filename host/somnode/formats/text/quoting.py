"""Quoted cells that hold line breaks, put on one line so that a line is a row."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from somnode.formats.text.file import with_line_feeds

_MOST_LINES = 50
"""Of one cell. A quote that stays open for longer was never meant to be closed."""
_QUOTE, _LINE_FEED = b'"\n'
# A quote alone at a line's end is a ditto mark, and one inside a cell opens nothing.
_CELL = re.compile(rb'(?<![^,;\t| \n])"(?![,;\t|]*\n[-\d])(?:[^"]|"")*+"(?![^,;\t| \n])')


def with_cells_joined(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """An empty remark takes the place of each line that moved up, so lines keep their numbers."""
    held = b""
    for block in blocks:
        data, held = held + block, b""
        if b'"' in data:
            data, held = _joined(with_line_feeds(data))
        if data:
            yield data
    if held:
        yield _joined(held, is_last=True)[0]


def _joined(data: bytes, *, is_last: bool = False) -> tuple[bytes, bytes]:
    """What is settled, and the last lines if a cell in them may go on in the next block."""
    chars = np.frombuffer(data, np.uint8)
    starts = np.r_[0, np.flatnonzero(chars[:-1] == _LINE_FEED) + 1, len(data)]
    odd = np.flatnonzero(np.diff(np.flatnonzero(chars == _QUOTE).searchsorted(starts)) % 2).tolist()
    pieces: list[bytes] = []
    done = 0
    for first, last in zip(odd, [*odd[1:], None], strict=False):
        if starts[first] < done:
            continue
        if last is None:
            if not is_last and len(starts) - first <= _MOST_LINES:
                return b"".join([*pieces, data[done : starts[first]]]), data[starts[first] :]
        elif last - first < _MOST_LINES:
            row = data[starts[first] : starts[last + 1]]
            row = _CELL.sub(lambda cell: cell[0].replace(b"\n", b" "), row)
            if b"\n" not in row[:-1]:
                pieces += [data[done : starts[first]], b"#\n" * (last - first), row]
                done = starts[last + 1]
    return b"".join([*pieces, data[done:]]), b""
