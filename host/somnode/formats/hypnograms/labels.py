"""Stages that follow one another without a time of their own, as in a list or an array."""

from dataclasses import fields, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from somnode.errors import InputError, warn
from somnode.formats.hypnograms import rows, words
from somnode.formats.hypnograms.codings import CODINGS, Coding
from somnode.formats.hypnograms.epochs import Origin, Scoring, from_scoring
from somnode.formats.text.file import number
from somnode.hypnogram import EPOCH_S, N3, UNSCORED_LABEL, Hypnogram, R, TimedHypnogram

_SOURCE = "the hypnogram"
_USUAL = range(-2, 5)
"""The codes of `Hypnogram`, and YASA's -2 for an epoch that is not scored."""


def as_listed(scoring: Scoring, origin: Origin, *, source: str, is_sized: bool) -> Hypnogram:
    """Only where the length of a label is known, `is_sized`, is it a `TimedHypnogram`."""
    hypnogram = from_scoring(scoring, replace(origin, recording_s=None), source=source)
    if is_sized or origin.time_of_day_s is not None:
        return hypnogram
    return Hypnogram(**{field.name: getattr(hypnogram, field.name) for field in fields(Hypnogram)})


def are_labels(values: object) -> bool:
    """Whether a sequence holds names of stages or small whole numbers, and so is no signal."""
    try:
        array = np.asarray(values)
    except (ValueError, TypeError):
        return False
    if array.ndim != 1 or not len(array):
        return False
    if array.dtype.kind in "iuf":
        return bool((np.isin(array, range(-3, 10)) | np.isnan(array)).all() and (array > 0).any())
    return any(
        isinstance(v, str | bytes) and words.stage_code(_text(v)) is not None for v in array[:5000]
    )


def from_sequence(
    values: object, coding: Coding, *, epoch_s: float | None, source: str = _SOURCE
) -> Hypnogram:
    """From names or numbers. Without a coding, integers are those of `Hypnogram.codes`."""
    array = values if isinstance(values, np.ndarray) else np.asarray(values, object)
    if np.ma.isMaskedArray(array):
        array = np.where(np.ma.getmaskarray(array), None, np.ma.getdata(array))  # type: ignore
    if array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    if array.ndim != 1:
        what = f"has the shape {array.shape}" if array.ndim else f"is a {type(values).__name__}"
        raise InputError(f"{source} {what}. Give a file, or one row with a stage for each epoch.")
    runs = _runs(array)
    numbers = [value for text, _ in runs if (value := number(text)) is not None]
    is_numeric = len(numbers) == sum(text != UNSCORED_LABEL for text, _ in runs)
    if numbers and is_numeric and not coding.numbers and set(numbers) <= set(_USUAL):
        coding = coding.or_else(CODINGS["aasm"])
        _state_the_coding(np.array(numbers), source)
    scoring = rows.from_runs(runs, epoch_s or EPOCH_S, coding, source)
    return as_listed(scoring, Origin(), source=source, is_sized=bool(epoch_s))


def resized(hypnogram: Hypnogram, epoch_s: float | None) -> Hypnogram:
    """A `Hypnogram` whose codes turn out to last `epoch_s` each."""
    is_timed = isinstance(hypnogram, TimedHypnogram)
    if epoch_s in (None, EPOCH_S, getattr(hypnogram, "asked_epoch_s", None)) or not epoch_s:
        return hypnogram
    if is_timed or hypnogram.origin == "model" or hypnogram.manual:
        name = hypnogram.credit or _SOURCE
        warn(f"{name} is known to have epochs of {EPOCH_S} s, so `epoch_s=` is not used.")
        return hypnogram
    scale = epoch_s / EPOCH_S
    notes = [
        replace(note, onset_s=note.onset_s * scale, duration_s=note.duration_s * scale)
        for note in hypnogram.annotations
    ]
    source = hypnogram.credit or _SOURCE
    spans = rows.from_labels(hypnogram.stages, epoch_s, Coding(), source=source).spans
    return as_listed(Scoring(spans, notes), Origin(hypnogram.start), source=source, is_sized=True)


def _text(value: object) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return UNSCORED_LABEL if text.strip() in ("", "None", "nan", "<NA>") else text.strip()


def _runs(array: NDArray[Any]) -> list[tuple[str, int]]:
    """Each label and how often it is repeated, since there may be one for every sample."""
    if array.dtype.kind not in "iuf":
        array = np.array([_text(value) for value in array], object)
    edges = np.flatnonzero(np.r_[len(array) > 0, array[1:] != array[:-1], True]).tolist()
    return [(_text(array[first]), stop - first) for first, stop in pairwise(edges)]


def _state_the_coding(bouts: NDArray[np.float64], source: str) -> None:
    """R&K's stage 4 is entered from stage 3, as REM seldom is. Fewer stages end below 4."""
    before = bouts[:-1][bouts[1:] == R]
    if R not in bouts or (len(before) and np.mean(before == N3) > 0.5):
        warn(
            f"the numbers of {source} are taken as 0 W, 1 N1, 2 N2, 3 N3 and 4 R. Give "
            "`coding='aasm'` to confirm that, or rk or pairs such as 0=W,1=N2,2=N3,3=R if not."
        )
