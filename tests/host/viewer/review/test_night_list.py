"""Which night a request reaches while files come, go and change, and with which options."""

import json
import os
import shutil
from dataclasses import replace

import pytest

from somnode.formats import corrections
from somnode.formats.reading import read
from somnode.formats.writers.edf import write_edf
from somnode.recording import Annotation
from somnode.sleep.screening import Context
from somnode.viewer.review.night_list import NightList
from somnode.workflows.analyze import analyze

NIGHT = "api/nights/0"


def listed(client):
    return {night["name"]: night for night in client.get("api/session").json()["nights"]}


def correct(client, night, epoch=3, stage="R"):
    query = {"stage": stage, "identity": night["identity"]}
    return client.put(f"api/nights/{night.get('id', 0)}/epochs/{epoch}/stage", params=query)


def saved_in(folder):
    return sorted(path.name for path in folder.rglob(f"*{corrections.SUFFIX}"))


def test_every_route_refuses_the_night_of_an_earlier_viewer(serve, nights):
    query = {"identity": serve(nights / "features.somn").get(NIGHT).json()["identity"]}
    client = serve(nights / "night.edf")
    routes = ["GET ", "GET /glance", "GET /state", "GET /scoring", "POST /undo", "POST /redo"]
    routes += ["GET /epochs/1", "GET /epochs/1/modes", "PUT /epochs/1/stage"]
    for method, route in (each.split(" ") for each in [*routes, "DELETE /epochs/1/stage"]):
        answer = client.request(method, NIGHT + route, params=query | {"stage": "R"})
        assert (answer.status_code, "no longer here" in answer.text) == (409, True), route
    for name in ("report.html", "night.edf"):
        assert client.get(f"nights/0/{name}", params=query).status_code == 409
    assert saved_in(nights) == []


def test_the_list_follows_its_folder_and_keeps_its_numbers(serve, nights, stranger):
    client = serve(nights)
    before = listed(client)
    shutil.copy(stranger, nights / "a.edf")
    (nights / "features.somn").rename(nights / "renamed.somn")
    now = listed(client)
    assert list(now) == ["a.edf", "broken.edf", "night.edf", "renamed.somn"]
    assert now["night.edf"] == before["night.edf"]
    assert correct(client, before["features.somn"]).status_code == 409
    found = client.get("api/find", params={"identity": before["features.somn"]["identity"]})
    assert found.json()["id"] == now["renamed.somn"]["id"]
    (nights / "broken.edf").unlink()
    assert correct(serve(nights), before["night.edf"]).status_code == 409
    assert saved_in(nights) == []


def test_a_file_replaced_while_open_takes_no_correction_of_the_one_before(serve, nights, stranger):
    path = nights / "night.edf"
    client = serve(path)
    night = client.get(NIGHT).json()
    correct(client, night)
    path.rename(nights / "elsewhere.edf")
    assert "does not exist" in correct(client, night).json()["error"]
    shutil.copy(stranger, path)
    assert correct(client, night, 4).status_code == 409
    assert client.put(f"{NIGHT}/epochs/4/stage?stage=R").status_code == 409
    other = client.get(NIGHT).json()
    assert (other["manual"], other["can_undo"]) == ([], False)
    assert sum("made for another recording" in note for note in other["notes"]) == 1
    assert "made for another recording" in client.get("nights/0/report.html").text
    assert correct(client, other, 5).json()["manual"] == [5]
    assert corrections.load(nights / "elsewhere.edf") == {3: "R"}


def test_files_of_one_size_and_date_that_swap_names_are_told_apart(serve, stranger, tmp_path):
    a, b, content = tmp_path / "a.edf", tmp_path / "b.edf", stranger.read_bytes()
    a.write_bytes(content)
    recording = read(stranger)
    write_edf(read(recording, flip=True), b)
    os.utime(b, ns=(a.stat().st_atime_ns, a.stat().st_mtime_ns))
    client = serve(tmp_path)
    night = listed(client)["a.edf"]
    correct(client, night)
    a.rename(tmp_path / "between"), b.rename(a), (tmp_path / "between").rename(b)
    assert correct(client, night, 4).status_code == 409
    assert [client.get(f"api/nights/{n}").json()["manual"] for n in (0, 1)] == [[], [3]]


def test_a_file_saved_anew_with_the_same_signal_is_still_the_night(serve, stranger, tmp_path):
    path = shutil.copy(stranger, tmp_path / "night.edf")
    client = serve(path)
    night = client.get(NIGHT).json()
    correct(client, night)
    path.unlink()
    write_edf(replace(read(stranger), annotations=(Annotation(5, 0, "A note"),)), path)
    assert client.get(f"{NIGHT}/state").json()["revision"] != night["revision"]
    assert correct(client, night, 4).json()["manual"] == [3, 4]


