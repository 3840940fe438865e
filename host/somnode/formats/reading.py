"""Opening whatever a user has. Formats are told apart by content, never by name."""

import os
from pathlib import Path
from typing import Any, Unpack

from somnode import derivation
from somnode.errors import InputError
from somnode.formats.hypnograms import stages
from somnode.formats.hypnograms.remlogic import read_remlogic
from somnode.formats.hypnograms.stage_table import read_stage_table
from somnode.formats.hypnograms.stage_xml import read_stage_xml
from somnode.formats.identify import Format, as_text, identify
from somnode.formats.native import somn
from somnode.formats.options import InputOptions, SignalOptions, check_options, coding_of
from somnode.formats.signals import arrays, matlab, wfdb
from somnode.formats.signals.edf import read_edf
from somnode.formats.signals.wide import read_wide
from somnode.formats.text.file import TextFile
from somnode.hypnogram import Hypnogram
from somnode.montage import Roles
from somnode.night import Night
from somnode.progress import Progress, silent
from somnode.recording import Recording

Source = Any
"""A path, an array, a data frame, an MNE `Raw`, or a `Recording`, `Night` or `Hypnogram`."""


def read(
    source: Source,
    *,
    fs: float | None = None,
    unit: str | None = None,
    role: Roles | None = None,
    reference: str | None = None,
    flip: bool = False,
    coding: str | None = None,
    epoch_s: float | None = None,
    progress: Progress = silent,
) -> Recording | Night | Hypnogram:
    """What a source holds: raw signal, a headset's night, or stages.

    Args:
        source: A path, a NumPy array, a data frame or an MNE `Raw`. A `Recording`, `Night` or
            `Hypnogram` is returned as it is.
        fs: The sampling rate in Hz, where the source does not say.
        unit: `uV`, `mV`, `V` or `nV`, where the source states no unit or a wrong one.
        role: What channels measure, by name: `eeg`, `eog`, `emg` (the chin) or `other`.
        reference: `mastoids` (the opposite one), `linked`, `average`, or `stored` to derive
            nothing. Default: the AASM's leads where electrodes are stored against a common one.
        flip: Turn the EEG and the EOG upside down.
        coding: What numbered stages mean: `aasm`, `rk`, `dreams`, `ucd`, or pairs (`0=W,5=R`).
        epoch_s: How many seconds one label lasts, where a hypnogram does not say. Default: 30.
        progress: Called now and then with the units of work done and their total.
    """
    options = InputOptions(
        fs=fs, unit=unit, role=role, reference=reference, coding=coding, epoch_s=epoch_s
    )
    found = _read(source, options, progress)
    if isinstance(found, Hypnogram):
        return found
    return derivation.as_asked(found, role=role, reference=reference, flip=flip)


def read_for_signal(
    source: Source, *, progress: Progress = silent, **options: Unpack[SignalOptions]
) -> Recording | Night | Hypnogram:
    """As `read`, for a caller that needs signal, and so is not helped by a coding for stages."""
    try:
        return read(source, **options, progress=progress)
    except InputError as error:
        if "coding" not in error.options:
            raise
        raise InputError(
            f"{Path(source).name} looks like a hypnogram, and this needs signal. Give its "
            "recording. If it is a signal after all, give its rate with `fs=`."
        ) from error


def read_recording(
    source: Source,
    *,
    fs: float | None = None,
    unit: str | None = None,
    role: Roles | None = None,
    reference: str | None = None,
    flip: bool = False,
    progress: Progress = silent,
) -> Recording:
    """The raw signal of a source.

    Args:
        source: A path, a NumPy array, a data frame, an MNE `Raw`, a `Recording` or a `Night`.
        fs: The sampling rate in Hz, where the source does not say.
        unit: `uV`, `mV`, `V` or `nV`, where the source states no unit or a wrong one.
        role: What channels measure, by name: `eeg`, `eog`, `emg` (the chin) or `other`.
        reference: `mastoids` (the opposite one), `linked`, `average`, or `stored` to derive
            nothing. Default: the AASM's leads where electrodes are stored against a common one.
        flip: Turn the EEG and the EOG upside down.
        progress: Called now and then with the units of work done and their total.
    """
    found = read_for_signal(
        source, fs=fs, unit=unit, role=role, reference=reference, flip=flip, progress=progress
    )
    if isinstance(found, Hypnogram):
        name = found.credit or "this"
        raise InputError(f"{name} is a hypnogram and has no signal. Give its recording.")
    if isinstance(found, Recording):
        return found
    if found.raw is None:
        raise InputError(
            f"{found.name} holds features only, and this needs raw signal. Record or replay "
            "with `raw=True`, or give the original recording."
        )
    return found.raw


