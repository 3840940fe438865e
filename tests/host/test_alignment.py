from datetime import datetime, timedelta

import numpy as np
import pytest

from somnode.alignment import align
from somnode.errors import InputError, SomnodeWarning
from somnode.hypnogram import Hypnogram
from tests.support.files import read_text

START = datetime(2024, 3, 15, 23, 58)


def labels(count, start=None):
    return Hypnogram(np.arange(count) % 5, start=start)


@pytest.mark.parametrize("count", [99, 101, 80])
def test_a_count_that_differs_needs_a_clock_or_an_offset(count):
    with pytest.raises(InputError, match=f"{count} labels for 100 epochs.*offset_s="):
        align(labels(count), epochs=100, start=START)
    placed = align(labels(count), epochs=100, start=START, offset_s=60)
    assert placed.codes.tolist() == ([-1, -1, *(np.arange(count) % 5)] + [-1] * 100)[:100]
    with pytest.warns(SomnodeWarning, match="placed by its own times, 60 s"):
        by_clock = align(labels(count, START + timedelta(seconds=60)), epochs=100, start=START)
    assert by_clock.stages == placed.stages


def test_equal_counts_start_together():
    assert align(labels(100), epochs=100, start=None).stages == labels(100).stages


def test_labels_from_before_the_recording_are_dropped():
    assert align(labels(5), epochs=3, start=None, offset_s=-60).stages == ["N2", "N3", "R"]


def test_an_offset_off_the_grid_is_rounded_with_a_warning():
    with pytest.warns(SomnodeWarning, match="-10 s off"):
        assert align(labels(2), epochs=3, start=None, offset_s=20).stages == ["?", "W", "N1"]


def test_a_hypnogram_of_another_day_is_refused_with_the_offset_that_would_fit():
    with pytest.raises(InputError, match="offset_s=90"):
        align(labels(100, START + timedelta(days=30, seconds=90)), epochs=100, start=START)


@pytest.mark.parametrize("offset_s", [3000, -3000, float("nan"), float("inf")])
def test_an_offset_without_overlap_is_refused(offset_s):
    with pytest.raises(InputError, match="do not overlap"):
        align(labels(100), epochs=100, start=None, offset_s=offset_s)


def test_times_of_day_without_a_date_place_stages_but_give_no_start(tmp_path):
    hypnogram = read_text(tmp_path, "time,stage\n00:00:30,N2\n00:01:00,N2\n00:01:30,R\n")
    assert hypnogram.start is None
    with pytest.warns(SomnodeWarning, match="150 s"):
        assert align(hypnogram, epochs=8, start=START).stages[4:] == ["?", "N2", "N2", "R"]


def test_another_date_is_overruled_where_the_onsets_and_the_time_of_day_agree(tmp_path):
    hypnogram = read_text(tmp_path, "# Start: 2020-06-20 23:58:00\nonset,stage\n0,W\n30,W\n60,N1\n")
    with pytest.warns(SomnodeWarning, match="placed by the time of day"):
        assert align(hypnogram, epochs=3, start=START).stages == ["W", "W", "N1"]


def test_a_time_of_day_is_found_late_in_a_recording_of_a_whole_day(tmp_path):
    hypnogram = read_text(tmp_path, "time,stage\n22:00:00,N2\n22:00:30,N2\n")
    with pytest.warns(SomnodeWarning, match="46800 s"):
        assert align(hypnogram, epochs=2880, start=START.replace(hour=9, minute=0)).asleep[1560]
