"""Hypnograms in text: one stage a line, or a table such as BIDS events or our hypnogram.csv."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from somnode import marks
from somnode.clock import DAY_S
from somnode.errors import InputError, warn
from somnode.formats.hypnograms import codings, labels, rows, stages, titles, words
from somnode.formats.hypnograms.codings import CODINGS, EVENT, Coding
from somnode.formats.hypnograms.epochs import Origin, from_scoring
from somnode.formats.hypnograms.lengths import Row
from somnode.formats.hypnograms.stage_clock import Seconds
from somnode.formats.hypnograms.stage_layout import StageTable, stage_table
from somnode.formats.hypnograms.stage_times import Times, stated_origin, times_of
from somnode.formats.hypnograms.stated import Stated, stated_in
from somnode.formats.text import datetimes
from somnode.formats.text.file import TextFile, number
from somnode.hypnogram import EPOCH_S, STAGES, UNSCORED, UNSCORED_LABEL, Hypnogram
from somnode.recording import Annotation

# The scorers' and the model's columns in the Bitbrain Open Access Sleep dataset, coded 0 to 4.
_BOAS_TITLES = ("stage hum", "stage ai")
_DREAMS_EPOCH_S = 5
_LONGEST_SPACING = 2
"""More blank lines than this in a row are not there for the eye."""


def read_stage_table(
    lines: Sequence[str],
    coding: Coding,
    *,
    source: str,
    epoch_s: float | None = None,
    path: Path | None = None,
    is_month_first: bool | None = None,
) -> Hypnogram:
    """`path` has the sidecars beside it. `is_month_first` is a format's rule for 04/03/2024."""
    table = stage_table(lines, coding, source)
    stated = stated_in(table.preamble, table.titles[table.stage], path)
    if epoch_s and stated.label_s and epoch_s != stated.label_s:
        warn(f"{source} states epochs of {stated.label_s:g} s, and `epoch_s={epoch_s:g}` is used.")
    label_s = epoch_s or stated.label_s
    if dreams := _dreams_coding(table):
        label_s = label_s or _DREAMS_EPOCH_S
    is_boas = titles.plain(table.titles[table.stage]) in _BOAS_TITLES
    coding = coding.or_else(dreams or stated.numbers or (CODINGS["aasm"] if is_boas else None))
    has_events = _has_events(table, coding)
    texts = [text or ("" if has_events else UNSCORED_LABEL) for text in table.columns[table.stage]]
    staged = _staged(texts, coding, has_events)
    if not staged or not any(table.columns[table.stage]):
        raise rows.no_stages(table.columns[table.stage], source)
    times = times_of(
        table,
        stated,
        staged,
        label_s=label_s or EPOCH_S,
        has_events=has_events,
        is_month_first=is_month_first,
    )
    if times is None:
        texts, places = _with_blank_lines(texts, table, lines)
        origin = stated_origin(stated, source)
        step_s = label_s or EPOCH_S
        onsets_s = np.array(places) * float(step_s)
        times = Times(onsets_s, np.full(len(places), float(step_s)), origin, uses_label_s=True)
        notes = _lights(stated, table, times, step_s) + _beside(table, times)
        scoring = rows.from_labels(texts, step_s, coding, source=source)
        scoring = replace(scoring, notes=[*scoring.notes, *notes])
        hypnogram = labels.as_listed(scoring, origin, source=source, is_sized=bool(label_s))
        return _with_our_columns(hypnogram, table, times.onsets_s)
    _check_not_findings(table, times, has_events)
    timed = _rows(texts, table, times)
    notes = _lights(stated, table, times, label_s or EPOCH_S) + _beside(table, times)
    end_s = _end_s(stated, table, times, label_s or EPOCH_S)
    if has_events:
        timed += [Row(note.onset_s, note.duration_s, note.text) for note in notes]
        hypnogram = stages.from_events(
            timed, coding, times.origin, source=source, epoch_s=label_s, end_s=end_s
        )
    else:
        scoring = rows.from_rows(
            timed, coding, source=source, has_events=False, epoch_s=label_s, end_s=end_s
        )
        scoring = replace(scoring, notes=[*scoring.notes, *notes])
        hypnogram = from_scoring(scoring, times.origin, source=source)
    steps_s = np.diff(times.onsets_s[staged])
    if epoch_s and not times.uses_label_s and (steps_s % epoch_s > 1).sum() > len(steps_s) / 4:
        warn(f"{source} gives the time of each stage, so `epoch_s=` is not used.")
    return _with_our_columns(hypnogram, table, times.onsets_s)