def read_hypnogram(
    source: Source, *, coding: str | None = None, epoch_s: float | None = None
) -> Hypnogram:
    """Stages in 30 s epochs.

    Args:
        source: A scoring file, a recording with stages among its annotations, or a list of labels.
        coding: What numbered stages mean: `aasm`, `rk`, `dreams`, `ucd`, or pairs (`0=W,5=R`).
        epoch_s: How many seconds one label lasts, where a hypnogram does not say. Default: 30.
    """
    options = InputOptions(coding=coding, epoch_s=epoch_s)
    found = _read(source, options, silent, wants_stages=True)
    if isinstance(found, Night):
        raise InputError(f"{found.name} holds no sleep stages. Give a scored hypnogram.")
    return found if isinstance(found, Hypnogram) else _annotated(found, options)


def _annotated(recording: Recording, options: InputOptions) -> Hypnogram:
    return stages.from_annotations(
        recording.annotations,
        source=recording.name,
        start=recording.start,
        coding=coding_of(options),
    )


def _read(
    source: Source, options: InputOptions, progress: Progress, *, wants_stages: bool = False
) -> Recording | Night | Hypnogram:
    check_options(options)
    if isinstance(source, Recording | Night | Hypnogram):
        return source
    if isinstance(source, str | os.PathLike):
        return _read_file(_existing(Path(source)), options, progress, wants_stages)
    if arrays.is_mne_raw(source):
        return arrays.from_mne(source, fs=options.get("fs"), unit=options.get("unit"))
    if wants_stages:
        return stages.from_labels(source, coding=coding_of(options), epoch_s=options.get("epoch_s"))
    return arrays.from_array(source, fs=options.get("fs"), unit=options.get("unit"))


def _existing(path: Path) -> Path:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give one file, or the folder to somnode batch.")
    if not path.exists():
        # WFDB's own tools name a record without its suffix.
        if (header := path.with_name(f"{path.name}.hea")).is_file():
            return header
        raise InputError(f"{path} does not exist. Check the path.")
    if not path.is_file():
        raise InputError(f"{path} is a pipe or a device. Save its data to a file, and give that.")
    if not path.stat().st_size:
        raise InputError(f"{path} is empty. Record or copy it again.")
    return path


def _read_file(
    path: Path, options: InputOptions, progress: Progress, wants_stages: bool
) -> Recording | Night | Hypnogram:
    fs, unit = options.get("fs"), options.get("unit")
    match found := identify(path, has_rate=fs is not None and not options.get("coding")):
        case Format.EDF:
            recording = read_edf(path, fs=fs, unit=unit)
            return recording if recording.channels else _annotated(recording, options)
        case Format.SOMN:
            return somn.read_somn(path)
        case Format.COMPRESSED:
            from somnode.formats.native.somw import read_compressed

            return read_compressed(path)
        case Format.NUMPY:
            return arrays.read_npy(path, fs=fs, unit=unit)
        case Format.MNE:
            return arrays.read_with_mne(path, fs=fs, unit=unit)
        case Format.MATLAB:
            return matlab.read_matlab(path, fs=fs, unit=unit)
        case Format.MATLAB_INFO:
            return matlab.read_matlab(_existing(path.with_suffix(".mat")), fs=fs, unit=unit)
        case Format.WFDB_SIGNAL:
            return wfdb.read_wfdb(as_text(path.with_suffix(".hea")), fs=fs, unit=unit)
    return _read_text(as_text(path), found, options, progress, wants_stages)


def _read_text(
    file: TextFile, found: Format, options: InputOptions, progress: Progress, wants_stages: bool
) -> Recording | Hypnogram:
    fs, unit = options.get("fs"), options.get("unit")
    coding, epoch_s = coding_of(options), options.get("epoch_s")
    match found:
        case Format.WFDB:
            return wfdb.read_wfdb(file, fs=fs, unit=unit)
        case Format.STAGE_XML:
            return read_stage_xml(file, coding=coding, epoch_s=epoch_s)
        case Format.REMLOGIC:
            return read_remlogic(file, epoch_s=epoch_s)
    if found is Format.STAGE_TABLE or wants_stages:
        return read_stage_table(file, coding=coding, epoch_s=epoch_s)
    if found is Format.WIDE:
        return read_wide(file, fs=fs, unit=unit, progress=progress)
    from somnode.formats.signals.signal_text import read_signal_text

    return read_signal_text(file, fs=fs, unit=unit, progress=progress)
