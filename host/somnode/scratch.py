"""The hidden folder in which results are written before they take their places.

It lies inside the results' own folder, so that moving them is a rename:

    lock       held while its run lives
    new/       the results, until they are moved out
    old/       what they replace, once the moves have begun
    moves.json what is being moved, from which a later run undoes the moves of one that was killed
"""

import errno
import json
import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Final

from somnode.errors import InputError
from somnode.locks import locked

Edit = Callable[[bytes], bytes]

_NAME: Final = re.compile(r"\.somnode-[0-9a-f]{12}")
_TURN: Final = ".somnode-lock"
_ABANDONED_S: Final = 86_400
"""Without locks, only its age shows that a scratch folder's run has died."""


observers: Final[list[Callable[[Path], None]]] = []
"""Each is told of every folder that gets a scratch folder, to `tidy` it if this process dies."""


def is_scratch(path: Path) -> bool:
    return any(map(_NAME.fullmatch, path.parts))


def final_place(path: Path) -> Path:
    """Where a path within a scratch folder will be once its run has ended."""
    inside = {
        i + step for i, part in enumerate(path.parts) if _NAME.fullmatch(part) for step in (0, 1)
    }
    return Path(*(part for i, part in enumerate(path.parts) if i not in inside))


def taken(path: object) -> InputError:
    return InputError(f"{path} already exists and is never overwritten. Choose another name.")


@contextmanager
def turn(folder: Path) -> Iterator[None]:
    """The sole right to move results in a folder, once what dead runs left there is cleared."""
    with locked(folder / _TURN):
        for path in _scratches(folder):
            with suppress(OSError), locked(path / "lock", wait=False) as has_lock:
                if has_lock or time.time() - _made_s(path) > _ABANDONED_S:
                    Scratch(folder, path.name).clear()
        yield


def tidy(folder: Path) -> None:
    """Clear what killed runs left in a folder, and wait for any run that is moving its results."""
    with suppress(OSError):
        if _scratches(folder) or (folder / _TURN).exists():
            with turn(folder):
                pass


def _scratches(folder: Path) -> list[Path]:
    try:
        named = [path for path in folder.iterdir() if _NAME.fullmatch(path.name)]
    except PermissionError:  # a drop box may be written to, but not listed
        return []
    return [path for path in named if not path.is_symlink()]


def _made_s(path: Path) -> float:
    return (path / "new").stat().st_mtime


