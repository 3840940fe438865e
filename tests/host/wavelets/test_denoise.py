import numpy as np
import pytest
import pywt
from scipy.signal import resample_poly

from somnode.errors import InputError, SomnodeWarning
from somnode.recording import Channel, Recording
from somnode.validation.datasets import dreams_k_complexes
from somnode.wavelets.denoise import denoise
from somnode.wavelets.shrinkage import RULES, THRESHOLDS
from tests.support.signals import (
    RATE_HZ,
    all_in,
    blink,
    k_complex,
    noise,
    planted,
    recording,
    spindle,
    tone,
    twitch,
)

SLEEP = noise(150).astype(np.float32)


def cleaned(samples, rate_hz=RATE_HZ, **options):
    return denoise(recording(rate_hz, C3=samples), **options).channels[0].samples


def rms(values):
    return np.sqrt(np.nanmean(np.square(values)))


@pytest.mark.parametrize("rate_hz", [100, 128, 250, 1000])
@pytest.mark.parametrize("wave", [blink(), -blink(), twitch()], ids=["up", "down", "muscle"])
def test_an_artifact_goes_and_the_signal_away_from_it_is_untouched(rate_hz, wave):
    # One lies across the seam between two pieces.
    truth, dirty = (
        resample_poly(x, rate_hz, RATE_HZ) for x in (SLEEP, planted(SLEEP, wave, 20, 59.8))
    )
    result = cleaned(dirty + 5000, rate_hz) - 5000
    assert rms(result - truth) < 0.5 * rms(dirty - truth)
    assert result[70 * rate_hz :] == pytest.approx(truth[70 * rate_hz :], abs=0.01)


def test_k_complexes_spindles_and_deep_sleep_stay_without_a_hypnogram():
    samples = planted(planted(SLEEP, k_complex(), 20), spindle(), 40)
    samples = planted(samples, tone(60, 1, 200), 80)
    assert np.array_equal(cleaned(samples), samples)


def test_the_marked_k_complexes_stay(data):
    for epoch in dreams_k_complexes(data / "dreams"):
        samples = epoch.recording.channel().samples
        assert np.array_equal(cleaned(samples), samples)


def test_the_same_wave_goes_in_wake_and_stays_in_sleep():
    samples = planted(SLEEP, k_complex(), 70)
    assert np.array_equal(cleaned(samples, hypnogram=all_in("N2", 150)), samples)
    assert rms(cleaned(samples, hypnogram=all_in("W", 150)) - SLEEP) < 0.6 * rms(samples - SLEEP)


def test_a_slow_wave_under_a_twitch_is_kept():
    truth = planted(SLEEP, k_complex(), 70.5)
    span = slice(70 * RATE_HZ, 72 * RATE_HZ)
    result = cleaned(planted(truth, twitch(sd_uv=20), 70))
    assert rms((result - truth)[span]) < 0.25 * rms(truth[span])


@pytest.mark.parametrize("method", ["swt", "dwt"])
def test_gaps_stay_gaps_and_the_input_is_unchanged(method):
    samples = planted(SLEEP, blink(), 38)
    samples[40 * RATE_HZ : 50 * RATE_HZ] = np.nan
    samples.flags.writeable = False
    assert np.array_equal(np.isnan(cleaned(samples, method=method)), np.isnan(samples))


@pytest.mark.parametrize(("method", "fewest"), [("swt", 200), ("dwt", 18)])
@pytest.mark.parametrize("count", [0, 1, 7, 151, 200, 3001])
def test_any_length_comes_out_the_same_or_is_refused_clearly(method, fewest, count):
    samples = planted(SLEEP, blink(), 0.5)[:count]
    if count < fewest:
        with pytest.raises(InputError, match="needs"):
            cleaned(samples, 100, method=method)
    else:
        result = cleaned(samples, 100, method=method)
        assert np.isfinite(result).sum() == len(result) == count


@pytest.mark.parametrize("method", ["swt", "dwt"])
@pytest.mark.parametrize("level_uv", [0.0, 35.0])
def test_a_flat_epoch_stays_flat(method, level_uv):
    assert (cleaned(np.full(6000, level_uv), method=method) == level_uv).all()


@pytest.mark.parametrize("threshold", THRESHOLDS)
def test_classic_denoising_is_db5_at_5_levels_with_the_universal_threshold(threshold):
    samples = (tone(30, 2, 100) + noise(30, 10, slope=0)).astype(np.float32)
    samples[::500] += 150
    approximation, *details = pywt.wavedec(samples.astype(float), "db5", level=5)
    limit = np.median(np.abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(len(samples)))
    shrunk = [pywt.threshold(detail, limit, threshold) for detail in details]
    expected = pywt.waverec([approximation, *shrunk], "db5")
    assert cleaned(samples, method="dwt", threshold=threshold) == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_halves_white_noise(rule):
    truth = planted(tone(30, 1, 100), spindle(peak_to_peak_uv=80), 10)
    result = cleaned(
        truth + noise(30, 10, slope=0), method="dwt", rule=rule, wavelet="sym8", level=4
    )
    assert rms(result - truth) < 5


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"method": "ica"}, "swt, dwt"),
        ({"wavelet": "morl"}, "db1 to db38"),
        ({"level": 0}, "from 1 to 12"),
        ({"level": 12, "method": "dwt"}, "`level=11` or less"),
        ({"rule": "sure"}, "method='dwt'"),
        ({"rule": "best", "method": "dwt"}, "universal"),
        ({"threshold": "firm", "method": "dwt"}, "soft, hard"),
    ],
)
def test_a_bad_choice_is_refused_with_the_good_ones(options, remedy):
    with pytest.raises(InputError, match=remedy):
        cleaned(SLEEP, **options)


def test_only_eeg_is_cleaned_unless_a_channel_is_named():
    dirty = planted(SLEEP, blink(), 20)
    source = recording(C3=dirty, EOG=dirty, A2=noise(150, 2, seed=3))

    def changed(**options):
        return [c.name for c in denoise(source, **options).channels if c not in source.channels]

    with pytest.warns(SomnodeWarning, match="common reference"):
        assert changed() == ["C3"]
    assert changed(channel=["EOG", "eog"]) == ["EOG"]
    assert changed(channel="C3-A2") == ["C3-A2"]


def test_one_unfit_channel_among_several_is_left_with_a_warning():
    slow = Channel("O1", SLEEP[::10], rate_hz=20)
    source = Recording((*recording(C3=SLEEP).channels, slow))
    with pytest.warns(SomnodeWarning, match="O1 is left as it is"):
        assert denoise(source).channels[1] is slow
    with pytest.raises(InputError, match="20 Hz"):
        denoise(source, channel="O1")