def is_remlogic(file: TextFile) -> bool:
    """RemLogic's text export of events, as in the CAP Sleep Database and from Dreem."""
    return any(
        re.search(r"\w ?\[hh", line, re.IGNORECASE)
        and any(titles.event_rank(cell) is not None for cell in re.split("[\t;,|]", line))
        for line in file.head[:500]
    )


def read_remlogic(file: TextFile, coding: Coding, *, epoch_s: float | None) -> Hypnogram:
    """The export follows its computer's locale: month first goes with a 12-hour clock."""
    is_month_first = any(
        re.search(r"\b\d\d?/(1[3-9]|[23]\d)/\d\d", line) for line in file.head[:500]
    )
    return read_stage_table(
        file.lines(), coding, source=file.name, epoch_s=epoch_s, is_month_first=is_month_first
    )


def _has_events(table: StageTable, coding: Coding) -> bool:
    """Whether the stages share their column with events."""
    title = table.titles[table.stage]
    if titles.is_stage(title) or len(table.columns) == 1:
        return False
    texts = set(table.columns[table.stage])
    unknown = (t for t in texts if coding.code(t) is None and words.phrase_code(t) is None)
    is_mixed = any(map(words.is_event, unknown))
    return is_mixed or titles.is_text(title)


def _staged(texts: Sequence[str], coding: Coding, has_events: bool) -> list[int]:
    """The rows by which the others are timed."""
    codes = coding.codes(texts)

    def is_stage(text: str) -> bool:
        if has_events:
            return codes[text] not in (None, UNSCORED, EVENT) or words.says_stage(text)
        is_named = codes[text] is not None or words.phrase_code(text) is not None
        return codes[text] != EVENT and (is_named or not words.is_event(text))

    found = set(filter(is_stage, codes)) or {
        text for text, code in codes.items() if code == UNSCORED or number(text) is not None
    }
    return [row for row, text in enumerate(texts) if text in found]


def _rows(texts: Sequence[str], table: StageTable, times: Times) -> list[Row]:
    found = list(map(Row, times.onsets_s.tolist(), times.durations_s.tolist(), texts, table.lines))
    if untimed := Counter(
        row.text or f"line {row.line}" for row in found if not np.isfinite(row.onset_s)
    ):
        warn(f"{table.source} has rows without a time, left out: {codings.listed(untimed)}.")
    return [row for row in found if np.isfinite(row.onset_s)]


def _with_blank_lines(
    texts: Sequence[str], table: StageTable, lines: Sequence[str]
) -> tuple[list[str], list[int]]:
    """The labels with any blank lines that stand for epochs, and the place of each row."""
    between = [lines[a : b - 1] for a, b in pairwise(table.lines)]
    blanks = [sum(not line.strip(' \t,;"') for line in skipped) for skipped in between]
    if not any(blanks) or (len(blanks) > 2 and len(set(blanks)) == 1):
        return list(texts), list(range(len(texts)))
    line = next(n for n, count in zip(table.lines, blanks, strict=False) if count) + 1
    counted = f"{sum(blanks)} blank line{'s' * (sum(blanks) > 1)}"
    cause = f"{table.source} has {counted} among its stages, from line {line} on"
    # pandas writes a missing value in a single column as two quotes.
    if max(blanks) <= _LONGEST_SPACING and not any('""' in skipped for skipped in between):
        warn(f"{cause}. None is taken for an epoch; write ? for an epoch that is not scored.")
        return list(texts), list(range(len(texts)))
    warn(f"{cause}. Each is taken for an unscored epoch; remove any that is not one.")
    places = (np.arange(len(texts)) + np.cumsum([0, *blanks])).tolist()
    filled = [UNSCORED_LABEL] * (places[-1] + 1)
    for place, text in zip(places, texts, strict=True):
        filled[place] = text
    return filled, places


