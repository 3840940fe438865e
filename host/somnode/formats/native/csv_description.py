"""What a CSV table of signal cannot hold, in a small JSON file beside it."""

import json
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from somnode.files import write_json
from somnode.recording import Recording

_FORMAT, _VERSION = "somnode-csv", 1


def description_path(table: Path) -> Path:
    return table.with_name(f"{table.name}.json")


def needs_description(recording: Recording) -> bool:
    is_described = any(channel.prefilter or channel.transducer for channel in recording.channels)
    return bool(recording.channels and (recording.start or recording.synthetic or is_described))


def write_description(recording: Recording, path: Path) -> None:
    start = recording.start and recording.start.isoformat()
    content = {
        "format": _FORMAT,
        "version": _VERSION,
        "start": start,
        "synthetic": recording.synthetic,
        "channels": {
            channel.name: {"prefilter": channel.prefilter, "transducer": channel.transducer}
            for channel in recording.channels
        },
    }
    write_json(path, content)


def with_description(recording: Recording, table: Path) -> Recording:
    """With what was exported beside its table, if anything."""
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        saved = json.loads(description_path(table).read_bytes())
        if saved["format"] == _FORMAT:
            start = datetime.fromisoformat(saved["start"]) if saved["start"] else None
            for channel in recording.channels:
                with suppress(LookupError, TypeError):
                    about = saved["channels"][channel.name]
                    channel.prefilter = str(about["prefilter"])
                    channel.transducer = str(about["transducer"])
            return replace(recording, start=start, synthetic=saved["synthetic"] is True)
    return recording
