"""Which marks of lights and artifact an export keeps, and in what words."""

import re
from dataclasses import replace

from somnode import marks
from somnode.formats.signals.edf_annotations import GAP, PADDING
from somnode.formats.writers.edf import stored_labels
from somnode.hypnogram import Hypnogram
from somnode.marks import OF_CHANNEL
from somnode.recording import Annotation, Recording

# The lights as EDF+ spells them. It has no text for artifact, and MNE leaves out what is `BAD_`.
_STANDARD_TEXTS = {"lights_off": "Lights off", "lights_on": "Lights on", "artifact": "BAD_artifact"}
_SAME_S = 1.0
"""Scoring programs round their times to the second."""


def with_marks(recording: Recording, hypnogram: Hypnogram | None) -> Recording:
    """With the lights and artifact marks of an aligned hypnogram, but for those that it has."""
    notes = list(recording.annotations)
    known = [(kind, note) for note in notes if (kind := marks.kind_of(note.text))]
    for note in dict.fromkeys(() if hypnogram is None else hypnogram.annotations):
        kind = marks.kind_of(note.text)
        if not kind or note.text.partition(OF_CHANNEL)[0] in (GAP, PADDING):
            continue
        if not any(kind == other and _is_same(note, each, kind) for other, each in known):
            notes.append(note)
    return replace(recording, annotations=tuple(notes))


def _is_same(one: Annotation, other: Annotation, kind: str) -> bool:
    is_as_long = kind != "artifact" or abs(one.duration_s - other.duration_s) <= _SAME_S
    is_together = abs(one.onset_s - other.onset_s) <= _SAME_S
    return is_as_long and is_together and _channel_of(one) == _channel_of(other)


def _channel_of(note: Annotation) -> str:
    return note.text.partition(OF_CHANNEL)[2]


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.lower()))


def anonymous(recording: Recording) -> Recording:
    """Free text may name someone, so only the marks that change a result stay, in fixed words."""
    names = [*stored_labels(recording.channels), *(each.name for each in recording.channels)]
    known = _words(" ".join(names))

    def standard(note: Annotation, kind: str) -> Annotation:
        label = _channel_of(note)
        is_channel = label and _words(label) <= known
        return replace(
            note, text=_STANDARD_TEXTS[kind] + (OF_CHANNEL + label if is_channel else "")
        )

    kept = (*marks.light_marks(recording.annotations), *marks.artifacts(recording.annotations))
    notes = [standard(note, kind) for note in kept if (kind := marks.kind_of(note.text))]
    return replace(recording, start=None, personal={}, annotations=tuple(dict.fromkeys(notes)))
