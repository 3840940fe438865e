"""Which rows of a scoring stand for stages, where their words leave that in doubt."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from somnode import marks
from somnode.formats.hypnograms import lengths, words
from somnode.formats.hypnograms.epochs import Span
from somnode.formats.hypnograms.lengths import SLACK_S, Row
from somnode.hypnogram import EPOCH_S, STAGES, W

_REMARK_WORDS = 4
_BY_CHANCE = 0.1
"""Of a known event's rows. In the CAP database, a few of hundreds last just an unscored epoch."""
_FINEST_GRID_S = 10
"""On a finer grid, too many notes begin at the edge of an epoch by chance."""


def is_remark(text: str, count: int) -> bool:
    """A long text that occurs once. It may name a person, so it is not quoted without need."""
    return count == 1 and len(text.split()) >= _REMARK_WORDS


def acting_as_stages(
    others: Sequence[Row],
    staged: Sequence[Row],
    step_s: float | None,
    codes: Mapping[str, int | None],
    *,
    has_events: bool,
) -> list[str]:
    """The texts whose rows begin on an epoch's edge, in time that has no stage."""
    least_s = SLACK_S if lengths.are_markers(staged) else 0.0
    onsets_s = np.array([row.onset_s for row in staged])
    stated_s = np.array([row.duration_s * (not least_s) for row in staged])
    lengths_s = np.where(stated_s > 0, stated_s, step_s or 0.0)
    ends_s = np.maximum.accumulate(onsets_s + lengths_s)
    whole_s = np.round(onsets_s - onsets_s[0]).astype(np.int64)
    grid_s = step_s or float(np.gcd.reduce(whole_s, initial=EPOCH_S))
    have_lengths = np.mean(stated_s > 0) > 0.5
    known = [codes[row.text] for row in staged]
    lacking = set(range(len(STAGES))) - set(known)

    def place(row: Row) -> int:
        return int(onsets_s.searchsorted(row.onset_s + SLACK_S / 2)) - 1

    def fits(row: Row) -> bool:
        before = place(row)
        off_s = abs((row.onset_s - onsets_s[0] + grid_s / 2) % grid_s - grid_s / 2)
        is_free = before < 0 or row.onset_s + SLACK_S >= ends_s[before]
        is_apart = before < 0 or row.onset_s - onsets_s[before] > SLACK_S
        is_long = row.duration_s >= max(grid_s - SLACK_S, SLACK_S) or not (
            have_lengths or row.duration_s > least_s
        )
        return bool(is_free and is_apart and is_long and off_s <= SLACK_S)

    def parts_a_stage(row: Row) -> bool:
        """A list of changes names a stage again only after another."""
        return 0 <= (at := place(row)) < len(known) - 1 and known[at] == known[at + 1]

    def acts(text: str, rows: Sequence[Row]) -> bool:
        fit = list(map(fits, rows))
        if words.says_stage(text) or words.is_coarse(text):
            return any(fit)
        is_event = codes[text] is None and words.is_event(text)
        if lengths_s.any():
            # In a column of stages, even `Calibration` holds the place of an epoch.
            return not (is_event and has_events) and sum(fit) >= len(fit) / 2
        # In a list of changes all time is free, so a note can fit by chance.
        if not all(fit) or words.stage_code(text) is not None:
            return False
        is_on_grid = grid_s >= _FINEST_GRID_S
        if is_event:
            is_likely = words.begins_as_stage(text) or any(map(parts_a_stage, rows))
            is_plain = words.is_finding(text) or marks.kind_of(text)
            return is_on_grid and not is_plain and (is_likely or not has_events)
        is_single = len(rows) == 1 and W not in lacking
        return bool(
            codes[text] is not None
            or rows[0].onset_s < onsets_s[0]
            or any(map(parts_a_stage, rows))
            or (lacking and (is_on_grid or not is_single))
            or (is_on_grid and not is_remark(text, len(rows)))
        )

    by_text = defaultdict(list)
    for row in others:
        by_text[row.text].append(row)
    return [text for text, rows in by_text.items() if acts(text, rows)]


def filling_holes(rows: Sequence[Row], spans: Sequence[Span], step_s: float | None) -> list[Row]:
    """The rows that, alone or end to end, fill a hole in the stages or lengthen them by epochs."""
    onsets_s = np.array([-np.inf, *(span.onset_s for span in spans), np.inf])
    ends_s = np.maximum.accumulate([-np.inf, *(span.end_s for span in spans)])
    holes: dict[int, list[Row]] = {}
    for row in rows:
        at = int(onsets_s.searchsorted(row.onset_s + SLACK_S, "right"))
        is_inner = 1 < at <= len(spans)
        sized = replace(row, duration_s=row.duration_s or (is_inner and step_s) or 0.0)
        epochs = sized.duration_s / (step_s or EPOCH_S)
        is_whole = epochs > 0.5 and (is_inner or abs(epochs - round(epochs)) < 0.05)
        is_free = ends_s[at - 1] - SLACK_S <= row.onset_s
        if is_whole and is_free and sized.end_s <= onsets_s[at] + SLACK_S:
            holes.setdefault(at, []).append(sized)
    found = []
    for at, inside in holes.items():
        chain: list[Row] = []
        edge_s = onsets_s[at] if at == 1 else ends_s[at - 1]
        for row in inside[::-1] if at == 1 else inside:
            near_s, far_s = (row.end_s, row.onset_s) if at == 1 else (row.onset_s, row.end_s)
            if abs(near_s - edge_s) <= SLACK_S:
                chain.append(row)
                edge_s = far_s
        if at in (1, len(spans) + 1) or onsets_s[at] - edge_s <= SLACK_S:
            found += chain
    every, filling = (Counter(row.text for row in each) for each in (rows, found))
    return [
        row
        for row in found
        if not words.is_event(row.text) or filling[row.text] > every[row.text] * _BY_CHANCE
    ]
