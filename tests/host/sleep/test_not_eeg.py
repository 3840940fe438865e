from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import somnode
from benchmarks.impostors import IMPOSTORS, impostor
from benchmarks.not_eeg import PSG_IMPOSTORS, night_of, real_eeg, unscored, with_stretch
from somnode import Channel, Recording
from somnode.sleep.quality import good_epochs
from somnode.sleep.staging.default_stager import stage

NAMED = {
    "coloured noise": "noise",
    "heartbeat": "a heartbeat",
    "breathing belt": "breathing",
    "floating electrode": "a loose electrode",
}


@pytest.fixture(scope="module")
def sleeper():
    return somnode.synthesize(hours=3, seed=4, channels=["C3"])[0].channel()


@pytest.mark.parametrize("kind", IMPOSTORS)
@pytest.mark.parametrize(("gain", "rate_hz"), [(0.2, 128), (3, 200)])
def test_what_is_not_eeg_gets_no_stages_at_any_gain(kind, gain, rate_hz):
    # A limb's EMG with drift on it is hard to tell from a tense sleeper who is awake.
    least = 0.8 if kind == "muscle" else 0.98
    assert unscored(gain * impostor(kind, 3900, rate_hz, seed=rate_hz), rate_hz).mean() >= least


@pytest.mark.parametrize("kind", NAMED)
def test_the_features_alone_say_what_it_looks_like_and_no_screen_answers(kind, tmp_path):
    night = replace(night_of(impostor(kind, 4.1 * 3600, 128, seed=1), 128), raw=None)
    analysis = somnode.analyze(night, tmp_path)
    assert analysis.statistics.tst_min == 0
    assert analysis.quality.good_pct < 2
    assert {screen.status for screen in analysis.screening.values()} == {"not_assessable"}
    assert NAMED[kind] in analysis.notes[0]
    assert NAMED[kind] in analysis.screening["insomnia"].reason
    assert "does not look like EEG" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("kind", NAMED)
@pytest.mark.parametrize("gain", [0.3, 8])
def test_a_long_bad_stretch_goes_and_the_rest_is_judged_by_its_own_scale(sleeper, kind, gain):
    other = impostor(kind, 2 * 3600, sleeper.rate_hz, seed=5)
    samples, replaced = with_stretch(sleeper, other * min(gain, 2000 / other.std()), 60)
    refused = unscored(samples, sleeper.rate_hz)
    assert refused[replaced].mean() >= 0.9
    assert refused[~replaced].mean() <= 0.05


def test_hum_too_large_for_microvolts_in_most_of_a_night_leaves_the_rest(sleeper):
    hum = 9000 * np.cos(2 * np.pi * 50 * np.arange(7200 * 250) / 250)
    other = hum + impostor("coloured noise", 7200, 250, seed=1)
    samples, replaced = with_stretch(sleeper, other, 120)
    assert np.mean(unscored(samples, 250) == replaced) > 0.98


def test_a_larger_stretch_that_passes_for_eeg_does_not_set_the_scale(sleeper):
    samples = sleeper.samples - np.median(sleeper.samples)
    samples[3600 * 250 :] *= 40
    assert good_epochs(night_of(samples, 250), 0)[:119].all()


def test_no_events_are_sought_where_a_lead_is_not_eeg(sleeper):
    samples, replaced = with_stretch(sleeper, impostor("heartbeat", 3600, 250, seed=0), 60)
    recording = Recording((Channel("C3", samples, rate_hz=250),))
    events = somnode.analyze(recording, hypnogram=["N2"] * len(replaced)).events
    assert not events.between(61 * 30, 179 * 30)
    assert events.searched_s("spindle") == pytest.approx(7200, abs=120)


def test_a_second_lead_stands_in_and_an_eog_of_noise_has_no_say(sleeper):
    noise = impostor("coloured noise", sleeper.duration_s, 250, seed=0)
    others = (Channel(name, noise, rate_hz=250) for name in ("C4", "EOG"))
    analysis = somnode.analyze(Recording((*others, sleeper)), events=False)
    assert analysis.staged_with == ("C3",)
    assert analysis.hypnogram.stages == stage(night_of(sleeper.samples, 250)).stages


@pytest.mark.parametrize("seed", [0, 15])
def test_the_synthetic_sleeper_keeps_its_stages_without_saying_what_it_is(seed):
    for channel in somnode.synthesize(seed=seed, channels=["C3", "O1"])[0].channels:
        assert not unscored(channel.samples, channel.rate_hz).any()


def test_real_eeg_asleep_or_awake_is_kept(data):
    lost = {}
    for name, channel in real_eeg():
        lost.setdefault(name, []).extend(
            ~good_epochs(night_of(channel.samples, channel.rate_hz), 0)
        )
    assert len(lost) == 5
    assert max(map(np.mean, lost.values())) <= 0.03


@pytest.mark.parametrize("name", PSG_IMPOSTORS)
def test_the_other_channels_of_a_real_psg_are_not_eeg(data, name):
    values = somnode.read_recording(data / "dreams" / "excerpt3.edf").channel(name).samples
    assert unscored((values - values.mean()) * 40 / values.std(), 50).all()


def test_sweat_leaves_the_deep_sleep_of_a_real_night_and_is_named(data):
    eeg = somnode.read_recording(data / "nights" / "ucddb018.edf").channel()
    slow = signal.butter(3, [0.05, 0.4], "band", fs=eeg.rate_hz, output="sos")
    sweat = signal.sosfilt(slow, np.random.default_rng(0).normal(size=eeg.count))
    dry, wet = (
        somnode.analyze(eeg.samples + uv * sweat / sweat.std(), fs=128, unit="uV", events=False)
        for uv in (0, 40)
    )
    assert wet.statistics.n3_min == pytest.approx(dry.statistics.n3_min, rel=0.15)
    assert [any("sweat" in note for note in each.notes) for each in (dry, wet)] == [False, True]


def test_eeg_that_carries_a_heartbeat_is_still_eeg(sleeper):
    beats = impostor("heartbeat", sleeper.duration_s, 250, seed=1)
    assert unscored(sleeper.samples + beats * 50 / np.abs(beats).max(), 250).mean() < 0.03


@pytest.mark.parametrize("seed", range(3))
def test_two_noises_that_swell_apart_are_not_a_night(seed):
    parts = (impostor("swelling noise", 3 * 3600, 128, seed + 7 * i) for i in (1, 2))
    assert unscored(sum(parts), 128).mean() >= 0.9
