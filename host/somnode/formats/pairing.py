"""Which hypnogram goes with which recording: the nearest one of the same name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path

from somnode.formats.file_kinds import finished_name

# What sets a scoring file's name apart from its recording's.
_ROLE = re.compile(
    r"[-_. ]*(h?[yi]pno(gram(me?|ma|a)?)?s?|(sleep[-_. ]?)?stag(es?|ing)|scor(es?|ing)"
    r"|annot(ation)?s?|events|labels|nsrr|profusion|psg|eeg|edf|bdf|fif)(?![a-z])[-_. ]*",
    re.IGNORECASE,
)
_SLEEP_EDF = re.compile(r"(s[ct]\d{4}[a-z])[0a-z]")
"""Sleep-EDF ends a recording's name with 0, and its hypnogram's with the scorer's initial."""
_SCORING_FOLDER = re.compile(r"hyp|stag|scor|annot|label", re.IGNORECASE)


@dataclass(frozen=True)
class NightFiles:
    recording: Path
    hypnogram: Path | None = None
    doubt: str = ""
    """Why that hypnogram may be the wrong one, or why one of the same name was not taken."""
    rivals: tuple[Path, ...] = field(default=(), compare=False)
    """The night's other hypnograms."""


def key_of(path: Path) -> str:
    """The part of a name that a recording shares with its hypnogram."""
    key = _ROLE.sub("", Path(finished_name(path)).stem.lower())
    return found[1] if (found := _SLEEP_EDF.fullmatch(key)) else key


def paired(
    root: Path, recordings: Sequence[Path], hypnograms: Sequence[Path], damaged: Sequence[Path]
) -> list[NightFiles]:
    """All lie in or below `root`. A `damaged` hypnogram is never given, but is named."""
    sites = {name for path in recordings for name in _folders(path, root)}
    sites = {name for name in sites if not _SCORING_FOLDER.search(name)}
    namesakes, scorings, unusable = (
        _by_key(recordings),
        _by_key([*hypnograms, *damaged]),
        {*damaged},
    )
    offers: dict[Path, list[Path]] = {path: [] for path in recordings}
    doubts: dict[Path, str] = {}
    for key, alike in scorings.items():
        for scoring in alike:
            # The hypnogram.csv of an analysis has an empty key, and belongs to no name.
            named = [r for r in namesakes.get(key, []) if key or r.parent == scoring.parent]
            nearest = _nearest(scoring, named, root)
            for recording in nearest:
                if doubt := _objection(scoring, recording, nearest, sites, root):
                    doubts.setdefault(recording, doubt)
                else:
                    offers[recording].append(scoring)
    return [
        _chosen(path, offers[path], unusable, root)
        if offers[path]
        else NightFiles(path, None, doubts.get(path, ""))
        for path in recordings
    ]


def _by_key(paths: Sequence[Path]) -> dict[str, list[Path]]:
    found: dict[str, list[Path]] = {}
    for path in paths:
        found.setdefault(key_of(path), []).append(path)
    return found


def _folders(path: Path, root: Path) -> tuple[str, ...]:
    return path.parts[len(root.parts) : -1]


def _shown(path: Path, root: Path) -> str:
    return path.relative_to(root).as_posix()


def _nearest(path: Path, others: Sequence[Path], root: Path) -> list[Path]:
    """In its folder; else in its branch, as `A/edf` is to `A/hyp`; else as `edf/A` to `hyp/A`."""
    if beside := [other for other in others if other.parts[:-1] == path.parts[:-1]]:
        return beside
    own = _folders(path, root)

    def nearness(other: Path) -> tuple[int, int]:
        folders = _folders(other, root)
        shared = takewhile(lambda pair: pair[0] == pair[1], zip(own, folders, strict=False))
        return len(list(shared)), len({*own} & {*folders})

    best = max(map(nearness, others), default=None)
    return [other for other in others if nearness(other) == best]


def _objection(
    scoring: Path, recording: Path, nearest: Sequence[Path], sites: set[str], root: Path
) -> str:
    remedy = "Put each hypnogram beside its own recording."
    if rival := next((other for other in nearest if other.parent != recording.parent), None):
        return (
            f"{_shown(scoring, root)} could belong to this recording or to {_shown(rival, root)}, "
            f"so it is not used. {remedy}"
        )
    if elsewhere := sorted(sites & {*_folders(scoring, root)} - {*_folders(recording, root)}):
        return (
            f"{_shown(scoring, root)} has this recording's name, but belongs with the recordings "
            f"of {elsewhere[0]}, so it is not used. {remedy}"
        )
    return ""


def _chosen(recording: Path, offered: list[Path], unusable: set[Path], root: Path) -> NightFiles:
    nearest = _nearest(recording, offered, root)
    whole = [path for path in nearest if path not in unusable]
    if not whole:
        whole = _nearest(recording, [path for path in offered if path not in unusable], root)
    if not whole:
        doubt = (
            f"its hypnogram {_shown(nearest[0], root)} is empty, unfinished or unreadable. "
            "Copy it again."
        )
        return NightFiles(recording, None, doubt, tuple(offered))
    rivals = tuple(path for path in offered if path != whole[0])
    others = " and ".join(_shown(path, root) for path in rivals)
    doubt = (
        f"{_shown(whole[0], root)} is taken for its hypnogram, and not {others}, of the same "
        "name. To choose, rename or move the ones that you do not want."
    )
    return NightFiles(recording, whole[0], doubt if rivals else "", rivals)
