"""The leads that a user asks for, from the channels that a file stores, and what to say of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Final, cast, get_args

import numpy as np

from somnode import montage
from somnode.errors import InputError, warn
from somnode.montage import Lead, Role, Roles, referencing
from somnode.montage.labels import stated_role, wiring_of
from somnode.montage.lookup import listed
from somnode.montage.roles import is_unknown
from somnode.night import Night
from somnode.recording import MICROVOLTS, Channel, Recording, as_planned, plan_notes, with_samples

REFERENCES: Final = {
    "mastoids": "the opposite mastoid",
    "linked": "linked mastoids (LM, the mean of the two)",
    "average": "the average reference (AVG)",
    "stored": "the reference that it is stored with",
}
_FLIPPED_ROLES = ("eeg", "eog")


def check(role: Roles | None, reference: str | None) -> None:
    """Refuse what no recording could be read with."""
    if role is not None and not isinstance(role, Mapping):
        raise InputError(f"`role=` is {role!r}. Give a role for each name, as in {{'X1': 'emg'}}.")
    for name, given in (role or {}).items():
        if not isinstance(name, str) or given not in get_args(Role):
            raise InputError(
                f"{name!r} cannot have the role {given!r}. Give `role=` a channel's name with "
                "eeg, eog, emg (the chin) or other."
            )
    if reference not in (None, *REFERENCES):
        raise InputError(
            f"{reference!r} is not a reference. Give `reference=` one of: {', '.join(REFERENCES)}. "
            "For one pair of electrodes, give `channel=` a name such as C3-Cz."
        )


def as_asked(
    found: Recording | Night, *, role: Roles | None, reference: str | None, flip: bool
) -> Recording | Night:
    """The same object where nothing is asked for."""
    if not (role or reference or flip):
        return found
    if isinstance(found, Night):
        return _night(found, role or {}, reference, flip)
    given = _by_exact_name(role or {}, [channel.name for channel in found.channels], found.name)
    recording = _with_roles(found, given)
    if flip:
        _check_flippable([channel.role for channel in recording.channels], found.name)
        recording = _flipped(recording)
    return _referenced(recording, reference) if reference else recording


def _by_exact_name(role: Roles, labels: Sequence[str], source: str) -> dict[str, Role]:
    given: dict[str, Role] = {}
    for name, wanted in role.items():
        label = labels[montage.find(labels, name, source=source, option="`role=`")]
        if given.setdefault(label, cast(Role, wanted)) != wanted:
            raise InputError(
                f"{label} is given two roles, {given[label]} and {wanted}. Choose one."
            )
    return given


def _with_roles(recording: Recording, given: Roles) -> Recording:
    return replace(recording, given_roles={**recording.given_roles, **given})


def _check_flippable(roles: Sequence[Role], source: str) -> None:
    if not any(role in _FLIPPED_ROLES for role in roles):
        raise InputError(
            f"`flip=True` turns the EEG and the EOG, and {source} has no channel known as either. "
            "Say which is with `role=`."
        )


def is_flippable(channel: Channel) -> bool:
    """The mastoids turn too, or a lead derived from them would be a sum."""
    wiring = wiring_of(channel.name)
    return channel.role in _FLIPPED_ROLES or (wiring is not None and wiring.place == "mastoid")


def _flipped(recording: Recording) -> Recording:
    def turned(channel: Channel) -> Channel:
        return with_samples(channel, channel.name, lambda: -channel.load())

    channels = tuple(turned(c) if is_flippable(c) else c for c in recording.channels)
    return replace(recording, channels=channels, flipped=not recording.flipped)


def _referenced(recording: Recording, reference: str) -> Recording:
    plan = referencing.Plan()
    if reference != "stored":
        stored, given = recording.channels, recording.given_roles
        plan = referencing.plan(stored, reference, given, source=recording.name)
    channels = as_planned(recording.channels, plan)
    made = listed([lead.name for _, lead in sorted(plan.derived.items())])
    note = f"The EEG is measured against {REFERENCES[reference]}, as asked."
    if made:
        note += f" These leads were derived: {made}."
    return replace(
        recording,
        channels=channels,
        given_roles={
            new.name: new.role
            for old, new in zip(recording.channels, channels, strict=True)
            if old.name in recording.given_roles
        },
        derives=False,
        lead_notes=(*recording.lead_notes, note, *plan.notes),
    )


def _night(night: Night, role: Roles, reference: str | None, flip: bool) -> Night:
    """Only the chin has features of its own, and only the mean and the skew have a sign."""
    if reference not in (None, "stored"):
        raise InputError(
            f"{night.name} holds the features of its leads as they were recorded, and those cannot "
            "be given another reference. Leave `reference=` out"
            + (", or give it with an export of the raw signal." if night.raw else ".")
        )
    given = _by_exact_name(role, [lead.name for lead in night.leads], night.name)
    for lead in night.leads:
        if given.get(lead.name) == "emg" != lead.role:
            raise InputError(
                f"{lead.name} was not recorded as the chin, so {night.name} lacks its muscle tone. "
                "Give it another `role=`"
                + (", or give this one with an export of the raw signal." if night.raw else ".")
            )
    leads = tuple(Lead(lead.name, given.get(lead.name, lead.role)) for lead in night.leads)
    is_chin = np.array([lead.role == "emg" for lead in leads])
    features = replace(
        night.features, chin_uv=np.where(is_chin[:, None], night.features.chin_uv, np.nan)
    )
    raw = night.raw and _with_roles(night.raw, given)
    if flip:
        _check_flippable([lead.role for lead in leads], night.name)
        sign = np.array([-1 if lead.role in _FLIPPED_ROLES else 1 for lead in leads])
        staging = features.staging | {"skew": features.staging["skew"] * sign}
        features = replace(features, mean_uv=features.mean_uv * sign[:, None], staging=staging)
        raw = raw and _flipped(raw)
    if raw and reference:
        raw = replace(raw, derives=False)
    return replace(night, leads=leads, features=features, raw=raw)


def derived_leads(recording: Recording) -> list[Channel]:
    """Those of a recording's `leads` that it does not store."""
    stored = {channel.name for channel in recording.channels}
    return [lead for lead in recording.leads if lead.name not in stored]


