"""Chosen columns of a text table of any size, a block at a time.

Arrow parses the blocks that are regular. Any other is gone through line by line, so that what is
harmless is passed over and what is not is named with its line.
"""

import re
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from somnode.errors import InputError, warn
from somnode.formats import limits
from somnode.formats.text import stamps
from somnode.formats.text.cells import MISSING, MOST_EMPTY_ROWS, is_value, row_of, value_of
from somnode.formats.text.file import is_remark, split_lines, with_line_feeds
from somnode.formats.text.left_out import LeftOut
from somnode.formats.text.table_layout import Layout
from somnode.progress import Progress, silent

_Block = dict[int, Any]
"""An Arrow array for each wanted column."""
_SPACE, _LINE_FEED = b" \n"
_MOST_THREADS = 6
_DOUBLE_SPACED = 1.9
"""Lines a row. So many empty ones come of doubled line ends, and stand for nothing."""


@dataclass(frozen=True)
class Columns:
    values: dict[int, NDArray[np.float32]]
    times: NDArray[np.float64] | None
    """As written; clock text is in seconds, since midnight or since 1970."""
    notes: list[tuple[int, str]]
    """The row and the text of each filled cell of the column of notes."""


def read_columns(
    layout: Layout,
    values: Sequence[int],
    *,
    time: int | None = None,
    notes: int | None = None,
    is_log: bool = False,
    progress: Progress = silent,
) -> Columns:
    """Missing values are NaN. In a device's log, a damaged row is left out with a warning."""
    types = dict.fromkeys(values, pa.float32())
    if time is not None:
        types[time] = pa.string() if layout.is_stamps(time) else pa.float64()
    if notes is not None:
        types[notes] = pa.string()
    # A bytearray grows in place, where joining blocks at the end would need twice the memory.
    stores = {column: bytearray() for column in types if column != notes}
    found: list[tuple[int, str]] = []
    parser, rows = _Parser(layout, types, notes, is_log, LeftOut(layout.file.name)), 0
    for block in parser.blocks(progress):
        for column, store in stores.items():
            store += _as_numpy(block[column]).data
        if notes is not None and block[notes].null_count < len(block[notes]):
            texts = enumerate(block[notes].to_pylist(), rows)
            found += [(row, bare) for row, text in texts if (bare := (text or "").strip(' \t"'))]
        rows += len(block[values[0]])
        limits.check_samples(rows, layout.file.name)
    parser.left_out.report(rows)
    if not rows:
        raise InputError(
            f"{layout.file.name} has no whole row of samples. Record or copy it again."
        )
    return Columns(
        {column: np.frombuffer(stores[column], np.float32) for column in values},
        None if time is None else np.frombuffer(stores[time], np.float64),
        found,
    )


def _as_numpy(column: Any) -> NDArray[np.floating]:
    """Through the buffers, because Arrow's own `to_numpy` imports pandas."""
    array = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    valid, data = array.buffers()
    values = np.frombuffer(data, f"f{array.type.byte_width}", len(array))
    keep = np.isfinite(values)
    if array.null_count:
        keep &= np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")[: len(array)] > 0
    return values if keep.all() else np.where(keep, values, np.nan)


