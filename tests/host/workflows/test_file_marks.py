import json
from dataclasses import replace
from datetime import datetime, time

import mne
import numpy as np
import pytest

import somnode
from somnode import Annotation, Context
from somnode.formats.writers.edf import write_edf

OFF, ON = Annotation(600, 0, "Lights off"), Annotation(3000, 0, "Lights on")


@pytest.fixture(scope="module")
def sleeper():
    return somnode.synthesize(hours=1, channels=["C3"])


def marked(sleeper, *notes):
    return replace(sleeper[0], annotations=notes)


def test_the_lights_of_an_edf_bound_the_night_and_the_report_says_so(
    sleeper, tmp_path, somnode_cli
):
    write_edf(sleeper[0], tmp_path / "n.edf", annotations=[OFF, ON])

    def run(*options):
        status, _, errors = somnode_cli("analyze", tmp_path / "n.edf", "-o", tmp_path, *options)
        assert status == 0
        summary = json.loads((tmp_path / "summary.json").read_text())
        return summary["sleep"]["tib_min"], tuple(summary["lights"].values()), errors

    assert run()[:2] == (40, ("file", "file"))
    assert "10 min after the start, as the file marks it" in (tmp_path / "report.html").read_text()
    tib_min, origins, errors = run("--lights-off", "0")
    assert (tib_min, origins) == (50, ("given", "file"))
    assert "overridden" in errors
    assert run("--ignore-lights")[:2] == (60, ("none", "none"))


def test_a_scorers_lights_count_before_the_recordings(sleeper):
    scoring = replace(sleeper[1], annotations=(replace(OFF, onset_s=300),))
    analysis = somnode.analyze(marked(sleeper, OFF, ON), hypnogram=scoring, events=False)
    assert (analysis.statistics.lights_off_s, analysis.statistics.lights_on_s) == (300, 3000)


def test_lights_that_leave_no_night_are_passed_over_with_a_word(sleeper):
    analysis = somnode.analyze(marked(sleeper, replace(OFF, onset_s=3599)), events=False)
    assert analysis.statistics.tib_min == 60
    assert any("leave no time in bed" in note for note in analysis.notes)


def test_nothing_is_found_or_staged_under_an_artifact_mark_unless_asked(sleeper):
    raw = somnode.to_mne(sleeper[0])
    raw.set_annotations(mne.Annotations([0], [2000], ["BAD_artifact"]))
    analysis = somnode.analyze(raw)
    assert not analysis.events.between(0, 2000)
    assert analysis.events.count("spindle") > 20
    assert analysis.events.searched_s("spindle") <= 1600
    assert np.flatnonzero(analysis.hypnogram.codes < 0).tolist() == list(range(67))
    assert any("33.3 min as artifact" in note for note in analysis.notes)
    assert not somnode.detect_events(raw, sleeper[1]).between(0, 2000)

    plain = somnode.analyze(raw, context=Context(ignore_artifacts=True))
    assert plain.events.between(0, 2000)
    assert (plain.hypnogram.codes >= 0).all()
    assert somnode.detect_events(raw, sleeper[1], ignore_artifacts=True).between(0, 2000)


def test_a_scorers_artifact_mark_spares_the_stages_and_stops_the_search(sleeper):
    scoring = replace(sleeper[1], annotations=(Annotation(1500, 600, "Artefact"),))
    analysis = somnode.analyze(sleeper[0], hypnogram=scoring)
    assert analysis.hypnogram.stages == scoring.stages
    assert not analysis.events.between(1500, 2100)


def test_the_clock_of_a_night_follows_summer_time(sleeper):
    night = somnode.analyze(sleeper[0], events=False).night
    night = replace(night, start=datetime(2026, 3, 29, 0, 30))
    assert night.clock(3600, "Europe/Dublin") == datetime(2026, 3, 29, 2, 30)


def test_a_withheld_date_leaves_the_clock_and_shows_no_date(sleeper, tmp_path):
    write_edf(replace(sleeper[0], start=datetime(1985, 1, 1, 23)), tmp_path / "n.edf")
    (tmp_path / "n.csv").write_text("time,stage\n23:00:00,W\n23:00:30,W\n23:01:00,N1\n")
    context = Context(lights_off=time(23, 0, 30))
    analysis = somnode.analyze(tmp_path / "n.edf", tmp_path, context=context, events=False)
    assert analysis.statistics.lights_off_s == 30
    assert not analysis.summary()["recording"]["dated"]
    report = (tmp_path / "report.html").read_text()
    assert "23:00 to 00:00" in report
    assert "January 1985" not in report
    assert somnode.stats(tmp_path / "n.csv", context=context)["sleep"]["sol_min"] == 0.5


def test_a_file_with_its_own_stages_is_staged_again_and_told_how_to_use_them(sleeper, tmp_path):
    (path,) = somnode.export(sleeper[0], tmp_path / "n.edf", hypnogram=sleeper[1], events=False)
    analysis = somnode.analyze(path, events=False)
    share = np.mean(analysis.hypnogram.codes == sleeper[1].codes)
    (note,) = [note for note in analysis.notes if "stages of its own" in note]
    assert analysis.hypnogram.origin == "model"
    assert f"{100 * share:.0f} % of 120 epochs" in note
    assert analysis.summary()["staging"]["against_own_stages"]["epochs"] == 120
    followed = somnode.analyze(path, hypnogram=path, events=False)
    assert followed.hypnogram.stages == sleeper[1].stages
    assert not any("stages of its own" in note for note in followed.notes)


def test_what_the_reading_passed_over_reaches_the_report_and_the_terminal_once(
    sleeper, tmp_path, somnode_cli
):
    write_edf(sleeper[0], tmp_path / "n.edf")
    rows = [f"{30 * i},30,{stage}" for i, stage in enumerate(sleeper[1].stages[:100])]
    (tmp_path / "n.txt").write_text("\n".join(["onset,duration,stage", *rows]))
    words = ("analyze", tmp_path / "n.edf", "-o", tmp_path, "--hypnogram", tmp_path / "n.txt")
    errors = somnode_cli(*words)[2]
    (said,) = [line for line in errors.splitlines() if "n.txt" in line]
    warnings = json.loads((tmp_path / "summary.json").read_text())["quality"]["warnings"]
    assert said.removeprefix("somnode: warning: ") in warnings
