"""A recording through the headset's own C core, to the features that a headset would have sent."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from somnode import derivation, marks
from somnode.core._dsp import ffi, lib
from somnode.core.digitize import LOWEST_RATE_HZ, check_rate, detect_mains_hz, digitize
from somnode.core.features import decode
from somnode.errors import InputError, warn
from somnode.hypnogram import EPOCH_S
from somnode.montage import ChannelNames, Lead, Role, site_of
from somnode.night import EPOCH_SAMPLES, RATE_HZ, Night
from somnode.progress import Progress, silent
from somnode.recording import MICROVOLTS, Channel, Recording, with_role

ROLES: tuple[Role, ...] = get_args(Role)
"""In the order of C's `somn_role`."""
_DEFAULT_EEG_CHANNELS = 4
_OCCIPITAL = ("O1", "O2", "OZ")
ChannelChoice = ChannelNames | Sequence[Channel]


def _fit(channel: Channel) -> bool:
    """Whether a channel that nobody asked for can come along; it must never stop the analysis."""
    if channel.unit != MICROVOLTS or channel.rate_hz < LOWEST_RATE_HZ:
        return False
    try:
        channel.microvolts()
    except InputError as error:
        warn(f"left out: {error}")
        return False
    return True


def _default_eeg(recording: Recording) -> list[Channel]:
    """The best few, with an occipital lead among them if there is one, as on the headset."""
    best, *others = recording.eeg(_DEFAULT_EEG_CHANNELS)
    occipital = [c for c in recording.leads if c.role == "eeg" and site_of(c.name) in _OCCIPITAL]
    if occipital and not any(channel in occipital for channel in (best, *others)):
        others = [*others[: _DEFAULT_EEG_CHANNELS - 2], occipital[0]]
    check_rate(best)
    best.microvolts()
    return [best, *filter(_fit, others)]


def _as_eeg(recording: Recording, channel: Channel) -> Channel:
    """The user named it, so it is EEG whatever its label suggests."""
    if recording.flipped and not derivation.is_flippable(channel):
        raise InputError(
            f"`flip=True` turns the EEG and the EOG, and {channel.name} is known as neither. "
            "Make it eeg with `role=`."
        )
    return with_role(channel, "eeg")


def with_eog_and_chin(recording: Recording, chosen: Sequence[Channel]) -> list[Channel]:
    """These channels, and the recording's first EOG and chin where they lack one and have room."""
    joined = list(chosen)
    for role in ("eog", "emg"):
        if len(joined) < lib.SOMN_MAX_CHANNELS and all(c.role != role for c in joined):
            joined.extend(islice((c for c in recording.leads if c.role == role and _fit(c)), 1))
    return joined


def select(recording: Recording, channel: ChannelChoice = None) -> list[Channel]:
    """The channels for the core: those named, or else the best EEG with an EOG and the chin."""
    wanted: Sequence[str | Channel] = [channel] if isinstance(channel, str) else channel or ()
    if not wanted:
        return with_eog_and_chin(recording, _default_eeg(recording))
    found = (recording.channel(each) if isinstance(each, str) else each for each in wanted)
    chosen = list({c.name: c for c in found}.values())
    if len(chosen) > lib.SOMN_MAX_CHANNELS:
        raise InputError(
            f"{len(chosen)} channels were named, and the limit is {lib.SOMN_MAX_CHANNELS}. "
            "Name fewer with `channel=`."
        )
    if named := [each for each in wanted if isinstance(each, str)]:
        derivation.warn_of_bare(recording, named)
        chosen = [
            _as_eeg(recording, c) if derivation.is_unplaced(recording, c) else c for c in chosen
        ]
    if all(c.role != "eeg" for c in chosen):
        chosen[0] = _as_eeg(recording, chosen[0])
    return chosen


