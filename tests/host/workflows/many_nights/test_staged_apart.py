"""A synthetic night in two files, each with results of its own."""

from dataclasses import replace
from datetime import datetime, timedelta

import pytest

import somnode
from somnode import Channel, SomnodeWarning
from somnode.formats.writers.edf import write_edf
from tests.support.nights import GOOD, stages


def test_the_night_is_staged_whole_or_the_trend_says_that_it_was_not(tmp_path):
    whole = somnode.synthesize(hours=4.2, channels=["C3"])[0]
    (tmp_path / "in").mkdir()
    for name, first_min, stop_min in (("a", 0, 100), ("b", 105, 252)):
        samples = whole.channel().samples[first_min * 15000 : stop_min * 15000 : 2]
        start = whole.start + timedelta(minutes=first_min)
        half = replace(whole, channels=(Channel("C3", samples, rate_hz=125),), start=start)
        write_edf(half, tmp_path / "in" / f"{name}.edf")
        somnode.analyze(tmp_path / "in" / f"{name}.edf", tmp_path / "out" / name, events=False)
    (recorded,), (kept,) = (somnode.trend(tmp_path / place).entries for place in ("in", "out"))
    assert kept.hypnogram.stages == recorded.hypnogram.stages
    (tmp_path / "in").rename(tmp_path / "gone")
    with pytest.warns(SomnodeWarning, match="staged apart"):
        somnode.trend(tmp_path / "out")


def test_lying_awake_in_an_earlier_file_casts_doubt_on_the_latency():
    bed = datetime(2026, 1, 10, 23)
    found = somnode.trend([stages("100W", bed - timedelta(minutes=80)), stages(GOOD, bed)])
    assert any("began 80 min before" in remark for remark in found.remarks)
