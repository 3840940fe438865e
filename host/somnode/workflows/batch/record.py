"""row.json: what a finished night was made from, which files are its results, and its row."""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any, Final

from somnode.files import write_json
from somnode.spelling import as_flags

Row = dict[str, Any]

NAME: Final = "row.json"
BY_STAMPS: Final = 1
"""The version in which a file is known by its size and time."""
BY_CONTENT: Final = 2


@dataclass(frozen=True)
class Record:
    inputs: list[Any]
    files: tuple[str, ...]
    """Within the night's folder. Whatever else is there is the user's."""
    row: Row

    @property
    def is_by_stamps(self) -> bool:
        return self.inputs[:1] == [BY_STAMPS]


def failed(name: str, error: str) -> Row:
    error = " ".join(as_flags(error).split())
    return {"file": name, "status": "failed", "error": error, "warnings": "", "folder": ""}


def is_inside(name: str) -> bool:
    """For a path that was read from a file, and that may come to be deleted."""
    path = PurePath(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts and "\0" not in name


def read(folder: Path) -> Record | None:
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        saved = json.loads((folder / NAME).read_bytes())
        row, files = dict(saved["row"]), tuple(saved["files"])
        texts = row["file"], row["warnings"], row.get("folder", "")
        is_sound = row["status"] == "ok" and all(isinstance(text, str) for text in texts)
        if is_sound and is_inside(row["file"]) and all(map(is_inside, files)):
            return Record(list(saved["inputs"]), files, row)
    return None


def write(folder: Path, inputs: list[Any], row: Row) -> None:
    """`folder` holds the night's new results, and nothing else."""
    paths = (path for path in folder.rglob("*") if path.is_file())
    files = sorted(path.relative_to(folder).as_posix() for path in paths)
    write_json(folder / NAME, {"inputs": inputs, "files": files, "row": row})


def remove(folder: Path, files: Iterable[str]) -> None:
    """The record goes last, so that a run that is killed here leaves the rest to the next."""
    paths = [folder / name for name in files]
    for path in (*paths, folder / NAME):
        if path.is_file():
            path.unlink()
    for inner in {path.parent for path in paths} - {folder}:
        with suppress(OSError):
            inner.rmdir()
