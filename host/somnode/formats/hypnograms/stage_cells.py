"""The lines of a scoring in text, cut into cells, and where its rows begin."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from somnode.errors import warn
from somnode.formats.hypnograms import titles
from somnode.formats.hypnograms.codings import Coding
from somnode.formats.hypnograms.words import is_lights, stage_code
from somnode.formats.text.datetimes import time_of_day_s
from somnode.formats.text.file import is_remark, number, split_cells, ungrouped

Line = tuple[int, list[str]]
"""A line's number in the file, and its cells."""

Rows = Sequence[Sequence[str]]

_OTHER_TITLE = re.compile("sleep|scor|state|epoch", re.IGNORECASE)
_MOST_QUOTED_LINES = 20
_OPEN_QUOTE = re.compile(r'(^|[\t;|,]) ?"([^"]|"")*$')


def cells_of(lines: Sequence[str]) -> list[Line]:
    """Of each line that has any."""
    numbered = list(_whole(lines))
    body = [line for _, line in numbered if line.strip(" \t,;") and not is_remark(line)][-200:]
    along = re.split(r"[\s,;]+", body[0].strip(" \t[]")) if len(body) == 1 else []
    if len(along) > 3 and all(is_stage_like(cell) for cell in along):
        return [(1, [cell]) for cell in along]
    delimiter = _delimiter(body)
    rows = [(n, row) for n, line in numbered if any(row := _split(line, delimiter))]
    width = max((i + 1 for _, row in rows for i, cell in enumerate(row) if cell), default=1)
    return [(n, row[:width]) for n, row in rows]


def is_stage_like(cell: str) -> bool:
    value = number(cell)
    return value in range(-3, 10) if value is not None else stage_code(cell) is not None


def whole_numbers(title: str, cells: list[str]) -> list[str]:
    """Without marks for thousands. Stages change at `0` and `5,820` s, and not at 5.82 s."""
    is_in_seconds = titles.role(title) in ("onset", "time") and titles.seconds_in(title) in (
        None,
        1,
    )
    if is_in_seconds and all(re.fullmatch(r"[1-9]\d?[,. ]\d\d0", cell) for cell in cells[1:]):
        whole = [re.sub("[,. ]", "", cell) for cell in cells[1:]]
        if re.fullmatch(r"\d{1,3}", cells[0]) and any(int(cell) % 1000 for cell in whole):
            return [cells[0], *whole]
    return cells if cells[0][:1].isalpha() else ungrouped(cells)


def _whole(lines: Sequence[str]) -> Iterator[tuple[int, str]]:
    """A line break within quotes does not end a row."""
    index = 0
    while index < len(lines):
        stop = index + 1
        if lines[index].count('"') % 2 and _OPEN_QUOTE.search(lines[index]):
            later = range(stop, min(stop + _MOST_QUOTED_LINES, len(lines)))
            closing = next((i for i in later if lines[i].count('"') % 2), None)
            if closing and re.match(r'([^"]|"")*" *($|[\t;|,])', lines[closing]):
                stop = closing + 1
        yield index + 1, " ".join(lines[index:stop])
        index = stop


def _delimiter(body: Sequence[str]) -> str | None:
    """A line feed for a single column, and None for white space."""

    def is_usual(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in body) > len(body) / 2

    numbers = [line for line in body if not re.search("[A-DF-Za-df-z]", line)]
    if numbers and all(re.fullmatch(r"\s*-?\d,0+([eE]\+?0+)?\s*", line) for line in numbers):
        return "\n"
    if delimiter := next((mark for mark in "\t;|," if is_usual(re.escape(mark))), None):
        return delimiter
    is_named = sum(stage_code(line) is not None for line in body) > len(body) / 4
    return None if is_usual(r"^\s*\d\S*\s+\S") or (is_usual(r"\S\s+\d") and not is_named) else "\n"