def _check_not_findings(table: StageTable, times: Times, has_events: bool) -> None:
    """A list of apneas or spindles gives the stage of each, but not of the time between them."""
    steps_s = np.diff(times.onsets_s)
    if has_events or not len(steps_s) or np.ptp(steps_s) < 2:
        return
    if np.mean(np.abs(times.durations_s[:-1] - steps_s) < 1) > 0.5:
        return
    for title, cells in zip(table.titles, table.columns, strict=True):
        is_listed = words.is_event if titles.event_rank(title) is not None else words.is_finding
        if sum(map(is_listed, cells[:200])) > len(cells[:200]) / 2:
            raise InputError(
                f"{table.source} lists events, such as {cells[0][:30]!r}, with the stage in which "
                "each fell, and holds no sleep stages for the time between. Export the stages."
            )


def _lights(stated: Stated, table: StageTable, times: Times, label_s: float) -> list[Annotation]:
    """From the lines above the rows, and from a column that gives their state."""
    notes = []
    for text, value in stated.lights:
        if (onset_s := _placed_s(value, table, times, label_s)) is not None:
            notes.append(Annotation(onset_s, 0.0, text))
        else:
            warn(
                f"{table.source} has {text.lower()} at {value[:30]!r}, which cannot be placed "
                "among its stages. Give it in seconds with "
                f"`Context({text.lower().replace(' ', '_')}=)`."
            )
    for title, cells in zip(table.titles, table.columns, strict=True):
        if not (states := titles.light_states(title, set(cells) - {""})):
            continue
        if None in states.values():
            warn(
                f"the column {title[:30]!r} of {table.source} does not say when the lights are "
                "off, and is not used. Write On and Off in it."
            )
            continue
        was = "Lights on"
        flagged = [row for row, cell in enumerate(cells) if words.folded(cell) in titles.YES]
        if len(flagged) == 1:  # A moment, and no state.
            moment = states[cells[flagged[0]]] or was
            notes.append(Annotation(float(times.onsets_s[flagged[0]]), 0.0, moment))
            continue
        for row in times.onsets_s.argsort(kind="stable"):
            if (state := states.get(cells[row]) or was) != was and np.isfinite(times.onsets_s[row]):
                notes.append(Annotation(float(times.onsets_s[row]), 0.0, was := state))
    return notes


def _placed_s(value: str, table: StageTable, times: Times, label_s: float) -> float | None:
    """A time above the rows, by the clock, by epoch or with a unit, in the rows' own seconds."""
    origin, last_s = times.origin, float(np.nanmax(times.onsets_s))
    zero_s = origin.time_of_day_s
    if zero_s is None and origin.start:
        zero_s = datetimes.time_of_day_s(f"{origin.start:%H:%M:%S}")
    if (clock_s := datetimes.first_time_s(value)) is not None and zero_s is not None:
        # On the day that puts it nearest to the rows; without AM or PM, in either half of it.
        is_bare = 1 <= clock_s / 3600 < 13 and not re.search(r"(?i)\d ?[ap]\.? ?m\b", value)
        after_s = (clock_s - zero_s - last_s / 2 + DAY_S / 2) % DAY_S - DAY_S / 2
        if is_bare and abs(after_s) > last_s / 2 + DAY_S / 4:
            after_s -= np.sign(after_s) * DAY_S / 2
        return round(float(after_s + last_s / 2), 3)
    rest = re.sub(r"\(?\d+[:h]\d[\d:]*", "", value)
    found = re.fullmatch(r"(\D*)(\d+(?:[.,]\d+)?)(\D*)", rest)
    if not found or (count := number(found[2])) is None:
        return None
    unit = f"{found[1]} {found[3]}"
    numbered = [c for t, c in zip(table.titles, table.columns, strict=True) if titles.is_epoch(t)]
    if titles.is_epoch(unit):
        if numbered and found[2] in numbered[0]:
            return float(times.onsets_s[numbered[0].index(found[2])])
        return max(count - 1, 0) * label_s if origin.is_first_epoch else None
    # A bare number may be an epoch's, unless the rows count in seconds and nothing else.
    is_seconds = not (times.uses_label_s or numbered or re.fullmatch(r"\d\d?\.\d\d", found[2]))
    unit_s = titles.seconds_in(unit) or (is_seconds or count > len(times.onsets_s) + 1)
    return count * unit_s if unit_s and origin.is_first_epoch and clock_s is None else None


