"""The batch itself: find the nights, run those that are not done, write the table."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Final, cast

from somnode.errors import InputError
from somnode.files import PathLike, output_folder, write_csv
from somnode.formats.folders import NightFiles, find_nights
from somnode.formats.options import InputOptions, check_options
from somnode.hht.settings import Method, Settings
from somnode.locks import locked, undisturbed
from somnode.montage import ChannelNames, Roles, names_of
from somnode.progress import Progress, silent
from somnode.scratch import tidy
from somnode.sleep.screening import Context
from somnode.sleep.staging.models.kinds import DEFAULT_MODEL
from somnode.workflows.batch import workers as running
from somnode.workflows.batch.job import Job, Row

TABLE_NAME: Final = "nights.csv"
_LOCK_NAME: Final = ".somnode-batch"


@dataclass(frozen=True)
class Batch:
    """What `batch` did: the path of nights.csv, and its rows."""

    table: Path
    rows: tuple[Row, ...]
    """Those of the table, for `pandas.DataFrame`. `status` is `ok` or `failed`."""
    resumed: int
    """How many nights an earlier run had finished."""


def batch(
    folder: PathLike,
    output: PathLike,
    *,
    channel: ChannelNames = None,
    fs: float | None = None,
    unit: str | None = None,
    role: Roles | None = None,
    reference: str | None = None,
    flip: bool = False,
    model: PathLike = DEFAULT_MODEL,
    clean: bool = False,
    scored: bool = False,
    coding: str | None = None,
    epoch_s: float | None = None,
    offset_s: float | None = None,
    context: Context | None = None,
    hht: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Batch:
    """Analyse every recording in and below a folder, and gather a row for each in nights.csv.

    A night that an earlier run finished with the same files and options is not done again.

    Args:
        folder: The recordings.
        output: A folder for the table, and within it a folder for each night.
        channel: A channel's name, such as `O1` or `C3-A2`, or several. Default: up to four EEG
            channels, the best first, with an EOG and the chin.
        fs: The sampling rate in Hz, where the source does not say.
        unit: `uV`, `mV`, `V` or `nV`, where the source states no unit or a wrong one.
        role: What channels measure, by name: `eeg`, `eog`, `emg` (the chin) or `other`.
        reference: `mastoids` (the opposite one), `linked`, `average`, or `stored` to derive
            nothing. Default: the AASM's leads where electrodes are stored against a common one.
        flip: Turn the EEG and the EOG upside down.
        model: The stager: `default`, `tang-hht`, `tang-wavelet`, `band-energy`, or a file from
            `train`.
        clean: Remove eye and muscle artifacts first. It needs raw signal.
        scored: Take each night's stages from the hypnogram that shares its name.
        coding: What numbered stages mean: `aasm`, `rk`, `dreams`, `ucd`, or pairs (`0=W,5=R`).
        epoch_s: How many seconds one label lasts, where a hypnogram does not say. Default: 30.
        offset_s: When the hypnogram's first label begins, in seconds from the recording's start.
            Default: by their clocks.
        context: The lights times, time zone and so on, the same for every night.
        hht: `eemd`, `emd` or `ceemdan`, to add a whole-night Hilbert-Huang transform.
        workers: How many processes work at once. Default: one a core.
        scheduler: A Dask scheduler's address, to run on its cluster instead.
        progress: Called now and then with the units of work done and their total.
    """
    source, target = Path(folder).resolve(), Path(output).resolve()
    options = InputOptions(
        channel=names_of(channel),
        fs=fs,
        unit=unit,
        role=role,
        reference=reference,
        flip=flip,
        coding=coding,
        epoch_s=epoch_s,
        offset_s=offset_s,
    )
    check_options(options)
    stager = str(Path(model).resolve()) if Path(model).is_file() else str(model)
    _check(stager, scored, hht, workers, scheduler)
    job_for = partial(
        Job, options=options, model=stager, clean=clean, scored=scored, hht=hht, context=context
    )
    jobs = [
        job_for(name, night.recording, night.hypnogram if scored else None, place)
        for name, night, place in _nights(source, target)
    ]
    with _alone_in(output_folder(output)):
        return _run(jobs, Path(output) / TABLE_NAME, workers, scheduler, progress)


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Two batches would each win some of the nights, and one of them the table."""
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(folder / _LOCK_NAME, wait=False))
        except BlockingIOError:
            raise InputError(
                f"another batch is writing to {folder}. Wait for it, or name another folder with "
                "`output=`."
            ) from None
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(folder)) from None
        yield


def _run(
    jobs: Sequence[Job], table: Path, workers: int | None, scheduler: str | None, progress: Progress
) -> Batch:
    for job in jobs:
        tidy(job.folder)
    rows = {job.name: row for job in jobs if (row := job.saved_row())}
    resumed = len(rows)
    # The longest go first, so that no worker is left alone with one at the end.
    waiting = sorted((job for job in jobs if job.name not in rows), key=_size, reverse=True)
    results = (
        running.on_a_cluster(waiting, scheduler)
        if scheduler
        else running.on_this_machine(waiting, workers)
    )
    try:
        with closing(results):
            for job, row in results if waiting else ():
                rows[job.name] = row
                progress(len(rows), len(jobs))
    finally:
        with undisturbed():
            for job in waiting:
                _clear_up(job)
                # A worker may have finished its night just as the batch was stopped.
                if job.name not in rows and (saved := job.saved_row()):
                    rows[job.name] = saved
            ordered = tuple(rows[job.name] for job in jobs if job.name in rows)
            _write(table, ordered)
    return Batch(table, ordered, resumed)


def _clear_up(job: Job) -> None:
    """After a worker that was killed, which cannot do so itself."""
    tidy(job.folder)
    with suppress(OSError):
        job.folder.rmdir()


def _check(
    model: str, scored: bool, hht: str | None, workers: int | None, scheduler: str | None
) -> None:
    """What would fail for every night fails once, here."""
    if workers is not None and scheduler:
        raise InputError("`workers=` and `scheduler=` each say where the work runs. Give one.")
    if workers is not None and workers < 1:
        raise InputError(f"`workers=` is {workers}. Give 1 or more.")
    if hht == "memd":
        raise InputError("memd takes several channels, and a batch one. Use emd, eemd or ceemdan.")
    if hht:
        Settings(method=cast(Method, hht))
    if model != DEFAULT_MODEL:
        from somnode.workflows.inputs.stagers import load_stager

        if scored:
            raise InputError("`scored=True` and `model=` both give the stages. Choose one.")
        load_stager(model)


def _nights(source: Path, target: Path) -> list[tuple[str, NightFiles, Path]]:
    """Each with its name in the table, and the folder for its results."""
    if source.is_relative_to(target):
        raise InputError(
            f"the results would lie among the recordings in {source}. "
            "Name another folder with `output=`."
        )
    nights = []
    for night in find_nights(source, skip=target):
        within = night.recording.relative_to(source)
        folder = target / within.with_name(within.name.replace(".", "_"))
        nights.append((within.as_posix(), night, folder))
    if not nights:
        raise InputError(f"{source} holds no recordings. Give a folder of EDF, .somn or CSV files.")
    return nights


def _size(job: Job) -> int:
    return job.recording.stat().st_size if job.recording.exists() else 0


def _write(table: Path, rows: Sequence[Row]) -> None:
    if rows:
        longest_first = sorted(rows, key=len, reverse=True)
        titles = dict.fromkeys(title for row in longest_first for title in row)
        header = sorted(titles, key=lambda title: title in ("error", "warnings"))
        write_csv(table, header, ([row.get(title) for title in header] for row in rows))
