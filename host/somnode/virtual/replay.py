"""A recording through the firmware and the recorder, on the host, an emulator or a real board."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from somnode.core import commands
from somnode.core.raw import MISSING
from somnode.core.records import NightFlag
from somnode.core.replies import Entry, Result, State
from somnode.errors import InputError, LinkError, warn
from somnode.files import PathLike, check_new
from somnode.formats.reading import Source
from somnode.link.client import Client, Unreachable
from somnode.link.recorder.session import Requests, Session
from somnode.link.recorder.store import NightFile
from somnode.link.transports.ports import looks_like_port
from somnode.link.transports.transport import Connect
from somnode.montage import ChannelNames, Roles
from somnode.progress import Progress, silent
from somnode.virtual.bench import Bench
from somnode.virtual.headset import Headset
from somnode.virtual.injector import Injector
from somnode.virtual.playback import Playback
from somnode.virtual.rig import Verdict, compare

EMULATORS = ("native", "qemu", "unicorn")
_QEMU_PATIENCE_S = 120.0
"""It has no log to refill from, so a busy machine must never be taken for a broken link."""
_TIDY_S = 2.0


def _injected(playback: Playback) -> Playback:
    header = playback.header
    return replace(playback, header=replace(header, flags=header.flags | NightFlag.INJECTED))


def _emulated(on: str, image: PathLike | None, channels: int) -> Headset:
    if on == "native":
        from somnode.virtual.native import NativeHeadset

        return NativeHeadset()
    from somnode.virtual.board import UnicornHeadset

    return UnicornHeadset(image, channels=channels)


def _stop_a_replay(client: Client) -> bool:
    """Ends a replay that was left running. False if the headset is recording someone's night."""
    status = client.status()
    if status.state != State.RECORDING:
        return True
    answer = client.ask(commands.fetch(status.night_id))
    if answer.result != Result.OK or NightFlag.INJECTED not in Entry.unpack(answer.data).flags:
        return False
    client.ask(commands.stop(status.night_id))
    return True


@contextmanager
def _board(port: str | Connect) -> Iterator[Client]:
    with Client(port) as client:
        if not _stop_a_replay(client):
            raise LinkError("the headset is recording a night. Hold its button for 2 s to end it.")
        try:
            yield client
        except KeyboardInterrupt:
            client.listeners.clear()
            with suppress(Unreachable), client.impatient(_TIDY_S):
                _stop_a_replay(client)
            raise


@contextmanager
def _target(
    on: str | Connect, image: PathLike | None, playback: Playback
) -> Iterator[tuple[Client, Playback]]:
    """A client of the headset, and the playback as that headset will take it."""
    if on == "qemu":
        from somnode.virtual.qemu import QemuHeadset

        with QemuHeadset(image) as qemu:
            client = Client(qemu.connect, patience_s=_QEMU_PATIENCE_S, silence_s=_QEMU_PATIENCE_S)
            client.name = "QEMU"
            yield client, _injected(playback)
    elif isinstance(on, str) and on in EMULATORS:
        bench = Bench(_emulated(on, image, len(playback.columns)))
        if on == "unicorn" and any(MISSING in column for column in playback.columns):
            warn("a converter cannot send a gap, so this recording enters by the link, not by SPI.")
            playback = _injected(playback)
        else:
            bench.headset.play(playback.blocks())
        client = Client(bench.connect, clock=bench)
        client.name = on
        yield client, playback
    else:
        with _board(on) as client:
            yield client, _injected(playback)


def _check_arguments(output: Path, on: str | Connect, image: PathLike | None) -> None:
    check_new(output)
    if isinstance(on, str) and on not in EMULATORS and not looks_like_port(on):
        raise InputError(
            f"cannot replay on {on!r}. Give {', '.join(EMULATORS)} or a board's serial port."
        )
    if image is not None and on not in ("qemu", "unicorn"):
        raise InputError("only an emulator runs an image. Give `on='qemu'` or `on='unicorn'`.")


def _night_id(playback: Playback) -> int:
    """From the samples, so that an emulator makes the same file of them every time."""
    crc = zlib.crc32(playback.header.montage.pack())
    for column in playback.columns:
        crc = zlib.crc32(column.data, crc)
    return crc or 1


def replay(
    source: Source,
    output: PathLike,
    *,
    on: str | Connect = "native",
    raw: bool = False,
    channel: ChannelNames = None,
    fs: float | None = None,
    unit: str | None = None,
    role: Roles | None = None,
    reference: str | None = None,
    flip: bool = False,
    minutes: float | None = None,
    image: PathLike | None = None,
    verify: bool = True,
    progress: Progress = silent,
) -> Verdict:
    """Sends a recording through the firmware, and compares its night with the host's.

    Args:
        source: A path, a NumPy array, a data frame, an MNE `Raw`, a `Recording` or a `Night`.
        output: A new `.somn` file for the night.
        on: `native`, `qemu`, `unicorn`, or a real board's port.
        raw: Keep the raw signal too.
        channel: A channel's name, such as `O1` or `C3-A2`, or several. Default: up to four EEG
            channels, the best first, with an EOG and the chin.
        fs: The sampling rate in Hz, where the source does not say.
        unit: `uV`, `mV`, `V` or `nV`, where the source states no unit or a wrong one.
        role: What channels measure, by name: `eeg`, `eog`, `emg` (the chin) or `other`.
        reference: `mastoids` (the opposite one), `linked`, `average`, or `stored` to derive
            nothing. Default: the AASM's leads where electrodes are stored against a common one.
        flip: Turn the EEG and the EOG upside down.
        minutes: Take only this much of the start of the recording.
        image: An ELF file of your own firmware, for `qemu` or `unicorn`.
        verify: Compare the night with the host's. With False it is only written.
        progress: Called now and then with the units of work done and their total.
    """
    output = Path(output)
    _check_arguments(output, on, image)
    whole = Playback.of(
        source,
        channel=channel,
        fs=fs,
        unit=unit,
        role=role,
        reference=reference,
        flip=flip,
        progress=progress,
    ).first(minutes)
    with NightFile(output) as file, _target(on, image, whole) as (client, playback):
        night_id = _night_id(playback) if on in EMULATORS else None
        requests = Requests(raw=raw, start=True, header=playback.header, night_id=night_id)
        session = Session(client, file, requests)
        if NightFlag.INJECTED in playback.header.flags:
            client.listeners.append(Injector(session, playback))
        client.listeners.append(lambda _: progress(file.index.stored, playback.epochs))
        try:
            session.run()
        except Unreachable:
            if file.index.header is None or not verify:
                raise
            warn("the headset stopped answering before the end of the recording.")
    if not verify:
        return Verdict(playback.epochs, playback.header.montage.leads, verified=False)
    return compare(playback, output, raw=raw)
