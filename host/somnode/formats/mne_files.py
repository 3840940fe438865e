"""Which files MNE reads for us, and which of a recording's several files it must be given.

A file is known by its signature, or else by the header that names it. Only a format that has
neither goes by its suffix. Nothing here imports MNE.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Final

from somnode.errors import InputError
from somnode.formats.text.file import is_text


@dataclass(frozen=True)
class Kind:
    name: str
    reader: str
    """A function of `mne.io`."""
    suffixes: tuple[str, ...]
    signature: bytes | None = None
    """A pattern for the first bytes. Without one, any file with such a suffix that is no text."""
    needs_suffix: bool = False
    """Whether the signature is too common to tell the format alone."""


BCI2000: Final = Kind("BCI2000", "read_raw_bci2k", (".dat",), rb"(BCI2000V= *\S+ +)?HeaderLen=")
BRAINVISION: Final = Kind(
    "BrainVision",
    "read_raw_brainvision",
    (".vhdr", ".ahdr"),
    rb"(\xef\xbb\xbf)?Brain ?Vision.{0,30}Header",
)
CURRY: Final = Kind("Curry", "read_raw_curry", (".cdt", ".dat"))
EEGLAB: Final = Kind("EEGLAB", "read_raw_eeglab", (".set",))
EXIMIA: Final = Kind("eXimia", "read_raw_eximia", (".nxe",))
FIF: Final = Kind("FIF", "read_raw_fif", (".fif",), rb"\0\0\0d\0\0\0\x1f\0\0\0\x14")
GDF: Final = Kind("GDF", "read_raw_gdf", (".gdf",), rb"GDF [0-3]\.\d\d")
NICOLET: Final = Kind("Nicolet", "read_raw_nicolet", (".data",))
NIHON_KOHDEN: Final = Kind(
    "Nihon Kohden", "read_raw_nihon", (".eeg",), rb"(EEG|QI|DAE)-\d{3,4}[A-Z]? +V\d\d\.\d\d"
)
PERSYST: Final = Kind(
    "Persyst", "read_raw_persyst", (".lay",), rb"(?i)(?=.*\[FileInfo\]).*\nWaveformCount *="
)
_ZIPPED_FIF = Kind("FIF", "read_raw_fif", (".fif.gz",), rb"\x1f\x8b", needs_suffix=True)
_FILES = (
    *(BCI2000, BRAINVISION, EXIMIA, FIF, _ZIPPED_FIF, GDF, NIHON_KOHDEN, PERSYST),
    Kind("ANT Neuro", "read_raw_ant", (".cnt",), rb"RIFF.{4}CNT |RF64.{8}CNT "),
    Kind("Blackrock NSx", "read_raw_nsx", (".ns3",), rb"NEURAL(CD|SG)|BRSMPGRP"),
    Kind("BOXY", "read_raw_boxy", (".txt",), rb"BOXY\.EXE"),
    Kind("EGI", "read_raw_egi", (".raw", ".egi"), rb"\0\0\0[\2-\7]\x07", needs_suffix=True),
    Kind("EyeLink", "read_raw_eyelink", (".asc",), rb"\*\* CONVERTED FROM"),
    Kind("FIL", "read_raw_fil", ("_meg.bin",)),
    Kind("KIT", "read_raw_kit", (".sqd", ".con")),
    Kind("Neuroelectrics", "read_raw_nedf", (".nedf",), rb"(<\?xml[^>]*>)?\s*<nedf>"),
    Kind("Neuroscan", "read_raw_cnt", (".cnt",), rb"Version \d\.\d\0"),
    Kind("Neuroscan", "read_raw_cnt", (".cnt",)),
    Kind("NIRx", "read_raw_nirx", (".hdr",), rb"\[GeneralInfo\]", needs_suffix=True),
    Kind("SNIRF", "read_raw_snirf", (".snirf",), rb"\x89HDF", needs_suffix=True),
)
_ARTEMIS = Kind("Artemis 123", "read_raw_artemis123", (".bin",))
_FOLDERS = {
    ".mff": Kind("EGI", "read_raw_egi", (".mff",)),
    ".ds": Kind("CTF", "read_raw_ctf", (".ds",)),
    ".mefd": Kind("MEF", "read_raw_mef", (".mefd",)),
}
NEED_THEIR_SUFFIX: Final = (BRAINVISION, CURRY, GDF, NICOLET, PERSYST)
_IN_FOLDERS = (".bin", ".xml", ".meg4", ".res4")
_CURRY_HEADERS = (".dap", ".cdt.dpa", ".cdt.dpo")
_MAIN_SUFFIXES = {
    ".fdt": (".set",),
    ".head": (".data",),
    **dict.fromkeys((".pnt", ".log", ".21e", ".cmt", ".cn2", ".cn3", ".evt", ".ptn"), (".eeg",)),
    **dict.fromkeys((".dap", ".rs3", ".cef", ".ceo", ".dpa", ".dpo"), (".cdt", ".dat", "")),
}
"""The main file's suffixes, by that of a file which goes with it under the same name."""
_NAMED_IN_HEADERS = (".eeg", ".dat", ".seg", ".bin", ".raw", ".vmrk", ".amrk")
_HEADERS = (*BRAINVISION.suffixes, *PERSYST.suffixes)
_NAMED_FILE = re.compile(rb"(?im)^(?:Data|Marker)?File *= *([^\r\n]+)")
_LOST_MAIN = {
    ".fdt": "the samples of an EEGLAB recording, whose channels and rate are in a .set file",
    ".eeg": "not Nihon Kohden's; if it is BrainVision's, its channels and rate are in a .vhdr file",
    ".vmrk": "the markers of a BrainVision recording, whose header is a .vhdr file",
    ".data": "no text; if it is Nicolet's, its channels and rate are in a .head file",
    ".cdt": "the samples of a Curry recording, whose channels and rate are in a .cdt.dpa file",
}
_HEAD_BYTES = 4096


