"""Accounting for every row of a scoring: as a stage, as an event, or by name in a warning."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, pairwise

import numpy as np

from somnode import marks
from somnode.errors import InputError, warn
from somnode.formats import limits
from somnode.formats.hypnograms import codings, doubts, lengths, words
from somnode.formats.hypnograms.codings import EVENT, Coding
from somnode.formats.hypnograms.epochs import Scoring, Span, Tell
from somnode.formats.hypnograms.lengths import LONGEST_S, Row
from somnode.formats.text.file import number
from somnode.hypnogram import EPOCH_S, N1, N2, UNSCORED, W
from somnode.recording import Annotation

_UNSCORED_EPOCHS = ("sleep", "time", "unscored")
"""In a list of events, `Movement time` is an epoch and `Movement` may be either."""


def from_labels(labels: Iterable[str], label_s: float, coding: Coding, *, source: str) -> Scoring:
    """Labels that follow one another, without a time of their own."""
    return from_runs(
        [(text, len(list(run))) for text, run in groupby(labels)], label_s, coding, source
    )


def from_runs(
    runs: Sequence[tuple[str, int]], label_s: float, coding: Coding, source: str
) -> Scoring:
    """As `from_labels`, from each label and how often it is repeated."""
    codes = _codes([text for text, _ in runs], coding)
    unknown: Counter[str] = Counter()
    rows, lights, done = [], [], 0
    for text, count in runs:
        if _is_switch(text) and (codes[text] == EVENT or (codes[text] is None and count == 1)):
            lights.append(Annotation(done * label_s, 0.0, text))
        elif codes[text] is None:
            unknown[text] += count
        elif codes[text] != EVENT:
            rows.append(Row(done * label_s, count * label_s, text))
            done += count
    if unknown:
        raise codings.refusal(unknown, codes.values(), coding, source)
    if not done * label_s <= LONGEST_S:
        raise InputError(
            f"{source} has {done:,} labels, which at {label_s:g} s each is over the limit of "
            f"{limits.MAX_HOURS} h. Give the length of one label with `epoch_s=`."
        )
    if assumed := Counter(note.text for note in lights if codes[note.text] is None):
        warn(
            f"{source} has {codings.listed(assumed)} among its stages, each taken for a moment "
            "between two epochs. If one takes the place of an epoch, add a line with ? below it."
        )
    spans = [Span(row.onset_s, row.duration_s, _code(codes, row)) for row in rows]
    return Scoring(spans, lights + _marks(rows, codes))


def stage_texts(rows: Sequence[Row], coding: Coding) -> dict[str, int]:
    """The texts that are surely stages in a list of events, each with its code."""
    codes = coding.codes(row.text for row in rows)
    if not coding.numbers and any(words.stage_code(text) == N2 for text in codes):
        codes = {text: code for text, code in codes.items() if number(text) is None}
    found = {
        text: code
        for text, code in codes.items()
        if code is not None
        and code != EVENT
        and (code != UNSCORED or words.stage_code(text) is None or _is_unscored_epoch(text))
    }
    # Beside `Sleep stage W`, a bare `Awake` is some other note, and so is a passing `R`.
    titled = {text for text in found if words.says_stage(text)}
    taken = {found[text] for text in titled}
    lasting = {row.text for row in rows if row.duration_s > 0}
    return {
        text: code
        for text, code in found.items()
        if text in titled
        or words.stage_code(text) is None
        or not (code in taken or (titled & lasting and text not in lasting))
    }


def _is_unscored_epoch(text: str) -> bool:
    is_called_so = any(word in text.lower() for word in _UNSCORED_EPOCHS)
    return text == "?" or is_called_so or words.says_stage(text)


def from_rows(
    rows: Sequence[Row],
    coding: Coding,
    *,
    source: str,
    has_events: bool,
    epoch_s: float | None = None,
    end_s: float | None = None,
    tell: Tell = warn,
) -> Scoring:
    """From timed rows. Without `has_events`, each stands in a column of stages.

    `end_s` is when the file says that the recording ends.
    """
    rows = lengths.without_impossible(sorted(rows, key=lambda row: row.onset_s), source, tell)
    texts = [row.text for row in rows]
    every = _codes(texts, coding)
    codes: dict[str, int | None]
    if has_events:
        codes = {**stage_texts(rows, coding)}
        codes |= {t: UNSCORED for t in every if every[t] == UNSCORED and words.is_lights(t)}
    else:
        codes = {text: code for text, code in every.items() if code not in (None, EVENT)}
    others = [row for row in rows if row.text not in codes]
    strange = [row for row in others if every[row.text] is None and not _is_event(row.text)]
    staged = [row for row in rows if row.text in codes]
    if strange and (not has_events or (not staged and _look_numbered(strange))):
        raise codings.refusal(Counter(r.text for r in strange), every.values(), coding, source)
    if not staged:
        raise no_stages(texts, source)
    lengths.check_extent(staged, source)
    step_s = lengths.regular_step_s(staged, codes)
    doubtful = [
        row for row in others if row.text and every[row.text] != EVENT and not _is_moment(row.text)
    ]
    for text in doubts.acting_as_stages(doubtful, staged, step_s, every, has_events=has_events):
        codes[text] = every[text]
    staged = [row for row in rows if row.text in codes]
    lengths.check_extent(staged, source)
    notes = [
        row.note()
        for row in others
        if row.text and (row.text not in codes or (every[row.text] is None and _is_event(row.text)))
    ]
    if step_s is None and not staged[-1].duration_s:
        end_s = end_s if end_s and end_s > staged[-1].onset_s else _end_s(notes, staged[-1])
        is_open = not (end_s and end_s > staged[-1].onset_s)
        has_bouts = any(b.onset_s - a.onset_s > EPOCH_S for a, b in pairwise(staged))
        if is_open and has_bouts and _code(codes, staged[-1]) > W:
            tell(f"{source} does not say when its last stage ends. It is given one epoch.")
    staged = lengths.filled(staged, step_s, epoch_s, end_s)
    spans = [Span(row.onset_s, row.duration_s, _code(codes, row)) for row in staged]
    unclear = [r for r in doubtful if every[r.text] != UNSCORED and not marks.kind_of(r.text)]
    fillers = doubts.filling_holes([r for r in unclear if r.text not in codes], spans, step_s)
    unknown = [r for r in unclear if r.text in codes and every[r.text] is None] + fillers
    _account(unknown, strange, codes, coding, source, tell)
    spans += [Span(row.onset_s, row.duration_s, UNSCORED) for row in fillers]
    spans.sort(key=lambda span: span.onset_s)
    lengths.check_cover(spans, source, tell)
    return Scoring(spans, notes + _marks(staged, codes))


def no_stages(texts: Sequence[str], source: str) -> InputError:
    held = f", only {codings.listed(Counter(filter(None, texts)))}" if any(texts) else ""
    advice = "" if all(map(_is_event, texts)) else ", or name its stages with `coding='WORD=W,...'`"
    return InputError(f"{source} holds no sleep stages{held}. Give a scored hypnogram{advice}.")


def _code(codes: Mapping[str, int | None], row: Row) -> int:
    return UNSCORED if (code := codes[row.text]) is None else code


def _is_event(text: str) -> bool:
    return not text or (words.is_event(text) and not words.says_stage(text))


def _is_switch(text: str) -> bool:
    return marks.kind_of(text) in ("lights_off", "lights_on")


def _is_moment(text: str) -> bool:
    return _is_switch(text) or words.is_end(text)


def _end_s(notes: Sequence[Annotation], last: Row) -> float | None:
    """When the last of a list of changes ends: with the recording, or else with the lights."""
    later = [note for note in notes if note.onset_s > last.onset_s]
    ends = [note for note in later if words.is_end(note.text)]
    ends += [note for note in later[::-1] if marks.kind_of(note.text) == "lights_on"]
    return ends[0].onset_s if ends else None


def _look_numbered(rows: Sequence[Row]) -> bool:
    """Numbered stages, and not the triggers of an experiment."""
    onsets_s = [row.onset_s for row in rows if number(row.text) is not None]
    steps_s = np.diff(onsets_s)
    return len(steps_s) > 0 and float(np.mean(np.abs((steps_s + 0.5) % 5 - 0.5) < 0.1)) > 0.9


def _codes(texts: Sequence[str], coding: Coding) -> dict[str, int | None]:
    """`L` is Luna's lights, unless it stands within a night without N1 and N2: light sleep."""
    codes = {t: words.phrase_code(t) if c is None else c for t, c in coding.codes(texts).items()}
    inner = [text for text, _ in groupby(texts)][1:-1]
    if not {N1, N2} & set(codes.values()) and any(map(words.is_lights, inner)):
        return codes
    return codes | {t: UNSCORED for t in codes if codes[t] is None and words.is_lights(t)}


