import csv
import json
import os

import pytest

from somnode.errors import InputError
from somnode.formats import corrections
from somnode.workflows.batch import job, workers
from somnode.workflows.batch.table import batch
from tests.support.cohorts import cohort, table


def test_each_night_gets_a_row_and_a_bad_file_stops_no_other(somnode_cli, tmp_path):
    nights, out = cohort(tmp_path / "in", 2), tmp_path / "in" / "results"
    (nights / "=bad.edf").write_bytes((nights / "p0.edf").read_bytes()[:900])
    status, printed, said = somnode_cli("batch", nights, "-o", out, "--hht", "--method", "emd")
    rows = table(out)
    assert (status, list(rows)) == (0, ["'=bad.edf", "p0.edf", "p1.edf"])
    assert "2 of 3 nights analysed" in printed
    assert "truncated" in rows["'=bad.edf"]["error"]
    assert "=bad.edf is truncated" in said
    summary = json.loads((out / "p1_edf/summary.json").read_text())
    assert float(rows["p1.edf"]["tib_min"]) == summary["sleep"]["tib_min"] == 6
    assert rows["p1.edf"]["insomnia"] == summary["screening"]["insomnia"]["status"]
    assert float(rows["p1.edf"]["hht_alpha_uv2"]) > 0
    assert any((out / "p1_edf/hht").iterdir())


def test_a_batch_resumes_and_redoes_only_what_changed(tmp_path, in_this_process):
    nights, out = cohort(tmp_path / "in", 3), tmp_path / "out"

    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        batch(nights, out, progress=interrupt)
    assert list(table(out)) == in_this_process
    assert batch(nights, out).resumed == 1
    assert sorted(in_this_process) == list(table(out)) == ["p0.edf", "p1.edf", "p2.edf"]
    corrections.save(nights / "p1.edf", {3: "R"})
    (out / "p2_edf/report.html").unlink()
    assert batch(nights, out).rows[1]["manual_epochs"] == 1
    assert sorted(in_this_process[3:]) == ["p1.edf", "p2.edf"]


def test_scored_nights_use_their_own_hypnograms(tmp_path, in_this_process):
    nights = cohort(tmp_path / "in", 2)
    (nights / "p0.hypnogram.txt").write_text("N3\n" * 12)
    (nights / "p1.hypnogram.txt").unlink()
    assert batch(nights, tmp_path / "out").rows[0]["stages_from"] == "model"
    first, second = batch(nights, tmp_path / "out", scored=True).rows
    assert (first["stages_from"], first["n3_min"], second["status"]) == ("file", 6, "failed")


@pytest.mark.parametrize(
    ("output", "options", "cause"),
    [
        ("in", {}, "among the recordings"),
        ("out", {"workers": 0}, "workers="),
        ("out", {"hht": "fourier"}, "fourier"),
        ("out", {"unit": "furlong"}, "not a unit"),
        ("out", {}, "holds no recordings"),
    ],
)
def test_what_would_fail_for_every_night_is_refused_once(tmp_path, output, options, cause):
    (tmp_path / "in").mkdir()
    with pytest.raises(InputError, match=cause):
        batch(tmp_path / "in", tmp_path / output, **options)


def test_a_night_whose_worker_dies_is_tried_again_and_then_reported(tmp_path):
    def work(each):
        is_first_try = not (tmp_path / each.name).exists()
        (tmp_path / each.name).touch()
        if each.name == "always" or (each.name == "once" and is_first_try):
            os._exit(1)
        return {"status": "ok"}

    jobs = [
        job.Job(name, tmp_path, None, tmp_path, {}, "default", False, False, None)
        for name in ("always", "once", "never")
    ]
    found = {each.name: row["status"] for each, row in workers.on_this_machine(jobs, 2, work)}
    assert found == {"always": "failed", "once": "ok", "never": "ok"}


def test_a_night_without_stages_has_no_sleep_time_rather_than_zero(tmp_path, in_this_process):
    cohort(tmp_path / "nights", 1, hours=0.05)
    batch(tmp_path / "nights", tmp_path / "out")
    with (tmp_path / "out/nights.csv").open(encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert (row["status"], row["tib_min"], row["tst_min"]) == ("ok", "3", "")
