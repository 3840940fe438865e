"""Decompose ends, one way or another, and leaves the raw signal off."""

import re
import time

import pytest

from somnode.core.frames import Kind
from somnode.viewer.live.raw import PATIENCE_S
from somnode.virtual.faults import BadLink, Faults
from tests.support.bedroom import begin, until
from tests.support.bench import by_frame, wait_for


def ask(client, room):
    assert client.post("api/live/raw").status_code == 200
    wait_for(room.raw_is_on, 20)


def outcome(client, room):
    """The request's state when it has ended, with the night passing meanwhile."""
    return until(client, lambda state: room.wait(5) or not state["raw"]["waiting"])["raw"]


def goes_off(room):
    """Within a few seconds of the headset's time, long before its own limit."""
    return any(time.sleep(0.2) or not room.raw_is_on() for _ in range(10))


def test_on_a_link_that_breaks_every_stretch_it_gives_up_and_says_why(serve, room, tmp_path):
    client = serve(room.connect, output=tmp_path)
    begin(client, room, 1)
    ask(client, room)
    room.said = BadLink(Faults(0.003, seed=1)).to_host
    raw = outcome(client, room)
    assert (raw["arrived"], raw["message"].startswith("No unbroken 30 s")) == (0, True)
    room.said = bytes
    assert goes_off(room)
    assert client.get("api/live").json()["raw"] == raw
    ask(client, room)
    assert outcome(client, room) == {"waiting": False, "arrived": 1, "message": ""}


def test_it_can_be_cancelled_and_asked_for_again(serve, room, tmp_path):
    client = serve(room.connect, output=tmp_path)
    begin(client, room, 1)
    ask(client, room)
    client.post("api/live/raw/cancel")
    assert not client.get("api/live").json()["raw"]["waiting"]
    assert goes_off(room)
    ask(client, room)
    assert outcome(client, room)["arrived"] == 1


def test_the_headset_ends_it_when_the_host_is_out_of_reach(serve, room, tmp_path):
    client = serve(room.connect, output=tmp_path)
    begin(client, room, 1)
    ask(client, room)
    room.plugged = False
    room.wait(PATIENCE_S)
    assert not room.raw_is_on()


def ignoring(frame):
    return [frame._replace(payload=frame.payload[:1]) if frame.kind == Kind.SET_RAW else frame]


def refusing(frame):
    is_timed = frame.kind == Kind.SET_RAW and len(frame.payload) > 1
    return [frame._replace(payload=b"") if is_timed else frame]


@pytest.mark.parametrize("firmware", [ignoring, refusing])
def test_with_firmware_that_knows_no_limit_it_works_and_ctrl_c_ends_it(
    serving, room, tmp_path, firmware
):
    room.heard = by_frame(firmware)
    with serving(room.connect, output=tmp_path) as client:
        begin(client, room, 1)
        ask(client, room)
        assert outcome(client, room)["arrived"] == 1
        assert goes_off(room)
        ask(client, room)
    assert not room.raw_is_on()


def test_a_night_of_raw_signal_gives_no_old_stretch_and_stays_on(serve, room, tmp_path):
    client = serve(room.connect, output=tmp_path, raw=True)
    begin(client, room, 2)
    room.plugged = False
    until(client, lambda state: not state["connected"])
    client.post("api/live/raw")
    room.sleep(20)
    time.sleep(0.3)
    room.plugged = True
    assert outcome(client, room)["arrived"] == 1
    assert re.search(r"1\d\smin", client.get("api/live/modes?method=emd").json()["title"])
    room.wait(2 * PATIENCE_S)
    assert room.raw_is_on()