def is_unplaced(recording: Recording, channel: Channel) -> bool:
    """Whether a channel would count as EEG, but for the named EEG beside it."""
    is_open = stated_role(channel.name) is None and channel.name not in recording.given_roles
    return is_open and channel.role == "other" and channel.unit == MICROVOLTS


def warn_of_bare(recording: Recording, names: Sequence[str]) -> None:
    """`C3` means the stored channel, which may not be what its user thinks."""
    for channel in map(recording.channel, names):
        wiring = wiring_of(channel.name)
        if not wiring or channel not in recording.channels or channel in recording.leads:
            continue
        for lead in recording.leads:
            own = wiring_of(lead.name)
            if own and own.electrode == wiring.electrode and lead.role == channel.role != "other":
                warn(
                    f"{channel.name} is used as stored, against the recording's common reference. "
                    f"For the usual lead, give `channel='{lead.name}'`."
                )
                break


def notes_on(recording: Recording, used: Sequence[Channel]) -> tuple[str, ...]:
    """Sentences on the leads that are `used`, and on the channels that could not be placed."""
    said = list(recording.lead_notes)
    names = {lead.name for lead in used if lead.role != "other"}
    if derived := [lead.name for lead in derived_leads(recording) if lead.name in names]:
        said.append(
            "The file stores electrodes against a common reference, so these leads were derived "
            f"by the AASM's rules: {listed(derived)}. `reference='stored'` turns that off."
        )
    said += plan_notes(recording)
    said += [
        f"{channel.name} was given the role {channel.role}, but the file does not state it in "
        "volts, so it is left out."
        for channel in recording.channels
        if channel.name in recording.given_roles and channel.role != "other"
        if channel.unit != MICROVOLTS
    ]
    unknown = [
        channel.name
        for channel in recording.channels
        if channel.role == "other" and channel.unit == MICROVOLTS and is_unknown(channel.name)
        if channel.name not in names and channel.name not in recording.given_roles
    ]
    if unknown:
        said.append(
            f"Left out, since somnode does not know the label: {listed(unknown)}."
            " If one is EEG, EOG or the chin, say so with `role=`."
        )
    return tuple(dict.fromkeys(said))


def notes(night: Night) -> list[str]:
    """Sentences for a report: what was derived and why, a flip, and what was left out."""
    if night.raw is None:
        return []
    flip = ["The EEG and the EOG were turned upside down, as asked."] if night.raw.flipped else []
    return [*night.raw.lead_notes, *flip]
