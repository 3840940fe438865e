"""Finding the stages in text: which rows are the table, and which of its columns holds them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from somnode.errors import InputError, warn
from somnode.formats import limits
from somnode.formats.hypnograms import codings, titles, words
from somnode.formats.hypnograms.codings import Coding
from somnode.formats.hypnograms.stage_cells import (
    Line,
    Rows,
    cells_of,
    first_row,
    is_stage_like,
    whole_numbers,
)
from somnode.formats.text import datetimes
from somnode.formats.text.file import TextFile, is_remark, number

_MOST_NUMBERED_BYTES = 1 << 20
"""A longer column of small numbers is a signal that begins flat."""
_SHORTEST_EPOCH_S = 20
"""Of a table that has measurements beside its stages."""
_LONGEST_BOUT_ROWS = 200
"""On average. A signal's stage stays the same for thousands of rows."""
_MOST_LINES_ABOVE = 300
"""RemLogic lists every kind of event above its titles."""


@dataclass(frozen=True)
class StageTable:
    preamble: list[str]
    titles: list[str]
    """Empty strings where the file has no header."""
    columns: list[list[str]]
    stage: int
    """Which column holds the stages."""
    lines: list[int]
    """The number of each row's line."""
    source: str

    def column(self, title: str) -> list[str] | None:
        found = (c for t, c in zip(self.titles, self.columns, strict=True) if t.lower() == title)
        return next(found, None)


def is_stage_table(file: TextFile, *, may_be_numbers: bool) -> bool:
    """Whether the text holds stages, or small whole numbers that may be stages."""
    is_small = may_be_numbers and file.path.stat().st_size <= _MOST_NUMBERED_BYTES
    return holds_stages(file.head, may_be_numbers=may_be_numbers) or (
        is_small and _is_numbered(_body(file.head[:2000])) and _is_numbered(_body(file.lines()))
    )


