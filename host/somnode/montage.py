"""What a channel's label says: where it sits, what it measures, and which one a user means."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from somnode.errors import InputError

Role = Literal["eeg", "eog", "emg", "other"]
"""`emg` is the chin. Limb EMG, ECG, breathing, SpO2 and bare references are `other`."""
Roles = Mapping[str, str]
"""A `Role` for each of some channels, by name."""
ChannelNames = str | Sequence[str] | None

_SITE = re.compile(r"(FP|AF|FC|FT|CP|TP|PO|F|C|T|P|O|I)(Z|\d{1,2})H?")
_SITE_WITH_REFERENCE = re.compile(rf"({_SITE.pattern})([AM][12]|{_SITE.pattern})")
_REFERENCES = {"A1", "A2", "M1", "M2"}
_EOG = re.compile(r"EOG|\b(LOC|ROC|E[12](?= ?[AM][12]|$)|LEFTEYE|RIGHTEYE|EYE)")
_CHIN = re.compile(r"EMG|CHIN|MENT(AL|ON)|\bKINN")
_OTHER = re.compile(
    r"ECG|EKG|\bLEG|TIB|\b[LR]AT\b|\b[DS]X\d|RESP|FLOW|THOR|TORACE|AB[DO]|CHEST|NASAL|\bNAF|SNOR"
    r"|S[AP]O2|OXYGEN|PULSE|PLETH|\bHR\b|\bBP\b|POS|TEMP\b|LIGHT|SOUND|\bMIC|ACC|GYRO|AUX|STATUS"
    r"|TRIG|EVENT|MARK|STAGE|HYPNO|TIME|INDEX|BATTERY|\bVT[HO]|\bVAB|PCPAP|PHONO"
)
_DECORATION = {"EEG", "POL", "REF", "LE", "UV"}


@dataclass(frozen=True)
class Lead:
    """A channel of the headset's montage."""

    name: str
    role: Role


def _words(label: str) -> list[str]:
    words = re.findall(r"[^\W_]+", label.upper())
    kept = [word for word in words if word not in _DECORATION] or words
    joined = _SITE_WITH_REFERENCE.fullmatch(kept[0]) if kept else None
    return [joined[1], joined[4], *kept[1:]] if joined else kept


def site_of(label: str) -> str | None:
    """The 10-20 site in capitals, `O1` for `EEG O1-A1`; None where the label names none."""
    words = _words(label)
    return words[0] if words and _SITE.fullmatch(words[0]) else None


def role_of(label: str) -> Role:
    """What a label says the channel measures. One that says nothing counts as EEG."""
    words = _words(label)
    text = " ".join(words)
    if site_of(label):
        return "eeg"
    if _OTHER.search(text) or (words and set(words) <= _REFERENCES):
        return "other"
    if _EOG.search(text):
        return "eog"
    return "emg" if _CHIN.search(text) else "eeg"


def staging_rank(label: str) -> int:
    """Lower is better for staging: central, then frontal, parietal, unnamed and the rest."""
    site = site_of(label)
    if site is None:
        return 4 if "EEG" in label.upper() else 6
    if site in ("C4", "C3"):
        return 0
    if site == "CZ":
        return 1
    if re.fullmatch(r"(C|FC|CP|F)[Z1-4]", site):
        return 2
    return 3 if site.startswith(("FP", "AF", "F", "C", "P")) and site[:2] != "PO" else 5


def matches(labels: Sequence[str], wanted: str) -> list[int]:
    """Positions of the labels that `wanted` means, by the strictest rule that finds any."""
    words = _words(wanted)
    for found in (
        [i for i, label in enumerate(labels) if label == wanted],
        [i for i, label in enumerate(labels) if label.casefold() == wanted.strip().casefold()],
        [i for i, label in enumerate(labels) if words and _words(label) == words],
        [i for i, label in enumerate(labels) if words and _words(label)[: len(words)] == words],
        [i for i, label in enumerate(labels) if len(words) == 1 and _is_word(words[0], label)],
    ):
        if found:
            return found
    return []


def _is_word(word: str, label: str) -> bool:
    """A site after the first place is a reference, and asking for it must not find the pair."""
    is_electrode = word in _REFERENCES or _SITE.fullmatch(word)
    return not is_electrode and word in re.findall(r"[^\W_]+", label.upper())


def find(labels: Sequence[str], wanted: str, *, source: str) -> int:
    """The position of the one label that `wanted` means."""
    found = matches(labels, wanted)
    if len(found) == 1:
        return found[0]
    shown = [labels[i] for i in found] or list(labels)
    listed = ", ".join(shown[:24]) + (", ..." if len(shown) > 24 else "")
    problem = "more than one channel like" if found else "no channel"
    raise InputError(f"{source} has {problem} {wanted!r}. Give `channel=` one of: {listed}.")


def names_of(channel: ChannelNames) -> list[str]:
    return [channel] if isinstance(channel, str) else list(channel or ())
