"""Which night a file holds, from its content and never from its name, its place or its date."""

import hashlib
import os
import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from somnode.core.frames import Kind, scan
from somnode.files import PathLike
from somnode.formats.mne_files import main_file, named_in
from somnode.formats.native.csv_description import description_path
from somnode.formats.native.somn import HEAD_BYTES
from somnode.formats.text.file import open_text

_DIGITS = 16
_NAMES_FILE = re.compile(r"\w[\w.-]{0,200}\s")
_SIGNAL_BESIDE = {".hea": (".dat", ".mat"), ".mat": (".info",), ".info": (".mat",)}


def identity_of(recording: PathLike) -> str:
    """The same for every copy of a night. A headset's night keeps it while its file grows."""
    path = Path(recording)
    if path.is_file():
        with path.open("rb") as file:
            frames = scan(file.read(HEAD_BYTES))
        if opening := next((frame for frame, _ in frames if frame.kind == Kind.NIGHT), None):
            return hashlib.sha256(opening.encode()).hexdigest()[:_DIGITS]
    return digest_of(path)


def digest_of(recording: PathLike) -> str:
    """Changes with any byte of a recording, in whichever of its files."""
    whole = hashlib.sha256()
    for path in _files(Path(recording)):
        status = path.stat()
        stamp = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        whole.update(_file_digest(path.resolve(), stamp))
    return whole.hexdigest()[:_DIGITS]


def _files(path: Path) -> Iterator[Path]:
    if path.is_dir():
        yield from sorted(each for each in path.rglob("*") if each.is_file())
        return
    main = main_file(path) or path
    if main.is_dir():
        yield from _files(main)
        return
    yield main
    yield from sorted(other for other in {*_companions(main)} - {main} if other.is_file())


def _companions(main: Path) -> Iterator[Path]:
    suffix = main.suffix.lower()
    yield description_path(main)
    if suffix == ".hea" and (text := open_text(main)):
        yield from (main.parent / line.split()[0] for line in text.head if _NAMES_FILE.match(line))
    elif suffix in (".vhdr", ".ahdr", ".lay"):
        yield from (main.parent / name for name in named_in(main))
    # By name first: a cohort's folder may hold thousands of files.
    start = "" if suffix == ".fif" else main.stem
    for name in os.listdir(main.parent):  # noqa: PTH208
        if name.startswith(start) and (other := main.parent / name).is_file():
            is_twin = other.stem == main.stem and other.suffix.lower() in _SIGNAL_BESIDE.get(
                suffix, ()
            )
            if is_twin or main_file(other) == main:
                yield other


@lru_cache(maxsize=4096)
def _file_digest(path: Path, _stamp: tuple[int, ...]) -> bytes:
    """The stamp only says when to read the file again."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