def holds_stages(lines: Sequence[str], *, may_be_numbers: bool = True) -> bool:
    """Whether the first lines name stages, or have a column that is titled so."""
    rows = [row for _, row in cells_of(lines[:2000])]
    if rows and re.fullmatch(r"time [\d.]+", " ".join(rows[0])):
        return False  # The key that Visbrain saves beside a numbered hypnogram.
    if (top := _header_row(rows, Coding())) is not None:
        header, body = _titles(rows[top]), rows[top + 1 :]
        stage = _titled_column(header, body, Coding()) or 0
        changes = sum(a != b for a, b in pairwise(_cells(body, stage)))
        is_changing = 2 < changes > len(body) / _LONGEST_BOUT_ROWS
        is_staged = sum(map(is_stage_like, _cells(body, stage))) > len(body) / 2
        return _is_by_epoch(header, body[:50]) or (may_be_numbers and is_changing and is_staged)
    body = [row for row in rows if not is_remark(row[0])]
    named = sum(any(Coding().names(cell) for cell in row[:4]) for row in body)
    return named > max(len(body) // 20, len(body) > 1)


def is_signal(file: TextFile) -> bool:
    """Whether text without named stages has measurements, or rows at no whole seconds."""
    rows = [row for _, row in cells_of(file.head[:2000])]
    if _header_row(rows, Coding()) is not None or _is_numbered(rows):
        return False
    if sum(any(Coding().names(cell) for cell in row[:16]) for row in rows[:200]) > 2:
        return False
    times = (datetimes.time_of_day_s(row[0]) or number(row[0]) for row in rows)
    steps = np.diff([time for time in times if time is not None])
    if (
        len(steps) > 2
        and np.mean((np.abs(steps - steps.round()) > 0.02) | (np.abs(steps) < 0.5)) > 0.75
        and len(rows[-1]) > 1
    ):
        return not all(map(is_stage_like, _cells(rows[-50:], 0)))
    for column in range(min(len(rows[-1]), 16) if rows else 0):
        values = [value for cell in _cells(rows, column) if (value := number(cell)) is not None]
        falls = sum(a > b for a, b in pairwise(values))
        if len(set(values)) > codings.MOST_CODES and falls > len(values) / 10:
            return any(value < 0 or value % 5 for value in values)
    return False


def _body(lines: Sequence[str]) -> list[list[str]]:
    return [row for _, row in cells_of(lines) if not is_remark(row[0])]


def _cells(rows: Rows, column: int) -> list[str]:
    return [row[column] if column < len(row) else "" for row in rows]


def _is_by_epoch(header: Sequence[str], rows: Rows) -> bool:
    """A signal with its stages in one more column has many rows a second."""
    roles = list(map(titles.role, header))
    if "duration" in roles or any(t.lower().startswith(("epoch", "onset")) for t in header):
        return True
    onset = next((i for i, role in enumerate(roles) if role in ("onset", "time")), None)
    values = (number(cell) or 0.0 for row in rows for i, cell in enumerate(row) if i != onset)
    is_measured = any(abs(value) > 1 and not value.is_integer() for value in values)
    if onset is None:
        return not is_measured
    times = [datetimes.time_of_day_s(cell) or number(cell) for cell in _cells(rows, onset)]
    steps = np.diff([time for time in times if time is not None])
    unit_s = max(titles.seconds_in(header[onset]) or 1, 1)
    least_s = _SHORTEST_EPOCH_S if is_measured and unit_s == 1 else 1
    return not len(steps) or bool(abs(np.median(steps)) * unit_s >= least_s)


def _is_numbered(rows: Rows) -> bool:
    """Alone, after rising onsets or epoch numbers, or before SleepTrip's flag for artifact."""
    small = [row for row in rows if len(row) <= 3 and is_stage_like(row[-1])]
    if len(small) <= max(len(rows) - 20, len(rows) / 2):
        return False
    if all(len(row) == 2 and is_stage_like(row[0]) and row[1] in "01" for row in small):
        return True
    onsets = [number(row[0]) or 0.0 for row in small if len(row) > 1]
    steps = np.diff(onsets)
    return not onsets or (len(steps) > 1 and bool(((steps >= 1) & (steps % 1 == 0)).all()))


def _header_row(rows: Rows, coding: Coding) -> int | None:
    values = 0
    for index, row in enumerate(rows[:_MOST_LINES_ABOVE]):
        below = rows[index + 1 : index + 2000]
        is_timed = number(row[0]) is not None or any(map(datetimes.time_of_day_s, row))
        if (values := values + is_timed) > 40:
            break
        # MNE and Luna write their titles as a remark.
        is_hidden = is_remark(row[0]) and _titles(row)[0].lower() not in ("#", "onset", "class")
        if is_timed or is_hidden or (row[0] and not any(row[1:])) or row[0].endswith(":"):
            continue
        is_as_wide = not below or len(row) >= len(below[0]) or not any(below[0][len(row) :])
        if is_as_wide and _titled_column(_titles(row), below, coding) is not None:
            return index
    return None


def _titles(row: Sequence[str]) -> list[str]:
    return [cell.lstrip("# ") or cell for cell in row]


def _titled_column(header: Sequence[str], rows: Rows, coding: Coding) -> int | None:
    """Of several, a scorer's comes before a model's, and names before numbers."""
    if coding.names(header[0]):
        return None
    roles = set(map(titles.role, header))
    staged = [i for i, title in enumerate(header) if titles.is_stage(title)]
    staged = staged or [i for i, t in enumerate(header[:16]) if _is_scorers(t, rows, i)]
    if not staged and not roles - {None}:
        return None

    def named(column: int) -> int:
        return sum(n for cell, n in Counter(_cells(rows, column)).items() if coding.names(cell))

    ranks = list(map(titles.event_rank, header))
    events = [i for _, i in sorted((rank, i) for i, rank in enumerate(ranks) if rank is not None)]
    filled = next((i for i in events if named(i)), None)
    if staged and filled is not None:
        # Beside a list of stages and events, a column of stages says where each event fell.
        texts = set(_cells(rows, filled))
        is_many = named(filled) > len(rows) / 10
        is_list = any(map(words.is_event, texts)) or named(filled) >= max(map(named, staged))
        if is_list and (is_many or any(map(words.says_stage, texts))):
            return filled
    if staged:
        staged.sort(key=lambda i: (titles.is_automatic(header[i]), not named(i)))
        return next((i for i in staged if any(map(is_stage_like, _cells(rows, i)))), staged[0])
    if filled is not None and roles & {"onset", "time", "end", "epoch", "duration"}:
        return filled
    others = [i for i, title in enumerate(header[:16]) if titles.role(title) is None]
    best = max(others, key=named, default=None)
    if best is not None and named(best) > len(rows) / 10 and number(header[-1]) is None:
        return best
    is_listed = any("onset" in title.lower() for title in header) or (
        roles & {"onset", "time"} and roles & {"duration", "end"}
    )
    return events[0] if events and is_listed else None


def _is_scorers(title: str, rows: Rows, column: int) -> bool:
    """Of a column that is titled only with who scored it, as `Expert` or `Auto`."""
    cells = set(_cells(rows, column)) - {""} if titles.scorer_rank(title) else set()
    return len(cells) > 2 and all(map(is_stage_like, cells))


def _among_rivals(stage: int, header: Sequence[str], rows: Rows, coding: Coding, name: str) -> int:
    """Of columns that stage the night differently, the one that its title puts first."""

    def scoring(column: int) -> list[int | str] | None:
        cells, title = _cells(rows, column), header[column]
        codes = coding.codes(cells)
        if titles.is_stage(title) or _is_scorers(title, rows, column):
            count = sum(codes[c] is not None or is_stage_like(c) for c in cells)
            is_staged = count > len(cells) / 10
        else:
            names = set(filter(coding.names, codes))
            is_staged = len(names) > 1 and sum(c in names for c in cells) > 0.8 * len(cells)
        return [c if (code := codes[c]) is None else code for c in cells] if is_staged else None

    def rank(column: int) -> tuple[int, bool, bool, bool]:
        title, is_named = header[column], any(map(coding.names, set(_cells(rows, column))))
        is_titled = titles.is_stage(title) or words.says_stage(title)
        return titles.scorer_rank(title), is_named, is_titled, is_titled and titles.is_bare(title)

    found = {i: codes for i in range(min(len(header), 64)) if (codes := scoring(i))}
    if stage not in found or (
        titles.is_text(header[stage]) and rank(stage) < max(map(rank, found))
    ):
        return stage
    best = max(found, key=rank)
    if rivals := [i for i in found if rank(i) == rank(best) and found[i] != found[best]]:
        named = " and ".join(repr(header[i][:30] or i + 1) for i in (best, *rivals[:3]))
        raise InputError(
            f"{name} has different stages in the columns {named}, and does not say which to use. "
            "Remove all but one of them."
        )
    if titles.is_automatic(header[best]) and any(
        titles.is_stage(title) and titles.scorer_rank(title) > 0 for title in header
    ):
        warn(f"the scorer's column of {name} has next to no stages, so the automatic one is used.")
    return best


def _untitled_column(rows: Rows, width: int, coding: Coding) -> int:
    """The one with most names; else of small numbers, the one with most different ones."""
    counts = [Counter(_cells(rows, column)) for column in range(min(width, 64))]
    for is_name in (coding.names, lambda c: number(c) is None and coding.code(c) is not None):
        named = [sum(n for cell, n in count.items() if is_name(cell)) for count in counts]
        if any(named):
            return named.index(max(named))
    small = [i for i, c in enumerate(counts) if all(map(is_stage_like, c)) and len(c) < len(rows)]
    return max(small[::-1], key=lambda i: len(counts[i]), default=width - 1)


def stage_table(lines: Sequence[str], coding: Coding, source: str) -> StageTable:
    if len(lines) > limits.MAX_SCORING_ROWS:
        raise InputError(
            f"{source} has {len(lines):,} rows, over the limit of {limits.MAX_SCORING_ROWS:,} "
            "for a hypnogram. Give one with a row an epoch."
        )
    numbered = cells_of(lines)
    rows = [row for _, row in numbered]
    top = _header_row(rows, coding)
    header = [] if top is None else _titles(rows[top])
    first = first_row(rows, coding, source) if top is None else top + 1
    if header and first < len(rows) and _are_units(rows[first]):
        units = [*rows[first], *[""] * len(header)]
        header = [
            f"{t} {unit}" if titles.role(t) else t for t, unit in zip(header, units, strict=False)
        ]
        first += 1
    remarks = rows[:first] + [row for row in rows[first:] if is_remark(row[0])]
    # Files that were joined repeat what stands above their stages.
    repeated = {tuple(row) for row in remarks}
    body = [(n, row) for n, row in numbered[first:] if tuple(row) not in repeated]
    again = Counter(row[0] for row in rows[first:] if len(row) == 1 and tuple(row) in repeated)
    if again := Counter(
        {t: n for t, n in again.items() if not (is_remark(t) or titles.is_stage(t))}
    ):
        warn(f"{source} repeats its title among its rows, left out: {codings.listed(again)}.")
    if not body:
        raise InputError(f"{source} holds no sleep stages. Give a scored hypnogram.")
    rows = [row for _, row in body]
    width = len(header) or Counter(map(len, rows)).most_common(1)[0][0]
    while not header and width > 1 and not any(any(row[width - 1 :]) for row in rows):
        width -= 1
    stage = _titled_column(header, rows, coding) if header else None
    if stage is None:
        stage = _untitled_column(rows, width, coding)
    if len(body) > 1 and _is_cut(rows[-1], rows[-2], stage):
        warn(f"the last row of {source} is cut short and is left out: {' '.join(rows[-1])[:40]!r}.")
        body.pop()
    header = header or [""] * width
    rows = [_fitted(line, header, stage, source) for line in body]
    if width > 1:
        stage = _among_rivals(stage, header, rows, coding, source)
    columns = [_cells(rows, column) for column in range(width)]
    columns = list(map(whole_numbers, header, columns))
    preamble = [", ".join(cell for cell in row if cell) for row in remarks]
    return StageTable(preamble, header, columns, stage, [n for n, _ in body], source)


def _are_units(row: Sequence[str]) -> bool:
    filled = [cell for cell in row if cell]
    units = sum(map(titles.is_unit, filled))
    return units > len(filled) / 2 and not any(map(is_stage_like, filled))


def _fitted(line: Line, header: Sequence[str], stage: int, source: str) -> list[str]:
    """A remark in the last column may hold the delimiter."""
    number_, row = line
    width = len(header)
    if any(row[width:]) and titles.is_text(header[-1]) and number(row[width - 1]) is None:
        return [*row[: width - 1], ", ".join(row[width - 1 :])]
    if len(row) <= stage or any(row[width:]):
        raise InputError(
            f"line {number_} of {source}, {' '.join(row)[:60]!r}, has {len(row)} cells among rows "
            f"of {width}. Correct or remove it."
        )
    return row


def _is_cut(last: Sequence[str], before: Sequence[str], stage: int) -> bool:
    if len(last) <= stage:
        return True
    label = last[stage].upper()
    names = ("N1", "S1", "REM", "WAKE", "SLEEP STAGE ", "SLEEP-S", "SLEEP-REM")
    is_begun = any(name.startswith(label) for name in names)
    is_last_cell = len(last) == stage + 1 and (
        label or (len(before) == len(last) and before[stage])
    )
    return bool(is_last_cell and is_begun and words.stage_code(label) is None)
