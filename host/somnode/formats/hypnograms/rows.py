"""Accounting for every row of a scoring: as a stage, as an event, or by name in a warning."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, pairwise

import numpy as np

from somnode import marks
from somnode.errors import InputError, warn
from somnode.formats import limits
from somnode.formats.hypnograms import codings, lengths, words
from somnode.formats.hypnograms.codings import EVENT, Coding
from somnode.formats.hypnograms.epochs import Scoring, Span, Tell
from somnode.formats.hypnograms.lengths import LONGEST_S, SLACK_S, Row
from somnode.formats.text.file import number
from somnode.hypnogram import EPOCH_S, N1, N2, STAGES, UNSCORED, W
from somnode.recording import Annotation

_REMARK_WORDS = 4
"""A text this long that occurs once is a remark. It may name a person, so it is not quoted."""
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
    codes = _with_lights(coding.codes(text for text, _ in runs), [text for text, _ in runs])
    unknown: Counter[str] = Counter()
    rows, done = [], 0
    for text, count in runs:
        if codes[text] is None:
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
    spans = [Span(row.onset_s, row.duration_s, _code(codes, row)) for row in rows]
    return Scoring(spans, _marks(rows, codes))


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
    every = _with_lights(coding.codes(texts), texts)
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
        row
        for row in others
        if every[row.text] != EVENT
        and (every[row.text] is not None or _may_be(row.text, has_events))
    ]
    for text in _acting_as_stages(doubtful, staged, step_s, set(codes.values())):
        codes[text] = every[text]
    _account(strange, codes, coding, source, tell)
    staged = [row for row in rows if row.text in codes]
    lengths.check_extent(staged, source)
    notes = [
        row.note()
        for row in others
        if row.text and (row.text not in codes or (every[row.text] is None and _is_event(row.text)))
    ]
    if step_s is None and not staged[-1].duration_s:
        lights_s = (n.onset_s for n in notes[::-1] if marks.kind_of(n.text) == "lights_on")
        end_s = end_s or next(lights_s, None)
        is_open = not (end_s and end_s > staged[-1].onset_s)
        has_bouts = any(b.onset_s - a.onset_s > EPOCH_S for a, b in pairwise(staged))
        if is_open and has_bouts and _code(codes, staged[-1]) > W:
            tell(f"{source} does not say when its last stage ends. It is given one epoch.")
    staged = lengths.filled(staged, step_s, epoch_s, end_s)
    spans = [Span(row.onset_s, row.duration_s, _code(codes, row)) for row in staged]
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


def _may_be(text: str, has_events: bool) -> bool:
    """In a column of stages, even `Calibration` holds the place of an epoch."""
    is_moment = marks.kind_of(text) in ("lights_off", "lights_on")
    return not _is_event(text) or not (has_events or is_moment)


def _look_numbered(rows: Sequence[Row]) -> bool:
    """Numbered stages, and not the triggers of an experiment."""
    onsets_s = [row.onset_s for row in rows if number(row.text) is not None]
    steps_s = np.diff(onsets_s)
    return len(steps_s) > 0 and float(np.mean(np.abs((steps_s + 0.5) % 5 - 0.5) < 0.1)) > 0.9


def _with_lights(codes: dict[str, int | None], texts: Sequence[str]) -> dict[str, int | None]:
    """`L` is Luna's lights, unless it stands within a night without N1 and N2: light sleep."""
    inner = [text for text, _ in groupby(texts)][1:-1]
    if not {N1, N2} & set(codes.values()) and any(map(words.is_lights, inner)):
        return codes
    return codes | {t: UNSCORED for t in codes if codes[t] is None and words.is_lights(t)}


def _acting_as_stages(
    others: Sequence[Row], staged: Sequence[Row], step_s: float | None, known: set[int | None]
) -> list[str]:
    """The texts whose rows begin on an epoch's edge, in time that has no stage."""
    onsets_s = np.array([row.onset_s for row in staged])
    lengths_s = np.array([row.duration_s or step_s or 0.0 for row in staged])
    ends_s = np.maximum.accumulate(onsets_s + lengths_s)
    is_changes = not lengths_s.any()
    whole_s = np.round(onsets_s - onsets_s[0]).astype(np.int64)
    grid_s = step_s or float(np.gcd.reduce(whole_s, initial=EPOCH_S))
    have_lengths = sum(row.duration_s > 0 for row in staged) > len(staged) / 2

    def fits(row: Row) -> bool:
        before = onsets_s.searchsorted(row.onset_s + SLACK_S / 2) - 1
        off_s = abs((row.onset_s - onsets_s[0] + grid_s / 2) % grid_s - grid_s / 2)
        is_free = before < 0 or row.onset_s + SLACK_S >= ends_s[before]
        is_apart = before < 0 or row.onset_s - onsets_s[before] > SLACK_S
        is_long = row.duration_s >= max(grid_s - SLACK_S, SLACK_S) or not (
            have_lengths or row.duration_s
        )
        return bool(is_free and is_apart and is_long and off_s <= SLACK_S)

    fitting = defaultdict(list)
    for row in others:
        fitting[row.text].append(fits(row))
    lacks_a_stage = not set(range(len(STAGES))) <= known

    earlier = {row.text for row in others if row.onset_s < onsets_s[0]}

    def acts(text: str, fit: list[bool]) -> bool:
        if words.says_stage(text) or words.is_coarse(text):
            return any(fit)
        if not is_changes:
            return sum(fit) >= len(fit) / 2
        # In a list of changes all time is free, so a note can fit by chance.
        is_unknown = words.stage_code(text) is None
        is_lacking = lacks_a_stage and (len(fit) > 1 or W not in known)
        return is_unknown and all(fit) and (is_lacking or text in earlier)

    return [text for text, fit in fitting.items() if acts(text, fit)]


def _account(
    strange: Sequence[Row], codes: Mapping[str, int | None], coding: Coding, source: str, tell: Tell
) -> None:
    """Without its wake, or its light sleep, a night's every figure would be wrong."""
    staged = Counter(row.text for row in strange if row.text in codes)
    if staged and (W not in codes.values() or any(map(words.is_coarse, staged))):
        raise codings.refusal(staged, codes.values(), coding, source)
    if staged:
        advice = codings.remedy(staged, codes.values(), coding)
        tell(
            f"{source} has {codings.listed(staged)} where stages should be, left unscored. {advice}"
        )
    passed = Counter(row.text for row in strange if row.text not in codes)
    if passed := Counter(
        {t: n for t, n in passed.items() if n > 1 or len(t.split()) < _REMARK_WORDS}
    ):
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