@dataclass(frozen=True)
class Samples250:
    """Channels ready for the core or for a headset: ADS1299 counts at 250 Hz."""

    channels: tuple[Channel, ...]
    mains_hz: int

    @property
    def leads(self) -> tuple[Lead, ...]:
        return tuple(Lead(channel.name, channel.role) for channel in self.channels)

    @property
    def count(self) -> int:
        return max(round(channel.duration_s * RATE_HZ) for channel in self.channels)

    def blocks(self, frames: int = EPOCH_SAMPLES) -> Iterator[NDArray[np.int32]]:
        """Arrays of (frames, channels); the last may be shorter."""
        columns = [digitize(channel, self.count) for channel in self.channels]
        for start in range(0, self.count, frames):
            yield np.column_stack([column[start : start + frames] for column in columns])


def prepare(
    recording: Recording, channel: ChannelChoice = None, *, mains_hz: int | None = None
) -> Samples250:
    """Chooses the channels and, unless it is given, the mains frequency."""
    if mains_hz not in (None, 50, 60):
        raise InputError(f"mains is 50 or 60 Hz, not {mains_hz}.")
    chosen = select(recording, channel)
    for each in chosen:
        check_rate(each)
    prepared = Samples250(tuple(chosen), mains_hz or detect_mains_hz(chosen[0]))
    if prepared.count < EPOCH_SAMPLES:
        raise InputError(
            f"{recording.name} holds {prepared.count / RATE_HZ:g} s of signal, and the minimum is "
            f"one {EPOCH_S} s epoch. Give a longer recording."
        )
    return prepared


class Core:
    """One instance of the C signal chain."""

    def __init__(self, roles: Sequence[Role], *, mains_hz: int) -> None:
        self._channels = len(roles)
        self._dsp = ffi.new("somn_dsp *")
        self._payload = ffi.new("uint8_t[]", lib.SOMN_FEATURES_MAX_BYTES)
        codes = [ROLES.index(role) for role in roles[: lib.SOMN_MAX_CHANNELS]]
        config = ffi.new("somn_dsp_config *", [len(roles), mains_hz, codes])
        if lib.somn_dsp_init(self._dsp, config) != lib.SOMN_OK:
            raise InputError(
                f"the core takes 1 to {lib.SOMN_MAX_CHANNELS} channels and 50 or 60 Hz mains, "
                f"not {len(roles)} and {mains_hz}."
            )

    def process(self, counts: NDArray[np.int32]) -> list[bytes]:
        """The payloads of the epochs that these (frames, channels) counts complete."""
        rest = np.ascontiguousarray(counts, np.int32).reshape(-1, self._channels)
        payloads = []
        while len(rest):
            taken = lib.somn_dsp_process(self._dsp, ffi.from_buffer("int32_t[]", rest), len(rest))
            rest = rest[taken:]
            if size := lib.somn_dsp_take_epoch(self._dsp, self._payload):
                payloads.append(bytes(ffi.buffer(self._payload, size)))
        return payloads


def epoch_payloads(prepared: Samples250, *, progress: Progress = silent) -> list[bytes]:
    """The core keeps channels apart, so one at a time gives the same bytes in less memory."""
    by_channel = []
    for done, channel in enumerate(prepared.channels, 1):
        core = Core([channel.role], mains_hz=prepared.mains_hz)
        by_channel.append(core.process(digitize(channel, prepared.count)))
        progress(done, len(prepared.channels))
    return [b"".join(parts) for parts in zip(*by_channel, strict=True)]


def extract(
    recording: Recording,
    channel: ChannelChoice = None,
    *,
    mains_hz: int | None = None,
    progress: Progress = silent,
) -> Night:
    """The night that a headset would have recorded, with the recording as its raw signal."""
    prepared = prepare(recording, channel, mains_hz=mains_hz)
    payloads = epoch_payloads(prepared, progress=progress)
    chosen = {channel.name: channel for channel in prepared.channels}
    channels = [chosen.pop(c.name, c) for c in recording.channels] + list(chosen.values())
    notes = derivation.notes_on(recording, prepared.channels)
    return Night(
        leads=prepared.leads,
        features=decode(dict(enumerate(payloads)), prepared.leads, len(payloads)),
        raw=replace(recording, channels=tuple(channels), lead_notes=notes),
        start=recording.start,
        mains_hz=prepared.mains_hz,
        name=recording.name,
        synthetic=recording.synthetic,
        artifacts=marks.artifacts(recording.annotations),
    )
