"""At bedtime the page says what is true now, and lets no night begin that could have no report."""

import pytest

from somnode.errors import InputError
from somnode.viewer.live import bedtime
from tests.support.bedroom import begin, is_morning, until


def is_ready(state):
    return state["check"].get("ready")


@pytest.fixture
def client(serve, room, tmp_path):
    client = serve(room.connect, output=tmp_path)
    assert until(client, is_ready)["check"]["verdict"] == "Ready to record."
    return client


def test_an_electrode_that_falls_off_after_a_good_check_is_noticed(client, room, monkeypatch):
    monkeypatch.setattr(bedtime, "RECHECK_S", 0)
    room.headset.lead_off_mask = 1
    assert "fix C3" in until(client, lambda state: not is_ready(state))["check"]["verdict"]
    room.headset.lead_off_mask = 0
    until(client, is_ready)


def test_a_battery_that_reads_low_is_never_shown_as_ready(client, room, monkeypatch):
    room.headset.battery_mv = 3650
    room.wait(60)
    state = until(client, lambda state: state["battery"]["text"] == "9 %")
    assert not is_ready(state)
    monkeypatch.setattr(bedtime, "RECHECK_S", 0)
    until(client, lambda state: "charge the battery" in state["check"]["verdict"])


def test_a_check_that_fails_stays_in_view_until_one_works(client, room, monkeypatch):
    room.headset.converter = "silent"
    client.post("api/live/check")
    state = until(client, lambda state: is_ready(state) is False)
    assert state["check"]["verdict"] == "Not ready: the check failed."
    assert "does not answer" in " ".join(state["warnings"])
    room.headset.converter = "ok"
    monkeypatch.setattr(bedtime, "RECHECK_S", 0)
    assert until(client, is_ready)["warnings"] == []


def test_a_result_is_withdrawn_with_the_link_and_with_age(client, room, monkeypatch):
    room.plugged = False
    state = until(client, lambda state: not state["connected"])
    assert (is_ready(state), state["battery"]["text"]) == (None, "not known")
    monkeypatch.setattr(bedtime, "STALE_S", -1)
    room.plugged = True
    assert is_ready(until(client, lambda state: state["connected"])) is None


def test_a_wrong_channel_keeps_the_night_from_starting(serve, room, tmp_path, capsys):
    client = serve(room.connect, output=tmp_path, channel="Fz")
    client.post("api/live/start")
    state = until(client, lambda state: state["check"].get("refused") and not state["starting"])
    assert "no channel 'Fz'. Give --channel one of: C3" in state["warnings"][0]
    assert client.post("api/live/start").status_code == 422
    assert "no channel 'Fz'" in capsys.readouterr().err
    assert not room.headset.recording


def test_a_night_under_way_is_kept_in_spite_of_a_wrong_channel(serve, room, tmp_path):
    room.hold_button()
    room.sleep(2)
    state = until(serve(room.connect, output=tmp_path, channel="Fz"), lambda it: it["revision"])
    assert "gets no report until" in state["warnings"][0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"clean": True}, "needs the night's raw signal"),
        ({"model": "tang-hht"}, "needs the night's raw signal"),
        ({"model": "mine.json"}, "neither a model's name nor a file"),
        ({"hypnogram": "absent.txt"}, "absent.txt"),
    ],
)
def test_other_options_that_would_cost_the_report_are_refused_at_once(
    serve, room, tmp_path, options, cause
):
    with pytest.raises(InputError, match=cause):
        serve(room.connect, output=tmp_path, **options)


def test_a_request_from_an_earlier_run_does_nothing(serving, room, tmp_path):
    with serving(room.connect, output=tmp_path) as client:
        old = begin(client, room, 1)["key"]
        client.post("api/live/end", params={"key": old})
        until(client, is_morning)
        assert client.post("api/live/start").status_code == 422
    with serving(room.connect, output=tmp_path) as client:
        assert client.post("api/live/start", params={"key": old}).status_code == 409
        begin(client, room, 1)
        for name in ("end", "raw", "raw/cancel", "check"):
            assert client.post(f"api/live/{name}", params={"key": old}).status_code == 409
        state = client.get("api/live").json()
        assert (state["ending"], state["raw"]["waiting"]) == (False, False)
