"""The account of the lines of a table that gave no sample."""

import re
from dataclasses import dataclass, field

from somnode.errors import InputError, warn

_MOST_DAMAGED_SHARE, _FEW_DAMAGED = 0.1, 3
_MOST_FOOTER_ROWS = 9
"""Of lines at the end that begin as rows do. More are samples in another form, and no footer."""
_SAYS_LOST = re.compile(r"drop|lost|miss|overflow|overrun|^[\W\d]*$", re.I)
_DOUBLE_SPACED_SHARE = 0.9


@dataclass
class LeftOut:
    source: str
    damaged: list[tuple[int, str]] = field(default_factory=list)
    """The lines of a device's log that could not be read, and why."""
    empty: list[int] = field(default_factory=list)
    """Empty lines between the rows of a table without times."""
    remarks: list[tuple[int, str]] = field(default_factory=list)
    """Those that are rows put out of use, or that tell of lost ones."""
    strays: int = 0
    """Lines of text among the samples: harmless only if no sample follows them."""
    first_stray: tuple[int, str] = (0, "")
    stray_rows: int = 0

    def note_remark(self, line: int, text: str) -> None:
        if re.search(r"\d", text) and _SAYS_LOST.search(text[:200]):
            self.remarks.append((line, text.strip()[:40]))

    def note_stray(self, line: int, problem: str, *, is_like_a_row: bool) -> None:
        if not self.strays:
            self.first_stray = line, problem
        self.strays += 1
        self.stray_rows += is_like_a_row
        if self.stray_rows > _MOST_FOOTER_ROWS:
            raise self.refusal(*self.first_stray)

    def refusal(self, line: int, problem: str) -> InputError:
        return InputError(
            f"line {line} of {self.source} has {problem}. Correct or remove such lines."
        )

    def report(self, rows: int) -> None:
        if len(self.damaged) > max(rows * _MOST_DAMAGED_SHARE, _FEW_DAMAGED):
            raise self.refusal(*self.damaged[0])
        if self.damaged:
            warn(
                f"{self.source} has damaged or cut rows, which are left out: {len(self.damaged)}, "
                f"the first at line {self.damaged[0][0]}."
            )
        if 0 < len(self.empty) < rows * _DOUBLE_SPACED_SHARE:
            warn(
                f"{self.source} has empty rows, which are left out: {len(self.empty):,}, the first "
                f"at line {self.empty[0]}. If they are missing samples, write NaN in them."
            )
        if self.remarks:
            warn(
                f"{self.source} has remarks that stand for samples: {len(self.remarks):,}, the "
                f"first at line {self.remarks[0][0]} ({self.remarks[0][1]!r}). Those samples are "
                "a gap only where times or sample numbers show one."
            )
        if self.strays:
            warn(
                f"{self.source} ends with text or cut rows, which are left out: {self.strays:,}, "
                f"the first at line {self.first_stray[0]}."
            )