@dataclass
class _Parser:
    layout: Layout
    types: dict[int, Any]
    notes: int | None
    is_log: bool
    left_out: LeftOut
    empty: list[int] = field(default_factory=list)
    """The empty lines since the last row, in a table without times to show what is missing."""

    @property
    def is_untimed(self) -> bool:
        kinds = (kind for column, kind in self.types.items() if column != self.notes)
        return not self.is_log and all(kind == pa.float32() for kind in kinds)

    def blocks(self, progress: Progress) -> Iterator[_Block]:
        """In order, while other threads try the next few as regular ones."""
        line, threads = self.layout.first_line + 1, min(pa.cpu_count(), _MOST_THREADS)
        with ThreadPoolExecutor(threads) as pool, closing(self._texts(progress)) as texts:
            started = ((data, pool.submit(self._regular, data)) for data in texts)
            ahead = deque(islice(started, threads + 1))
            while ahead:
                data, parsing = ahead.popleft()
                ahead.extend(islice(started, 1))
                regular = None if self.left_out.strays else parsing.result()
                lines = int(np.count_nonzero(np.frombuffer(data, np.uint8) == _LINE_FEED))
                if (
                    regular
                    and self.is_untimed
                    and not self._has_every_row(regular, data, line, lines)
                ):
                    regular = None
                if block := regular or self._irregular(data, line):
                    yield block
                line += lines

    def _has_every_row(self, block: _Block, data: bytes, first_line: int, lines: int) -> bool:
        """Arrow passes over empty lines. Those at the end are kept until a row follows them."""
        rows = len(next(iter(block.values())))
        if lines >= rows * _DOUBLE_SPACED and data.count(b"\n\n\n") + data.count(b"\n\r\n\r") == 0:
            return True
        end = data[-1000:]
        last = max(end[len(end.rstrip()) :].count(b"\n") - 1, 0)
        if self.empty or lines + (not data.endswith(b"\n")) - last != rows:
            return False
        self.empty += range(first_line + lines - last, first_line + lines)
        return True

    def _texts(self, progress: Progress) -> Generator[bytes, None, None]:
        skip = self.layout.first_line
        with closing(self.layout.file.blocks(progress=progress)) as blocks:
            for data in blocks:
                # Arrow takes CR LF as it is, and replacing it costs half as much as parsing.
                if skip or self.layout.delimiter is None or not data.endswith(b"\n"):
                    data = with_line_feeds(data)
                if skip:
                    *above, data = data.split(b"\n", skip)
                    skip -= len(above)
                if data and not data.endswith(b"\n") and self._is_cut(split_lines(data)[-1]):
                    warn(f"the last row of {self.layout.file.name} is cut short and is left out.")
                    data = data[: data.rfind(b"\n") + 1]
                yield data

    def _is_cut(self, line: str) -> bool:
        """A last line without its end may have lost digits, if all others have more decimals."""
        last, width = row_of(line, self.layout.delimiter), self.layout.width
        if len(last) != width or width - 1 not in self.types or width - 1 == self.notes:
            return False
        places = {
            len(re.split("[.,]", f"{cell}.")[1]) for cell in self.layout.cells(width - 1)[:-1]
        }
        is_shorter = len(places) == 1 and len(re.split("[.,]", f"{last[-1]}.")[1]) < min(places)
        return any(last) and (is_shorter or last[-1] in ("", "-"))

    def _regular(self, data: bytes) -> _Block | None:
        """None if the block may hold remarks, empty rows, or rows of another shape."""
        if b"#" not in data and b"%" not in data:
            with suppress(pa.ArrowException):
                block = self._arrow(data, self.layout.width)
                if not all(array.null_count or not len(array) for array in block.values()):
                    return self._timed(block)
        return None

    def _irregular(self, data: bytes, first_line: int) -> _Block | None:
        numbered = self._sample_lines(split_lines(data), first_line)
        if not numbered:
            return None
        if not self.left_out.strays:
            lines = [line for _, line in numbered]
            with suppress(pa.ArrowException):
                if self.layout.delimiter:
                    return self._timed(self._padded(lines))
                return self._timed(self._arrow("\n".join(lines).encode(), self.layout.width))
        return self._by_cell(numbered)

    def _arrow(self, data: bytes, width: int) -> _Block:
        delimiter = self.layout.delimiter
        if delimiter is None:
            data = _single_spaced(data)
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(column_names=[str(i) for i in range(width)], use_threads=False),
            csv.ParseOptions(delimiter=delimiter or " ", quote_char=False),
            csv.ConvertOptions(
                column_types={str(i): kind for i, kind in self.types.items()},
                include_columns=[str(i) for i in self.types],
                include_missing_columns=True,
                null_values=["", " "],
                strings_can_be_null=True,
                decimal_point=self.layout.decimal,
            ),
        )
        return {column: table[str(column)] for column in self.types}

    def _timed(self, block: _Block) -> _Block:
        """With clock text turned into seconds."""
        for column, kind in self.types.items():
            if kind == pa.string() and column != self.notes:
                block[column] = stamps.seconds(block[column], like=self.layout.cells(column)[0])
        return block

    def _sample_lines(self, lines: list[str], first_line: int) -> list[tuple[int, str]]:
        """Without remarks and empty lines, but for a run of those that stands for a gap."""
        delimiter, is_untimed = self.layout.delimiter or " ", self.is_untimed
        missing = delimiter.join(["nan"] * self.layout.width)
        numbered: list[tuple[int, str]] = []
        for at, line in enumerate(lines, first_line):
            if not line.strip(f' \t"{delimiter}') and line != '""':
                if is_untimed:
                    self.empty.append(at)
            elif not line[0].isdigit() and is_remark(line):
                self.left_out.note_remark(at, line)
            else:
                if len(self.empty) > MOST_EMPTY_ROWS:
                    numbered += [(each, missing) for each in self.empty]
                elif self.empty:
                    self.left_out.empty += self.empty
                self.empty.clear()
                numbered.append((at, line))
        return numbered

    def _needed(self) -> int:
        """The fewest cells of a whole row. Logs leave out columns that are not wanted here."""
        last = max(column for column in self.types if column != self.notes)
        return last + 1 if self.is_log else self._width()

    def _width(self) -> int:
        width = self.layout.width
        while width > 1 and width - 1 not in self.types and not self.layout.cells(width - 1):
            width -= 1
        return width

    def _padded(self, lines: list[str]) -> _Block:
        """Rows of differing lengths, made equal."""
        delimiter, needed = self.layout.delimiter or " ", self._needed()
        if any('"' in line for line in lines):
            lines = [re.sub(rf'"([^"{delimiter}]*)"', r"\1", line) for line in lines]
        sizes = [line.count(delimiter) + 1 for line in lines]
        widest = max(self.layout.width, len(self.layout.titles)) + 5 * self.is_log
        if min(sizes) < needed or max(sizes) > widest or any('"' in line for line in lines):
            raise pa.ArrowInvalid("rows of another width")
        padded = (
            line + delimiter * (widest - size) for line, size in zip(lines, sizes, strict=True)
        )
        return self._arrow("\n".join(padded).encode(), widest)

    def _by_cell(self, numbered: list[tuple[int, str]]) -> _Block | None:
        layout, needed = self.layout, self._needed()
        repeated = [
            [c.lower().strip("()[]") for c in row]
            for row in (layout.titles, layout.units)
            if any(row)
        ]
        rows = []
        for line_number, line in numbered:
            cells = row_of(line, layout.delimiter) or [""]
            bare = [cell.lower().strip("()[]") for cell in cells]
            if any(again and bare[: len(again)] == again for again in repeated):
                continue
            row = self._row(cells, needed)
            if isinstance(row, str) and self.is_log:
                self.left_out.damaged.append((line_number, row))
            elif isinstance(row, str):
                self.left_out.note_stray(line_number, row, is_like_a_row=is_value(cells[0]))
            elif self.left_out.strays:
                raise self.left_out.refusal(*self.left_out.first_stray)
            else:
                rows.append(row)
        if not rows:
            return None
        columns = zip(self.types.items(), zip(*rows, strict=True), strict=True)
        try:
            return self._timed({i: pa.array(cells, kind) for (i, kind), cells in columns})
        except pa.ArrowException as error:
            raise InputError(
                f"{layout.file.name} has an impossible time ({str(error)[:90]}). Correct that row."
            ) from None

    def _row(self, cells: list[str], needed: int) -> list[float | str | None] | str:
        """The wanted cells, or what is wrong with the row."""
        widest = max(self.layout.width, len(self.layout.titles)) + 5 * self.is_log
        if len(cells) < needed or any(cells[widest:]):
            return f"{len(cells)} values where the other rows have {self.layout.width}"
        row: list[float | str | None] = []
        for column, kind in self.types.items():
            cell = cells[column] if column < len(cells) else ""
            if column == self.notes:
                row.append(cell)
            elif cell.lower() in MISSING:
                row.append(None)
            elif kind == pa.string() and stamps.is_like(cell, self.layout.cells(column)[0]):
                row.append(cell)
            elif kind != pa.string() and (value := value_of(cell, self.layout.decimal)) is not None:
                row.append(value)
            else:
                return f"{cell[:40]!r} in column {column + 1}, where a number or a time belongs"
        return row


def _single_spaced(data: bytes) -> bytes:
    """One space between cells, and none at either end of a line."""
    if b" " not in data and b"\t" not in data:
        return data
    chars = np.frombuffer(data.replace(b"\t", b" ") + b"\n", np.uint8)
    ends = (chars[1:] == _SPACE) | (chars[1:] == _LINE_FEED)
    kept: bytes = chars[:-1][~((chars[:-1] == _SPACE) & ends)].tobytes()
    return kept.replace(b"\n ", b"\n").removeprefix(b" ")
