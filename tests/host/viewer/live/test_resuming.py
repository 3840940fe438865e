"""One file for each night, whatever the time, and however often the command or headset restarts."""

from datetime import timedelta

import httpx
import pytest

from somnode.core.frames import Kind
from somnode.errors import InputError, LinkError
from somnode.link.checking import check
from somnode.link.recorder.recorder import record
from somnode.link.recorder.store import is_sealed
from somnode.link.syncing import sync
from somnode.viewer.live.raw import PATIENCE_S
from somnode.viewer.serve import viewer
from somnode.virtual.simulator import Simulator
from somnode.workflows.inputs.parts import grouped
from tests.firmware.host import Host
from tests.support.bedroom import begin, is_morning, stored_in, until
from tests.support.bench import BEDTIME, records, running, wait_for

EVENING = "night-2026-02-03"


def names(folder):
    return sorted(path.stem for path in folder.glob("*.somn"))


def epochs_reported(folder):
    return len((folder / "hypnogram.csv").read_text().splitlines()) - 1


@pytest.mark.parametrize("ended", [False, True])
def test_after_noon_the_night_is_found_by_its_identifier(serving, room, tmp_path, ended):
    room.skip_to(BEDTIME.replace(day=4, hour=11, minute=58))
    with serving(room.connect, output=tmp_path) as client:
        begin(client, room, 2)
    (tmp_path / f"{EVENING}.somn").rename(tmp_path / "Tuesday.somn")
    room.sleep(4)
    if ended:
        room.hold_button()
    with serving(room.connect, output=tmp_path) as client:
        state = until(client, lambda state: state["revision"] == 6)
        assert (state["file"], state["scene"] == "bedtime") == ("Tuesday.somn", False)
        assert client.get("api/session").json()["nights"][0]["name"] == "Tuesday.somn"
    assert stored_in(tmp_path) == room.finished


def test_a_night_is_named_by_the_evening_of_its_start_and_replaces_none(serving, room, tmp_path):
    (tmp_path / f"{EVENING}.somn").write_text("not a night at all")
    room.skip_to(BEDTIME.replace(hour=9))
    with serving(room.connect, output=tmp_path) as client:
        until(client, lambda state: "ready" in state["check"])
        room.skip_to(BEDTIME + timedelta(hours=2))
        assert begin(client, room, 1)["file"] == f"{EVENING}-2.somn"
    assert (tmp_path / f"{EVENING}.somn").read_text() == "not a night at all"


def test_an_unfinished_night_is_completed_though_another_has_begun(serving, room, tmp_path):
    with serving(room.connect, output=tmp_path) as client:
        begin(client, room, 1)
    for event in (room.reset, room.hold_button, room.hold_button):
        event()
        room.sleep(2)
    with serving(room.connect, output=tmp_path) as client:
        state = until(client, lambda state: state["recording"] and state["revision"] == 2)
    assert f"{EVENING}.somn, is now complete" in state["warnings"][0]
    assert stored_in(tmp_path) == room.finished
    assert len(room.finished) == 3


def test_an_unfinished_night_is_named_while_the_headset_is_away(serving, room, tmp_path):
    with serving(room.connect, output=tmp_path) as client:
        begin(client, room, 1)
    room.plugged = False
    with serving(room.connect, output=tmp_path) as client:
        assert f"{EVENING}.somn" in until(client, lambda state: state["warnings"])["warnings"][1]


def test_a_new_name_does_not_make_a_second_file_of_a_night(serving, room, tmp_path):
    with serving(room.connect, output=tmp_path / "first.somn") as client:
        begin(client, room, 1)
    with serving(room.connect, output=tmp_path / "second.somn") as client:
        assert "goes on there" in until(client, lambda state: state["recording"])["warnings"][0]
    assert names(tmp_path) == ["first"]


@pytest.mark.parametrize("kept", [0, 5, 14])
def test_a_file_that_was_cut_in_its_first_record_is_taken_up(serving, room, tmp_path, kept):
    with serving(room.connect, output=tmp_path) as client:
        begin(client, room, 1)
    path = tmp_path / f"{EVENING}.somn"
    path.write_bytes(path.read_bytes()[:kept])
    with serving(room.connect, output=tmp_path) as client:
        until(client, lambda state: state["revision"])
    assert (names(tmp_path), stored_in(tmp_path)) == ([EVENING], room.finished)


@pytest.mark.parametrize("name", ["", "mine.somn"])
def test_after_a_reset_the_night_goes_on_and_its_report_has_both_halves(
    serving, room, tmp_path, name
):
    with serving(room.connect, output=tmp_path / name) as client:
        key = begin(client, room, 3)["key"]
        room.reset(off_s=50)
        room.sleep(4)
        scenes = set()
        state = until(client, lambda it: scenes.add(it["scene"]) or it["revision"] == 7)
        assert (scenes, state["key"]) == ({"night"}, key)
        assert "The night goes on" in state["warnings"][0]
    with serving(room.connect, output=tmp_path / name) as client:
        until(client, lambda state: state["recording"] and state["revision"] == 7)
        assert len(client.get("api/live/night").json()["stages"]) == 9
        client.post("api/live/end")
        assert until(client, is_morning)["morning"]["title"] == "Good morning"
    stem = name.removesuffix(".somn") or EVENING
    assert (names(tmp_path), stored_in(tmp_path)) == ([stem, f"{stem}-2"], room.finished)
    assert epochs_reported(tmp_path / f"{stem}-report") == 3 + 2 + 4


