"""Recordings that continue one another, as one night with a gap."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from datetime import datetime
from functools import partial
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from somnode.clock import elapsed_s, with_own_clock
from somnode.errors import InputError
from somnode.hypnogram import EPOCH_S, STAGES, UNSCORED, Hypnogram
from somnode.montage import Lead
from somnode.night import Features, Night, Part, Quality
from somnode.recording import Annotation, Channel, Gap, Recording, Samples

MOST_OVERLAP_S: Final = 120
"""Two files' clocks can disagree by this much."""
LONGEST_PAUSE_S: Final = 2 * 3600
"""After a longer one, no recording is taken for the same night unless the user says so."""
_LONGEST_GAP_H = 6


def join_hypnograms(hypnograms: Sequence[Hypnogram], timezone: str | None = None) -> Hypnogram:
    """In the order of their clocks, and unscored between them."""
    if len(hypnograms) == 1:
        return hypnograms[0]
    spans = [(each.credit or "a hypnogram", each.start, len(each), False) for each in hypnograms]
    placed = [(hypnograms[i], part) for i, part in _placed(spans, timezone)]
    epochs = placed[-1][1].epochs_of_night.stop
    codes = np.full(epochs, UNSCORED, np.int8)
    probabilities = np.full((epochs, len(STAGES)), np.nan)
    for each, part in placed:
        codes[part.epochs_of_night] = each.codes
        if each.probabilities is not None:
            probabilities[part.epochs_of_night] = each.probabilities
    return Hypnogram(
        codes,
        probabilities if all(each.probabilities is not None for each in hypnograms) else None,
        start=with_own_clock(*(each.start for each, _ in placed)),
        origin="model" if any(each.origin == "model" for each in hypnograms) else "file",
        credit=" + ".join(dict.fromkeys(each.credit for each, _ in placed if each.credit)),
        manual=frozenset(e + part.first_epoch for each, part in placed for e in each.manual),
        annotations=_shifted([(each.annotations, part) for each, part in placed]),
    )


def join_nights(nights: Sequence[Night], timezone: str | None = None) -> Night:
    """Each keeps its own epochs, so it is moved by up to 15 s to lie on the first one's grid."""
    if len(nights) == 1:
        return nights[0]
    spans = [(each.name, each.start, each.epochs, each.after_reset) for each in nights]
    placed = [(nights[i], replace(part, given=i)) for i, part in _placed(spans, timezone)]
    leads = tuple(dict.fromkeys(lead for each, _ in placed for lead in each.leads))
    if not set.intersection(*({lead.name for lead in each.leads} for each in nights)):
        raise InputError(
            f"{' and '.join(each.name for each in nights)} share no channel, so they are not parts "
            "of one night. Analyse each by itself."
        )
    if len({lead.name for lead in leads}) < len(leads):
        raise InputError("a channel has another role in each part. Settle it with `role=`.")
    first, name = placed[0][0], " + ".join(part.name for _, part in placed)
    return replace(
        first,
        leads=leads,
        features=_features(placed, leads),
        raw=_raw(
            [(each.raw, part) for each, part in placed if each.raw], placed[-1][1], first, name
        ),
        name=name,
        cut_off=placed[-1][0].cut_off,
        synthetic=any(each.synthetic for each in nights),
        artifacts=_shifted([(each.artifacts, part) for each, part in placed]),
        parts=tuple(part for _, part in placed),
    )


def _placed(
    spans: Sequence[tuple[str, datetime | None, int, bool]], timezone: str | None
) -> list[tuple[int, Part]]:
    """From each one's name, start, epochs and whether a reset began it, in the order of time."""
    starts = [start for _, start, _, _ in spans]
    order = list(range(len(spans)))
    if all(starts):
        order.sort(key=lambda i: elapsed_s(starts[0], starts[i], timezone) or 0.0)
    elif len(spans) == 2 and spans[0][3] and not spans[1][3]:
        order.reverse()
    placed: list[tuple[int, Part]] = []
    for i in order:
        name, start, epochs, after_reset = spans[i]
        at, onset_s = 0, None
        if placed:
            before, origin = placed[-1][1], starts[order[0]]
            at = before.epochs_of_night.stop
            onset_s = elapsed_s(origin, start, timezone)
            if onset_s is None and not after_reset:
                raise InputError(
                    f"{before.name if start else name} has no clock time, so the parts cannot be "
                    "put in their places. Analyse each by itself."
                )
            if onset_s is not None:
                _check_gap(onset_s - at * EPOCH_S, before.name, name)
                at = max(at, round(onset_s / EPOCH_S))
        placed.append((i, Part(name, at, epochs, is_timed=not placed or onset_s is not None)))
    return placed


