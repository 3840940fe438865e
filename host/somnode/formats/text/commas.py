"""Commas that part the cells of a table, told from those inside its numbers."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, zip_longest

import numpy as np

from somnode.errors import InputError

_FEW, _FEWEST_CELLS = 3, 20
_LEAST_SPREAD = 0.2
"""Of decimals as fractions of 1. Those of a measurement are uniform, with an SD of 0.29."""
_MOST_LIKENESS = 0.8
"""Of a tenths digit to the one before it. A slow channel of small whole numbers is above this."""
_SPACED_COMMA = (b", ", b",\t")


def parted_by_semicolons(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """`1,5, 2,5` as `1,5;2,5`, in which every comma belongs to a number."""
    for data in blocks:
        for separator in _SPACED_COMMA:
            data = data.replace(separator, b";")
        yield data.replace(b",\r", b";\r").replace(b",\n", b";\n")


def are_decimals(before: Sequence[str], cells: Sequence[str]) -> bool:
    """Whether a column of digits is the decimals of the whole numbers in the column before it."""
    if not all(re.fullmatch(r"[-+\u2212]?\d*", cell) for cell in before):
        return False
    found = [re.fullmatch(r"([0-9]+)([eE][-+]?\d+)?", cell) for cell in cells if cell]
    digits = [cell[1][:15] for cell in found if cell]
    if len(digits) < _FEWEST_CELLS or len(digits) < len(found):
        return False
    fractions = np.array([float(f"0.{cell}") for cell in digits])
    if fractions.std() < _LEAST_SPREAD:
        return False
    if any(len(cell) > 1 for cell in digits):
        return any(re.match(r"0\d", cell) for cell in digits) and not _counts(digits)
    is_smooth = np.diff(fractions).var() < 2 * fractions.var() * (1 - _MOST_LIKENESS)
    return len(set(digits)) > 7 and not is_smooth and not _counts(digits)


def splits_numbers(rows: Sequence[Sequence[str]]) -> bool:
    """Whether parting these rows at every comma has cut numbers in two."""
    columns = list(zip_longest(*rows, fillvalue=""))
    if any(are_decimals(*pair) or _are_hundreds(*pair) for pair in pairwise(columns)):
        return True
    # Where some numbers have no comma, the cells after them move left. What follows a comma then
    # shows by a zero in front, which no writer puts before only a few of its numbers.
    cells = [cell for row in rows for cell in row[1:]]
    padded = sum(bool(re.fullmatch(r"0\d+|0\d\d\.\d+", cell)) for cell in cells)
    return len({len(row) for row in rows[:-1]}) > 1 and _FEW < padded < len(cells) * 0.4


def _are_hundreds(before: Sequence[str], cells: Sequence[str]) -> bool:
    """Whether two columns are the halves of numbers such as `5,012.3`."""
    return (
        len(cells) >= _FEWEST_CELLS
        and all(re.fullmatch(r"-?[1-9][0-9]{0,2}", cell) for cell in before[:-1])
        and all(re.fullmatch(r"\d{3}\.\d+", cell) for cell in cells[:-1])
        and len(set(before)) < len(before) / 4
    )


def refusal(source: str, example: str) -> InputError:
    return InputError(
        f"{source} has commas both between its numbers and inside them, as decimal commas or "
        f"thousands marks ({example.strip()[:40]!r}), so they cannot be told apart. Export it "
        "again with semicolons or tabs between the numbers, or with no comma inside them. If each "
        "comma does part two numbers, give each column a title."
    )


def _counts(digits: Sequence[str]) -> bool:
    """A counter, or the milliseconds of a clock, takes one step nearly always."""
    steps = np.diff([int(cell) for cell in digits])
    return bool(np.mean(np.abs(steps - np.median(steps)) < 1) > 0.8)
