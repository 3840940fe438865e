import pytest

import somnode
from somnode import Context
from somnode.sleep.measures.extent import extent
from tests.support.nights import CYCLES, GOOD, save, stages


def seen(spelled, **lights):
    hypnogram = stages(spelled)
    return extent(hypnogram, Context(**lights).statistics(hypnogram))


@pytest.mark.parametrize(
    ("spelled", "kind", "start", "onset", "end"),
    [
        (GOOD, "night", True, True, True),
        ("4? " + GOOD + " 30?", "night", True, True, True),
        ("120? " + GOOD, "night", False, False, True),
        ("10W 40? " + GOOD, "night", True, False, True),
        (CYCLES, "night", False, False, False),
        ("240? " + GOOD, "part", False, False, True),
        ("40W 464N2", "part", True, True, False),
        ("246N2 10W", "part", False, False, True),
        ("200W", "part", True, False, True),
        ("600?", "part", False, False, False),
        ("20W 100N2 4W", "nap", True, True, True),
        ("6W", "false start", True, False, True),
        ("1200W " + GOOD, "more than a night", True, True, True),
    ],
)
def test_a_recording_knows_what_it_saw(spelled, kind, start, onset, end):
    found = seen(spelled)
    assert (found.kind, found.start_seen, found.onset_seen, found.end_seen) == (
        kind,
        start,
        onset,
        end,
    )
    assert bool(found.reason) == (kind != "night")


def test_the_wake_may_lie_just_beyond_the_lights():
    found = seen("20W 500N2 20W", lights_off=600, lights_on=15600)
    assert (found.kind, found.onset_seen, found.end_seen) == ("night", True, True)


@pytest.mark.parametrize(
    ("spelled", "sol_min", "rem_latency_min"),
    [
        ("4? 6W 20N2 5R", 5, 10),
        ("4? 20N2 5R", None, None),
        ("120? 20W 20N2 5R", None, 10),
        ("10W 120? 20N2 5R", None, None),
        ("10W 20N2 20? 5R", 5, None),
        ("10W 16N2 4? 5R", 5, 10),
    ],
)
def test_no_latency_is_given_for_what_may_lie_in_a_gap(spelled, sol_min, rem_latency_min):
    sleep = somnode.stats(stages(spelled))["sleep"]
    assert (sleep["sol_min"], sleep["rem_latency_min"]) == (sol_min, rem_latency_min)


def test_a_moment_of_sleep_gives_no_rates():
    assert somnode.stats(stages("10W 1N2 1W 2N2 10W"))["sleep"]["awakenings_per_h"] is None


def test_a_part_is_no_all_clear_and_the_terminal_says_what_it_is(tmp_path, somnode_cli):
    path = save(tmp_path / "half.txt", stages("40W 464N2"))
    assert somnode.stats(path)["screening"]["insomnia"]["status"] == "not_assessable"
    assert "Not a whole night" in somnode_cli("stats", path)[1]
