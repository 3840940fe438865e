"""The identity by which the pages know a night, for as long as the viewer runs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Final

from somnode.formats import same_signal
from somnode.formats.identity import identity_of

_BETWEEN_PARTS: Final = "-"


class Identities:
    """A file that another program is still writing, or saves anew, keeps the one that it had."""

    def __init__(self) -> None:
        self._known: dict[Path, tuple[str, str]] = {}

    def of(self, paths: Sequence[Path]) -> str:
        """Those of a night's parts, joined. Empty while one of them is not there."""
        try:
            return _BETWEEN_PARTS.join(map(self._of, map(present, paths)))
        except (FileNotFoundError, NotADirectoryError):
            return ""

    def learn(self, paths: Sequence[Path]) -> None:
        """Remembers enough of each file's signal to know it again."""
        for path in map(present, paths):
            if (identity := self._of(path)) != self._known.get(path, ("", ""))[0]:
                self._known[path] = identity, same_signal.samples_of(path, identity)

    def _of(self, path: Path) -> str:
        now = identity_of(path)
        before, samples = self._known.get(path, (now, ""))
        return before if before == now or same_signal.holds(path, now, samples) else now


def present(path: Path) -> Path:
    """WFDB's tools name a record without its suffix."""
    header = path.with_name(f"{path.name}.hea")
    return header if not path.exists() and header.exists() else path


def parts_of(identity: str) -> list[str]:
    return identity.split(_BETWEEN_PARTS)


def continues(identity: str, earlier: str) -> bool:
    """Whether it is that night, perhaps with further parts, so that each epoch is where it was."""
    return parts_of(identity)[: len(parts_of(earlier))] == parts_of(earlier)
