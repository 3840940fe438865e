"""Folders of results as nights, made from synthetic recordings."""

import json
import shutil
from dataclasses import replace
from datetime import datetime, time, timedelta

import numpy as np
import pytest

from somnode.errors import InputError, SomnodeWarning
from somnode.formats import corrections
from somnode.formats.writers.edf import write_edf
from somnode.recording import Channel, Recording
from somnode.sleep.analysis import Analysis
from somnode.sleep.screening import Context
from somnode.workflows import night_files
from somnode.workflows.analyze import analyze
from somnode.workflows.batch.table import batch
from somnode.workflows.compare import compare
from somnode.workflows.trend import trend
from tests.support.nights import GOOD, features_only, save, stages

BEDTIME = datetime(2026, 10, 24, 23)
SHORT = "8W 10N2 2W"
OWN = Context(lights_off=time(23, 1), timezone="Europe/Dublin", age=40)


def recorded(path, day=0):
    noise = np.random.default_rng(day).normal(0, 20, (2, 60_000))
    channels = (Channel(n, x, rate_hz=100) for n, x in zip(("C3", "O1"), noise, strict=True))
    path.parent.mkdir(parents=True, exist_ok=True)
    write_edf(Recording(tuple(channels), start=BEDTIME + timedelta(days=day)), path)
    return path


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    top = tmp_path_factory.mktemp("made")
    scored = save(top / "scoring.txt", stages(SHORT))
    night = recorded(top / "nights" / "sat.edf")
    analyze(night, top / "nights/sat-report", hypnogram=scored, channel="O1", context=OWN)
    for day, name in enumerate(("p1", "p2"), 1):
        save(recorded(top / f"cohort/{name}.edf", day).with_suffix(".txt"), stages(SHORT))
    (top / "cohort/p3.edf").touch()
    batch(top / "cohort", top / "batch", scored=True, workers=1)
    return top


@pytest.fixture
def top(made, tmp_path):
    return shutil.copytree(made, tmp_path / "copy")


def as_release_one(folder):
    summary = json.loads((folder / "summary.json").read_text())
    for key in ("inputs", "lights", "extent"):
        del summary[key]
    (folder / "summary.json").write_text(json.dumps(summary))


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("given", ["nights", "nights/sat.edf", "nights/sat-report"])
def test_a_night_has_the_figures_of_its_report(top, given, is_old):
    if is_old:
        as_release_one(top / "nights/sat-report")
    found = trend(top / given)
    (entry,) = found.entries
    assert (entry.name, entry.statistics.sol_min, entry.statistics.tst_min) == ("sat.edf", 3, 5)
    assert (entry.context, found.context.age) == (OWN, 40)


def test_options_win_field_by_field(top):
    report = top / "nights/sat-report"
    assert trend(report, context=Context(age=70)).entries[0].context == replace(OWN, age=70)
    assert trend(report, context=Context(lights_off=120)).entries[0].statistics.sol_min == 2
    assert trend(report, restage=True).entries[0].hypnogram.origin == "model"
    for channel, used in ((None, "O1"), ("C3", "C3")):
        (entry,), _ = compare(report, stages(GOOD), channel=channel).groups
        assert (entry.spectra.channel, entry.statistics.sol_min) == (used, 3)


def test_an_option_that_needs_a_lost_recording_is_said_not_to_apply(top):
    (top / "nights/sat.edf").unlink()
    with pytest.warns(SomnodeWarning, match="recording of sat.edf was not found"):
        assert "was not found" in trend(top / "nights", channel="C3").notes[-1]


def test_a_recording_is_known_by_its_content_and_takes_new_corrections(top):
    moved = (top / "nights/sat.edf").rename(top / "nights/renamed.edf")
    corrections.save(moved, {4: "N1"})
    (entry,) = trend(top / "nights").entries
    assert (entry.name, entry.statistics.sol_min) == ("renamed.edf", 1)


@pytest.mark.parametrize("is_old", [False, True])
def test_a_report_is_not_lent_to_another_night_of_its_name(top, is_old):
    if is_old:
        as_release_one(top / "nights/sat-report")
    (top / "nights/sat.edf").unlink()
    assert trend(recorded(top / "nights/sat.edf", day=5)).entries[0].context == Context()