class Scratch:
    """One run's results for one folder. Names are relative to that folder."""

    def __init__(self, folder: Path, name: str | None = None) -> None:
        self.folder = folder
        self.path = folder / (name or f".somnode-{uuid.uuid4().hex[:12]}")
        self.new, self._old = self.path / "new", self.path / "old"
        self._journal = self.path / "moves.json"
        self.may_replace: set[str] | None = set()
        """None for any name."""
        self.stale: Callable[[], Iterable[str]] = tuple
        self.edits: dict[str, Edit] = {}
        self._made: list[Path] = []
        self._alive = ExitStack()
        self._leaving: list[str] = []
        self._arriving: list[str] = []

    def open(self) -> None:
        for observe in observers:
            observe(self.folder)
        while True:
            self._made += [p for p in (self.folder, *self.folder.parents) if not p.exists()]
            self.folder.mkdir(parents=True, exist_ok=True)
            try:
                with turn(self.folder):
                    self.new.mkdir(parents=True)
                    self._alive.enter_context(locked(self.path / "lock"))
                return
            except FileNotFoundError:
                # Another run that made the folder has failed, and has taken it away again.
                if self.folder.exists():
                    raise

    def flush(self) -> None:
        """Some drives tell of a full disk only now, and a power cut must not empty a result."""
        for path in _files(self.new):
            with path.open("r+b") as file:
                try:
                    os.fsync(file.fileno())
                except OSError as error:
                    if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                        raise OSError(error.errno, error.strerror, str(path)) from None

    def plan(self) -> None:
        """Settle what moves, and refuse what must not. Call it in the folder's `turn`."""
        for name, edit in self.edits.items():
            target = self.folder / name
            before = target.read_bytes() if target.exists() else b""
            if (after := edit(before)) != before:
                (self.new / name).parent.mkdir(parents=True, exist_ok=True)
                (self.new / name).write_bytes(after)
        # Shared lists go last, so that they never name a file that is not there yet.
        self._arriving = sorted(self._entries(self.new), key=lambda name: name in self.edits)
        replaced = [
            name
            for name in self._arriving
            if os.path.lexists(self.folder / name) and name not in self.edits
        ]
        for name in replaced:
            if self.may_replace is not None and name not in self.may_replace:
                raise taken(self.folder / name)
            if (self.folder / name).is_dir() or (self.new / name).is_dir():
                number = errno.EISDIR if (self.folder / name).is_dir() else errno.ENOTDIR
                raise OSError(number, os.strerror(number), str(self.folder / name))
        stale = [name for name in self.stale() if (self.folder / name).is_file()]
        self._leaving = list(dict.fromkeys([*replaced, *stale]))

    def _entries(self, below: Path) -> Iterator[str]:
        """A folder that is not there yet moves as one."""
        for path in sorted(below.iterdir()):
            name = path.relative_to(self.new).as_posix()
            if path.is_dir() and (self.folder / name).is_dir():
                yield from self._entries(path)
            else:
                yield name

    @property
    def is_one_step(self) -> bool:
        return len({*self._arriving, *self._leaving}) == len(self._arriving) == 1

    def move_one(self) -> None:
        (name,) = self._arriving
        (self.new / name).replace(self.folder / name)

    def move(self) -> None:
        """All the old files leave before a new one arrives, so that even a kill mixes none."""
        stamps = {name: _stamp(self.new / name) for name in self._arriving}
        self._journal.write_text(json.dumps(stamps), encoding="utf-8")
        amended = [n for n in self._arriving if n in self.edits and (self.folder / n).exists()]
        for name in (*amended, *self._leaving):
            (self._old / name).parent.mkdir(parents=True, exist_ok=True)
        for name in amended:
            shutil.copy2(self.folder / name, self._old / name, follow_symlinks=False)
        for name in self._leaving:
            (self.folder / name).replace(self._old / name)
        for name in self._arriving:
            (self.new / name).replace(self.folder / name)

    def undo(self) -> None:
        """Put back what was there. A file that somebody has changed since is left alone."""
        for name, stamp in reversed(self._moves().items()):
            if not (self.new / name).exists() and _stamp(self.folder / name) == stamp:
                (self.folder / name).replace(self.new / name)
        for path in _files(self._old):
            if not os.path.lexists(target := self.folder / path.relative_to(self._old)):
                path.replace(target)
        self._journal.unlink(missing_ok=True)

    def _moves(self) -> dict[str, object]:
        try:
            moves = dict(json.loads(self._journal.read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):  # then nothing has moved yet
            return {}
        return {n: s for n, s in moves.items() if not (Path(n).anchor or ".." in Path(n).parts)}

    def clear(self) -> None:
        """Remove the scratch folder, after undoing any moves that were left half done."""
        if any((self.new / name).exists() for name in self._moves()):
            self.undo()
        self._journal.unlink(missing_ok=True)
        shutil.rmtree(self.path, ignore_errors=True)

    def close(self) -> None:
        """Where even clearing fails, the scratch folder stays for the next run to clear."""
        self._alive.close()
        with suppress(OSError):
            self.clear()
        emptied = {(self.folder / name).parent for name in self._leaving} - {self.folder}
        for folder in (*emptied, *self._made):
            with suppress(OSError):
                folder.rmdir()

    def shown(self, text: str) -> str:
        """The text with the user's paths in place of those in here."""
        for inner in (self.new, self._old):
            text = text.replace(f"{inner}{os.sep}", str(self.folder / "_")[:-1])
        for inner in (self._journal, self.path / "lock", self.new, self._old, self.path):
            text = text.replace(str(inner), str(self.folder))
        return text.replace(str(self.folder / _TURN), str(self.folder))


def _files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if not path.is_dir())


def _stamp(path: Path) -> list[list[int]]:
    """What a rename keeps of a file, or of a folder's files, and a change does not."""
    found = [each.lstat() for each in (*_files(path), path) if each.is_file()]
    return [[status.st_size, status.st_mtime_ns] for status in found]
