"""Text as people save it: any byte-order mark, UTF-16, a legacy code page, any line ending."""

import codecs
import csv
import re
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, Final

from somnode.errors import InputError
from somnode.formats import limits
from somnode.progress import Progress, silent

COMMENT_MARKS: Final = ("#", "%", "//")

_BLOCK_BYTES = 6 << 20
_HEAD_BYTES = 1 << 18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1b-\x1f]")
_CELL_ERROR = re.compile(r"\W*#(N/A|[A-Z/0]{3,7}[!?])")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}([,. ]\d{3})+")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")


@dataclass(frozen=True)
class TextFile:
    path: Path
    encoding: str
    """`utf-8` also stands for the one-byte code pages, whose digits and separators are the same."""
    mark_bytes: int
    opening: str
    """The first few thousand characters."""
    rewrites: tuple[Callable[[Iterable[bytes]], Iterator[bytes]], ...] = ()
    """What `blocks`, and so `head`, pass through in turn. Each keeps the number of lines."""

    @property
    def name(self) -> str:
        return self.path.name

    @cached_property
    def head(self) -> list[str]:
        """The first lines, enough to tell the format: all of a small file."""
        lines: list[str] = []
        size = 0
        with closing(self.blocks(size_bytes=_HEAD_BYTES)) as blocks:
            for block in blocks:
                lines += split_lines(block)
                size += len(block)
                if size > limits.MAX_HEADER_BYTES or len(lines) > 2000:
                    break
        return lines

    def lines(self) -> list[str]:
        """The whole of a scoring file or a header."""
        if self.path.stat().st_size > limits.MAX_SCORING_BYTES:
            raise InputError(
                f"{self.name} is over {limits.MAX_SCORING_BYTES >> 20} MB, the limit for a "
                "hypnogram or a header. Check that it is the right file."
            )
        data = self.path.read_bytes()[self.mark_bytes :]
        if self.encoding != "utf-8":
            data = data.decode(self.encoding, "replace").encode()
        return split_lines(data.rstrip(b"\0\x1a"))

    def blocks(
        self, *, size_bytes: int | None = None, progress: Progress = silent
    ) -> Generator[bytes, None, None]:
        """Whole lines, with their ends as they are; only the file's last may lack one."""
        with closing(self._stored_blocks(size_bytes, progress)) as stored:
            blocks: Iterator[bytes] = stored
            for rewrite in self.rewrites:
                blocks = rewrite(blocks)
            yield from blocks

    def _stored_blocks(
        self, size_bytes: int | None, progress: Progress
    ) -> Generator[bytes, None, None]:
        decoder = codecs.getincrementaldecoder(self.encoding)("replace")
        total = self.path.stat().st_size
        rest = b""
        with self.path.open("rb") as file:
            file.seek(self.mark_bytes)
            while data := _read_to_a_line_end(file, size_bytes or _BLOCK_BYTES):
                data = rest + (data if self.encoding == "utf-8" else decoder.decode(data).encode())
                # A CR at the very end may be half of a CR LF.
                end = (data.rfind(b"\n") + 1) or (data.rfind(b"\r", 0, -1) + 1)
                rest = data[end:]
                if rest.endswith(b"\0"):
                    # Preallocated files, such as those of an SD card, end in a run of NULs.
                    rest = rest.rstrip(b"\0") + b"\0"
                if len(rest) > limits.MAX_HEADER_BYTES:
                    raise InputError(
                        f"{self.name} has a line of over {limits.MAX_HEADER_BYTES >> 20} MB. "
                        "Save it with a row a sample and a column a channel."
                    )
                if end:
                    yield data[:end]
                progress(file.tell(), total)
        if rest := rest.rstrip(b"\0\x1a"):
            yield rest


def open_text(path: Path) -> TextFile | None:
    """None for a file that is not text."""
    with path.open("rb") as file:
        decoded = _decoded(file.read(4096))
    return TextFile(path, *decoded) if decoded else None


def is_text(head: bytes) -> bool:
    """Whether a file that begins so is text."""
    return _decoded(head) is not None


def _decoded(head: bytes) -> tuple[str, int, str] | None:
    mark, encoding = next(
        ((mark, encoding) for mark, encoding in _MARKS if head.startswith(mark)),
        (b"", _unmarked_encoding(head)),
    )
    sample = head[len(mark) :].decode(encoding, "replace").rstrip("\0")
    if not sample or len(_CONTROL.findall(sample)) > len(sample) // 100:
        return None
    return encoding, len(mark), sample


def is_remark(line: str) -> bool:
    return line.lstrip(' \t"').startswith(COMMENT_MARKS) and not _CELL_ERROR.match(line)


def split_lines(data: bytes) -> list[str]:
    data = with_line_feeds(data)
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    return text.replace("\ufeff", "").replace("\xa0", " ").removesuffix("\n").split("\n")


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """Trimmed and unquoted. A delimiter of None is any run of white space."""
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    if delimiter is None:
        line, delimiter = " ".join(line.split()), " "
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def number(cell: str) -> float | None:
    """A finite number with a decimal point or comma; None for anything else."""
    cell = cell.strip().replace("\u2212", "-")
    if len(cell) > 400 or not _NUMBER.fullmatch(cell):
        return None
    value = float(cell.replace(",", "."))
    return value if abs(value) < 1e300 else None


def ungrouped(cells: Sequence[str]) -> list[str]:
    """`990` and `1,020` side by side are whole numbers, the second with its thousands grouped."""
    plain = sum(bool(re.fullmatch(r"-?\d{1,3}", cell)) for cell in cells)
    grouped = sum(bool(_THOUSANDS.fullmatch(cell)) for cell in cells)
    if plain < 2 or plain + grouped < len(cells):
        return list(cells)
    return [re.sub("[,. ]", "", cell) for cell in cells]


def _read_to_a_line_end(file: BinaryIO, size_bytes: int) -> bytes:
    """If one is near. Such a block need not be copied to be cut into lines and joined again."""
    start = file.tell()
    file.seek(start + size_bytes)
    more_bytes = len(file.readline(min(size_bytes, 1 << 14)))
    file.seek(start)
    return file.read(size_bytes + more_bytes)


def _unmarked_encoding(head: bytes) -> str:
    """UTF-16 without its mark shows as a NUL in every other byte."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) * 0.4 and min(even, odd) < len(head) * 0.01:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def with_line_feeds(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
