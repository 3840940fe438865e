"""Every path of the kernel against the readable reference, and the reference against PyEMD."""

import numpy as np
import pytest
from scipy import stats

from benchmarks import hht_peers
from somnode.errors import SetupError
from somnode.hht import reference
from somnode.hht.decompose import eemd, emd, orthogonality
from somnode.hht.engine import PATH_VARIABLE, Engine, projection_axes
from somnode.hht.settings import Settings

ROUNDING = 2e-5
"""Of float32 through ten sifts, for a signal within -1 and 1."""


def walk(count, seed=0, channels=()):
    steps = np.random.default_rng(seed).standard_normal((*channels, count))
    x = steps + 0.3 * steps.cumsum(axis=-1)
    return (x / np.abs(x).max()).astype(np.float32)


def assert_same(modes, expected):
    assert modes.shape == expected.shape
    assert np.abs(modes - expected).max(initial=0) < ROUNDING


@pytest.mark.usefixtures("every_path")
class TestAgainstTheReference:
    @pytest.mark.parametrize("count", [8, 9, 17, 63, 64, 65, 200, 1001])
    def test_one_sift_at_any_length(self, count):
        settings = Settings(method="emd", sifts=1)
        for seed in range(12):
            x = walk(count, seed)
            assert_same(Engine(settings).modes(x), reference.emd(x.astype(float), settings))

    @pytest.mark.parametrize("rule", [{"sifts": 10}, {"sd": 0.2}, {"sd": 0.001}, {"s_number": 4}])
    def test_each_stopping_rule(self, rule):
        settings, x = Settings(method="emd", max_imfs=5, **rule), walk(700)
        assert_same(Engine(settings).modes(x), reference.emd(x.astype(float), settings))

    @pytest.mark.parametrize("rule", [{"sd": 1e-12}, {"s_number": 100}])
    def test_a_rule_that_is_never_met_stops_at_the_bound(self, rule):
        x = walk(700)
        bounded = emd(x, max_imfs=3, max_sifts=7, **rule)
        assert np.array_equal(bounded.imfs, emd(x, max_imfs=3, sifts=7).imfs)

    def test_plateaus_of_clipping_and_quantising(self):
        x = np.clip(np.round(walk(900) * 16) / 8, -1, 1)
        settings = Settings(method="emd", sifts=1, max_imfs=1)
        assert_same(Engine(settings).modes(x), reference.emd(x.astype(float), settings))

    def test_knots_far_apart_beside_knots_close_together(self):
        t = np.arange(4000)
        x = (0.6 * np.sin(t / 150) + 0.1 * np.sin(t * 1.3) * (t % 1000 < 60)).astype(np.float32)
        settings = Settings(method="emd", sifts=1, max_imfs=1)
        expected = reference.emd(x.astype(float), settings)
        assert np.abs(Engine(settings).modes(x) - expected).max() < 1e-4 * np.abs(expected).max()

    @pytest.mark.parametrize("first", [0, 400, 850])
    @pytest.mark.parametrize("channels", [(), (2,)])
    def test_a_stretch_without_extrema(self, first, channels):
        x = walk(1000, channels=channels) / 2
        x[..., first : first + 150] = x[..., first, None] * np.linspace(1, 1.3, 150) ** 2
        method, axes = ("memd", projection_axes(2, 4).astype(float)) if channels else ("emd", None)
        settings = Settings(method=method, directions=4, sifts=1, max_imfs=4)
        assert_same(Engine(settings).modes(x), reference.emd(x.astype(float), settings, axes))

    @pytest.mark.parametrize("method", ["eemd", "ceemdan"])
    def test_ensembles_with_the_same_noise(self, method):
        settings, x = Settings(method=method, trials=6, sifts=4, max_imfs=4), walk(400) / 2
        engine = Engine(settings)
        noises = np.array([engine.noise(pair, len(x)) for pair in range(settings.pairs)], float)
        assert_same(engine.modes(x), getattr(reference, method)(x.astype(float), settings, noises))

    @pytest.mark.parametrize(("channels", "rule"), [(2, {"sifts": 3}), (4, {"sd": 0.05})])
    def test_several_channels(self, channels, rule):
        settings = Settings(method="memd", directions=8, max_imfs=3, **rule)
        x, axes = walk(300, channels=(channels,)), projection_axes(channels, 8).astype(float)
        assert_same(Engine(settings).modes(x), reference.emd(x.astype(float), settings, axes))


def test_the_noise_is_white_gaussian_and_new_for_each_pair():
    engine = Engine(Settings())
    first, second = engine.noise(0, 50_000), engine.noise(1, 50_000)
    assert stats.kstest(first, "norm").statistic < 0.01
    shifted = [np.roll(first, lag) for lag in (1, 2, 3, 4)]
    assert np.abs(np.corrcoef([first, second, *shifted])[0, 1:]).max() < 0.02


@pytest.mark.parametrize("channels", [2, 3, 4, 8])
def test_projections_favour_no_direction(channels):
    axes = projection_axes(channels, 64)
    assert np.allclose(axes.T @ axes * channels / len(axes), np.eye(channels), atol=0.1)


def test_a_path_that_does_not_exist_is_refused(monkeypatch):
    monkeypatch.setenv(PATH_VARIABLE, "avx512")
    with pytest.raises(SetupError, match="portable"):
        emd(walk(100))


def least_correlation(ours, theirs):
    return min(np.corrcoef(ours[k], theirs[k])[0, 1] for k in range(4))


def test_emd_of_real_epochs_agrees_with_pyemd(dynamo):
    excess = []
    for epoch in dynamo[::16]:
        ours, theirs = emd(epoch, max_imfs=10), hht_peers.pyemd_emd(epoch)
        assert least_correlation(ours.imfs, theirs) > 0.95
        excess.append(ours.orthogonality - orthogonality(theirs[:-1], theirs[-1]))
    assert np.median(excess) < 0.001


def test_eemd_of_a_real_epoch_agrees_with_pyemd(dynamo):
    x = dynamo[50, :1000]
    ours, theirs = eemd(x, seed=0), hht_peers.pyemd_eemd(x, modes=4)
    assert least_correlation(ours.imfs, theirs) > 0.95
