"""Stages among annotations, as EDF+ and MNE hold them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Final

from somnode.errors import warn
from somnode.formats.hypnograms import rows, words
from somnode.formats.hypnograms.codings import Coding
from somnode.formats.hypnograms.epochs import Origin, Tell, from_scoring
from somnode.formats.hypnograms.lengths import Row
from somnode.hypnogram import EPOCH_S, Hypnogram, TimedHypnogram
from somnode.recording import Annotation

MANUAL: Final = "manual correction"
"""The annotation over epochs that a user corrected."""
AUTOMATIC: Final = "Automatic staging"
"""The annotation that says that the stages are a model's, and which."""
STAGE_PREFIX: Final = "Sleep stage "
"""EDF+'s standard text."""

_FILE_NAME = re.compile(r"\.[A-Za-z]\w{1,3}\b")


def from_annotations(
    annotations: Sequence[Annotation],
    coding: Coding,
    *,
    source: str,
    start: datetime | None,
    epoch_s: float | None = None,
    tell: Tell = warn,
) -> TimedHypnogram:
    """With a clock the epochs begin with the first stage, and without one at 0 s."""
    origin = Origin(start, is_first_epoch=start is None)
    return from_events(
        _rows(annotations), coding, origin, source=source, epoch_s=epoch_s, tell=tell
    )


def from_events(
    events: Sequence[Row],
    coding: Coding,
    origin: Origin,
    *,
    source: str,
    epoch_s: float | None = None,
    end_s: float | None = None,
    tell: Tell = warn,
) -> TimedHypnogram:
    """From stages among other events, with what somnode's own exports say about them."""
    theirs = [row for row in events if not _is_ours(row.text)]
    scoring = rows.from_rows(
        theirs, coding, source=source, has_events=True, epoch_s=epoch_s, end_s=end_s, tell=tell
    )
    ours = [row.note() for row in events if _is_ours(row.text)]
    scoring = replace(scoring, notes=[*scoring.notes, *ours])
    hypnogram = from_scoring(scoring, origin, source=source, tell=tell)
    middles_s = hypnogram.onsets_s + EPOCH_S / 2
    manual = frozenset(
        epoch
        for note in hypnogram.annotations
        if note.text == MANUAL
        for epoch in range(*middles_s.searchsorted([note.onset_s, note.onset_s + note.duration_s]))
    )
    return replace(
        hypnogram,
        manual=manual,
        origin="model" if any(note.text.startswith(AUTOMATIC) for note in ours) else "file",
        annotations=tuple(note for note in hypnogram.annotations if not _is_ours(note.text)),
    )


def as_annotations(hypnogram: Hypnogram) -> list[Annotation]:
    """One for each epoch. No file is named, since its name may be a person's."""
    notes = [
        Annotation(float(epoch * EPOCH_S), EPOCH_S, STAGE_PREFIX + stage)
        for epoch, stage in enumerate(hypnogram.stages)
    ]
    notes += [Annotation(float(e * EPOCH_S), EPOCH_S, MANUAL) for e in sorted(hypnogram.manual)]
    if hypnogram.origin == "model":
        credit = "" if _FILE_NAME.search(hypnogram.credit) else hypnogram.credit
        notes.append(Annotation(0.0, 0.0, f"{AUTOMATIC}: {credit}".removesuffix(": ")))
    return notes


def has_stages(annotations: Sequence[Annotation]) -> bool:
    """A lone `R` or `Awake` among a recording's notes is not a scoring."""
    texts = rows.stage_texts(_rows(annotations), Coding())
    named = [text for text in texts if words.stage_code(text) is not None]
    lasting = (n for n in annotations if n.text in named and n.duration_s >= EPOCH_S)
    return (
        len(named) > 2
        or any(map(words.says_stage, named))
        or any("sleep" in note.text.lower() for note in lasting)
    )


def without_stages(annotations: Sequence[Annotation]) -> tuple[Annotation, ...]:
    texts = rows.stage_texts(_rows(annotations), Coding()) if has_stages(annotations) else {}
    return tuple(note for note in annotations if note.text not in texts and not _is_ours(note.text))


def _rows(annotations: Sequence[Annotation]) -> list[Row]:
    return [Row(note.onset_s, note.duration_s, note.text) for note in annotations]


def _is_ours(text: str) -> bool:
    return text == MANUAL or text.startswith(AUTOMATIC)
