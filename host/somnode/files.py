"""Writing results whole or not at all, and without losing anything."""

import csv
import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from somnode.errors import InputError, SomnodeError
from somnode.locks import undisturbed
from somnode.scratch import Edit, Scratch, is_scratch, taken, tidy, turn

PathLike = str | os.PathLike[str]
Paths = PathLike | Sequence[PathLike]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def output_folder(path: PathLike) -> Path:
    """The folder for a command's results, made if need be."""
    check_folder(path)
    Path(path).mkdir(parents=True, exist_ok=True)
    return Path(path)


def check_folder(path: PathLike | None) -> None:
    if path is not None and Path(path).exists() and not Path(path).is_dir():
        raise InputError(
            f"{Path(path)} is a file, and the results need a folder. Name another with `output=`."
        )


def report_folder(night: Path) -> Path:
    """Where the results of a night that was recorded in the viewer go."""
    return night.with_name(f"{night.stem}-report")


def protect_inputs(folder: PathLike, is_result: Callable[[str], object], *inputs: object) -> None:
    """Refuse, before the work, a folder that is a file or in which a result would replace input.

    `is_result` is asked about file names in lower case.
    """
    if not Path(folder).exists():
        return
    results = [path for path in output_folder(folder).iterdir() if is_result(path.name.lower())]
    for given in inputs:
        if not (isinstance(given, str | os.PathLike) and Path(given).exists()):
            continue
        if any(path.exists() and path.samefile(given) for path in results):
            raise InputError(
                f"the results would replace {given}. Name another folder with `output=`."
            )


def check_new(path: PathLike | None, suffixes: Sequence[str] = ()) -> None:
    """Refuse a file that exists or has none of `suffixes`: before the work, so it costs no wait."""
    if path is not None:
        tidy(Path(path).parent)
        if Path(path).exists():
            raise taken(path)
    if suffixes:
        check_suffix(path, suffixes)


def check_suffix(path: PathLike | None, suffixes: Sequence[str]) -> None:
    if path is not None and Path(path).suffix.lower() not in suffixes:
        raise InputError(f"{path} must end in {' or '.join(suffixes)}. Choose another name.")


class Results:
    """The files of one run. Each method gives a scratch path to write to; see `together`."""

    def __init__(self) -> None:
        self._scratches: dict[Path, Scratch] = {}
        self._named: list[Path] = []

    def folder(
        self, path: PathLike, *, replace: bool = True, stale: Callable[[], Iterable[str]] = tuple
    ) -> Path:
        """For any files and subfolders. The folder's other files stay, but for the `stale` ones.

        `stale` names, relative to the folder, what an earlier run wrote and this one may not.
        """
        check_folder(path)
        self._named.append(Path(path))
        if is_scratch(Path(path)):
            return output_folder(path)
        scratch = self._scratch(Path(path))
        scratch.stale = stale
        if replace:
            scratch.may_replace = None
        return scratch.new

    def file(self, path: PathLike, *, replace: bool = True) -> Path:
        target = Path(path)
        if not replace:
            check_new(target)
        self._named.append(target)
        if is_scratch(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            return target
        scratch = self._scratch(target.parent)
        if replace and scratch.may_replace is not None:
            scratch.may_replace.add(target.name)
        return scratch.new / target.name

    def amend(self, folder: Path, name: str, edit: Edit) -> None:
        """For a list that runs share. `edit` gets its latest bytes, or none, and gives the new."""
        self._scratch(folder).edits[name] = edit

    def _scratch(self, folder: Path) -> Scratch:
        key = folder.resolve()
        if key not in self._scratches:
            self._scratches[key] = Scratch(folder)
            self._scratches[key].open()
        return self._scratches[key]

    def _commit(self) -> None:
        # Always in one order, so that two runs never wait for each other.
        scratches = [self._scratches[key] for key in sorted(self._scratches)]
        for scratch in scratches:
            scratch.flush()
        with ExitStack() as turns:
            for scratch in scratches:
                turns.enter_context(turn(scratch.folder))
                scratch.plan()
            if len(scratches) == 1 and scratches[0].is_one_step:
                scratches[0].move_one()
                return
            try:
                with undisturbed():
                    for scratch in scratches:
                        scratch.move()
            except BaseException:
                with undisturbed():
                    for scratch in scratches:
                        scratch.undo()
                raise

    def _shown(self, text: str) -> str:
        for scratch in self._scratches.values():
            text = scratch.shown(text)
        return text


@contextmanager
def together() -> Iterator[Results]:
    """Files that all take their places when the block ends, or none of them if anything fails.

    Writers that are given a scratch path join this block. Runs into one folder take turns to move
    their files, and each clears what a killed run left there. Errors name the user's paths.
    """
    results = Results()
    try:
        yield results
        results._commit()
    except OSError as error:
        if not (error.errno and results._named):
            raise
        path = results._shown(str(error.filename or results._named[-1]))
        raise OSError(error.errno, error.strerror, path) from error
    except SomnodeError as error:
        error.args = (results._shown(str(error)),)
        raise
    finally:
        with undisturbed():
            for scratch in reversed(results._scratches.values()):
                scratch.close()


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch path that becomes `path` once the block succeeds. For results, not recordings."""
    with together() as results:
        yield results.file(path)


@contextmanager
def creating(path: PathLike) -> Iterator[Path]:
    """Like `replacing`, but refuses a path that exists: no recording is ever overwritten."""
    with together() as results:
        yield results.file(path, replace=False)


def as_text(cell: str) -> str:
    """A user's text, quoted where a spreadsheet would run it as a formula."""
    return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A result table. Text stays text; None and NaN are empty cells; floats keep 7 digits."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return "" if value != value else f"{value:.7g}"
        return as_text(value) if isinstance(value, str) else value

    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(cell, header))
        writer.writerows(map(cell, row) for row in rows)


def write_json(path: PathLike, content: object) -> None:
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def as_paths(given: Paths) -> list[Path]:
    paths = [Path(each) for each in ([given] if isinstance(given, str | os.PathLike) else given)]
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
    return paths
