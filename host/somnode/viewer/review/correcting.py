"""A night's corrections, each in the file of the part that it falls in, and their undo."""

import hashlib
import threading
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from somnode.errors import InputError
from somnode.formats import corrections
from somnode.formats.identity import identity_of
from somnode.hypnogram import Hypnogram
from somnode.viewer.review.identities import present


class Part(NamedTuple):
    path: Path
    first_epoch: int
    epochs: int


class _Step(NamedTuple):
    epoch: int
    before: str | None
    after: str | None


@dataclass
class History:
    """For each tab its own steps, so that none undoes another's. It outlasts a new reading."""

    done: defaultdict[str, list[_Step]] = field(default_factory=lambda: defaultdict(list))
    undone: defaultdict[str, list[_Step]] = field(default_factory=lambda: defaultdict(list))
    lock: threading.Lock = field(default_factory=threading.Lock)


class _Overtaken(InputError):
    """A step that cannot be taken back, since the epoch was corrected again elsewhere."""


def saved_digest(saved: Sequence[Mapping[int, str]]) -> str:
    """Of each part's corrections."""
    return hashlib.sha256(repr([sorted(each.items()) for each in saved]).encode()).hexdigest()[:16]


class Corrections:
    """The files are the only record of them, so all pages and all viewers on one night agree."""

    def __init__(
        self,
        parts: Sequence[Part],
        original: Hypnogram,
        history: History,
        check: Callable[[], object],
    ) -> None:
        self._check = check
        self._parts = parts
        self._original = original
        self._history = history

    def saved(self) -> list[dict[int, str]]:
        return [corrections.load(part.path) for part in self._parts]

    def hypnogram(self, saved: Sequence[Mapping[int, str]] | None = None) -> Hypnogram:
        stages = {
            part.first_epoch + epoch: stage
            for part, own in zip(self._parts, saved or self.saved(), strict=True)
            for epoch, stage in own.items()
            if epoch < part.epochs
        }
        return corrections.apply(self._original, stages)

    def doubts(self) -> list[str]:
        return [it for part in self._parts for it in corrections.doubts(part.path, part.epochs)]

    def steps(self, tab: str) -> dict[str, bool]:
        done, undone = self._history.done.get(tab), self._history.undone.get(tab)
        return {"can_undo": bool(done), "can_redo": bool(undone)}

    def correct(self, epoch: int, stage: str | None, tab: str) -> None:
        """None takes the epoch's correction away."""
        with self._history.lock:
            before = self._save(epoch, stage)
            if before != stage:
                self._history.done[tab].append(_Step(epoch, before, stage))
                self._history.undone.pop(tab, None)

    def undo(self, tab: str) -> int | None:
        """Gives the epoch, or None if there is nothing to undo."""
        return self._reverse(self._history.done, self._history.undone, tab)

    def redo(self, tab: str) -> int | None:
        return self._reverse(self._history.undone, self._history.done, tab)

    def _reverse(
        self, taken: Mapping[str, list[_Step]], reversed_: Mapping[str, list[_Step]], tab: str
    ) -> int | None:
        with self._history.lock:
            if not (steps := taken[tab]):
                return None
            epoch, before, after = steps[-1]
            try:
                self._save(epoch, before, only_from=(after, before))
            except _Overtaken:
                steps[:] = [step for step in steps if step.epoch != epoch]
                raise
            steps.pop()
            reversed_[tab].append(_Step(epoch, after, before))
            return epoch

    def _save(
        self, epoch: int, stage: str | None, *, only_from: Sequence[str | None] = ()
    ) -> str | None:
        """Gives the correction that the epoch had."""
        part = self._part_of(epoch)
        try:
            # In this order, a file that is replaced at any moment is noticed by one of the two.
            identity = identity_of(present(part.path))
            self._check()
            with corrections.changing(part.path, night=identity) as saved:
                before = saved.pop(epoch - part.first_epoch, None)
                if only_from and before not in only_from:
                    raise _Overtaken(
                        f"epoch {epoch} has since been corrected elsewhere, so it is left as it "
                        "is. To change it, pick its stage."
                    )
                if stage is not None:
                    saved[epoch - part.first_epoch] = stage
        except OSError as error:
            raise InputError(
                f"the correction could not be saved beside {part.path.name}: {error.strerror}. "
                "Copy the recording to a folder that you can write to."
            ) from error
        return before

    def _part_of(self, epoch: int) -> Part:
        for part in self._parts:
            if 0 <= epoch - part.first_epoch < part.epochs:
                return part
        raise InputError(
            f"epoch {epoch} lies between two files, where nothing was recorded, so it cannot be "
            "given a stage. Choose another epoch."
        )
