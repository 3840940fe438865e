"""The annotations that change a result: the lights, and spans that are marked as artifact."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Final, Literal

import numpy as np
from numpy.typing import NDArray

from somnode.montage.labels import is_site
from somnode.recording import Annotation

Kind = Literal["lights_off", "lights_on", "artifact"]

OF_CHANNEL: Final = "@@"
"""`text@@label` is about one channel, as MNE writes it."""

# In English, French, German, Spanish, Italian and Dutch, in lower case and without accents.
_LIGHT = r"(?:lights?|lumieres?|licht(?:en|er)?|lu[cz](?:es?|i)?|lamp(?:es?|en)?)"
_OFF = r"(?:off|out|eteintes?|aus(?:geschaltet)?|apagad[ao]s?|spent[aei]|uit)"
_ON = r"(?:on|allumees?|an|ein(?:geschaltet)?|encendid[ao]s?|acces[aei]|aan)"
_OF = r"(?: (?:de|des|de la|de las|la|las|les|della|delle))? "
_ARTIFACT = r"art[ei]fa[ckt]"
_TURN_OFF = r"(?:extinction|eteindre|apagado|apagar|apagan|spegnimento|spegnere|spente)"
_TURN_ON = r"(?:allumage|allumer|encendido|encender|encienden|accensione|accendere|accese)"
_BAD = r"^bad(?:$| (?:interval|segment|epoch|data|signal|channel|electrode|eeg|boundary))"
_KINDS: Final[dict[Kind, str]] = {
    "lights_off": rf"\b{_LIGHT} ?{_OFF}\b|\b{_TURN_OFF}{_OF}{_LIGHT}\b|^l ?(?:off|out)$",
    "lights_on": rf"\b{_LIGHT} ?{_ON}\b|\b{_TURN_ON}{_OF}{_LIGHT}\b|^l ?on$",
    "artifact": rf"{_BAD}|\b(?:eeg|signal)?{_ARTIFACT}",
}
# "SpO2 artifact" says nothing about the EEG, and a cohort's files hold hours of those.
_NOT_OUR_ARTIFACT = (
    r"s[ap]o2|\box[iy]|\bsat|ossi|sauerstoff|zuurstof|co2|resp|\batm|\badem|flow|flu[sxj]|nasal"
    r"|thor|torac|abd|effort|pressure|\bbp\b|\bph\b|temp|pul[s]|pouls|plet|\be[ck]g\b|heart|\bhr\b"
    r"|\bleg|limb|snor|posi|pap\b|\b(?:no|not|non|free|ohne|sans|sin|senza|geen)\b|fre[ei]\b"
)
_OPENS = r"\b(?:start|begin|beginn|onset|debut|anfang|inicio|inizio)\b"
_CLOSES = r"\b(?:end|stop|offset|fin|ende|fine|einde?)\b"
_NO_ELECTRODE = {"eeg", "ref", "pol", "le"}


def _plain(text: str) -> str:
    """Words in lower case, without accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[a-z0-9]+", letters.lower()))


@lru_cache(maxsize=1024)
def kind_of(text: str) -> Kind | None:
    """What an annotation or a scoring file's row marks; None for any other text."""
    plain = _plain(text.partition(OF_CHANNEL)[0])
    if text.startswith("BAD") or text.upper().startswith("BAD_"):  # as against "Bad dream"
        return "artifact" if re.match(r"bad\b", plain) else None
    kind = next((kind for kind, pattern in _KINDS.items() if re.search(pattern, plain)), None)
    return None if kind == "artifact" and re.search(_NOT_OUR_ARTIFACT, plain) else kind


def light_marks(annotations: Iterable[Annotation]) -> tuple[Annotation, ...]:
    return tuple(note for note in annotations if kind_of(note.text) in ("lights_off", "lights_on"))


def lights_s(annotations: Iterable[Annotation]) -> tuple[float | None, float | None]:
    """The first lights off and the last lights on. A visit to the bathroom lies between them."""
    notes = light_marks(annotations)
    offs = [note for note in notes if kind_of(note.text) == "lights_off"]
    ons_s = [note.onset_s for note in notes if kind_of(note.text) == "lights_on"]
    off_s = min((note.onset_s for note in offs), default=None)
    # A lights off that lasts an hour or more is the span of the dark.
    ons_s += [note.onset_s + note.duration_s for note in offs if note.duration_s >= 3600]
    last_off_s = max((note.onset_s for note in offs), default=0.0)
    return off_s, max((on_s for on_s in ons_s if on_s > last_off_s), default=None)


def artifacts(annotations: Iterable[Annotation]) -> tuple[Annotation, ...]:
    """The marked spans. A mark for a start and one for its end make one; a lone moment, none."""
    spans: list[Annotation] = []
    opened: dict[str, Annotation] = {}
    marked = {note for note in annotations if kind_of(note.text) == "artifact"}
    for note in sorted(marked, key=lambda note: (note.onset_s, note.text)):
        text, _, channel = note.text.partition(OF_CHANNEL)
        if note.duration_s > 0:
            spans.append(note)
        elif re.search(_OPENS, _plain(text)):
            opened.setdefault(channel, note)
        elif re.search(_CLOSES, _plain(text)) and (start := opened.pop(channel, None)):
            spans.append(replace(start, duration_s=note.onset_s - start.onset_s))
    return tuple(spans)


def covered(
    spans: Sequence[Annotation], lead: str, rate_hz: float, count: int
) -> NDArray[np.bool_]:
    """Which of a lead's `count` samples lie in a span. An electrode's mark covers its pairs too."""
    electrodes = set(_plain(lead).split())
    mask = np.zeros(count, np.bool_)
    for span in spans:
        if _is_about(span.text, electrodes):
            edges = np.array([span.onset_s, span.onset_s + span.duration_s]) * rate_hz
            first, stop = np.rint(edges.clip(0, count)).astype(np.intp)
            mask[first:stop] = True
    return mask


def _is_about(text: str, electrodes: set[str]) -> bool:
    """A mark may name its channel after `OF_CHANNEL`, or its sites in its own words."""
    words, _, channel = text.partition(OF_CHANNEL)
    if channel:
        return set(_plain(channel).split()) - _NO_ELECTRODE <= electrodes
    sites = {word for word in _plain(words).split() if is_site(word.upper())}
    return not sites or bool(sites & electrodes)
