"""The titles and the units in the lines above a table of samples."""

import re
from collections.abc import Sequence

from somnode.errors import warn
from somnode.formats.text.cells import row_of
from somnode.formats.text.file import COMMENT_MARKS, is_remark
from somnode.formats.units import microvolts_in
from somnode.montage import site_of

_OTHER_UNIT = re.compile(
    r"(y+\W.*)?(hh:)?mm:ss.*|[muµμn]?s|(milli|micro|[muµμ])?se[ck](onds?|unden?)?|min(utes?)?"
    r"|samples?|%|bpm|1?/min|mmhg|cmh2o|m?g|°c?|deg|l/(s|min)|k?ohms?|a\.?u\.?|n/?a|none|#|-*"
    r"|adc|counts?|lsb|adu"
)


def find_titles(
    above: Sequence[str], delimiter: str | None, width: int, source: str
) -> tuple[int, list[str], list[str]]:
    """The line of the titles, the titles and their units."""
    units: list[str] = []
    worded = [i for i, line in enumerate(above) if re.search(r"[^\W_]", line)]
    for index in worded[:-9:-1]:
        line = above[index]
        cells = _title_cells(line.lstrip("".join(COMMENT_MARKS) + " "), delimiter, width)
        if not units and index != worded[0] and _is_units(cells):
            units = [_bare(cell) for cell in cells]
        elif re.fullmatch("ChannelTitle=", cells[0] if cells else "", re.IGNORECASE):
            # LabChart's other lines, such as `Range=`, also have a cell for each channel.
            return len(above), ["time (s)", *cells[1:]][-width:], units
        elif _is_setting(line, cells, width // 2 if delimiter else width):
            continue
        elif is_remark(line):
            if len(cells) == width and (width > 1 or len(line.split()) <= 3):
                return index, cells, units
        elif len(cells) == width or (delimiter and len(cells) > max(width // 3, 1) and width > 1):
            return *_or_upper(above, index, cells, delimiter, source), units
        elif width > 1 or len(cells) == 1:
            break
        else:
            return *_or_upper(above, index, [" ".join(cells)], delimiter, source), units
    return len(above), [], units


def _or_upper(
    above: Sequence[str], index: int, cells: list[str], delimiter: str | None, source: str
) -> tuple[int, list[str]]:
    """A damaged row, or one of the channels' types, may lie under the true titles."""
    upper = _title_cells(above[index - 1], delimiter, len(cells)) if index else []
    is_monotonous = len(set(cells)) <= 1 + len(cells) // 2 and not _sites(cells)
    if is_monotonous and len(upper) == len(cells) and _sites(upper) > len(cells) / 2:
        warn(f"line {index + 1} of {source} holds neither units nor samples, and is left out.")
        return index - 1, upper
    return index, cells


def _is_setting(line: str, cells: Sequence[str], most_cells: int) -> bool:
    """`Rate: 256`, or a key with a value for each column."""
    if cells and cells[0].endswith(("=", ":")):
        return True
    return bool(re.search(r"=|[^\W\d]: ", line)) and len(cells) <= max(most_cells, 1)


def _title_cells(line: str, delimiter: str | None, width: int) -> list[str]:
    """Between spaces, a title may itself have a space in it: `EEG C3 (uV)`."""
    cells = row_of(line, delimiter)
    if delimiter is None and len(cells) != width:
        patterns = (
            r"\s*[\t,;]\s*|\s{2,}",
            r"(?<!EEG)(?<!EOG)(?<!EMG)\s+(?![(\[\s])",
            r"\s+(?![(\[\s])",
        )
        splits = (re.split(pattern, line.strip()) for pattern in patterns)
        cells = next((split for split in splits if len(split) == width), cells)
    elif len(cells) == 1 < width and len(by_commas := row_of(line, ",")) == width:
        cells = by_commas
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _is_units(cells: Sequence[str]) -> bool:
    bare = [_bare(cell) for cell in cells]
    volts = sum(microvolts_in(cell) is not None for cell in bare)
    known = volts + sum(bool(_OTHER_UNIT.fullmatch(cell.lower())) for cell in bare)
    # The cells under a time, a comment or a row's number may say anything.
    return known == len(cells) or (volts > 0 and known >= len(cells) / 3 and not _sites(bare))


def _sites(cells: Sequence[str]) -> int:
    return sum(site_of(cell) is not None for cell in cells)


def _bare(unit: str) -> str:
    return re.sub(r"(?i)^(in|units?:?) ", "", unit.strip("()[]{}<> "))
