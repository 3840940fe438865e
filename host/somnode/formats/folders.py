"""Finding the nights in a folder, each with the hypnogram that goes with it."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from somnode.errors import InputError
from somnode.files import PathLike
from somnode.formats.hypnograms.stage_xml import is_scoring_xml
from somnode.formats.identify import Format, as_text, identify
from somnode.formats.mne_files import is_folder_recording, main_file
from somnode.formats.signals.edf_header import holds_signal
from somnode.formats.text.file import number

_Kind = Literal["signal", "stages", "other"]

_SUFFIXES: tuple[str, ...] = (
    ".edf",
    ".bdf",
    ".rec",
    ".somn",
    ".somw",
    ".mat",
    ".hea",
    ".npy",
    ".vhdr",
    ".fif",
)
_SUFFIXES += (".set", ".fdt", ".eeg", ".gdf", ".lay", ".cnt", ".cdt", ".xdf", ".nwb")
_FEWEST_ROWS = 200
"""A shorter table is taken for notes about the cohort."""
# What sets a scoring file's name apart from its recording's.
_ROLE = re.compile(
    r"[-_. ]*(h?[yi]pno(gram(me?|ma|a)?)?s?|(sleep[-_. ]?)?stag(es?|ing)|scor(es?|ing)"
    r"|annot(ation)?s?|events|labels|nsrr|profusion|psg|eeg|edf|bdf|fif)(?![a-z])[-_. ]*",
    re.IGNORECASE,
)
_SLEEP_EDF = re.compile(r"(s[ct]\d{4}[a-z])[0a-z]")
"""Sleep-EDF ends a recording's name with 0, and its hypnogram's with the scorer's initial."""


@dataclass(frozen=True)
class NightFiles:
    recording: Path
    hypnogram: Path | None = None


def find_nights(folder: PathLike, *, skip: Path | None = None) -> list[NightFiles]:
    """The recordings in a folder and below it, but not below `skip`, in the order of their paths.

    A damaged file with a recording's suffix counts, so that its fault gets reported.
    """
    return _paired(_by_kind(_walk(Path(folder), skip)))


def find_hypnograms(folder: PathLike) -> list[Path]:
    """The scoring files in a folder and below it that go with no recording there."""
    found = _by_kind(_walk(Path(folder), None))
    taken = {night.hypnogram for night in _paired(found)}
    return [path for path in found["stages"] if path not in taken]


def files_of(recording: PathLike) -> NightFiles:
    """One file, with the hypnogram beside it if there is one."""
    path = Path(recording)
    if not (path.is_file() or is_folder_recording(path)):
        return NightFiles(path)
    alike = [other for other in path.parent.iterdir() if _key(other) == _key(path)]
    main = main_file(path) or path
    nights = _paired(_by_kind(iter(alike)))
    return NightFiles(path, next((n.hypnogram for n in nights if n.recording == main), None))


def _walk(folder: Path, skip: Path | None) -> Iterator[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Check the path.")
    for top, folders, files in os.walk(folder):
        folders[:] = [
            name
            for name in folders
            if not name.startswith(".")
            and not (skip and Path(top, name).resolve() == skip.resolve())
        ]
        whole = [name for name in folders if is_folder_recording(Path(top, name))]
        folders[:] = [name for name in folders if name not in whole]
        yield from (Path(top, name) for name in files + whole if not name.startswith("."))


def _by_kind(paths: Iterator[Path]) -> dict[_Kind, list[Path]]:
    found: dict[_Kind, list[Path]] = {"signal": [], "stages": [], "other": []}
    for path in sorted(paths):
        found[_kind(path)].append(path)
    return found


def _kind(path: Path) -> _Kind:
    try:
        if is_folder_recording(path) or (path.is_file() and path.stat().st_size):
            return _kind_of_content(path)
    except (InputError, OSError):
        pass
    return "signal" if path.suffix.lower() in (*_SUFFIXES, ".csv") else "other"


def _kind_of_content(path: Path) -> _Kind:
    match identify(path):
        case Format.EDF:
            return "signal" if holds_signal(path) else "stages"
        case Format.REMLOGIC | Format.STAGE_TABLE:
            return "stages"
        case Format.STAGE_XML:
            return "stages" if is_scoring_xml(as_text(path).opening) else "other"
        case Format.WFDB_SIGNAL | Format.MATLAB_INFO | Format.MNE_PART:
            return "other"
        case Format.TABLE if path.suffix.lower() not in _SUFFIXES:
            return "signal" if _looks_sampled(as_text(path).head) else "other"
    return "signal"


def _looks_sampled(lines: list[str]) -> bool:
    """Many rows of numbers, and none of the titles of event lists and of somnode's own tables."""
    if re.match(r"\W*(onset|file\W+status|subject|participant|frequency)", lines[0], re.IGNORECASE):
        return False
    cells = (re.split(r"[\s,;|]+", line.replace('"', "").strip()) for line in lines[:1000])
    return sum(any(number(cell) is not None for cell in row[:3]) for row in cells) >= _FEWEST_ROWS


def _key(path: Path) -> str:
    key = _ROLE.sub("", path.stem.lower())
    return found[1] if (found := _SLEEP_EDF.fullmatch(key)) else key


def _paired(found: dict[_Kind, list[Path]]) -> list[NightFiles]:
    """By name: in the same folder, or else anywhere if no other recording has that name."""
    scorings: dict[str, list[Path]] = {}
    namesakes: dict[str, int] = {}
    for path in found["stages"]:
        scorings.setdefault(_key(path), []).append(path)
    for path in found["signal"]:
        namesakes[_key(path)] = namesakes.get(_key(path), 0) + 1
    nights = []
    for path in found["signal"]:
        alike = scorings.get(_key(path), [])
        beside = [other for other in alike if other.parent == path.parent]
        # The hypnogram.csv of an analysis has an empty key, and belongs to no name.
        choices = beside or (alike if namesakes[_key(path)] == 1 and _key(path) else [])
        nights.append(NightFiles(path, choices[0] if choices else None))
    return nights