def is_folder_recording(path: Path) -> bool:
    return path.suffix.lower() in _FOLDERS and path.is_dir()


def kind_of(path: Path) -> Kind | None:
    """The format, if this is a file or folder to give MNE. `matlab.py` knows EEGLAB's."""
    if path.is_dir():
        return _FOLDERS.get(path.suffix.lower())
    head, name = _head(path), path.name.lower()
    for kind in _FILES:
        is_named = name.endswith(kind.suffixes)
        if kind.signature is None:
            if is_named and _is_binary(head):
                return kind
        elif (is_named or not kind.needs_suffix) and re.match(kind.signature, head, re.DOTALL):
            return kind
    if name.endswith(CURRY.suffixes) and _is_binary(head) and any(_beside(path, _CURRY_HEADERS)):
        return CURRY
    if name.endswith(NICOLET.suffixes) and any(_beside(path, (".head",))):
        return NICOLET
    notes = _beside(path, (".txt",)) if name.endswith(_ARTEMIS.suffixes) else ()
    return _ARTEMIS if any(b"ChannelName" in _head(note) for note in notes) else None


def main_file(path: Path) -> Path | None:
    """The file or folder that stands for the recording, if this is another of its files."""
    suffix = path.suffix.lower()
    if suffix in _IN_FOLDERS and is_folder_recording(path.absolute().parent):
        return path.absolute().parent
    if suffix == ".fif":
        return _first_split(path)
    for main in _beside(path, _MAIN_SUFFIXES.get(suffix, ())):
        if suffix == ".fdt" or kind_of(main) in (CURRY, NICOLET, NIHON_KOHDEN):
            return main
    return _naming_header(path) if suffix in _NAMED_IN_HEADERS else None


def check_has_main(path: Path) -> None:
    """For a file that was not recognised: refuse one that cannot be read without another."""
    what, head = _LOST_MAIN.get(path.suffix.lower()), _head(path)
    if what and (_is_binary(head) or re.match(rb".{0,3}Brain ?Vision", head)):
        raise InputError(f"{path.name} is {what}. Put that file in the same folder.")


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _is_binary(head: bytes) -> bool:
    return not is_text(head) and not re.match(rb"MATLAB|\x93NUMPY", head)


def _beside(path: Path, suffixes: tuple[str, ...]) -> Iterator[Path]:
    for suffix in suffixes:
        others = (path.with_name(path.stem + spelt) for spelt in (suffix, suffix.upper()))
        yield from [other for other in others if other != path and other.is_file()][:1]


def named_in(header: Path) -> list[str]:
    """BrainVision's `$b` stands for the header's own name."""
    found = (name.strip() for name in _NAMED_FILE.findall(_head(header)))
    texts = (name.decode(code, "replace") for name in found for code in ("utf-8", "cp1252"))
    return [PureWindowsPath(text.replace("$b", header.stem)).name for text in texts]


def _naming_header(path: Path) -> Path | None:
    alike = [header for header in _beside(path, _HEADERS) if kind_of(header)]
    for header in alike:
        if path.name in named_in(header):
            # MNE does not read text with a line a channel, which `signals/wide.py` does.
            is_wide = b"=VECTORIZED" in _head(header) and b"=ASCII" in _head(header)
            return None if is_wide and not path.suffix.lower().endswith("mrk") else header
    if kind_of(path) or not (_is_binary(_head(path)) or path.suffix.lower().endswith("mrk")):
        return None
    for header in sorted(path.parent.iterdir()):
        is_header = header.name.lower().endswith(_HEADERS) and header.is_file()
        if is_header and path.name in named_in(header) and kind_of(header):
            return header
    # Files that were renamed together still name each other as before, which the reader reports.
    stale = (h for h in alike if not any(map(Path.is_file, map(h.parent.joinpath, named_in(h)))))
    return next(stale, None)


def _first_split(path: Path) -> Path | None:
    """A FIF file of over 2 GB is written in parts, each of which ends with the next one's name."""
    found = re.fullmatch(r"(.*?)(-|_split-)(\d{1,3})((?:_\w+)?\.fif)", path.name)
    if not found:
        return None
    stem, mark, digits, end = found.groups()
    number = f"{mark}{int(digits) - 1:0{len(digits)}}" if int(digits) > 1 else ""
    before = path.with_name(stem + number + end)
    if not before.is_file():
        return None
    with before.open("rb") as file:
        file.seek(max(before.stat().st_size - _HEAD_BYTES, 0))
        is_continued = path.name.encode("latin-1", "replace") in file.read()
    return (_first_split(before) or before) if is_continued else None
