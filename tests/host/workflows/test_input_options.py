"""Where an error asks for an option, the function that raised it takes that option."""

import pytest

import somnode
from tests.support.signals import noise, recording

SIGNAL = recording(C3=noise(120))
VERBS = {
    "analyze": lambda _, **given: somnode.analyze(SIGNAL, **given).hypnogram.stages,
    "hilbert_huang": lambda _, **given: (
        somnode.hilbert_huang(SIGNAL, epoch=0, method="emd", **given).hypnogram.stages
    ),
    "export": lambda path, **given: (
        somnode.read_hypnogram(somnode.export(SIGNAL, path / "a.edf", **given)[0]).stages
    ),
}


@pytest.fixture
def numbered(tmp_path):
    """Two minutes, a label a minute."""
    (path := tmp_path / "stages.txt").write_text("0\n2\n")
    return path


@pytest.mark.parametrize("verb", VERBS)
def test_a_numbered_hypnogram_is_read_once_the_errors_are_followed(verb, numbered, tmp_path):
    with pytest.raises(somnode.InputError) as caught:
        VERBS[verb](tmp_path, hypnogram=numbered)
    assert caught.value.options == ("coding",)
    with pytest.raises(somnode.InputError) as caught:
        VERBS[verb](tmp_path, hypnogram=numbered, coding="rk")
    assert caught.value.options == ("offset_s", "epoch_s")
    stages = VERBS[verb](tmp_path, hypnogram=numbered, coding="rk", epoch_s=60)
    assert stages == ["W", "W", "N2", "N2"]


def test_denoise_takes_a_numbered_hypnogram(numbered):
    stages = somnode.Hypnogram.from_stages(["W", "W", "N2", "N2"])
    wanted = somnode.denoise(SIGNAL, hypnogram=stages).channel().samples
    found = somnode.denoise(SIGNAL, hypnogram=numbered, coding="rk", epoch_s=60).channel().samples
    assert (found == wanted).all()


def test_detect_events_places_a_hypnogram_by_its_offset(numbered):
    events = somnode.detect_events(SIGNAL, numbered, coding="rk", epoch_s=60, offset_s=30)
    assert (events.searches["spindle"].epoch_s > 0).tolist() == [False, False, False, True]


def test_stats_takes_the_rate_that_its_error_asks_for():
    with pytest.raises(somnode.InputError) as caught:
        somnode.stats(noise(120))
    assert caught.value.options == ("fs",)
    with pytest.warns(somnode.SomnodeWarning, match="too short to stage"):
        found = somnode.stats(noise(120), fs=SIGNAL.channel().rate_hz, unit="uV")
    assert found["sleep"]["tib_min"] == 2


@pytest.mark.parametrize("verb", ["analyze", "hilbert_huang", "rhythms", "read_recording"])
def test_a_numbered_hypnogram_in_place_of_a_signal_is_not_asked_for_its_coding(verb, tmp_path):
    (path := tmp_path / "stages.txt").write_text("0\n2\n" * 20)
    with pytest.raises(somnode.InputError, match="looks like a hypnogram") as caught:
        getattr(somnode, verb)(path)
    assert caught.value.options == ("fs",)
