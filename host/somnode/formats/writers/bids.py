"""Writing a night into a BIDS-EEG dataset, new or existing."""

import copy
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from somnode import __version__
from somnode.clock import is_dated
from somnode.errors import InputError
from somnode.files import Results, as_text, replacing, together, write_json
from somnode.formats.hypnograms import stages
from somnode.formats.writers.bids_channels import ABSENT, channel_row, sidecar
from somnode.formats.writers.edf import stored_labels, write_edf
from somnode.formats.writers.edf_scales import needs_24_bits
from somnode.hypnogram import EPOCH_S
from somnode.marks import OF_CHANNEL
from somnode.progress import Progress
from somnode.recording import Annotation, Channel, Recording
from somnode.scratch import tidy

_BIDS_VERSION = "1.9.0"
_DESCRIPTION = "dataset_description.json"
_EVENT_COLUMNS = {
    "trial_type": {
        "Description": "A sleep stage, an event, a gap (BAD_gap), or a file's own note."
    },
    "channel": {"Description": "The channel in which an event was found."},
    "manual": {
        "Description": "Whether a user corrected this stage.",
        "Levels": {"0": "as staged or scored", "1": "corrected by hand"},
    },
}
_README = """\
Sleep EEG, exported by somnode.

Each events.tsv holds the sleep stages in 30 s epochs, detected events and gaps in the signal.
Stages are automatic where a row `Automatic staging` says so. A recording whose eeg.json says
`Synthetic` was generated, and is of no person.
"""


def place(root: Path, subject: str, session: str | None) -> Path:
    """The start of the names of a night's files, once it is shown that they would replace none."""
    parts = []
    for key, label in (("sub", subject), ("ses", session)):
        if label is not None:
            if not re.fullmatch(r"[A-Za-z0-9]{1,64}", bare := label.removeprefix(f"{key}-")):
                raise InputError(f"{label!r} is no BIDS label. Use letters and digits only.")
            parts.append(f"{key}-{bare}")
    tidy(root)
    if root.exists() and not (_is_empty(root) or (root / _DESCRIPTION).is_file()):
        raise InputError(f"{root} exists and is no BIDS dataset. Name a new or empty folder.")
    stem = root.joinpath(*parts, "eeg", "_".join([*parts, "task-sleep"]))
    if any(stem.parent.glob(f"{stem.name}_*")):
        raise InputError(
            f"{root} already has {stem.name}, which is never overwritten. Give another `subject=` "
            "or `session=`."
        )
    return stem


def _is_empty(root: Path) -> bool:
    """BIDS takes no notice of hidden files, such as `.git` or another export's scratch folder."""
    return root.is_dir() and all(path.name.startswith(".") for path in root.iterdir())


def write_bids(
    recording: Recording,
    root: Path,
    stem: Path,
    *,
    annotations: Sequence[Annotation],
    mains_hz: int | None,
    progress: Progress,
) -> list[Path]:
    """The signal goes in EDF+, or in BDF+ where 16 bits would lose too much."""
    labels = stored_labels(recording.channels)
    # channels.tsv must repeat each label exactly, so it cannot quote one that looks like a formula.
    names = [label if as_text(label) == label else f"_{label}"[:16] for label in labels]
    channels = tuple(map(_renamed, recording.channels, names))
    renaming = {OF_CHANNEL + old: OF_CHANNEL + new for old, new in zip(labels, names, strict=True)}
    notes = [
        replace(note, text=re.sub(f"{OF_CHANNEL}.*", lambda m: renaming.get(m[0], m[0]), note.text))
        for note in (*recording.annotations, *annotations)
    ]
    recording = replace(recording, channels=channels, annotations=tuple(notes))
    suffix = "bdf" if any(map(needs_24_bits, channels)) else "edf"
    with together() as results:
        folder = results.folder(root, replace=False) / stem.parent.relative_to(root)
        signal, about, listing, events, legend = files = [
            folder / f"{stem.name}_{end}"
            for end in (f"eeg.{suffix}", "eeg.json", "channels.tsv", "events.tsv", "events.json")
        ]
        written = write_edf(recording, signal, progress=progress)
        write_json(about, sidecar(recording, written.channels, mains_hz))
        _write_tsv(listing, map(channel_row, written.channels))
        if rows := _event_rows(written.annotations):
            _write_tsv(events, rows)
            write_json(legend, _EVENT_COLUMNS)
        start = recording.start and recording.start.replace(tzinfo=None)
        acquired = start.isoformat() if start and is_dated(start) else None
        scan = {"filename": f"eeg/{signal.name}", "acq_time": acquired}
        _list_night(results, root, stem.relative_to(root).parts[:-2], scan)
        return [stem.with_name(path.name) for path in files if path.exists()]


