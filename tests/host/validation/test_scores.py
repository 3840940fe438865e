import json

import numpy as np
import pytest

from somnode.formats.writers.edf import write_edf
from somnode.validation.detector_scores import held_out
from somnode.validation.scoring import Score, score, union
from somnode.virtual.sleeper import synthesize


@pytest.fixture
def rows(somnode_cli):
    def run(*words):
        status, out, err = somnode_cli("evaluate", *words, "--json")
        assert status == 0, err
        return json.loads(out)["rows"]

    return run


def pooled(rows):
    return {row["detector"]: row for row in rows if row["recording"] == "all"}


def test_a_match_overlaps_a_fifth_of_the_union_and_is_used_once():
    marked = np.array([[0, 1], [10, 11], [20, 21], [21.2, 22]])
    detected = np.array([[0.75, 1.2], [10.85, 11.2], [20, 22], [30, 31]])
    assert score(detected, marked) == Score(marked=4, found=2, extra=2)
    assert score(detected[:0], marked) == Score(marked=4)
    assert score(detected, marked[:0]) == Score(extra=4)


def test_the_union_joins_marks_that_overlap():
    assert union([np.array([[0, 2], [5, 6]]), np.array([[1, 3]])]).tolist() == [[0, 3], [5, 6]]


def test_a_held_out_recording_has_no_say_in_its_thresholds():
    good, bad = Score(10, 10, 0), Score(10, 1, 9)
    assert held_out([[good, bad], [bad, good]]) == [bad, bad]


def test_spindles_reach_an_f1_of_0_70_with_yasa_beside_them(data, rows):
    scores = pooled(rows("spindles", data / "dreams"))
    for detector in ("somnode", "somnode, no hypnogram", "somnode, held out"):
        assert scores[detector]["f1"] >= 0.70
    assert scores["YASA"]["f1"] == pytest.approx(0.40, abs=0.03)


def test_at_least_12_of_the_15_k_complexes_with_at_most_5_extra(data, rows):
    for row in pooled(rows("k-complexes", data / "dreams")).values():
        assert row["marked"] == 15
        assert row["found"] >= 12
        assert row["extra"] <= 5


def test_arousals_are_reported_with_the_caveat(data, somnode_cli):
    status, out, _ = somnode_cli("evaluate", "arousals", data / "dreams")
    assert status == 0
    assert float(out.splitlines()[1].split()[-1]) > 0.3
    assert "no key came with it" in " ".join(out.split())


def test_marked_blinks_shrink_threefold_and_clean_spans_stay(data, rows):
    people = rows("blinks", data / "artifacts")
    assert [row["times_smaller"] >= 3 for row in people] == [True, True]
    assert max(row[key] for row in people for key in row if key.startswith("clean")) < 10


def test_the_error_of_added_artifacts_is_halved_and_beats_a_band_pass(data, rows):
    blink, jaw, both = rows("artifacts", data / "artifacts", data / "nights" / "dynamo.edf")
    assert max(blink["error_left"], both["error_left"]) <= 0.5
    assert all(row["error_left"] < row["band_pass_error_left"] for row in (blink, jaw, both))


def test_cleaning_a_night_keeps_its_delta_spindles_and_staging(data, rows):
    (night,) = rows("cleaning", data / "nights" / "ucddb018.edf")
    assert min(night["n3_delta_kept_pct"], night["spindles_kept_pct"]) >= 90
    assert night["kappa_after"] >= night["kappa_before"] - 0.02


@pytest.mark.parametrize(
    "measure", ["spindles", "k-complexes", "arousals", "blinks", "artifacts", "cleaning"]
)
def test_a_folder_without_the_data_gets_one_line(tmp_path, somnode_cli, measure):
    (tmp_path / "excerpt1.txt").write_text("[C3]\nnot a number\n")
    (tmp_path / "a_kcomplex.mat").write_text("not MATLAB's")
    status, out, err = somnode_cli("evaluate", measure, tmp_path)
    assert (status, out, err.count("\n")) == (2, "", 1)


def test_cleaning_is_measured_on_numbered_stages_once_their_coding_is_given(somnode_cli, tmp_path):
    recording, stages = synthesize(hours=0.1, channels=("C3",))
    write_edf(recording, tmp_path / "p.edf")
    (tmp_path / "p.hypnogram.txt").write_text("\n".join(map(str, stages.codes)))
    assert "--coding aasm" in somnode_cli("evaluate", "cleaning", tmp_path)[2]
    for words in (("cleaning", tmp_path, "--coding=aasm"), ("--coding=aasm", "cleaning", tmp_path)):
        status, printed, _ = somnode_cli("evaluate", *words)
        assert (status, "p.edf" in printed) == (0, True)
