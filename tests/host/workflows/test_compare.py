import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from somnode.errors import InputError, SomnodeWarning
from somnode.recording import Channel, Recording
from somnode.report.compare import sentence
from somnode.sleep.measures.spectra import FREQUENCIES_HZ
from somnode.sleep.screening import Context
from somnode.workflows.compare import compare
from somnode.workflows.inputs.night import load_night
from tests.support.nights import CYCLES, save, stages

SLOW, QUICK = (50, 56, 47, 53), (10, 13, 12, 15)


def group(awake):
    return [stages(f"{epochs}W 4N1 6N2 20N3{CYCLES}") for epochs in awake]


def humming(amplitude_uv, seed, rate_hz=128):
    seconds = np.arange(120 * rate_hz) / rate_hz
    noise = np.random.default_rng(seed).normal(0, 1, len(seconds))
    samples = amplitude_uv * np.sin(2 * np.pi * 10.1 * seconds) + noise
    return Recording((Channel("C3", samples, rate_hz=rate_hz),))


def test_two_nights_give_differences_and_no_intervals():
    found = compare(*group([54, 20])).contrasts
    assert found["to_sleep_min"].means == (27, 10)
    assert found["to_n3_min"].means == (32, 15)
    assert (found["deepest"].means, found["first_n3_min"].change) == ((2, 3), 10)
    assert not any(each.interval for each in found.values())


def test_the_start_is_lights_off():
    found = compare(*group([54, 20]), context=Context(lights_off=300)).contrasts
    assert (found["to_sleep_min"].means, found["deepest"].means) == ((22, 5), (3, 3))


@pytest.mark.parametrize(("paired", "test"), [(False, stats.ttest_ind), (True, stats.ttest_rel)])
def test_the_intervals_are_scipys(paired, test):
    found = compare(group(SLOW), group(QUICK), paired=paired).contrasts["to_sleep_min"]
    theirs = test(
        np.divide(QUICK, 2), np.divide(SLOW, 2), **({} if paired else {"equal_var": False})
    )
    assert found.interval == pytest.approx(theirs.confidence_interval())
    assert found.p_value == pytest.approx(theirs.pvalue)


def test_the_headline_allows_for_the_number_of_measures():
    close = compare(group(SLOW), group((42, 46, 40, 45)))
    assert close.contrasts["to_sleep_min"].interval[1] < 0
    assert sentence(close).startswith("No difference is larger than chance")


def test_a_stage_that_never_came_is_missing_and_not_zero():
    found = compare([stages("10W 600N2 4W"), *group([20])], group([30])).contrasts["to_n3_min"]
    assert (found.values[0], found.means[0]) == ((None, 15), 15)


def test_a_night_given_twice_earns_no_interval():
    with pytest.warns(SomnodeWarning, match="counts once"):
        assert compare(group([50, 50, 64]), group(QUICK)).contrasts["to_sleep_min"].interval is None
    with pytest.warns(SomnodeWarning, match="Both sides"):
        assert compare(group(SLOW), group([*QUICK, 50])).contrasts["to_sleep_min"].interval is None


def test_unequal_groups_cannot_be_paired():
    with pytest.raises(InputError, match="4 nights and B 3"):
        compare(group(SLOW), group(QUICK[:3]), paired=True)


def test_twice_the_amplitude_is_four_times_the_power_in_both_spectra(tmp_path):
    a, b = (
        [humming(size + n / 4, n, rate) for n in range(3)] for size, rate in ((10, 128), (20, 250))
    )
    found = compare(a, b, tmp_path)
    alpha = found.contrasts["whole_alpha_uv2"]
    assert alpha.interval[0] < 3.9 < alpha.interval[1] < 4.5
    weak, strong = (np.nan_to_num(curve.mean) for curve in found.marginals("first"))
    assert FREQUENCIES_HZ[strong.argmax()] == pytest.approx(10.1, abs=0.3)
    assert strong.sum() / weak.sum() == pytest.approx(4, rel=0.25)
    assert (tmp_path / "compare.html").read_text(encoding="utf-8").count("data:image/png") == 2


def test_features_only_nights_get_band_powers_and_are_told_about_raw(tmp_path):
    found = compare(*(replace(load_night(humming(n, 0)), raw=None) for n in (10, 20)), tmp_path)
    assert found.contrasts["first_alpha_uv2"].change == pytest.approx(4, rel=0.02)
    assert "--raw" in (tmp_path / "compare.html").read_text(encoding="utf-8")


def test_closing_the_eyes_raises_real_occipital_alpha(data, somnode_cli):
    opened, closed = sorted((data / "alpha").glob("*.edf"))[:2]
    status, out, _ = somnode_cli("compare", opened, closed, "--channel", "O1", "--json")
    assert (status, json.loads(out)["measures"]["whole_alpha_uv2"]["ratio"] > 3) == (0, True)


def test_the_command_compares_two_folders(somnode_cli, tmp_path):
    for name, awake in (("silence", SLOW), ("music & rain", QUICK)):
        for number, night in enumerate(group(awake)):
            save(tmp_path / name / f"{number}.txt", night)
    sides = tmp_path / "silence", tmp_path / "music & rain"
    status, out, _ = somnode_cli("compare", *sides, "-o", tmp_path)
    assert (status, "B differs from A by more than chance" in out) == (0, True)
    assert "music &amp; rain (4 nights)" in (tmp_path / "compare.html").read_text(encoding="utf-8")
    assert "to_sleep_min,min,25.75,6.25,difference" in (tmp_path / "compare.csv").read_text()
    assert "two sides" in somnode_cli("compare", *sides, sides[0])[2]
