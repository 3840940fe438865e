"""What one label says: what the channel measures, and between which electrodes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Final, Literal

from somnode.montage import vocabulary

Role = Literal["eeg", "eog", "emg", "other"]
"""`emg` is the chin. Limb EMG, ECG, breathing, SpO2 and bare references are `other`."""
Roles = Mapping[str, str]
"""A `Role` for each of some channels, by name."""
Place = Literal["scalp", "mastoid", "eye", "chin"]

MASTOIDS: Final = ("M1", "M2")
LINKED: Final = "LM"
AVERAGE: Final = "AVG"

_SITE = r"(?:FP|AF|FC|FT|CP|TP|PO|F|C|T|P|O|I)(?:Z|\d{1,2})H?"
_JOINED = re.compile(rf"({_SITE}|E[12]|[LR]OC|[AM][12])([AM][12]|{_SITE})")
_DECORATION = {"EEG", "POL", "REF", "LE", "UV"}
_LEFT, _RIGHT = "(?:L|LEFT)", "(?:R|RIGHT)"
_CHIN_PLACE = r"(?:\d|[LRCZA]|LEFT|RIGHT|CTR|CENT(?:ER|RE))"
# An electrode's usual name, or None to keep the label's own, and its spellings.
_ELECTRODES: tuple[tuple[Place, str | None, str], ...] = (
    ("scalp", None, _SITE),
    ("mastoid", "M1", rf"[AM]1|{_LEFT} ?MAST\w*|MASTOID ?(?:{_LEFT}|1)"),
    ("mastoid", "M2", rf"[AM]2|{_RIGHT} ?MAST\w*|MASTOID ?(?:{_RIGHT}|2)"),
    ("eye", "E1", rf"E1|LOC|{_LEFT} ?(?:EOG|EYE)|(?:EOG|EYE) ?(?:{_LEFT}|1)"),
    ("eye", "E2", rf"E2|ROC|{_RIGHT} ?(?:EOG|EYE)|(?:EOG|EYE) ?(?:{_RIGHT}|2)"),
    ("chin", None, rf"(?:CHIN|KINN|MENTON|EMG) ?{_CHIN_PLACE}|[LRC] ?(?:CHIN|EMG)"),
)
_REFERENCES = {LINKED: r"[AM]([12]) ?[AM](?!\1)[12]|LM|LINKED.*", AVERAGE: r"AV[GE]?|AVERAGE|CAR"}


@dataclass(frozen=True)
class Lead:
    """A channel of the headset's montage."""

    name: str
    role: Role


@dataclass(frozen=True)
class Wiring:
    """An electrode, and what it is measured against. Both are in capitals, with M1 for A1."""

    place: Place
    electrode: str
    shown: str
    """The electrode as the label spells it."""
    reference: str = ""
    """Empty where the label does not say, as in `C3` and `EEG C3-REF`."""


def words_of(label: str) -> list[str]:
    """In capitals and without decoration: C3 and A2 for `EEG C3A2`."""
    words = re.findall(r"[^\W_]+", label.upper())
    kept = [word for word in words if word not in _DECORATION] or words
    joined = _JOINED.fullmatch(kept[0]) if kept else None
    return [*joined.groups(), *kept[1:]] if joined else kept


def text_of(label: str) -> str:
    """What the patterns of `vocabulary` are searched for in."""
    return " ".join(words_of(label))


def _electrode(text: str) -> tuple[Place, str, str, str] | None:
    """The place, name and spelling of the electrode that the text begins with, and the rest."""
    for prefix in ("", "(?:EOG|EMG) "):
        for place, name, spellings in _ELECTRODES:
            if found := re.match(rf"{prefix}({spellings})\b ?(.*)", text):
                if prefix and place in ("scalp", "mastoid"):
                    return None
                return place, name or found[1].replace(" ", ""), found[1], found[2]
    return None


def wiring_of(label: str) -> Wiring | None:
    """None where the label does not begin with an electrode."""
    text = text_of(label)
    if (found := _electrode(text)) is None or vocabulary.SENSOR.search(text):
        return None
    place, electrode, spelling, rest = found
    written = re.search(spelling.replace(" ", r"[\W_]*"), label, re.IGNORECASE)
    shown = re.sub(r"[\W_]", "", written[0] if written else spelling)
    for name, spellings in _REFERENCES.items():
        if re.fullmatch(spellings, rest):
            return Wiring(place, electrode, shown, name)
    if (second := _electrode(rest)) and not second[3]:
        # `E1 (LEOG)` names one electrode twice.
        rest = "" if second[1] == electrode else second[1]
    return Wiring(place, electrode, shown, rest)


def site_of(label: str) -> str | None:
    """The 10-20 site in capitals, `O1` for `EEG O1-A1`; None where the label names none."""
    wiring = wiring_of(label)
    return wiring.electrode if wiring and wiring.place == "scalp" else None


def is_site(word: str) -> bool:
    return bool(re.fullmatch(_SITE, word))


def stated_role(label: str) -> Role | None:
    """What a label says the channel measures; None for one that says nothing."""
    text, wiring = text_of(label), wiring_of(label)
    if wiring and wiring.place == "scalp":
        return "eeg"
    if vocabulary.OTHER.search(text):
        return "other"
    if (wiring and wiring.place == "eye") or vocabulary.EOG.search(text):
        return "eog"
    if vocabulary.CHIN.search(text) or "EMG" in text:
        return "emg"
    if wiring and wiring.place == "mastoid":
        return "eeg" if is_site(wiring.reference) else "other"
    return "eeg" if "EEG" in label.upper() and not vocabulary.SPARE_INPUT.fullmatch(text) else None


def role_of(label: str) -> Role:
    """What a label says the channel measures. One that says nothing counts as EEG."""
    return stated_role(label) or "eeg"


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
