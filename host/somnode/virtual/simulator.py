"""The virtual headset on a TCP port, for trying a host without hardware."""

import math
import select
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

from somnode.core import commands
from somnode.core.frames import Decoder, Frame, Kind
from somnode.core.replies import Reply, Result, Status, StatusFlag
from somnode.errors import InputError
from somnode.formats.reading import Source
from somnode.montage import ChannelNames, Roles
from somnode.night import RATE_HZ
from somnode.progress import Progress, silent
from somnode.virtual.faults import BadLink, Faults
from somnode.virtual.native import NativeHeadset
from somnode.virtual.playback import Playback

_TICK_S = 0.02
_LONGEST_STEP_S = 30.0
_FASTEST = 1e9
_HOLD_S = 2.2
"""Long enough on the button to begin a night."""
_LISTENER_S = 2.0
_LINGER_S = 2.0
_BACKLOG_BYTES = 1 << 20
"""With this much unread the night waits, since at speed it can outrun any host."""
_DELIVERED = bytes([Kind.DONE, Result.OK])


def _listen(address: str) -> socket.socket:
    host, colon, port = address.removeprefix("socket://").rpartition(":")
    if not (colon and port.isdecimal() and int(port) < 65536):
        raise InputError(f"{address!r} is not HOST:PORT. Give one such as 127.0.0.1:7250.")
    host = host.strip("[]") or "127.0.0.1"
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, int(port)), family=family)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise InputError(f"cannot listen on {address}: {cause}. Choose another.") from error


def _wearing(playback: Playback) -> NativeHeadset:
    """A headset with the recording's montage."""
    headset = NativeHeadset()
    headset.write(commands.config(commands.Config(playback.header.montage)).encode())
    headset.run(1.0)
    headset.read()
    return headset


def _says_delivered(frame: Frame) -> bool:
    """Of the newest night: not of an earlier one, nor of the part before a reset."""
    if frame.kind != Kind.REPLY or not frame.payload.startswith(_DELIVERED):
        return False
    return StatusFlag.DELIVERED in Status.unpack(Reply.unpack(frame.payload).data).flags


