"""Opening a file with MNE, and making up for what each of its readers leaves out or gets wrong."""

import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from somnode import montage
from somnode.errors import InputError, SetupError, SomnodeError, warn
from somnode.formats import limits, mne_files
from somnode.formats.mne_files import Kind
from somnode.formats.signals import mne_raw
from somnode.formats.signals.mne_raw import Scale
from somnode.formats.text.file import number
from somnode.formats.units import microvolts_in, size_uv
from somnode.recording import MICROVOLTS, Recording

_IN_MICROVOLTS = (mne_files.EEGLAB, mne_files.NICOLET, mne_files.PERSYST)
"""These state no units, and MNE takes every channel for microvolts."""
_TRUE_UTC = ("read_raw_ant", "read_raw_egi", "read_raw_nedf", "read_raw_nsx")
_OF_NOTE = re.compile(r"not found|No LOG|Could not (find|decode)|truncated|Omitted|dropped")
"""Of MNE's warnings, those which say that something of the recording is missing."""
_JOINS = ("boundary", "EDGE boundary", "New Segment/")
_GDF_BLOCK_BYTES = 256
# A channel's unit follows its label and its transducer, as text and from version 2 as a code.
_GDF_UNIT_AT, _GDF_CODE_AT = 96, 102
_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV", 544: "%"}
"""By their codes in ISO 11073."""


def read_with_mne(path: Path, *, fs: float | None, unit: str | None) -> Recording:
    """Given any of a recording's files."""
    main = mne_files.main_file(path) or path
    return read_as(mne_files.kind_of(main) or mne_files.EEGLAB, main, fs=fs, unit=unit)


def saved_annotations(path: Path) -> Any:
    """The `mne.Annotations` of a FIF file that holds nothing else; None for any other file."""
    if not path.name.endswith((".fif", ".fif.gz")):
        return None
    with mne_raw.silenced(), warnings.catch_warnings(), suppress(Exception):
        import mne

        warnings.simplefilter("ignore")
        try:
            mne.io.read_info(path, verbose="error")
        except ValueError:  # It describes no measurement.
            with mne.use_log_level("error"):
                return mne.read_annotations(path) or None
    return None


def read_as(kind: Kind, path: Path, *, fs: float | None, unit: str | None) -> Recording:
    raw = _open(kind, path)
    if kind is mne_files.NIHON_KOHDEN:
        # MNE takes any name with a Z in it, such as CZ, for no EEG.
        sited = dict.fromkeys(filter(montage.site_of, raw.ch_names), "eeg")
        raw.set_channel_types(sited, on_unit_change="ignore", verbose="error")
    if kind.reader in _TRUE_UTC and raw.info["meas_date"] and not raw.info.get("utc_offset"):
        with raw.info._unlock():
            raw.info["utc_offset"] = f"{raw.info['meas_date'].astimezone():%z}"
    scales = _scales(kind, raw, path)
    recording = mne_raw.from_mne(raw, fs=fs, unit=unit, name=path.name, scales=scales)
    if joins := [n.onset_s for n in recording.annotations if n.text in _JOINS and n.onset_s > 0]:
        warn(
            f"{path.name} is joined from {len(joins) + 1} pieces, the first ending at "
            f"{joins[0]:,.0f} s. The time between them is left out, so later clock times are early."
        )
    return recording


