"""A synthetic hypnogram whose own times step by an hour."""

import pickle
from dataclasses import replace
from datetime import datetime, time, timedelta

import pytest

from somnode.sleep.screening import Context
from somnode.workflows.analyze import analyze
from somnode.workflows.trend import trend
from tests.support.nights import GOOD, features_only, stages

pytestmark = pytest.mark.filterwarnings("ignore:the clock in")
BEDTIME = datetime(2026, 6, 6, 23)


def stepping(path, hours):
    moments = (BEDTIME + timedelta(seconds=30 * n, hours=hours * (n >= 360)) for n in range(999))
    rows = (f"{at},{stage}\n" for at, stage in zip(moments, stages(GOOD).stages, strict=False))
    path.write_text("time,stage\n" + "".join(rows))
    return path


@pytest.mark.parametrize(("hours", "end"), [(-1, "04:32"), (1, "06:32")])
@pytest.mark.parametrize("zone", [None, "Europe/Dublin"])
def test_a_night_ends_by_the_files_own_clock(tmp_path, hours, end, zone):
    found = trend(stepping(tmp_path / "night.csv", hours), context=Context(timezone=zone))
    (row,) = pickle.loads(pickle.dumps(found)).summary()["nights"]
    assert (row["start"], row["tst_min"]) == ("2026-06-06T23:00:00", 382)
    assert row["sleep_end"] == f"2026-06-07T{end}:00"


def test_a_report_and_its_folder_keep_that_clock(tmp_path):
    night = replace(features_only(len(stages(GOOD))), start=BEDTIME)
    scored, context = stepping(tmp_path / "night.csv", -1), Context(lights_on=time(4))
    found = analyze(night, tmp_path / "out", hypnogram=scored, context=context)
    (entry,) = trend(tmp_path / "out").entries
    assert found.statistics.tib_min == entry.statistics.tib_min == 360
    assert entry.end == datetime(2026, 6, 7, 4, 34)
