"""What one cell of a table of samples may hold."""

import re
from typing import Final

from somnode.formats.text.datetimes import MONTH
from somnode.formats.text.file import number, split_cells

MISSING: Final = frozenset(
    {"", "--", "---", "-nan", "nan", "na", "n/a", "#n/a", "null", "none", "-", "inf", "-inf"}
)
"""In lower case."""
MOST_EMPTY_ROWS: Final = 9
"""A spreadsheet leaves an empty row here and there. More in a run are samples that are missing."""
STAMP: Final = re.compile(r"\d:\d\d(:\d\d|[.,]\d)")

GROUPED: Final = {
    decimal: re.compile(rf"[+\-\u2212]?\d{{1,3}}([{group} '\xa0\u202f\u2019]\d{{3}})+({end})")
    for decimal, group, end in ((".", ",", r"(\.\d*)?"), (",", ".", r"(,\d*)?"))
}
_MOMENT = re.compile(
    rf"\[?(?:[-+\d/.,: TZ]|days?|{MONTH})*\d:\d\d[-+\d/.,: Z]*([AP]M)?\]?", re.IGNORECASE
)


def value_of(cell: str, decimal: str) -> float | None:
    """A number, perhaps with its thousands grouped; None if it has the other decimal mark."""
    found = GROUPED[decimal].fullmatch(cell)
    if found and (decimal == "." or "," in cell or "." not in cell):
        return number(cell.replace(found[1][0], ""))
    return None if ("." if decimal == "," else ",") in cell else number(cell)


def row_of(line: str, delimiter: str | None) -> list[str]:
    """A line's cells, without the apostrophes in which PhysioNet wraps text."""
    return [cell.strip("'") for cell in split_cells(line, delimiter)]


def is_value(cell: str) -> bool:
    return bool(
        number(cell) is not None
        or any(pattern.fullmatch(cell) for pattern in GROUPED.values())
        or (len(cell) < 60 and _MOMENT.fullmatch(cell))
    )
