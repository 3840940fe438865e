import json
from dataclasses import replace

import numpy as np
import pytest

from somnode.formats.reading import read
from somnode.link.checking import judge
from somnode.virtual.simulator import Simulator
from tests.support.bedroom import is_morning, until


@pytest.fixture
def headset(sleeper):
    with Simulator(sleeper, speed=20) as simulator:
        yield simulator


def test_nothing_is_recorded_before_the_start(serve, headset, tmp_path):
    client = serve(headset.url, output=tmp_path)
    state = until(client, lambda state: "ready" in state["check"])
    assert (state["scene"], state["check"]["ready"]) == ("bedtime", True)
    assert [it["site"] for it in state["check"]["electrodes"]] == ["C3", "O1", None]
    assert [client.post(f"api/live/{it}").status_code for it in ("raw", "end")] == [422, 422]
    assert not list(tmp_path.iterdir())


def test_a_poor_electrode_is_named_with_its_place_and_remedy(serve, headset, tmp_path, monkeypatch):
    def with_o1_loose(measured, leads):
        first, second, third = measured.electrodes
        loose = (first, replace(second, impedance_ohm=80_000), third)
        return judge(replace(measured, electrodes=loose), leads)

    monkeypatch.setattr("somnode.link.checking.judge", with_o1_loose)
    check = until(serve(headset.url, output=tmp_path), lambda state: "ready" in state["check"])[
        "check"
    ]
    assert [(it["site"], it["grade"]) for it in check["electrodes"]][:2] == [
        ("C3", "good"),
        ("O1", "poor"),
    ]
    assert not check["ready"]
    assert "O1" in check["advice"][0]


def test_an_absent_headset_is_explained_and_waited_for(serve, headset, tmp_path):
    headset.plugged = False
    client = serve(headset.url, output=tmp_path)
    state = until(client, lambda state: state["warnings"])
    assert "No headset answers" in state["warnings"][0]
    assert not state["connected"]
    headset.plugged = True
    until(client, lambda state: state["connected"] and not state["warnings"])


def test_raw_signal_is_switched_off_again_with_no_page_looking(serve, headset, tmp_path):
    client = serve(headset.url, output=tmp_path / "night.somn")
    client.post("api/live/start")
    until(client, lambda state: state["recording"])
    client.post("api/live/raw")
    arrived = until(client, lambda state: state["raw"]["arrived"] and not state["raw"]["waiting"])
    assert client.get("api/live/modes?trials=2").json()["title"].startswith("EEMD of C3")
    until(client, lambda state: state["revision"] >= arrived["revision"] + 3)
    headset.speed = 3000
    until(client, is_morning)
    night = read(tmp_path / "night.somn")
    held = np.isfinite(night.raw.channel("C3").samples)
    assert 30 * 250 <= held.sum() < len(held) / 2
    lanes = client.get("api/nights/0").json()["events"]
    assert "raw" in [lane["kind"] for lane in lanes]


def test_a_second_run_resumes_the_night_and_keeps_its_report_current(
    serving, headset, tmp_path, capsys
):
    path = tmp_path / "night.somn"
    with serving(headset.url, output=path) as client:
        client.post("api/live/start")
        until(client, lambda state: state["revision"])
    said = capsys.readouterr().err
    assert "records on by itself" in said
    assert f'-o "{path}"' in said
    with serving(headset.url, output=path) as client:
        headset.speed = 3000
        assert until(client, is_morning)["morning"]["night"] == 0
        client.put("api/nights/0/epochs/1/stage?stage=R")
    assert read(path).features.present.tolist() == [True] * 80
    summary = json.loads((tmp_path / "night-report" / "summary.json").read_text())
    assert summary["staging"]["manual_epochs"] == [1]
