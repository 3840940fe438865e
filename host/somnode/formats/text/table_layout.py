"""How a table of samples is laid out in text: its separators, its titles, where it begins."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise, takewhile

from somnode.errors import InputError
from somnode.formats import limits
from somnode.formats.text import commas
from somnode.formats.text.cells import MISSING, MOST_EMPTY_ROWS, STAMP, is_value, row_of, value_of
from somnode.formats.text.file import TextFile, is_remark, number
from somnode.formats.text.quoting import with_cells_joined
from somnode.formats.text.separators import find_decimal, find_delimiter, is_spaced
from somnode.formats.text.titles import find_titles
from somnode.formats.units import microvolts_in

_SAMPLE_ROWS = 400


@dataclass(frozen=True)
class Layout:
    file: TextFile
    delimiter: str | None
    """None for runs of white space."""
    decimal: str
    first_line: int
    """Of the samples, counted from 0."""
    preamble: str
    """The text above the titles."""
    titles: list[str]
    """Empty where the file has none."""
    units: list[str]
    """From a row under the titles; empty where there is none."""
    rows: list[list[str]]
    """The first rows of samples."""
    width: int
    """How many cells most rows have."""

    def cells(self, column: int) -> list[str]:
        """The first cells of a column that are not missing."""
        cells = (row[column] for row in self.rows if column < len(row))
        return [cell for cell in cells if cell.lower() not in MISSING]

    def numbers(self, column: int) -> list[float]:
        """The first values of a column; none if it is one of text."""
        values = [value_of(cell, self.decimal) for cell in self.cells(column)]
        found = [value for value in values if value is not None]
        return found if len(found) > len(values) / 4 else []

    def is_stamps(self, column: int) -> bool:
        """Whether a column holds clock times as text."""
        return bool((cells := self.cells(column)) and STAMP.search(cells[0]))

    def voltage_unit(self, column: int) -> str:
        """Of a device's column: microvolts, unless a row under the titles says otherwise."""
        stated = "".join(self.units[column : column + 1])
        return stated if microvolts_in(stated) else "uV"

    def check_titles(self) -> None:
        """Refuse titles that are fewer than the columns, and so may stand over the wrong ones."""
        width = max(i + 1 for i in range(self.width) if i == 0 or self.cells(i))
        if 0 < len(self.titles) < width:
            raise InputError(
                f"{self.file.name} has {len(self.titles)} titles over {width} columns. Give each "
                "column a title; with decimal commas, separate the columns by semicolons."
            )

    def find(self, pattern: str) -> list[int]:
        """The columns whose whole title matches, in any letter case."""
        return [i for i, title in enumerate(self.titles) if re.fullmatch(pattern, title, re.I)]


def sniff(file: TextFile) -> Layout:
    file = replace(file, rewrites=(with_cells_joined,))
    if is_spaced(_late(file.head), file.head):
        file = replace(file, rewrites=(with_cells_joined, commas.parted_by_semicolons))
    layout = _layout(file)
    is_titled = len(layout.titles) >= _filled_width(layout.rows, layout.width)
    if layout.delimiter == "," and not is_titled and commas.splits_numbers(layout.rows):
        raise commas.refusal(file.name, file.head[layout.first_line])
    return layout


def _is_filled(line: str) -> bool:
    return bool(re.search(r"\d", line)) and not is_remark(line)


def _late(lines: Sequence[str]) -> list[str]:
    """The lines that are surest to be rows of samples."""
    return list(islice(filter(_is_filled, reversed(lines)), _SAMPLE_ROWS))[::-1]


def _layout(file: TextFile) -> Layout:
    lines = file.head
    late = _late(lines)
    delimiter = find_delimiter(late, lines, file.name)
    typical = [row for line in late if any(map(is_value, row := row_of(line, delimiter)))]
    widths = Counter(map(len, typical)).most_common()
    width = max((size for size, count in widths if count == widths[0][1]), default=0)
    limits.check_channels(width, file.name)
    valued = [
        column
        for column in range(width)
        if sum(column < len(row) and is_value(row[column]) for row in typical) > len(typical) / 2
    ]
    filled = (i for i, line in enumerate(lines) if _is_filled(line))
    first = next((i for i in filled if _is_data(row_of(lines[i], delimiter), valued)), None)
    worded = sum(bool(line.strip(" \t,;")) and not is_remark(line) for line in lines[first or 0 :])
    if first is None or len(typical) < min(worded, _SAMPLE_ROWS) / 4:
        raise InputError(
            f"{file.name} is text, but holds neither a table of samples nor sleep stages. "
            "Give a recording or a hypnogram; docs/research/formats.md lists the formats."
        )
    while first and _is_damaged_data(lines[first - 1], delimiter, width):
        first -= 1
    later = islice(filter(_is_filled, lines[first:]), _SAMPLE_ROWS + 1)
    rows = [row_of(line, delimiter) for line in later]
    if _numbers_its_columns(rows):
        first, rows = first + 1, rows[1:]
    top, titles, units = find_titles(
        lines[:first], delimiter, _filled_width(rows, width), file.name
    )
    empty = sum(1 for _ in takewhile(_is_empty_row, reversed(lines[:first])))
    first -= empty if titles and empty > MOST_EMPTY_ROWS else 0
    return Layout(
        file,
        delimiter,
        find_decimal(rows + typical),
        first,
        "\n".join(lines[:top]),
        titles,
        units,
        rows,
        width,
    )


def _is_empty_row(line: str) -> bool:
    """One that has cells, unlike a blank line."""
    return bool(line.strip(" ")) and not line.strip(' \t,;|"')


def _is_data(row: Sequence[str], valued: Sequence[int]) -> bool:
    cells = [row[column] for column in valued if column < len(row)]
    fitting = sum(is_value(cell) or cell.lower() in MISSING for cell in cells)
    is_keyed = (
        bool(valued) and valued[0] == 0 and not (is_value(row[0]) or row[0].lower() in MISSING)
    )
    return fitting > len(valued) / 2 and not is_keyed and any(map(is_value, cells))


def _is_damaged_data(line: str, delimiter: str | None, width: int) -> bool:
    """A first row with a bad cell must not pass for the titles."""
    row = row_of(line, delimiter)
    if len(row) != width or is_remark(line) or re.search("rate|freq|fs|interval|=", line, re.I):
        return False
    if all(cell.lower() in MISSING for cell in row) and re.search("[A-Za-z]", line):
        return True
    values = [value for cell in row if (value := number(cell)) is not None]
    is_numbering = all(b - a == 1 for a, b in pairwise(values))
    return not all(map(float.is_integer, values)) or (len(values) > width / 2 and not is_numbering)


def _numbers_its_columns(rows: Sequence[Sequence[str]]) -> bool:
    """pandas titles unnamed columns 0, 1, 2."""
    cells = [cell for cell in rows[0] if cell]
    counts = any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))
    is_fractional = len(rows) > 1 and any(re.search("[.,]", cell) for cell in rows[1])
    return counts and is_fractional and (len(cells) > 1 or not rows[0][0])


def _filled_width(rows: Sequence[Sequence[str]], width: int) -> int:
    """The width without the empty columns that a trailing delimiter makes."""
    while width > 1 and not any(len(row) >= width and row[width - 1] for row in rows):
        width -= 1
    return width