def _end_s(stated: Stated, table: StageTable, times: Times, label_s: float) -> float | None:
    """When the lines above the rows say that the recording ends."""
    if not stated.is_end_a_length:
        return _placed_s(stated.end, table, times, label_s)
    length_s = datetimes.time_of_day_s(stated.end)
    from_zero = replace(times, origin=Origin())
    return length_s or _placed_s(stated.end, table, from_zero, label_s)


def _beside(table: StageTable, times: Times) -> list[Annotation]:
    """The remarks and the flags for artifact that stand in other columns."""
    steps_s = np.diff(times.onsets_s, append=times.onsets_s[-1] + EPOCH_S)
    lengths_s = np.nan_to_num(np.where(times.durations_s > 0, times.durations_s, steps_s)).clip(0)
    notes = []
    for index, (title, cells) in enumerate(zip(table.titles, table.columns, strict=True)):
        is_flag = titles.is_artifact(title)
        is_remark = titles.is_text(title) and not titles.is_text(table.titles[table.stage])
        if index == table.stage or not (is_flag or is_remark or not title):
            continue
        for row, cell in enumerate(cells):
            text = "Artifact" if is_flag and words.folded(cell) in titles.YES else cell
            kind = marks.kind_of(text)
            is_said = is_remark and words.is_event(text) and words.stage_code(text) is None
            if (kind or is_said) and np.isfinite(onset_s := float(times.onsets_s[row])):
                notes.append(
                    Annotation(onset_s, float(lengths_s[row]) * (kind == "artifact"), text)
                )
    return notes


def _dreams_coding(table: StageTable) -> Mapping[int, int] | None:
    """DREAMS heads the file `[Hypnogram]` and repeats each 20 or 30 s stage every 5 s."""
    texts, preamble = np.array(table.columns[table.stage], object), " ".join(table.preamble).lower()
    if "[hypnogram" not in preamble or number(texts[0]) is None:
        return None
    changes = np.flatnonzero(texts[1:] != texts[:-1])
    if int(np.gcd.reduce(np.diff(changes), initial=0)) % 2:
        return None
    return {**CODINGS["dreams"], **({0: UNSCORED} if "aasm" in preamble else {})}


def _with_our_columns(hypnogram: Hypnogram, table: StageTable, onsets_s: Seconds) -> Hypnogram:
    """The probabilities and the marks of manual correction that somnode writes beside stages."""
    if not np.array_equal(onsets_s, hypnogram.onsets_s):
        return hypnogram
    flags = table.column("manual") or []
    manual = frozenset(i for i, flag in enumerate(flags) if flag.lower() in titles.YES)
    columns = [table.column(f"p_{stage.lower()}") or [] for stage in STAGES]
    if all(columns):
        chances = np.array([[number(cell) for cell in column] for column in columns], np.float64).T
        # A scorer's stages are written with a probability of 1.
        if ((chances > 0) & (chances < 1)).any():
            return replace(hypnogram, probabilities=chances, origin="model", manual=manual)
    return replace(hypnogram, manual=manual)