def _open(kind: Kind, path: Path) -> Any:
    try:
        import mne

        reader = getattr(mne.io, kind.reader)
    except (ImportError, AttributeError):
        raise SetupError(
            f"{path.name} is in the {kind.name} format, which needs a recent MNE. Install it with: "
            "pip install -U mne"
        ) from None
    options: dict[str, object] = {"ch_type": "eeg"} if kind is mne_files.NICOLET else {}
    if kind is mne_files.BCI2000 or (kind is mne_files.EEGLAB and path.suffix != ".set"):
        options["preload"] = True
    with mne_raw.silenced(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            raw = reader(path, **options, verbose="warning")
        except MemoryError:
            raise
        except Exception as error:  # MNE raises whatever its readers run into.
            raise _refusal(kind, path, error) from None
        _check_whole(raw, path)
    for text in dict.fromkeys(_one_line(each.message) for each in caught):
        if _OF_NOTE.search(text):
            warn(f"MNE says of {path.name}: {text.replace(f'{path.absolute().parent}/', '')}")
    return raw


def _one_line(message: object) -> str:
    return " ".join(str(message).split())


def _check_whole(raw: Any, path: Path) -> None:
    """Samples load when they are used, which is too late to learn that the last are missing."""
    try:
        raw.get_data(picks=[0], start=raw.n_times - 1, verbose="error")[0, 0]
    except MemoryError:
        raise
    except Exception:
        held_in = Path(raw.filenames[-1] or path).name
        raise InputError(
            f"{held_in} is cut short: it lacks samples that its header states. Copy it again."
        ) from None


def _refusal(kind: Kind, path: Path, error: Exception) -> SomnodeError:
    text = _one_line(error)
    package = re.search(r"pip install ([\w-]+)|No module named '(\w+)", text)
    if package or "HDF reader" in text:
        needed = (package[1] or package[2]) if package else "pymatreader"
        return SetupError(
            f"{path.name} is in the {kind.name} format, for which MNE needs the package {needed}. "
            f"Install it with: pip install {needed}"
        )
    if missing := _missing_file(kind, path, error):
        return InputError(
            f"{path.name} needs the file {missing}. Put it in the same folder, under that name."
        )
    if "number of trials" in text:
        return InputError(f"{path.name} is cut into trials. Give the continuous recording.")
    if "No raw data" in text:
        return InputError(
            f"{path.name} is a FIF file without continuous signal, such as one of epochs or "
            "annotations. Give the raw recording."
        )
    if kind in mne_files.NEED_THEIR_SUFFIX and not path.name.endswith(kind.suffixes):
        return InputError(
            f"{path.name} is in the {kind.name} format, which MNE opens only by its suffix. "
            f"Rename it to end in {kind.suffixes[0]}."
        )
    return InputError(
        f"MNE cannot read {path.name} as {kind.name} ({type(error).__name__}: {text[:160]}). If it "
        "is damaged, copy it and its other files again; if not, export it as EDF."
    )


def _missing_file(kind: Kind, path: Path, error: Exception) -> str | None:
    if not isinstance(error, FileNotFoundError):
        return None
    if kind is mne_files.EEGLAB:
        return f"{path.stem}.fdt"
    named = mne_files.named_in(path)[:1] if kind is mne_files.PERSYST else []
    if named and not path.with_name(named[0]).exists():
        return named[0]
    return Path(error.filename).name if error.filename else None


def _scales(kind: Kind, raw: Any, path: Path) -> list[Scale]:
    """Back into the file's own units, which are the ones that `unit=` corrects."""
    units = mne_raw.units_of(raw)
    if kind in _IN_MICROVOLTS:
        return [
            (MICROVOLTS if own and (of != "eeg" or mne_raw.may_be_voltage(label)) else "", 1e6)
            for label, of, own in zip(raw.ch_names, raw.get_channel_types(), units, strict=True)
        ]
    if kind is mne_files.EXIMIA:  # MNE leaves its microvolts as they are, and calls them volts.
        return [(own and MICROVOLTS, 1.0) for own in units]
    if kind is mne_files.NIHON_KOHDEN:
        return [("", 1.0) if of == "stim" else (MICROVOLTS, 1e6) for of in raw.get_channel_types()]
    if kind is mne_files.BCI2000 and np.abs(raw.get_data(picks=[0])).max() >= 1:
        return _bci2000_scales(path, len(units))  # No EEG reaches a volt: these are counts.
    if kind is mne_files.GDF:
        return _gdf_scales(path, len(units))
    stated = mne_raw.file_units(raw) if kind is mne_files.BRAINVISION else {}
    sizes_uv = [microvolts_in(stated.get(label, "")) for label in raw.ch_names]
    return [
        (stated[label], 1e6 / size) if size else (own, 1.0)
        for label, own, size in zip(raw.ch_names, units, sizes_uv, strict=True)
    ]


def _bci2000_scales(path: Path, count: int) -> list[Scale]:
    """The header lists the microvolts in a count of each channel, which MNE does not apply."""
    with path.open("rb") as file:
        found = re.search(rb"SourceChGain= *(\d+) (.*)", file.read(limits.MAX_HEADER_BYTES))
    cells = found[2].decode("latin-1").split()[: int(found[1])] if found else []
    sizes = [size_uv(cell.replace("muV", "uV")) or number(cell) for cell in cells]
    return [(MICROVOLTS, size) if size else ("", 1.0) for size in (sizes + [None] * count)[:count]]


def _gdf_scales(path: Path, count: int) -> list[Scale]:
    """MNE converts only `uV`, and from version 2 `mV`. It calls any other unit volts."""
    with path.open("rb") as file:
        is_first = float(file.read(_GDF_BLOCK_BYTES)[4:8]) < 1.9
        fields = file.read(_GDF_BLOCK_BYTES * count)
    texts = np.frombuffer(fields, "S8" if is_first else "S6", count, _GDF_UNIT_AT * count)
    units = [text.partition(b"\0")[0].decode("latin-1").strip() for text in texts.tolist()]
    if is_first:
        return [(MICROVOLTS, 1e6) if unit.startswith("uV") else (unit, 1.0) for unit in units]
    codes = np.frombuffer(fields, "<u2", count, _GDF_CODE_AT * count).tolist()
    return [
        (_GDF_UNITS.get(code, unit), {"uV": 1e6, "mV": 1e3}.get(_GDF_UNITS.get(code, ""), 1.0))
        for code, unit in zip(codes, units, strict=True)
    ]
