"""Which channels a wavelet tool works on, and the recording with its results in their places."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

from somnode.derivation import derived_leads
from somnode.errors import InputError, warn
from somnode.montage import ChannelNames, names_of
from somnode.progress import Progress
from somnode.recording import Channel, Recording

Result = TypeVar("Result")


def for_channels(
    work: Callable[[Channel], Result], recording: Recording, names: ChannelNames, progress: Progress
) -> list[tuple[Channel, Result]]:
    """Work on the named channels, or else on every EEG channel that allows it."""
    if names:
        named = map(recording.channel, names_of(names))
        leads = list({lead.name: lead for lead in named}.values())
    else:
        leads = [lead for lead in recording.channels if lead.role == "eeg"] or recording.eeg()
        if any(lead.role == "eeg" for lead in derived_leads(recording)):
            warn(
                f"the electrodes of {recording.name} are stored against a common reference, and "
                "are worked on as they are. `reference='mastoids'` derives the usual leads first."
            )
    results, refusals = [], []
    for done, lead in enumerate(leads):
        progress(done, len(leads))
        try:
            results.append((lead, work(lead)))
        except InputError as error:
            if names:
                raise
            refusals.append((lead, error))
    if not results:
        raise refusals[0][1]
    for lead, refusal in refusals:
        warn(f"{lead.name} is left as it is: {refusal}")
    progress(len(leads), len(leads))
    return results


def with_channels(recording: Recording, changes: Iterable[tuple[Channel, Channel]]) -> Recording:
    """Each old channel gives way to its new one. A derived pair such as C3-A2 goes at the end."""
    channels = {channel: channel for channel in recording.channels} | dict(changes)
    return replace(recording, channels=tuple(channels.values()))


def changed_channels(before: Recording, after: Recording) -> dict[Channel, Channel]:
    """Each channel that was cleaned or compressed, with what it was made from."""
    old = [
        *before.channels,
        *(before.channel(c.name) for c in after.channels[len(before.channels) :]),
    ]
    return {new: was for new, was in zip(after.channels, old, strict=True) if new is not was}


def best_of(channels: list[Channel]) -> Channel:
    """The one to show in a figure."""
    eeg = tuple(channel for channel in channels if channel.role == "eeg")
    return Recording(eeg, derives=False).channel() if eeg else channels[0]
