"""What parts the cells of a table of samples, and which mark is the decimal one."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from somnode.errors import InputError
from somnode.formats.text import commas
from somnode.formats.text.cells import GROUPED, MISSING, STAMP, is_value, value_of
from somnode.formats.text.file import is_remark, ungrouped

_FEWEST_MIXED = 20
_DATE_OR_TIME = re.compile(r"\d+([-/.])\d+\1\d+|([-/.\d]+[ T])?\d+:\d\d:\d\d([.,]\d+)?")
_ONE_NUMBER = re.compile(r"\s*-?\d{1,3}((,\d{3})*\.|([. ]\d{3})*,|( \d{3})+\.)\d+\s*")


def is_spaced(late: Sequence[str], lines: Sequence[str]) -> bool:
    """Whether a comma and a space part the cells, and a bare comma lies within a number."""
    fitting = []
    for line in late:
        cells = [cell.strip() for cell in re.split(r",(?:[ \t]|$)", line)]
        inner = [cell for cell in cells if "," in cell]
        if inner and all(map(_is_one_value, inner)) and sum(map(is_value, cells)) > 1:
            fitting.append(line)
    # A writer that trims zeros, or that groups only the large numbers, leaves some rows without.
    if len(fitting) <= len(late) / 10 or not all(
        re.search(r",[ \t]", line) for line in late[-9:-1]
    ):
        return False
    titles = _title_line(lines)
    return not titles or titles.count(",") < min(line.count(",") for line in fitting)


def _title_line(lines: Sequence[str]) -> str:
    """The last line with words above the samples."""
    above = [
        line
        for line in lines[:20]
        if re.search("[A-Za-z]", line) and not is_remark(line) and not re.match(r"\s*-?\d", line)
    ]
    return above[-1] if above else ""


def _is_one_grouped_column(late: Sequence[str], lines: Sequence[str]) -> bool:
    """`1,234.5`, `1.234,5` and `1 234,5`, unless they are a time or a counter and a value."""
    if sum(not _ONE_NUMBER.fullmatch(line) for line in late) > 2:
        return False
    parts = [re.split("[, ]", line.strip()) for line in late if _ONE_NUMBER.fullmatch(line)]
    grouped = [line for line in late if len(re.findall("[., ]", line.strip())) > 1]
    firsts = [float(part[0]) for part in parts]
    is_rising = len(set(firsts)) > len(firsts) / 10 and firsts == sorted(firsts)
    is_two_titles = (
        len(re.split(r"\S,\S" if "," in late[-1] else r"\s+(?![(\[])", _title_line(lines))) > 1
    )
    return bool(grouped) and not is_rising and not is_two_titles


def _is_one_value(cell: str) -> bool:
    is_number = any(value_of(cell, decimal) is not None for decimal in ".,")
    return is_number or bool(_DATE_OR_TIME.fullmatch(cell))


def _are_spaced_values(line: str) -> bool:
    cells = line.split()
    return len(cells) > 1 and all(
        cell == cell.strip(",") and (_is_one_value(cell) or cell.lower() in MISSING)
        for cell in cells
    )


def find_delimiter(late: Sequence[str], lines: Sequence[str], source: str) -> str | None:
    def is_usual(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in late) > len(late) / 2

    for mark in ";|":
        if is_usual(re.escape(mark)):
            return mark
    if is_usual(r"\S *\t") and not is_usual(r", *\t"):
        return "\t"
    if late and _is_one_grouped_column(late, lines):
        return ";"
    is_spaces = sum(map(_are_spaced_values, late)) > len(late) / 2
    if is_spaces or not is_usual(r'^[^",]*("[^"]*"[^",]*)*,'):
        return None
    pairs = [
        found
        for line in late
        if (found := re.fullmatch(r"\s*(-?\d+)(,\d+(?:[eE][-+]?\d+)?)?\s*", line))
    ]
    if len(pairs) < len(late) - 2 or len(pairs) <= len(late) / 2:
        return ","
    return "," if _is_two_columns(pairs, lines, source) else ";"


def _is_two_columns(pairs: Sequence[re.Match[str]], lines: Sequence[str], source: str) -> bool:
    """`12,5` is one number with a decimal comma, or two whole numbers."""
    if any(re.match(r",0\d", pair[2] or ",00") or pair[1] == "-0" for pair in pairs[:-1]):
        return False
    firsts = [float(pair[1]) for pair in pairs]
    columns = [pair[1] for pair in pairs], [(pair[2] or "")[1:] for pair in pairs]
    if firsts != sorted(set(firsts)) and commas.are_decimals(*columns):
        return False
    above = [line for line in lines[:20] if re.search("[A-Za-z]", line) and not is_remark(line)]
    if above:
        return "," in above[-1]
    if firsts == sorted(set(firsts)):
        return True
    raise InputError(
        f"{source} has rows like {pairs[0][0].strip()!r}, which may be one number with a decimal "
        "comma or two whole numbers. Put a line of column titles above them."
    )


def find_decimal(rows: Sequence[Sequence[str]]) -> str:
    """A mark is the decimal one where it cannot be grouping thousands."""
    numbers = [cell for row in rows for cell in row if not STAMP.search(cell)]
    with_comma = [cell for cell in numbers if "," in cell and is_value(cell)]
    if any(not GROUPED["."].fullmatch(cell) or re.match("-?0", cell) for cell in with_comma):
        return ","
    with_point = [cell for cell in numbers if "." in cell and value_of(cell, ".")]
    mark, other = (",", ".") if with_comma else (".", ",")
    if not (with_comma and with_point) and _groups_thousands(rows, mark):
        return other
    return "," if with_comma and not with_point else "."


def _groups_thousands(rows: Sequence[Sequence[str]], mark: str) -> bool:
    """`990` and `1,020` in one column are whole numbers."""
    for column in zip_longest(*rows, fillvalue=""):
        marked = [cell for cell in column if mark in cell]
        whole = [cell for cell in column if re.fullmatch(r"-?\d+", cell)]
        is_mixed = len(marked) > _FEWEST_MIXED and len(set(whole)) > max(len(set(marked)) / 10, 1)
        if is_mixed and ungrouped(marked + whole) != marked + whole:
            return True
    return False
