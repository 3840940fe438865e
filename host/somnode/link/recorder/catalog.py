"""Which nights a headset's log and a folder hold, each by its identifier."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from somnode.core import commands
from somnode.core.records import EndReason, NightFlag
from somnode.core.replies import Entry, Listing
from somnode.link.client import Client
from somnode.link.recorder.store import is_sealed, night_id_of


def nights_on(client: Client) -> list[Entry]:
    """Oldest first, since the log overwrites those first."""
    found: dict[int, Entry] = {}
    skip = 0
    while True:
        page = Listing.unpack(client.ask(commands.list_nights(skip)).expect("list its nights"))
        found.update({entry.night_id: entry for entry in page.entries})
        skip += len(page.entries)
        if skip >= page.total or not page.entries:
            return list(reversed(found.values()))


def files_in(folder: Path, *, but: Path | None = None) -> dict[int, Path]:
    """Where there are copies of one night, a complete one counts, and then the fullest."""
    found = []
    for path in folder.glob("*.[sS][oO][mM][nN]"):
        with suppress(OSError):  # one that cannot be read cannot be resumed either
            if path != but and path.is_file() and (night_id := night_id_of(path)):
                found.append((is_sealed(path), path.stat().st_size, path, night_id))
    return {night_id: path for *_, path, night_id in sorted(found)}


def as_nights(entries: Sequence[Entry]) -> list[list[Entry]]:
    """Puts together the entries that only a reset divides."""
    nights: list[list[Entry]] = []
    for entry in entries:
        was_cut = nights and nights[-1][-1].end_reason == EndReason.POWER_LOST
        if was_cut and NightFlag.AFTER_RESET in entry.flags:
            nights[-1].append(entry)
        else:
            nights.append([entry])
    return nights