class Simulator:
    """The headset's time runs from the first connection. It serves one host, the newest.

    The recording plays from the start of the night, which the host begins. With `alone`, or for a
    first host that only listens, the sleeper begins it with the button. As a context manager it
    serves on a thread of its own, and `speed` and `plugged` may be changed meanwhile.
    """

    def __init__(
        self,
        source: Source | Playback | None = None,
        *,
        listen: str = "127.0.0.1:0",
        speed: float = 1.0,
        channel: ChannelNames = None,
        fs: float | None = None,
        unit: str | None = None,
        role: Roles | None = None,
        reference: str | None = None,
        flip: bool = False,
        alone: bool = False,
        faults: Faults | None = None,
    ) -> None:
        if not speed > 0:
            raise InputError(f"the speed must be above 0, not {speed:g}. Give 1 for real time.")
        self.speed = speed
        self.plugged = True
        self._alone = alone
        self._link = BadLink(faults or Faults())
        self._server = _listen(listen)
        try:
            self._playback = Playback.of(
                source, channel=channel, fs=fs, unit=unit, role=role, reference=reference, flip=flip
            )
        except BaseException:
            self._server.close()
            raise
        self._headset = _wearing(self._playback)
        self._cue()
        self._nights_played = 0
        self._host: socket.socket | None = None
        self._unsent = bytearray()
        self._replies = Decoder()
        self._ticked_at: float | None = None
        self._owed_s = 0.0
        self._press_at = math.inf
        self._leave_at = math.inf
        self._stop = threading.Event()
        self._running = threading.Lock()
        self._thread = threading.Thread(target=self.serve, daemon=True)
        host, port = self._server.getsockname()[:2]
        self.url = f"socket://[{host}]:{port}" if ":" in host else f"socket://{host}:{port}"

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()

    def serve(self, progress: Progress = silent) -> None:
        """Returns when a host has the whole night."""
        try:
            if self._alone:
                self._record_alone(progress)
            while not self._stop.is_set() and not self._delivered:
                self._wait()
                with self._running:
                    self._tick()
                progress(self._played, self._playback.count)
        finally:
            self._hang_up()
            self._server.close()

    @contextmanager
    def held(self) -> Iterator[NativeHeadset]:
        """Stops the headset's time, so that another thread can reset it or loosen an electrode."""
        with self._running:
            yield self._headset

    @property
    def played_s(self) -> float:
        return self._played / RATE_HZ

    @property
    def _played(self) -> int:
        between_nights = self._nights_played and not self._headset.recording
        return self._playback.count if between_nights else self._headset.played

    def _cue(self) -> None:
        self._headset.play(self._playback.blocks(), header=self._playback.header)

    @property
    def _delivered(self) -> bool:
        """Waiting for the host to hang up lets the last reply reach it."""
        return self._leave_at < (time.monotonic() if self._host else math.inf)

    def _record_alone(self, progress: Progress) -> None:
        self._headset.press(_HOLD_S)
        while not (self._headset.finished or self._stop.is_set()):
            self._headset.run(_LONGEST_STEP_S)
            self._headset.read()
            progress(self._played, self._playback.count)

    def _wait(self) -> None:
        hosts = [self._host] if self._host else []
        timeout_s = 0 if self._owed_s and len(self._unsent) < _BACKLOG_BYTES else _TICK_S
        readable, _, _ = select.select(
            [self._server, *hosts], hosts if self._unsent else [], [], timeout_s
        )
        if self._host in readable:
            self._receive()
        if self._server in readable:
            self._accept()
        if not self.plugged or self._link.hangs_up(self._headset.time_s):
            self._hang_up()

    def _accept(self) -> None:
        self._hang_up()
        try:
            self._host, _ = self._server.accept()
            self._host.setblocking(False)
            self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except OSError:  # it left again at once
            self._hang_up()
        if self._ticked_at is None:
            self._ticked_at = time.monotonic()
            self._press_at = math.inf if self._alone else self._ticked_at + _LISTENER_S

    def _receive(self) -> None:
        assert self._host is not None
        try:
            data = self._host.recv(1 << 16)
        except OSError:
            data = b""
        self._press_at = math.inf
        if not data:
            self._hang_up()
        elif self.plugged:
            self._headset.write(self._link.to_headset(data))

    def _hang_up(self) -> None:
        if self._host is not None:
            self._host.close()
        self._host, self._press_at = None, math.inf
        self._unsent.clear()

    def _tick(self) -> None:
        if self._ticked_at is None:
            return
        now, before = time.monotonic(), self._ticked_at
        self._ticked_at = now
        if self._headset.finished:  # a host that begins another night gets the recording again
            self._nights_played += 1
            self._cue()
        if now > self._press_at:
            self._press_at = math.inf
            self._headset.press(_HOLD_S)
        if len(self._unsent) < _BACKLOG_BYTES:
            self._run((now - before) * min(self.speed, _FASTEST))
        self._send(self._headset.read())

    def _run(self, seconds: float) -> None:
        """A machine that cannot keep up runs as fast as it can, and between nights it rests."""
        due_s = min(self._owed_s + seconds, max(self.speed, _LONGEST_STEP_S))
        step_s = min(due_s, _LONGEST_STEP_S)
        self._owed_s = due_s - step_s if self._headset.recording else 0.0
        self._headset.run(step_s)

    def _send(self, data: bytes) -> None:
        for frame in self._replies.feed(data):
            if _says_delivered(frame):
                self._leave_at = time.monotonic() + _LINGER_S
        if self._host is None:
            return
        self._unsent += self._link.to_host(data)
        try:
            if self._unsent:
                del self._unsent[: self._host.send(self._unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self._hang_up()


def simulate(
    source: Source | None = None,
    *,
    listen: str,
    speed: float = 1.0,
    channel: ChannelNames = None,
    fs: float | None = None,
    unit: str | None = None,
    role: Roles | None = None,
    reference: str | None = None,
    flip: bool = False,
    alone: bool = False,
    faults: Faults | None = None,
    on_ready: Callable[[str], None] | None = None,
    progress: Progress = silent,
) -> None:
    """Serves a virtual headset on a TCP port, until a host has the whole night.

    Args:
        source: The recording that it plays. Default: the synthetic sleeper.
        listen: `HOST:PORT`. Port 0 takes a free one.
        speed: How many times faster than real time it runs.
        channel: A channel's name, such as `O1` or `C3-A2`, or several. Default: up to four EEG
            channels, the best first, with an EOG and the chin.
        fs: The sampling rate in Hz, where the source does not say.
        unit: `uV`, `mV`, `V` or `nV`, where the source states no unit or a wrong one.
        role: What channels measure, by name: `eeg`, `eog`, `emg` (the chin) or `other`.
        reference: `mastoids` (the opposite one), `linked`, `average`, or `stored` to derive
            nothing. Default: the AASM's leads where electrodes are stored against a common one.
        flip: Turn the EEG and the EOG upside down.
        alone: Record the whole night first, with no host, so that `sync` can fetch it.
        faults: How bad the link is. Default: perfect.
        on_ready: Called with the port's URL once a host can connect.
        progress: Called now and then with the units of work done and their total.
    """
    simulator = Simulator(
        source,
        listen=listen,
        speed=speed,
        channel=channel,
        fs=fs,
        unit=unit,
        role=role,
        reference=reference,
        flip=flip,
        alone=alone,
        faults=faults,
    )
    if on_ready:
        on_ready(simulator.url)
    simulator.serve(progress)
