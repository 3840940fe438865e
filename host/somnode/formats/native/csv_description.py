"""What a CSV table of signal cannot hold, in a small JSON file and a table of notes beside it."""

import csv
import json
import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Final

from somnode import marks
from somnode.errors import InputError, warn
from somnode.files import write_json
from somnode.formats.text.file import number, open_text
from somnode.hypnogram import Hypnogram, TimedHypnogram
from somnode.recording import Annotation, Recording

NOTE_COLUMNS: Final = ("onset_s", "duration_s", "text")
_FORMAT, _VERSION = "somnode-csv", 1


def description_path(table: Path) -> Path:
    return table.with_name(f"{table.name}.json")


def notes_path(table: Path) -> Path:
    return table.with_name(f"{table.stem.removesuffix('.hypnogram')}.notes.csv")


def exported_notes(table: Path) -> tuple[Annotation, ...]:
    """Those beside an exported table. A file of that name with other titles is someone else's."""
    path, rows = notes_path(table), []
    with suppress(OSError, InputError, csv.Error):
        if table.suffix.lower() == ".csv" and path.is_file() and (file := open_text(path)):
            lines = file.lines() or [""]
            delimiter = ";" if ";" in lines[0] else ","
            rows = [row for row in csv.reader(lines, delimiter=delimiter) if any(row)]
    if not rows or tuple(rows[0]) != NOTE_COLUMNS:
        return ()
    notes = [
        # Less the apostrophe that keeps a spreadsheet from running a text as a formula.
        Annotation(onset_s, duration_s, re.sub(r"^'(?=[-=+@])", "", row[2]))
        for row in rows[1:]
        if len(row) == len(NOTE_COLUMNS)
        and (onset_s := number(row[0])) is not None
        and (duration_s := number(row[1] or "0")) is not None
    ]
    if unread := len(rows) - 1 - len(notes):
        warn(f"{unread} of the rows of {path.name} cannot be read, and are left out.")
    return tuple(notes)


def with_exported_marks(hypnogram: Hypnogram, table: Path) -> Hypnogram:
    """With the lights and the artifact that were exported beside its table, if any."""
    if not isinstance(hypnogram, TimedHypnogram) or hypnogram.first_s != 0:
        return hypnogram
    notes = (note for note in exported_notes(table) if marks.kind_of(note.text))
    return replace(hypnogram, annotations=(*hypnogram.annotations, *notes))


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
    if notes := exported_notes(table):
        recording = replace(recording, annotations=(*recording.annotations, *notes))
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
