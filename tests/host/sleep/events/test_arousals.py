import pytest

from somnode.hypnogram import Hypnogram
from somnode.workflows.detect_events import detect_events
from tests.support.signals import (
    all_in,
    k_complex,
    noise,
    planted,
    recording,
    spindle,
    tone,
    twitch,
)

SLEEP = noise(180)
N2 = all_in("N2", 180)


def shift(seconds):
    return tone(seconds, 9.5, 30) + tone(seconds, 21, 16)


def onsets(stages, **leads):
    events = detect_events(recording(**leads), stages, kinds="arousal")
    return [event.onset_s for event in events]


@pytest.mark.parametrize("wave", [shift(5), tone(5, 9.5, 40), tone(5, 22, 30), tone(5, 7, 50)])
def test_a_shift_to_alpha_beta_or_theta_is_an_arousal(wave):
    (found,) = detect_events(recording(C3=planted(SLEEP, wave, 70)), N2, kinds="arousal")
    assert (found.onset_s, found.end_s) == pytest.approx((70, 75), abs=0.7)


@pytest.mark.parametrize(
    "wave",
    [shift(2), 4 * shift(2), spindle(2.5), tone(5, 13.5, 50), k_complex()],
    ids=["2 s", "2 s and strong", "spindle", "long sigma", "K-complex"],
)
def test_brief_shifts_spindles_and_k_complexes_are_not(wave):
    assert onsets(N2, C3=planted(SLEEP, wave, 70)) == []


def test_it_takes_10_s_of_sleep_before():
    samples = planted(SLEEP, shift(4), 35, 70, 80, 130)
    stages = Hypnogram.from_stages(["W", *["N2"] * 5])
    assert onsets(stages, C3=samples) == pytest.approx([70, 130], abs=0.7)


def test_one_that_ends_in_waking_counts_for_the_sleep_before():
    stages = Hypnogram.from_stages(["N2"] * 4 + ["W"] * 2)
    events = detect_events(recording(C3=planted(SLEEP, shift(8), 124, 160)), stages)
    assert events.count("arousal") == 1
    assert events.per_hour("arousal", stages, [2]) == pytest.approx(30)


def test_in_rem_the_chin_must_rise_too():
    chin = planted(noise(180, 3, seed=1, slope=0), twitch(2, 25), 121)
    found = onsets(all_in("R", 180), C3=planted(SLEEP, shift(5), 60, 120), Chin=chin)
    assert found == pytest.approx([120], abs=0.7)


def test_rem_without_a_chin_is_left_out_and_said_to_be():
    stages = Hypnogram.from_stages(["N2"] * 3 + ["R"] * 3)
    events = detect_events(recording(C3=planted(SLEEP, shift(5), 60, 130)), stages)
    assert events.count("arousal") == 1
    assert events.searched_s("arousal") == pytest.approx(90)
    assert any("chin" in note for note in events.notes)