def _check_gap(gap_s: float, before: str, after: str) -> None:
    if gap_s < -MOST_OVERLAP_S:
        raise InputError(
            f"{after} begins {-gap_s / 60:.0f} min before {before} ends, so it does not continue "
            "it. Analyse each by itself."
        )
    if gap_s > _LONGEST_GAP_H * 3600:
        raise InputError(
            f"{after} begins {gap_s / 3600:.0f} hours after {before} ends, so it is another night. "
            "For many nights, use somnode trend or somnode batch."
        )


def _shifted(notes: Sequence[tuple[Sequence[Annotation], Part]]) -> tuple[Annotation, ...]:
    return tuple(
        replace(note, onset_s=note.onset_s + part.first_epoch * EPOCH_S)
        for own, part in notes
        for note in own
    )


def _features(placed: Sequence[tuple[Night, Part]], leads: Sequence[Lead]) -> Features:
    epochs = placed[-1][1].epochs_of_night.stop

    def joined(of: Callable[[Features], NDArray[Any]], absent: float) -> NDArray[Any]:
        model = of(placed[0][0].features)
        whole = np.full((epochs, len(leads), *model.shape[2:]), absent, model.dtype)
        for night, part in placed:
            whole[part.epochs_of_night, list(map(leads.index, night.leads))] = of(night.features)
        return whole

    present = np.zeros(epochs, np.bool_)
    for night, part in placed:
        present[part.epochs_of_night] = night.features.present
    plain = {field.name for field in fields(Features)} - {"present", "quality", "staging"}
    return Features(
        present=present,
        quality=joined(lambda features: features.quality, Quality.MISSING),
        staging={
            name: joined(partial(_staging, name), np.nan) for name in placed[0][0].features.staging
        },
        **{name: joined(partial(_field, name), np.nan) for name in plain},
    )


def _staging(name: str, features: Features) -> NDArray[np.float64]:
    return features.staging[name]


def _field(name: str, features: Features) -> NDArray[np.float64]:
    return np.asarray(getattr(features, name))


def _raw(
    placed: Sequence[tuple[Recording, Part]], last: Part, first: Night, name: str
) -> Recording | None:
    if not placed:
        return None
    length_s = last.epochs_of_night.stop * EPOCH_S
    pieces: dict[str, list[tuple[Channel, Part]]] = {}
    gaps, reached_s = [], 0
    for raw, part in placed:
        onset_s = part.first_epoch * EPOCH_S
        gaps += [Gap(reached_s, onset_s - reached_s)] * (onset_s > reached_s)
        gaps += [replace(gap, onset_s=gap.onset_s + onset_s) for gap in raw.gaps]
        reached_s = part.epochs_of_night.stop * EPOCH_S
        for channel in raw.channels:
            pieces.setdefault(channel.name, []).append((channel, part))
    gaps += [Gap(reached_s, length_s - reached_s)] * (length_s > reached_s)
    return replace(
        placed[0][0],
        channels=tuple(_channel(own, length_s) for own in pieces.values()),
        start=first.start,
        annotations=_shifted([(raw.annotations, part) for raw, part in placed]),
        gaps=tuple(gaps),
        name=name,
        lead_notes=tuple(dict.fromkeys(note for raw, _ in placed for note in raw.lead_notes)),
    )


def _channel(pieces: Sequence[tuple[Channel, Part]], length_s: float) -> Channel:
    model = pieces[0][0]
    if any((each.rate_hz, each.unit) != (model.rate_hz, model.unit) for each, _ in pieces):
        raise InputError(
            f"{model.name} has another rate or unit in each part of the night. Analyse each by "
            "itself."
        )
    count = round(length_s * model.rate_hz)

    def samples() -> Samples:
        whole = np.full(count, np.nan, np.float32)
        for channel, part in pieces:
            room = whole[round(part.first_epoch * EPOCH_S * model.rate_hz) :]
            own = channel.load()[: min(len(room), round(part.epochs * EPOCH_S * model.rate_hz))]
            room[: len(own)] = own
        return whole

    return Channel(
        model.name,
        samples,
        rate_hz=model.rate_hz,
        unit=model.unit,
        role=model.role,
        count=count,
        prefilter=model.prefilter,
        transducer=model.transducer,
    )