def _split(line: str, delimiter: str | None) -> list[str]:
    """Between spaces, `10:30:00 PM` and `Sleep stage 2` are one cell each."""
    cells = split_cells(line, delimiter)
    if delimiter is not None or len(cells) < 2:
        return cells
    joined: list[str] = []
    while cells:
        size = next((n for n in (3, 2) if number(cells[0]) is None and _is_one(cells[:n], n)), 1)
        joined.append(" ".join(cells[:size]))
        del cells[:size]
    return joined


def _is_one(parts: Sequence[str], count: int) -> bool:
    text = " ".join(parts)
    if len(parts) < count:
        return False
    if re.fullmatch(r"(?i)[\d:.]+ [ap]m|lights? (off|on|out)", text):
        return True
    # `Stage 1 0` is stage 1 at 0 s, and `N 2` two cells.
    return len(parts[0]) > 3 and stage_code(parts[0]) is None and stage_code(text) is not None


def first_row(rows: Rows, coding: Coding, source: str) -> int:
    """Without titles: the first row with a stage, or before it, the first that is built like it."""
    first = next((i for i, row in enumerate(rows) if _is_stage_row(row, coding)), len(rows))
    if first == len(rows):
        return first
    # A phrase that never follows itself is the title of each part of a joined file.
    doubled = {a[0] for a, b in pairwise(rows) if a == b}
    seen = Counter(c for row in rows for c in row if len(row) > 1 or " " not in c or c in doubled)
    while first and _is_built_like(rows[first - 1], rows[first], seen):
        first -= 1
    above = rows[first - 1][0] if first and len(rows[first]) == 1 else ""
    is_title = titles.is_stage(above) or titles.is_text(above) or _OTHER_TITLE.match(above)
    if re.fullmatch(r"[^\W\d_]\w{0,11}", above) and not is_title:
        warn(f"{above!r} above the stages of {source} is taken for a title, not for an epoch.")
    return first


def _is_stage_row(row: Sequence[str], coding: Coding) -> bool:
    is_field = row[0].endswith(":") or (len(row) > 1 and re.search(r"[^\W\d]: ", row[0]))
    if is_remark(row[0]) or is_field:
        return False
    kinds = [_kind(cell) for cell in row if cell]
    if len(kinds) > 1 and set(kinds) == {"text"}:
        return any(map(coding.names, row))  # In `Sex, M`, the M is no movement time.
    is_numeric = bool(row[0]) and set(kinds) == {"number"}
    is_clocked = kinds[0] == "clock" and is_stage_like(row[-1])
    texts = (cell for cell in row if number(cell) is None)
    return (
        is_numeric or is_clocked or any(coding.code(t) is not None or is_lights(t) for t in texts)
    )


def _kind(cell: str) -> str:
    if number(cell) is not None:
        return "number"
    is_bare = cell[:1].isalnum() and not re.search(r"[^\W\d] ?[:=]", cell)
    return "clock" if is_bare and time_of_day_s(cell) is not None else "text"


def _is_built_like(row: Sequence[str], below: Sequence[str], seen: Counter[str]) -> bool:
    """An unknown word for a stage recurs, or has a time; a title does neither."""
    row, below = ([cell for cell in cells if cell] for cells in (row, below))
    kinds, kinds_below = list(map(_kind, row)), list(map(_kind, below))
    texts = [cell for cell, kind in zip(row, kinds, strict=True) if kind == "text"]
    is_field = any(re.search(r"^[*\[]|[:=]|^[-_]{2}", text) for text in texts)
    if len(row) != len(below) or is_remark(row[0]) or is_field:
        return False
    if len(row) == 1:
        return seen[row[0]] > 1 and len(row[0].split()) <= 3 and not titles.is_stage(row[0])
    if any(map(titles.role, texts)) or len(texts) == len(row):
        return False
    # A numbered stage may stand below a word.
    differences = sum(a != b for a, b in zip(kinds, kinds_below, strict=True))
    if differences > (0 if "text" in kinds_below else 1):
        return False
    pairs = [(number(a), number(b)) for a, b in zip(row, below, strict=True)]
    is_earlier = any(a is not None and b is not None and a < b for a, b in pairs)
    return "clock" in kinds or is_earlier or all(seen[text] > 1 for text in texts)