def test_a_batchs_nights_are_read_and_its_table_stays(top, somnode_cli):
    results = top / "batch"
    table = (results / "nights.csv").read_bytes()
    for given in ([results], sorted(results.iterdir())):
        status, out, err = somnode_cli("trend", *given, "-o", results)
        assert (status, err.count("\n"), "p3.edf is left out" in err) == (0, 1, True)
        rows = json.loads((results / "trend.json").read_text())["nights"]
        assert [row["name"] for row in rows] == ["p1.edf", "p2.edf"]
        assert (results / "nights.csv").read_bytes() == table
        assert ("trend-nights.csv" in out, (results / "trend-nights.csv").exists()) == (True, True)
    with pytest.raises(InputError, match="own results"):
        trend(results / "nights.csv")


def test_a_batchs_results_beside_its_recordings_count_once(top):
    with pytest.warns(SomnodeWarning, match="p3.edf is left out") as caught:
        found = compare([top / "batch", top / "cohort"], stages(GOOD))
    assert ([entry.name for entry in found.groups[0]], len(caught)) == (["p1.edf", "p2.edf"], 1)


def test_no_result_replaces_an_input(tmp_path):
    first, second = (save(tmp_path / name, stages(GOOD)) for name in ("nights.csv", "compare.csv"))
    trend(first, tmp_path)
    with pytest.raises(InputError, match="would replace"):
        compare(first, second, tmp_path)
    assert first.read_text() == second.read_text()


@pytest.fixture(scope="module")
def tense_report(tmp_path_factory):
    """A whole night with an active chin, whose recording is not kept."""
    hypnogram = stages(GOOD, BEDTIME)
    chin_uv = np.tile([0.5, 4.0], 15 * len(hypnogram))
    night = replace(features_only(len(hypnogram), chin_uv), start=BEDTIME)
    analysis = Analysis(night, hypnogram, context=replace(OWN, epworth=15))
    return night_files.write(analysis, tmp_path_factory.mktemp("report")).parent, analysis


def test_a_report_keeps_its_zone_and_the_screens_that_needed_the_signal(tense_report):
    folder, analysis = tense_report
    found, afresh = trend(folder), trend(analysis)
    assert (found.screening["rbd"].status, found.nights[0].timing.end.hour) == ("flag", 4)
    assert found.summary()["screening"] == afresh.summary()["screening"]
    assert trend(folder, context=Context(epworth=3)).screening["sleepiness"].status != "flag"


def test_parts_are_joined_in_memory_and_as_results_without_their_recordings(tmp_path):
    parts = stages("20W 400N2", BEDTIME), stages("400N2 6W", BEDTIME + timedelta(minutes=213))
    for name, part in zip("ab", parts, strict=True):
        night = replace(features_only(len(part)), start=part.start, name=name)
        night_files.write(Analysis(night, part), tmp_path / name)
    for given in (parts, tmp_path):
        (night,) = trend(given).nights
        assert (night.statistics.tst_min, night.statistics.unscored_min) == (400, 3)


def test_saved_screens_do_not_outlive_their_lights(tense_report):
    with pytest.warns(SomnodeWarning, match="rest on the stages alone"):
        found = trend(tense_report[0], context=Context(lights_on=20_000))
    assert found.screening["rbd"].status == "not_assessable"


@pytest.mark.filterwarnings("ignore::somnode.errors.SomnodeWarning")
def test_a_damaged_summary_never_gives_a_traceback(tense_report, tmp_path):
    folder = shutil.copytree(tense_report[0], tmp_path / "report")
    whole, rng = (folder / "summary.json").read_text(), np.random.default_rng(0)
    for _ in range(25):
        summary = json.loads(whole)
        node, key = summary, rng.choice(["recording", "staging", "sleep", "screening", "inputs"])
        while isinstance(node[key], dict) and node[key] and rng.random() < 0.75:
            node, key = node[key], rng.choice(list(node[key]))
        node[key] = [None, "x", 7, [], {}, [None]][rng.integers(6)]
        (folder / "summary.json").write_text(json.dumps(summary))
        found = trend([folder, stages("9W 600N2 4W")])
        assert len(json.loads(json.dumps(found.summary()))["nights"]) + len(found.left_out) == 2