def _renamed(channel: Channel, name: str) -> Channel:
    renamed = copy.copy(channel)
    renamed.name = name
    return renamed


def _event_rows(notes: Sequence[Annotation]) -> list[dict[str, object]]:
    corrected = {note.onset_s for note in notes if note.text == stages.MANUAL}
    rows: list[dict[str, object]] = []
    for note in notes:
        text, _, channel = note.text.partition(OF_CHANNEL)
        is_stage = text.startswith(stages.STAGE_PREFIX) and note.duration_s == EPOCH_S
        rows.append(
            {
                "onset": round(note.onset_s, 6),
                "duration": round(max(note.duration_s, 0.0), 6),
                "trial_type": text,
                "channel": channel,
                "manual": int(note.onset_s in corrected) if is_stage else None,
            }
        )
    return rows


def _list_night(
    results: Results, root: Path, labels: Sequence[str], scan: Mapping[str, object]
) -> None:
    """In the files that nights share. `labels` are the subject's, and the session's if any."""
    if not (root / _DESCRIPTION).exists():
        made_by = [{"Name": "somnode", "Version": __version__}]
        content = {"Name": "Sleep EEG", "BIDSVersion": _BIDS_VERSION, "GeneratedBy": made_by}
        description = json.dumps(content | {"DatasetType": "raw"}, indent=2) + "\n"
        results.amend(root, _DESCRIPTION, lambda data: data or description.encode())
        results.amend(root, "README", lambda data: data or _README.encode())
    scans = "/".join([*labels, f"{'_'.join(labels)}_scans.tsv"])
    results.amend(root, scans, partial(_with_rows, root / scans, [scan]))
    subject, *session = labels
    if session and (root / (sessions := f"{subject}/{subject}_sessions.tsv")).exists():
        row = {"session_id": session[0]}
        results.amend(root, sessions, partial(_with_rows, root / sessions, [row]))

    def with_participant(data: bytes) -> bytes:
        """BIDS allows a dataset without this table, but not a table that lacks a subject."""
        others = [] if data else sorted(p.name for p in root.glob("sub-*") if p.is_dir())
        rows = [{"participant_id": each} for each in (*others, subject)]
        return _with_rows(root / "participants.tsv", rows, data)

    results.amend(root, "participants.tsv", with_participant)


def _with_rows(path: Path, rows: Sequence[Mapping[str, object]], data: bytes) -> bytes:
    """A table that is there already keeps its bytes. A new row takes its columns and line ends."""
    end = b"\r\n" if b"\r\n" in data else b"\n"
    data = data if data.strip() else _line(rows[0]) + end
    lines = data.decode("utf-8-sig", "replace").splitlines()
    titles, *listed = [[cell.strip(' "') for cell in line.split("\t")] for line in lines]
    if (key := next(iter(rows[0]))) not in titles:
        raise InputError(
            f"{path} has no column {key}, which BIDS requires. Add it, with tabs between columns."
        )
    known: set[object] = {dict(zip(titles, cells, strict=False)).get(key) for cells in listed}
    for row in rows:
        if row[key] not in known:
            known.add(row[key])
            data = data.rstrip(b"\r\n") + end + _line(row.get(title) for title in titles) + end
    return data


def _cell(value: object) -> str:
    if isinstance(value, str):
        return as_text(" ".join(value.replace('"', "'").split())) or ABSENT
    return ABSENT if value is None else str(value)


def _line(values: Iterable[object]) -> bytes:
    return "\t".join(map(_cell, values)).encode(errors="replace")


def _write_tsv(path: Path, rows: Iterable[Mapping[str, object]]) -> None:
    listed = list(rows)
    lines = [_line(listed[0]), *(_line(row.values()) for row in listed)]
    with replacing(path) as scratch:
        scratch.write_bytes(b"\n".join(lines) + b"\n")
