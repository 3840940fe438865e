"""Signal that a recorder filled in: it is a gap, and it does not inflate the modes."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from somnode.dsp.filters import FilterBank
from somnode.dsp.resample import resample
from somnode.errors import SomnodeWarning
from somnode.formats.reading import read_recording
from somnode.hht.decompose import ceemdan, eemd, emd, memd, weight
from somnode.hht.dropouts import dropouts
from somnode.hht.engine import Engine
from somnode.hht.settings import Settings
from somnode.hht.span import analyze_span, analyze_spans
from somnode.hht.whole_night import analyze_night, analyze_nights
from somnode.recording import Gap
from somnode.workflows.hilbert_huang import hilbert_huang

EMD = Settings(method="emd")
FILLERS = {
    "held": lambda before, after, count: before,
    "zeroed": lambda before, after, count: 0,
    "line": np.linspace,
    "ramp": lambda before, after, count: before + np.linspace(0, 4, count),
    "dither": lambda before, after, count: before + 0.1 * (np.arange(count) ** 2 % 7 % 3 - 1),
}


def synthetic_eeg(seconds, rate_hz, seed=0):
    count = seconds * rate_hz
    hz = np.fft.rfftfreq(count, 1 / rate_hz)
    shape = hz / (0.5 + hz**2)
    x = np.fft.irfft(np.fft.rfft(np.random.default_rng(seed).normal(size=count)) * shape)
    return 25 * x / x.std()


def damaged(x, rate_hz, kind, length_s, every_s):
    x, count = x.copy(), round(length_s * rate_hz)
    for first in range(round(every_s * rate_hz / 2), len(x) - count, round(every_s * rate_hz)):
        x[first : first + count] = FILLERS[kind](x[first - 1], x[first + count], count)
    return x


def powers(found):
    hz, density = found.spectrum.frequencies_hz, found.spectrum.marginal_uv2_hz
    return [density[(hz > low) & (hz < high)].sum() for low, high in ((0.4, 4), (4, 12), (12, 30))]


@pytest.mark.parametrize("kind", FILLERS)
@pytest.mark.parametrize("rate_hz", [100, 512])
@pytest.mark.parametrize(("length_s", "every_s"), [(0.02, 2), (0.2, 2), (0.9, 5), (10, 60)])
def test_a_nights_power_stays_within_a_fifth(kind, rate_hz, length_s, every_s):
    x = synthetic_eeg(240, rate_hz) + 2000
    whole, broken = (
        analyze_night(each, rate_hz, settings=EMD)
        for each in (x, damaged(x, rate_hz, kind, length_s, every_s))
    )
    assert powers(broken) == pytest.approx(powers(whole), rel=0.2)
    assert whole.gaps == broken.outweighed_s == ()


@pytest.mark.parametrize("method", ["emd", "eemd", "ceemdan", "memd"])
@pytest.mark.parametrize("analyze", [analyze_spans, analyze_nights])
def test_every_method_keeps_its_power(method, analyze):
    settings = Settings(method=method, trials=10, directions=8)
    x, other = synthetic_eeg(60, 250), synthetic_eeg(60, 250, seed=1)
    whole, broken = (
        analyze([each, other] if method == "memd" else each, 250, settings=settings)[0]
        for each in (x, damaged(x, 250, "held", 0.9, 20))
    )
    assert powers(broken) == pytest.approx(powers(whole), rel=0.2)
    assert len(broken.gaps) == 3


@pytest.mark.parametrize(
    ("kind", "offset_uv", "change"),
    [
        ("held", 0, lambda x: resample(x, 512, 250)),
        ("zeroed", 3000, lambda x: resample(x, 512, 250)),
        ("held", 0, lambda x: resample(FilterBank(x, 512).passed((0.3, 35), edge_hz=20), 512, 250)),
    ],
)
def test_dropouts_are_found_after_resampling_or_a_filter(kind, offset_uv, change):
    x = synthetic_eeg(240, 512) + offset_uv
    whole, broken = (
        analyze_night(change(each), 250, settings=EMD) for each in (x, damaged(x, 512, kind, 3, 20))
    )
    assert powers(broken) == pytest.approx(powers(whole), rel=0.2)
    assert sum(gap.duration_s for gap in broken.gaps) == pytest.approx(36, rel=0.2)


def test_a_zeroed_run_is_a_gap_of_its_own_length():
    x = synthetic_eeg(30, 100) + 500
    x[1000:1002] = x[2000:2090] = 0
    assert analyze_span(x, 100, settings=EMD).gaps == (Gap(10, 0.02), Gap(20, 0.9))


@pytest.mark.parametrize("step_uv", [0.5, 4, 16])
def test_a_coarse_converters_repeats_are_not_dropouts(dynamo, step_uv):
    for rate_hz in (100, 500):
        x = np.round(resample(dynamo.ravel(), 100, rate_hz) / step_uv) * step_uv
        assert dropouts(x, rate_hz).mean() < 1e-4


@given(
    pieces=st.lists(
        st.tuples(st.sampled_from([0, 1, -2, 40, 1e6, np.nan, np.inf]), st.integers(1, 40)),
        min_size=8,
    ),
    rate_hz=st.sampled_from([0.5, 10, 100, 1000]),
)
def test_any_runs_of_values_add_up_outside_their_gaps(pieces, rate_hz):
    x = np.concatenate([np.full(count, value, float) for value, count in pieces])
    span = analyze_span(x, rate_hz, settings=EMD)
    kept = np.isfinite(span.residue)
    assert np.allclose((span.imfs.sum(axis=0) + span.residue)[kept], x[kept], atol=1e-6)


def test_a_real_night_has_no_dropouts(data):
    channel = read_recording(data / "nights/ucddb018.edf").channel()
    assert not dropouts(channel.samples, channel.rate_hz).any()


def test_smooth_waves_and_clipped_peaks_are_not_dropouts():
    t = np.arange(15_000) / 250
    slow, fast = (20 * np.sin(2 * np.pi * hz * t) for hz in (0.5, 10))
    breath = 100 * np.sin(t)
    for x in (breath, np.r_[fast, slow], np.clip(synthetic_eeg(60, 250), -50, 50)):
        assert not dropouts(x, 250).any()


@pytest.mark.parametrize("kind", [*FILLERS, "clipped"])
@pytest.mark.parametrize(
    "method",
    [
        emd,
        partial(eemd, trials=4, noise=0.001, seed=0),
        partial(ceemdan, trials=4, seed=0),
        lambda x: memd([x, np.roll(x, 2)], directions=8),
    ],
)
def test_the_modes_of_an_array_stay_of_its_size_and_add_up(kind, method):
    x = synthetic_eeg(30, 512) + np.random.default_rng(0).normal(0, 2, 30 * 512)
    x = np.clip(x, -25, 25) if kind == "clipped" else damaged(x, 512, kind, 0.9, 10)
    found = method(x)
    total = found.imfs.sum(axis=0) + found.residue
    assert np.allclose(np.atleast_2d(total)[0], x)
    assert weight(found.imfs, total) < 1.4
    assert np.abs(found.imfs).max() < 1.5 * np.abs(x).max()


def test_much_filled_in_signal_is_warned_of():
    x = damaged(synthetic_eeg(60, 250), 250, "zeroed", 0.8, 20)
    with pytest.warns(SomnodeWarning, match=r"leaves out 2\.4 s"):
        found = hilbert_huang(x, fs=250, method="emd", events=False)
    assert len(found.summary()["results"][0]["warnings"]) == 1


@pytest.mark.parametrize(
    "call",
    [
        emd,
        partial(hilbert_huang, fs=100, method="emd", events=False),
        partial(hilbert_huang, fs=100, method="emd", whole_night=True),
    ],
)
def test_modes_that_outweigh_their_signal_are_warned_of(call, monkeypatch):
    def cancelling(self, signal, **_):
        return np.array([3 * signal, -2 * signal])

    monkeypatch.setattr(Engine, "modes", cancelling)
    with pytest.warns(SomnodeWarning, match="over 2 times the power of their signal"):
        call(synthetic_eeg(60, 100))


def test_one_zeroed_sample_in_a_signal_with_an_offset_is_a_gap():
    x = synthetic_eeg(60, 100) + 2000
    x[[777, 2777]] = 0
    assert dropouts(x, 100)[[777, 2777]].all()