def _account(
    unknown: Sequence[Row],
    strange: Sequence[Row],
    codes: Mapping[str, int | None],
    coding: Coding,
    source: str,
    tell: Tell,
) -> None:
    """The `unknown` rows stand for stages. Without wake or light sleep, every figure is wrong."""
    staged = Counter(row.text for row in unknown)
    if staged and (W not in codes.values() or any(map(words.is_coarse, staged))):
        raise codings.refusal(staged, codes.values(), coding, source)
    if staged:
        advice = codings.remedy(staged, codes.values(), coding)
        tell(
            f"{source} has {codings.listed(staged)} where stages should be, left unscored. {advice}"
        )
    passed = Counter(row.text for row in strange if row.text not in staged)
    if passed := Counter({t: n for t, n in passed.items() if not doubts.is_remark(t, n)}):
        tell(f"{source} has rows that are no known stage or event: {codings.listed(passed)}.")


def _marks(rows: Sequence[Row], codes: Mapping[str, int | None]) -> list[Annotation]:
    """What the labels that stand for no stage say about the lights and about artifact."""
    runs = [list(run) for _, run in groupby(rows, lambda row: row.text)]
    notes = []
    for index, run in enumerate(runs):
        text, onset_s, end_s = run[0].text, run[0].onset_s, run[-1].onset_s + run[-1].duration_s
        if codes[text] != UNSCORED:
            continue
        if words.is_artifact(text):
            notes += [Annotation(row.onset_s, row.duration_s, "Artifact") for row in run]
        elif words.is_lights(text) and index == 0:
            notes.append(Annotation(end_s, 0.0, "Lights off"))
        elif words.is_lights(text) and index == len(runs) - 1:
            notes.append(Annotation(onset_s, 0.0, "Lights on"))
        elif words.is_lights(text):
            notes.append(Annotation(onset_s, end_s - onset_s, text))
    return notes
