"""Analysing many nights one at a time, for `trend` and `compare`."""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Final

from somnode.errors import InputError
from somnode.files import PathLike, as_paths, report_folder
from somnode.formats.folders import NightFiles, files_of, find_hypnograms, find_nights
from somnode.formats.options import InputOptions, check_options
from somnode.formats.reading import read, read_hypnogram
from somnode.hypnogram import Hypnogram
from somnode.night import Night
from somnode.progress import Progress, silent
from somnode.recording import Recording
from somnode.sleep.analysis import Analysis
from somnode.sleep.measures.spectra import spectra
from somnode.sleep.nights.diary import Entry, entry_of
from somnode.sleep.screening import Context
from somnode.sleep.staging.models.kinds import DEFAULT_MODEL
from somnode.workflows.analyze import analyze
from somnode.workflows.inputs.night import Opened
from somnode.workflows.inputs.scored_nights import signal_digest
from somnode.workflows.inputs.stagers import load_stager

MOST_NIGHTS: Final = 2000

One = PathLike | Analysis | Night | Recording | Hypnogram
Nights = One | Sequence[One]
_Source = NightFiles | Analysis | Night | Recording | Hypnogram


def gather(
    nights: Nights,
    options: InputOptions,
    context: Context,
    *,
    model: PathLike,
    restage: bool,
    first_epochs: int = 0,
    progress: Progress = silent,
) -> tuple[list[Entry], list[str]]:
    """The entries, and a remark on each file left out. With `first_epochs` they get spectra."""
    check_options(options)
    load_stager(model)
    sources = _named([_opened(source, options) for source in _sources(nights)])
    if not sources:
        raise InputError("no night was found. Give recordings, hypnograms, or folders of them.")
    if len(sources) > MOST_NIGHTS:
        raise InputError(
            f"that is {len(sources)} nights, and the limit is {MOST_NIGHTS}. Give fewer."
        )
    entries, problems = [], []
    for done, (name, source) in enumerate(sources):
        progress(done, len(sources))
        try:
            found = _loaded(source, options, model, restage=restage, events=not first_epochs)
            entries.append(_entry(name, found, context, first_epochs))
            del found  # or its signal would be held while the next night is read
        except InputError as error:
            problems.append((name, error))
    if not entries:
        raise problems[0][1]
    return entries, [f"{name} is left out: {error}" for name, error in problems]


def _sources(nights: Nights) -> Iterator[_Source]:
    many = nights if isinstance(nights, Sequence) and not isinstance(nights, str) else [nights]
    for given in many:
        if not isinstance(given, str | os.PathLike):
            yield given
        elif (path := as_paths(given)[0]).is_dir():
            recorded = find_nights(path)
            copies = {report_folder(files.recording) / "hypnogram.csv" for files in recorded}
            yield from recorded
            yield from (NightFiles(p, None) for p in find_hypnograms(path) if p not in copies)
        else:
            yield files_of(path)


def _opened(source: _Source, options: InputOptions) -> _Source:
    """Stages in memory, in any of the forms that `read_hypnogram` takes."""
    if isinstance(source, NightFiles | Analysis | Night | Recording):
        return source
    return read_hypnogram(source, coding=options.get("coding"), epoch_s=options.get("epoch_s"))


def _named(sources: list[_Source]) -> list[tuple[str, _Source]]:
    """A file goes by its name, with its folder's where another has the same."""
    paths = {s.recording.resolve() for s in sources if isinstance(s, NightFiles)}
    names = [path.name for path in paths]

    def name_of(number: int, source: _Source) -> str:
        if isinstance(source, NightFiles):
            path = source.recording
            unique = names.count(path.name) < 2 and path.name != "hypnogram.csv"
            return path.name if unique else f"{path.resolve().parent.name}/{path.name}"
        if isinstance(source, Hypnogram):
            return f"night {number}"
        return source.night.name if isinstance(source, Analysis) else source.name

    return [(name_of(number, source), source) for number, source in enumerate(sources, 1)]


def _loaded(
    source: _Source, options: InputOptions, model: PathLike, *, restage: bool, events: bool
) -> Analysis | Hypnogram:
    if isinstance(source, Analysis | Hypnogram):
        return source
    if not isinstance(source, NightFiles):
        return analyze(source, model=model, events=events, **options)
    found = read(
        source.recording,
        fs=options.get("fs"),
        unit=options.get("unit"),
        coding=options.get("coding"),
        epoch_s=options.get("epoch_s"),
    )
    if isinstance(found, Hypnogram):
        return _with_start(found, source.recording)
    scored = source.hypnogram if model == DEFAULT_MODEL and not restage else None
    opened = Opened(source.recording, found)
    return analyze(opened, hypnogram=scored, model=model, events=events, **options)


def _with_start(hypnogram: Hypnogram, path: Path) -> Hypnogram:
    """The hypnogram.csv of an analysis has its clock in the summary.json beside it."""
    if hypnogram.start or path.name != "hypnogram.csv":
        return hypnogram
    try:
        summary = json.loads(path.with_name("summary.json").read_bytes())
        return replace(hypnogram, start=datetime.fromisoformat(summary["recording"]["start"]))
    except (OSError, ValueError, LookupError, TypeError):
        return hypnogram


def _entry(name: str, found: Analysis | Hypnogram, context: Context, first_epochs: int) -> Entry:
    if isinstance(found, Hypnogram):
        return entry_of(name, found, context)
    context = found.context if context == Context() else context
    entry = entry_of(name, found.hypnogram, context, found.night, found.events)
    return replace(
        entry,
        digest=signal_digest(found.night),
        spectra=spectra(found.night, entry.statistics.in_bed, first_epochs)
        if first_epochs
        else None,
    )