def test_the_virtual_headset_can_be_reset_in_the_night(serve, sleeper, tmp_path):
    with Simulator(sleeper, speed=300) as simulator:
        client = serve(simulator.url, output=tmp_path / "night.somn")
        client.post("api/live/start")
        until(client, lambda state: state["revision"] >= 6)
        with simulator.held() as headset:
            headset.power_cycle()
        simulator.speed = 3000
        assert "every part" in until(client, is_morning)["morning"]["message"]
    assert epochs_reported(tmp_path / "night-report") == 79
    parts = sorted(tmp_path.glob("*.somn"))
    assert grouped(parts, {}) == [parts[::-1]]


def test_switching_off_in_the_morning_and_on_at_bedtime_is_two_nights(serve, room, tmp_path):
    client = serve(room.connect, output=tmp_path)
    begin(client, room, 3)
    room.reset(off_s=24 * 3600)
    room.sleep(2)
    state = until(client, lambda state: state["revision"] == 2 and state["warnings"])
    assert state["file"] == "night-2026-02-04.somn"
    assert f"{EVENING}.somn ended when the headset lost power" in state["warnings"][0]


def test_switching_on_with_nobody_in_it_is_no_part_of_the_night(serve, room, tmp_path):
    client = serve(room.connect, output=tmp_path)
    begin(client, room, 3)
    room.headset.lead_off_mask = 0xFF
    room.reset(off_s=3 * 3600)
    until(client, lambda state: len(names(tmp_path)) == 2)
    room.sleep(3)
    assert "lost power" in until(client, is_morning)["morning"]["message"]
    assert epochs_reported(tmp_path / f"{EVENING}-report") == 3


def test_a_night_that_is_ended_while_the_headset_is_off_gets_its_report(serve, room, tmp_path):
    client = serve(room.connect, output=tmp_path)
    begin(client, room, 3)
    room.plugged = False
    room.reset(off_s=10 * 3600)
    room.sleep(1)
    client.post("api/live/end")
    room.plugged = True
    assert until(client, is_morning)["file"] == f"{EVENING}.somn"
    assert epochs_reported(tmp_path / f"{EVENING}-report") == 3


def test_a_named_night_that_is_whole_is_not_recorded_over(serving, room, tmp_path):
    path = tmp_path / "mine.somn"
    with serving(room.connect, output=path) as client:
        begin(client, room, 1)
        room.reset()
        client.post("api/live/end")
        until(client, is_morning)
    before = path.read_bytes()
    with serving(room.connect, output=path) as client:
        assert "never overwritten" in until(client, is_morning)["morning"]["message"]
    assert (is_sealed(path), path.read_bytes()) == (True, before)


def test_a_second_command_is_refused_and_the_first_keeps_its_link(serve, sleeper, tmp_path):
    mine, other = tmp_path / "mine", tmp_path / "other"
    with Simulator(sleeper, speed=100) as headset, Simulator(sleeper) as spare:
        client = serve(headset.url, output=mine)
        client.post("api/live/start")
        until(client, lambda state: state["recording"])
        link = headset._host
        with running("view", headset.url, "-o", mine, "--no-browser", "--port", 0) as second:
            said = second.communicate(timeout=60)[1]
        assert (second.returncode, "another somnode is using the headset" in said) == (2, True)
        for command in (
            lambda: record(headset.url, other / "night.somn"),
            lambda: sync(headset.url.replace("127.0.0.1", "localhost"), other),
            lambda: check(headset.url),
        ):
            with pytest.raises(LinkError, match="another somnode is using the headset"):
                command()
        for command in (viewer(spare.url, output=mine).__enter__, lambda: sync(spare.url, mine)):
            with pytest.raises(InputError, match="another somnode is recording into"):
                command()
        assert headset._host is link
    assert (len(names(mine)), names(other)) == (1, [])


def test_a_killed_command_leaves_no_claim_and_no_raw_signal_on(serve, sleeper, tmp_path):
    with Simulator(sleeper, speed=100) as simulator:
        with (
            running("view", simulator.url, "-o", tmp_path, "--no-browser", "--port", 0) as first,
            httpx.Client(base_url=first.stdout.readline().strip(), trust_env=False) as client,
        ):
            client.post("api/live/start")
            until(client, lambda state: state["recording"])
            simulator.speed = 1
            client.post("api/live/raw")
            wait_for(lambda: records(next(tmp_path.glob("*.somn")), Kind.RAW))
        with simulator.held() as headset:
            headset.run(PATIENCE_S + 1)
            assert Host(headset).status().raw_mask == 0
        state = until(serve(simulator.url, output=tmp_path), lambda state: state["revision"] >= 3)
    assert (state["scene"], len(names(tmp_path))) == ("night", 1)
