"""The real firmware for a viewer to follow, in a night that passes only when the test says so."""

import threading
import time
from contextlib import contextmanager
from datetime import timedelta

from somnode.core import commands
from somnode.core.frames import Decoder, Kind
from somnode.core.records import Montage, NightFlag, NightHeader
from somnode.link.client import Clock
from somnode.link.recorder.store import night_id_of
from somnode.montage import Lead
from somnode.virtual.native import NativeHeadset
from tests.support.bench import BEDTIME, epochs_in, wait_for

_STEP_S = 0.02
_INTO_AN_EPOCH_S = 10
"""So that the moments which commands take never finish one."""


class Bedroom:
    """Give `connect` as the port. `finished` has every epoch ever made, by night and number.

    `heard` and `said` rewrite the bytes on their way to the headset and from it.
    """

    def __init__(self, patch, *, bedtime=BEDTIME):
        self.headset = NativeHeadset()
        self.finished = {}
        self._nights = []
        self.heard = self.said = bytes
        self.plugged = True
        self._origin, self._cable, self._decoder = bedtime, None, Decoder()
        self._lock = threading.Condition()
        self._unanswered = False
        self.headset.write(commands.config(commands.Config(Montage((Lead("C3", "eeg"),)))).encode())
        self.wait(1)
        patch.setattr(Clock, "now", lambda _: self.now)
        patch.setattr(Clock, "poll_s", _STEP_S)
        patch.setattr(Clock, "slice_s", _STEP_S)
        patch.setattr("somnode.link.client._LONGEST_PAUSE_S", _STEP_S)
        patch.setattr("somnode.link.checking._ASK_EVERY_S", 0)
        patch.setattr("somnode.link.recorder.session._CLOSE_WATCH_S", _STEP_S)

    @property
    def now(self):
        return self._origin + timedelta(seconds=self.headset.time_s)

    @property
    def newest(self):
        return self._nights[-1][-1]

    def night_of(self, night_id):
        """Its identifiers, which are several after a reset."""
        return next(set(parts) for parts in self._nights if night_id in parts)

    def skip_to(self, moment):
        """Sets the computer's clock; the headset's time does not pass."""
        self._origin += moment - self.now

    @contextmanager
    def held(self):
        with self._lock:
            yield self.headset
            self._collect()

    def wait(self, seconds):
        with self.held() as headset:
            headset.run(seconds)

    def sleep(self, epochs):
        self.wait(30 * epochs)

    def settle_in(self):
        """Waits for the night that a host has asked for."""
        wait_for(lambda: self.headset.recording, 20)
        self.wait(_INTO_AN_EPOCH_S)

    def hold_button(self):
        with self.held() as headset:
            headset.press(2.2)
            headset.run(_INTO_AN_EPOCH_S)

    def reset(self, *, off_s=0):
        with self.held() as headset:
            self._origin += timedelta(seconds=off_s)
            headset.power_cycle()
            headset.run(_INTO_AN_EPOCH_S)

    def raw_is_on(self):
        """Whether the next seconds bring raw signal, to a host or to nobody."""
        with self._lock:
            self.headset.run(1)
            self._collect()
            self.headset.run(2)
            return any(frame.kind == Kind.RAW for frame in self._collect())

    def connect(self):
        with self._lock:
            if not self.plugged:
                raise FileNotFoundError("no such port")
            self._cable = _Cable(self)
            return self._cable

    def _collect(self):
        data = self.headset.read()
        frames = self._decoder.feed(data)
        for frame in frames:
            self._unanswered &= frame.kind != Kind.REPLY
            if frame.kind == Kind.NIGHT and not any(frame.night_id in it for it in self._nights):
                if NightFlag.AFTER_RESET not in NightHeader.unpack(frame.payload).flags:
                    self._nights.append([])
                self._nights[-1].append(frame.night_id)
            if frame.kind == Kind.EPOCH:
                self.finished.setdefault(frame.night_id, {})[frame.counter] = frame.payload
        if data and self._cable and self.plugged:
            self._cable.unread += self.said(data)
            self._lock.notify_all()
        elif not self.plugged:
            self._cable = None
        return frames


class _Cable:
    def __init__(self, room):
        self._room, self.unread = room, b""

    def _require_plugged(self):
        if not self._room.plugged or self._room._cable is not self:
            raise ConnectionResetError("hung up")

    def write(self, data):
        with self._room.held() as headset:
            self._require_plugged()
            self._room._unanswered = True
            headset.write(self._room.heard(data))
            is_check = Kind.CHECK in [frame.kind for frame in Decoder().feed(data)]
            headset.run(3 if is_check and not headset.recording else 0)

    def read(self, timeout_s):
        room = self._room
        with room._lock:
            self._require_plugged()
            if not self.unread and room._unanswered:
                room.wait(_STEP_S)
            if not self.unread:
                room._lock.wait(timeout_s)
            data, self.unread = self.unread, b""
            return data

    def close(self):
        pass


def until(client, condition):
    """The live state, once it meets the condition."""
    deadline = time.monotonic() + 60
    while not condition(state := client.get("api/live").json()):
        assert time.monotonic() < deadline, state
        time.sleep(0.02)
    return state


def is_morning(state):
    return state["morning"] and state["morning"].get("finished")


def begin(client, room, epochs):
    """Starts a night on the page, and sleeps until the viewer has that many epochs."""
    until(client, lambda state: "ready" in state["check"])
    assert client.post("api/live/start").status_code == 200
    room.settle_in()
    room.sleep(epochs)
    return until(client, lambda state: state["recording"] and state["revision"] == epochs)


def stored_in(folder):
    """As `Bedroom.finished`. No night may have two files."""
    paths = sorted(folder.glob("*.somn"))
    stored = {night_id_of(path): dict(epochs_in(path)) for path in paths}
    assert len(stored) == len(paths), f"a night has two files among {[p.name for p in paths]}"
    return {night_id: epochs for night_id, epochs in stored.items() if epochs}
