"""Folders of scored nights, read one night at a time for training and evaluation."""

import hashlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from somnode.alignment import align
from somnode.errors import InputError, warn
from somnode.files import PathLike, Paths, as_paths
from somnode.formats import corrections
from somnode.formats.folders import NightFiles, files_of, find_nights
from somnode.formats.options import InputOptions, check_options, signal_options
from somnode.formats.reading import read_hypnogram
from somnode.formats.subjects import TABLE_NAME, key_of, patient_code, read_subjects, subject_named
from somnode.hypnogram import Hypnogram
from somnode.night import Night
from somnode.progress import Progress, silent
from somnode.sleep.quality import eeg_indices
from somnode.workflows.inputs.night import load_night


def signal_digest(night: Night) -> str:
    """The same for one signal in any format, since a file and a headset give the same features."""
    return _digest(np.nan_to_num(night.features.power_uv2[:, eeg_indices(night)[0]]).tobytes())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@dataclass(frozen=True, eq=False)
class ScoredNight:
    name: str
    subject: str
    marks: frozenset[str]
    """Digests of the subject's name, the patient code and the signal."""
    night: Night
    hypnogram: Hypnogram


@dataclass(frozen=True)
class _Listed:
    files: NightFiles
    name: str
    subject: str
    stated: bool
    """Whether a table gave the subject, so that nothing else need be asked."""


def scored_nights(
    sources: Paths,
    options: InputOptions,
    *,
    hypnogram: PathLike | None = None,
    subjects: PathLike | None = None,
    progress: Progress = silent,
) -> Iterator[ScoredNight]:
    """Each night that has a scorer's hypnogram, once."""
    check_options(options)
    listed = [each for path in as_paths(sources) for each in _listed(path, subjects)]
    if not listed:
        raise InputError(
            "no recording was found. Give a folder of recordings, each with its hypnogram beside "
            "it (NAME.edf and NAME.hypnogram.txt)."
        )
    if hypnogram is not None and len(listed) > 1:
        raise InputError("`hypnogram=` goes with one recording. Name that file alone.")
    seen: dict[str, str] = {}
    problems = []
    for done, each in enumerate(listed):
        progress(done, len(listed))
        try:
            night, stages = _read(each.files, hypnogram, options)
            digest = signal_digest(night)
        except InputError as error:
            problems.append(f"{each.name}: {error}")
            continue
        if digest in seen:
            warn(f"{each.name} is the same night as {seen[digest]}, and counts once.")
            continue
        seen[digest] = each.name
        labels = {each.subject, "" if each.stated else patient_code(night.raw)} - {""}
        marks = frozenset({digest, *(_digest(os.fsencode(label)) for label in labels)})
        yield ScoredNight(each.name, each.subject, marks, night, stages)
    if not seen:
        raise InputError(problems[0])
    for problem in problems:
        warn(f"left out {problem}")


def _listed(path: Path, subjects: PathLike | None) -> Iterator[_Listed]:
    root = path if path.is_dir() else path.parent
    table = Path(subjects or root / TABLE_NAME)
    stated = read_subjects(table) if subjects or table.is_file() else None
    for files in find_nights(path) if path.is_dir() else [files_of(path)]:
        name = files.recording.relative_to(root)
        if files.doubt:
            warn(f"{name}: {files.doubt}")
        if stated is None:
            subject = subject_named(name) or root.resolve().name
        else:
            keys = map(key_of, (name.as_posix(), name.name, name.stem))
            subject = next((stated[key] for key in keys if key in stated), "")
            if not subject:
                raise InputError(f"{table} gives no subject for {name}. Add a row for it.")
        yield _Listed(files, name.as_posix(), subject, stated is not None)


def _read(
    files: NightFiles, hypnogram: PathLike | None, options: InputOptions
) -> tuple[Night, Hypnogram]:
    try:
        source = (files.hypnogram or files.recording) if hypnogram is None else hypnogram
        scored = read_hypnogram(
            source, coding=options.get("coding"), epoch_s=options.get("epoch_s")
        )
    except InputError as error:
        if source is not files.recording or error.options:
            raise
        raise InputError(
            f"it has no hypnogram. Put one beside it as {files.recording.stem}.hypnogram.txt."
        ) from None
    if scored.probabilities is not None and not scored.manual:
        warn(f"{scored.credit} holds a stager's stages, not a scorer's. It is taken as the truth.")
    night = load_night(files.recording, channel=options.get("channel"), **signal_options(options))
    aligned = align(
        scored, epochs=night.epochs, start=night.start, offset_s=options.get("offset_s")
    )
    return night, corrections.apply_saved(files.recording, aligned)
