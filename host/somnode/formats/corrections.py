"""A user's corrections to a night's stages, kept beside the recording and never in it.

A file says which night it is for, so its name only says where to look first.
"""

import json
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Final

from somnode.errors import InputError, warn
from somnode.files import PathLike, write_json
from somnode.formats import same_signal
from somnode.formats.identity import identity_of
from somnode.hypnogram import EPOCH_S, STAGES, Hypnogram
from somnode.locks import locked

SUFFIX: Final = ".corrections.json"
_FORMAT: Final = "somnode-corrections"
_VERSION: Final = 1
_LOCK_FILE: Final = ".somnode-corrections.lock"
# For the systems that have no file locks.
_CHANGING: Final = threading.Lock()


class OtherNight(InputError):
    """The file no longer holds the night that the user was looking at."""


@dataclass(frozen=True)
class _File:
    path: Path
    stages: dict[int, str]
    night: str
    """The recording's identity. A file without one is for whatever has its name."""
    signal: str

    def is_for(self, recording: Path) -> bool:
        if not self.night:
            return True
        identity = _identity(recording)
        return self.night == identity or same_signal.holds(recording, identity, self.signal)


def path_for(recording: PathLike) -> Path:
    """`night.edf.corrections.json`: the whole name, so `night.edf` and `night.somn` differ."""
    path = Path(recording)
    return path.with_name(path.name + SUFFIX)


def load(recording: PathLike) -> dict[int, str]:
    """The corrected stage of each epoch, counted from 0; empty where nothing was saved."""
    found = _find(Path(recording))
    return found.stages if found else {}


def file_of(recording: PathLike) -> Path:
    """Where its corrections are, which after a rename is under its old name."""
    with suppress(InputError):
        if found := _find(Path(recording)):
            return found.path
    return path_for(recording)


def _find(recording: Path) -> _File | None:
    # The second look finds a file that another viewer gave its right name during the first.
    return _named(recording) or _left_behind(recording) or _named(recording)


def _named(recording: Path) -> _File | None:
    found = _read(path_for(recording))
    return found if found and found.is_for(recording) else None


def _left_behind(recording: Path) -> _File | None:
    """This night's latest under another name, unless they serve a copy that has that name."""
    found, paths = [], list(recording.parent.glob(f"*{SUFFIX}"))
    identity = _identity(recording) if paths else ""
    for path in paths if identity else ():
        with suppress(InputError, OSError):
            other = _read(path)
            if other and other.night == identity:
                namesake = path.with_name(path.name.removesuffix(SUFFIX))
                if not (namesake.exists() and other.is_for(namesake)):
                    found.append((path.stat().st_mtime_ns, other))
    return max(found, key=lambda pair: pair[0])[1] if found else None


def _identity(recording: Path) -> str:
    """Empty for a recording that is not there. WFDB's tools name a record without its suffix."""
    for path in (recording, recording.with_name(f"{recording.name}.hea")):
        with suppress(FileNotFoundError):
            return identity_of(path)
    return ""


def _read(path: Path) -> _File | None:
    try:
        # From bytes, json finds the encoding itself, including the ones that Notepad saves.
        saved = json.loads(path.read_bytes())
        if saved["format"] != _FORMAT:
            raise ValueError(saved["format"])
        version = int(saved["version"])
        stages = _stages(saved["stages"]) if version == _VERSION else None
    except FileNotFoundError:
        return None
    except (
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        cause = 'its "stages" must give epochs from 0 the stage W, N1, N2, N3 or R'
        if isinstance(error, json.JSONDecodeError):
            cause = f"line {error.lineno} is not valid JSON"
        raise InputError(
            f"{path} is not a readable file of stage corrections: {cause}. Mend it, or move it "
            "away to go back to the uncorrected stages."
        ) from None
    if stages is None:
        raise InputError(
            f"{path} is version {version}, and this somnode reads {_VERSION}. Upgrade somnode."
        )
    return _File(path, stages, str(saved.get("night") or ""), str(saved.get("signal") or ""))


def _stages(saved: Mapping[str, str]) -> dict[int, str]:
    stages = {int(epoch): stage.strip().upper() for epoch, stage in saved.items()}
    if any(epoch < 0 or stage not in STAGES for epoch, stage in stages.items()):
        raise ValueError(stages)
    return stages


@contextmanager
def changing(recording: PathLike, *, night: str | None = None) -> Iterator[dict[int, str]]:
    """The night's corrections, saved as the block leaves them. Other viewers wait their turn."""
    with _CHANGING, locked(Path(recording).with_name(_LOCK_FILE)):
        stages = load(recording)
        yield stages
        save(recording, stages, night)


def save(recording: PathLike, stages: Mapping[int, str], night: str | None = None) -> None:
    """Replace this night's saved corrections, and no other's; with none left, the file goes.

    `night` is the identity that the recording must still have.
    """
    recording, path = Path(recording), path_for(recording)
    before, identity = _find(recording), _identity(recording)
    if night not in (None, identity):
        raise OtherNight(f"{recording.name} no longer holds the same night. Open it again.")
    is_moving = before is not None and before.path != path
    if (before is None or is_moving) and (other := _read(path)):
        _set_aside(other)
    known = before.signal if before and before.night == identity else None
    content = {
        "format": _FORMAT,
        "version": _VERSION,
        "epoch_s": EPOCH_S,
        "night": identity,
        "signal": same_signal.samples_of(recording, identity) if known is None else known,
        "stages": dict(sorted(stages.items())),
    }
    write_json(path, content)
    if before and is_moving:
        before.path.unlink(missing_ok=True)
    # An empty file stays where it keeps a deleted copy's corrections from taking its place.
    if not stages and not _left_behind(recording):
        path.unlink()


def _set_aside(other: _File) -> None:
    """Under a name that no recording has, where its own night finds it."""
    stem = other.path.name.removesuffix(SUFFIX)
    places = (other.path.with_name(f"{stem}.earlier-{number}{SUFFIX}") for number in count(1))
    other.path.rename(next(place for place in places if not place.exists()))


def apply(hypnogram: Hypnogram, stages: Mapping[int, str]) -> Hypnogram:
    """The hypnogram with these stages, marked as manual. The model's probabilities stay."""
    inside = {epoch: stage for epoch, stage in stages.items() if epoch < len(hypnogram)}
    if not inside:
        return hypnogram
    codes = hypnogram.codes.copy()
    codes[list(inside)] = [STAGES.index(stage) for stage in inside.values()]
    return replace(hypnogram, codes=codes, manual=hypnogram.manual | set(inside))


def apply_saved(recording: PathLike, hypnogram: Hypnogram) -> Hypnogram:
    """The hypnogram with whatever corrections are saved beside `recording`, and are its own."""
    for doubt in doubts(recording, len(hypnogram)):
        warn(doubt)
    return apply(hypnogram, load(recording))


def doubts(recording: PathLike, epochs: int) -> Iterator[str]:
    """What a user should know of the corrections that are applied, and of those that are not."""
    path, named = Path(recording), path_for(recording)
    if (found := _find(path)) is None:
        if named.exists():
            yield (
                f"{named.name} was made for another recording than the one now called {path.name}, "
                'so its corrections are left out. If it is the same night, delete its "night" line.'
            )
        return
    if found.path != named and found.stages:
        yield (
            f"the corrections in {found.path.name} were made for this night under another name, "
            "and are applied. To do without them, move that file to another folder."
        )
    if beyond := sum(epoch >= epochs for epoch in found.stages):
        yield (
            f"{beyond} of the corrections in {found.path} lie past the end of the night "
            "and are left out. Check that the file belongs to this recording."
        )
