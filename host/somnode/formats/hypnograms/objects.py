"""Hypnograms that other libraries hold in memory: MNE's, YASA's, and tables of pandas."""

import sys
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from somnode.errors import warn
from somnode.formats.hypnograms import labels, rows, stage_layout, stages, titles, words
from somnode.formats.hypnograms.codings import Coding
from somnode.formats.hypnograms.epochs import Origin
from somnode.formats.hypnograms.stage_table import read_stage_table
from somnode.formats.text.datetimes import is_real_date
from somnode.hypnogram import EPOCH_S, STAGES, Hypnogram
from somnode.recording import Annotation


def is_scoring(source: Any) -> bool:
    """Whether an object can be nothing but stages."""
    return _is_a(source, "mne", "Annotations") or _is_a(source, "yasa", "Hypnogram")


def looks_like_stages(source: Any) -> bool:
    """Whether an array or a table that comes without a sampling rate is better taken for stages."""
    if _is_a(source, "pandas", "DataFrame"):
        head = source.iloc[:2000, :64]
        is_text = any(kind.kind not in "iufmM" for kind in head.dtypes)
        is_titled = any(map(titles.is_stage, map(str, head.columns)))
        return (is_text or is_titled) and stage_layout.holds_stages(_as_lines(head))
    return labels.are_labels(source)


def from_object(source: Any, coding: Coding, *, epoch_s: float | None) -> Hypnogram:
    if _is_a(source, "mne", "Annotations"):
        return from_mne(source, coding, epoch_s=epoch_s)
    if _is_a(source, "yasa", "Hypnogram"):
        return _from_yasa(source, coding, epoch_s)
    is_frame = _is_a(source, "pandas", "DataFrame")
    if is_frame and source.shape[1] == 1 and _has_onsets(source):
        source = source.iloc[:, 0]
    if _is_a(source, "pandas", "Series") and _is_timed(source):
        source = source.rename("stage").to_frame()
        if source["stage"].dtype.kind in "iuf":
            source["stage"] = labels.from_sequence(source["stage"], coding, epoch_s=None).stages
    if _is_a(source, "pandas", "DataFrame") and (source.shape[1] > 1 or _is_timed(source)):
        return read_stage_table(_as_lines(source), coding, source="the table", epoch_s=epoch_s)
    return labels.from_sequence(source, coding, epoch_s=epoch_s)


def _is_a(source: Any, library: str, name: str) -> bool:
    """Without importing a library that the caller has not."""
    return library in sys.modules and isinstance(source, getattr(sys.modules[library], name, ()))


def _is_timed(frame: Any) -> bool:
    return frame.index.dtype.kind in "mM" or _has_onsets(frame)


def _has_onsets(frame: Any) -> bool:
    """By the name of a numeric index. A `time` that counts the rows may be in epochs."""
    name = str(frame.index.name)
    if frame.index.dtype.kind not in "iuf" or titles.role(name) not in ("onset", "time", "end"):
        return False
    return bool(titles.seconds_in(name) or (np.diff(frame.index) != 1).any())


def _as_lines(frame: Any) -> list[str]:
    if _is_timed(frame):
        is_named = _has_onsets(frame) or titles.role(str(frame.index.name)) == "end"
        frame = (frame if is_named else frame.rename_axis("onset")).reset_index(
            allow_duplicates=True
        )
    frame = frame.apply(lambda c: c.dt.total_seconds() if c.dtype.kind == "m" else c)
    return str(frame.to_csv(index=False, sep="\t", date_format="%Y-%m-%d %H:%M:%S.%f")).splitlines()


def _local(start: datetime | None) -> datetime | None:
    """MNE calls every start UTC, but holds the local time that the file gave."""
    local = start and datetime.combine(start.date(), start.time())
    return local if local and is_real_date(local) else None


def on_the_raws_time(scoring: Any, raw: Any) -> Any:
    """A cropped `Raw` counts its annotations from a first sample that it no longer has."""
    if not (_is_a(scoring, "mne", "Annotations") and raw.first_time) or _local(scoring.orig_time):
        return scoring
    own = set(zip(raw.annotations.onset.round(3), raw.annotations.description, strict=True))
    given = zip(scoring.onset.round(3), scoring.description, strict=True)
    if scoring.orig_time is None and not own.issuperset(given):
        warn(
            f"the recording is cropped by {raw.first_time:g} s, and the annotations are taken to "
            f"count from there. If they count from before it, give `offset_s={-raw.first_time:g}`."
        )
        return scoring
    shifted = scoring.copy()
    shifted.onset = shifted.onset - raw.first_time
    return shifted


def from_mne(
    source: Any, coding: Coding, *, epoch_s: float | None, name: str = "the annotations"
) -> Hypnogram:
    notes = [
        Annotation(float(onset), float(np.nan_to_num(duration)), str(text))
        for onset, duration, text in zip(
            source.onset, source.duration, source.description, strict=True
        )
    ]
    start = _local(source.orig_time)
    return stages.from_annotations(notes, coding, source=name, start=start, epoch_s=epoch_s)


def _from_yasa(source: Any, coding: Coding, epoch_s: float | None) -> Hypnogram:
    name, label_s = "the YASA hypnogram", 1 / source.sampling_frequency
    scoring = rows.from_labels(map(str, source.hypno), label_s, coding, source=name)
    if epoch_s and not np.isclose(epoch_s, label_s):
        warn(f"{name} states epochs of {label_s:g} s, so `epoch_s=` is not used.")
    hypnogram = labels.as_listed(scoring, Origin(_local(source.start)), source=name, is_sized=True)
    if source.proba is None or not np.isclose(label_s, EPOCH_S):
        return hypnogram
    columns = {words.stage_code(str(title)): title for title in source.proba.columns}
    if not set(range(len(STAGES))) <= set(columns):
        return hypnogram
    chances = np.array(source.proba[[columns[code] for code in range(len(STAGES))]], np.float64)
    chances[hypnogram.codes < 0] = np.nan
    return replace(hypnogram, probabilities=chances, origin="model")