def test_files_that_continue_one_another_are_one_night(serve, halves, tmp_path):
    folder = shutil.copytree(halves, tmp_path / "halves")
    (folder / "a.hypnogram.txt").write_text("W\n" * 20 + "N2\n" * 280)
    (folder / "b.hypnogram.txt").write_text("N3\n" * 180 + "W\n" * 10)
    client = serve(folder, events=False)
    (night,) = listed(client).values()
    glance = client.get(f"{NIGHT}/glance").json()
    assert (night["name"], glance["files"], glance["extent"]["label"]) == ("a.edf + b.edf", 2, "")
    assert glance["stages"][299:311] == ["N2", *"?" * 10, "N3"]
    assert "between two files" in correct(client, night, 305).json()["error"]
    assert "between two files" in client.get(f"{NIGHT}/epochs/305").json()["explanation"]
    correct(client, night, 299)
    assert correct(client, night, 312, "N1").json()["manual"] == [299, 312]
    assert corrections.load(folder / "a.edf") == {299: "R"}
    assert corrections.load(folder / "b.edf") == {2: "N1"}
    assert client.get("nights/0/summary.json").json()["staging"]["manual_epochs"] == [299, 312]
    (folder / "b.edf").unlink()
    assert listed(client).keys() == {"a.edf"}
    assert correct(client, night).status_code == 409
    assert client.get(f"{NIGHT}/glance").json()["extent"]["label"] == "Part of a night"


def test_a_live_night_is_listed_before_its_file_and_gains_parts(halves, tmp_path):
    nights = NightList({"events": False})
    number = nights.add(tmp_path / "a.edf", results=tmp_path / "a-report")
    assert nights.listing()[0]["identity"] == ""
    shutil.copy(halves / "a.edf", tmp_path)
    nights.move(number, [tmp_path / "a.edf", tmp_path / "b.edf"], results=tmp_path / "a-report")
    first = nights.review(number).identity
    shutil.copy(halves / "b.edf", tmp_path)
    nights.review(number, identity=first).save_results()
    summary = json.loads((tmp_path / "a-report" / "summary.json").read_text())
    assert summary["recording"]["epochs"] == 500
    assert [file["path"] for file in summary["inputs"]["files"]] == ["../a.edf", "../b.edf"]


def test_the_list_says_what_is_no_whole_night(serve, nights):
    (nights / "night.hypnogram.txt").write_text("W\n" * 9 + "N2\n" * 61 + "W\n" * 10)
    glance = serve(nights).get("api/nights/2/glance").json()
    assert glance["extent"]["label"] == "Nap or short night"
    short = serve(nights, context=Context(lights_on=240)).get("api/nights/2/glance").json()
    assert short["extent"]["label"] == "False start"


def test_no_latency_is_shown_for_a_night_that_begins_asleep(serve, nights):
    (nights / "night.hypnogram.txt").write_text("N2\n" * 80)
    assert serve(nights).get("api/nights/2").json()["figures"]["Latency"] == "not recorded"


@pytest.mark.parametrize("opened", ["night.edf", "night-report", "."])
def test_a_night_is_opened_with_the_options_of_its_results(serve, originals, tmp_path, opened):
    path = shutil.copy(originals / "night.edf", tmp_path / "night.edf")
    (tmp_path / "night.hypnogram.txt").write_text("N3\n" * 80)
    context = Context(lights_off=60, age=40)
    made = analyze(path, tmp_path / "night-report", channel="O1", events=False, context=context)
    client = serve(tmp_path / opened, events=False, channel=None, context=Context())
    assert list(listed(client)) == ["night.edf"]
    summary = client.get("nights/0/summary.json").json()
    assert (summary["sleep"], summary["recording"]["channel"]) == (made.summary()["sleep"], "O1")


def test_given_options_win_and_another_nights_results_are_passed_over(serve, nights, stranger):
    path = nights / "features.somn"
    analyze(path, nights / "features-report", channel="O1", context=Context(lights_off=60, age=40))
    client = serve(path, channel="C3", context=Context(lights_off=0))
    summary = client.get("nights/0/summary.json").json()
    assert summary["context"] == {"age": 40, "lights_off": 0}
    assert summary["recording"]["channel"] == "C3"
    shutil.copy(stranger, path)
    assert "options are not used" in client.get(NIGHT).json()["notes"][0]
    assert client.get("nights/0/summary.json").json()["context"] == {"lights_off": 0}


def test_results_without_an_identity_count_only_for_a_night_of_their_times(serve, nights, stranger):
    path, summary = nights / "night.edf", nights / "night-report" / "summary.json"
    analyze(path, summary.parent, events=False, context=Context(age=40))
    released = {k: v for k, v in json.loads(summary.read_text()).items() if k != "inputs"}
    summary.write_text(json.dumps(released))
    client = serve(path, events=False)
    assert client.get("nights/0/summary.json").json()["context"] == {"age": 40}
    shutil.copy(stranger, path)
    assert client.get("nights/0/summary.json").json()["context"] == {}


def test_a_folder_of_results_is_a_list_of_their_nights(serve, nights, tmp_path):
    for path in (nights / "features.somn", nights / "night.edf"):
        analyze(path, tmp_path / "out" / path.stem, events=False, context=Context(lights_off=60))
    (nights / "night.edf").unlink()
    client = serve(tmp_path / "out")
    assert list(listed(client)) == ["features.somn", "night.edf"]
    assert client.get("nights/0/summary.json").json()["context"] == {"lights_off": 60}
    assert "has moved" in client.get("api/nights/1/glance").json()["error"]
    correct(client, listed(client)["features.somn"])
    assert saved_in(tmp_path) == ["features.somn.corrections.json"]
