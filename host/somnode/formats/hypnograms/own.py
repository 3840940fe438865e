"""The stages that a recording holds itself: among its annotations, or as a signal."""

import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from somnode.errors import InputError, warn
from somnode.formats.hypnograms import codings, rows, stages, titles
from somnode.formats.hypnograms.codings import Coding
from somnode.formats.hypnograms.epochs import Origin, Scoring, Tell, from_scoring
from somnode.hypnogram import UNSCORED_LABEL, Hypnogram
from somnode.recording import Channel, Recording

_ROUNDING = 0.05
"""How far from a whole number EDF's scaling may leave a code."""


def own_stages(recording: Recording) -> Hypnogram | None:
    """None if it has none that can be read without a coding. It neither raises nor warns."""
    with suppress(InputError):
        if stages.has_stages(recording.annotations) or stage_signal(recording):
            return read_own_stages(recording, Coding(), tell=lambda _: None)
    return None


def read_own_stages(
    recording: Recording, coding: Coding, *, epoch_s: float | None = None, tell: Tell = warn
) -> Hypnogram:
    notes = recording.annotations
    channel = None if stages.has_stages(notes) else stage_signal(recording)
    if channel is None:
        return stages.from_annotations(
            notes, coding, source=recording.name, start=recording.start, epoch_s=epoch_s, tell=tell
        )
    coding = coding.or_else(_stated_coding(channel))
    values = np.round(channel.load())
    values[~np.isfinite(values)] = np.inf
    edges = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1], [True]]))
    labels = [f"{v:.0f}" if np.isfinite(v) else UNSCORED_LABEL for v in values[edges[:-1]] + 0.0]
    runs = list(zip(labels, np.diff(edges).tolist(), strict=True))
    source = f"the signal {channel.name!r} of {recording.name}"
    scoring = rows.from_runs(runs, 1 / channel.rate_hz, coding, source)
    scoring = Scoring(scoring.spans, notes)
    return from_scoring(scoring, Origin(recording.start), source=recording.name, tell=tell)


def stage_signal(recording: Recording) -> Channel | None:
    """A channel that is named for stages and holds a few whole numbers; a scorer's first."""
    named = [channel for channel in recording.channels if titles.is_stage(channel.name)]
    for channel in sorted(named, key=lambda channel: titles.is_automatic(channel.name)):
        values = np.unique(channel.load())
        values = values[np.isfinite(values)]
        is_whole = (np.abs(values - np.round(values)) < _ROUNDING).all()
        if 0 < len(values) <= codings.MOST_CODES and is_whole:
            return channel
    return None


def _stated_coding(channel: Channel) -> Mapping[int, int] | None:
    """From a key in the signal's header. The DREAMS databases give theirs the unit `stade`."""
    if len(key := codings.legend(f"{channel.transducer} {channel.prefilter}")) >= 3:
        return key
    is_dreams = channel.unit == "stade" and re.fullmatch("hypnogram(_aut)?", channel.name)
    return codings.CODINGS["dreams"] if is_dreams else None
