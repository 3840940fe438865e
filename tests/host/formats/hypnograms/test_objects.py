"""Hypnograms in memory, and a recording's own."""

from datetime import UTC, timedelta

import mne
import numpy as np
import pandas as pd
import pytest

import somnode
from somnode.alignment import align
from somnode.errors import InputError, SomnodeWarning
from somnode.formats.hypnograms.own import own_stages
from somnode.hypnogram import Hypnogram
from somnode.recording import Annotation, Channel, Recording
from tests.host.formats.hypnograms.night import BOUTS, NIGHT, START, notes

CODES = Hypnogram.from_stages(NIGHT).codes


def annotations(orig_time=None):
    rows = [(a + 60, b - a, f"Sleep stage {s}") for s, a, b in BOUTS] + [(30, 0, "Lights off")]
    return mne.Annotations(*zip(*rows, strict=True), orig_time=orig_time)


def test_mne_annotations_count_from_their_origin():
    hypnogram = somnode.read(annotations(START.replace(tzinfo=UTC)))
    assert (hypnogram.stages, hypnogram.start) == (NIGHT, START + timedelta(seconds=60))
    assert notes(hypnogram) == [(-30, 0, "Lights off")]
    for start in (START, None):
        with pytest.warns(SomnodeWarning, match="60 s from"):
            assert align(hypnogram, epochs=64, start=start).stages == ["?", "?", *NIGHT]
    assert somnode.read(annotations()).stages == ["?", "?", *NIGHT]


def test_a_yasa_hypnogram_has_its_own_epoch_length_and_start():
    yasa = pytest.importorskip("yasa")
    hypnogram = somnode.read(yasa.Hypnogram(np.repeat(NIGHT, 3), freq="10s", start=START))
    assert (hypnogram.stages, hypnogram.start) == (NIGHT, START)
    coarse = yasa.Hypnogram(["WAKE", "LIGHT", "DEEP", "REM"], n_stages=4)
    with pytest.raises(InputError, match=r"five stages apart.*coding='LIGHT=N2'"):
        somnode.stats(coarse)
    assert somnode.read(coarse, coding="LIGHT=N2").stages == ["W", "N2", "N3", "R"]


@pytest.mark.parametrize(
    "source",
    [
        CODES,
        CODES.tolist(),
        CODES.astype(float),
        NIGHT,
        pd.Series(CODES),
        pd.Series(np.repeat(CODES, 2), pd.date_range(START, periods=2 * len(CODES), freq="15s")),
        pd.DataFrame(BOUTS, columns=["description", "onset", "end"]),
    ],
    ids=range(7),
)
def test_arrays_and_tables_are_hypnograms(source):
    assert somnode.read(source).stages == somnode.read_hypnogram(source).stages == NIGHT
    assert somnode.stats(source)["sleep"]["tst_min"] == 25


def test_an_array_is_read_from_a_numpy_file_and_with_a_label_a_sample(tmp_path):
    np.save(tmp_path / "a.npy", CODES)
    assert somnode.read(tmp_path / "a.npy").stages == NIGHT
    assert somnode.read(np.repeat(CODES, 3000), epoch_s=0.01).stages == NIGHT


def test_integers_that_may_be_other_codes_say_how_they_are_taken():
    for codes in ([0, 1, 2, 3, 4, 3, 2], [0, 1, 1, 0]):
        with pytest.warns(SomnodeWarning, match="taken as 0 W, 1 N1"):
            assert somnode.read(codes).codes.tolist() == codes
    with pytest.raises(InputError, match="coding='rk'"):
        somnode.read([0, 1, 2, 5])


def test_integers_are_signal_where_a_rate_is_given_or_signal_is_needed():
    assert isinstance(somnode.read(CODES, fs=100), Recording)
    with pytest.raises(InputError, match="fs="):
        somnode.read_recording(CODES)
    with pytest.raises(InputError, match="is a hypnogram"):
        somnode.analyze(annotations())


def test_an_epoch_length_applies_to_a_hypnogram_object_once():
    doubled = Hypnogram(np.repeat(CODES, 2))
    with pytest.raises(InputError, match="epoch_s=15"):
        align(doubled, epochs=len(NIGHT), start=None)
    once = somnode.read_hypnogram(doubled, epoch_s=15)
    assert once.stages == somnode.read_hypnogram(once, epoch_s=15).stages == NIGHT
    with pytest.warns(SomnodeWarning, match="is not used"):
        assert somnode.read_hypnogram(once, epoch_s=20).stages == NIGHT


@pytest.mark.parametrize(
    "options", [{"fs": "100"}, {"epoch_s": [30]}, {"coding": 5}, {"unit": 1}, {"coding": {0: 0}}]
)
def test_an_option_of_the_wrong_type_is_refused(options):
    with pytest.raises(InputError):
        somnode.read(NIGHT, **options)


def test_a_coding_may_be_a_mapping():
    assert somnode.read([10, 7], coding={10: "W", 7: "REM"}).stages == ["W", "R"]


def test_a_signal_of_stages_is_asked_for_its_coding():
    recording = Recording((Channel("Hypnogram", np.repeat(CODES, 30), rate_hz=1, unit=""),))
    assert own_stages(recording) is None
    with pytest.raises(InputError, match=r"signal 'Hypnogram'.*coding='aasm'"):
        somnode.read_hypnogram(recording)
    assert somnode.read_hypnogram(recording, coding="aasm").stages == NIGHT


def test_the_stage_signal_of_dreams_agrees_with_its_text_file(data):
    recording = somnode.read(data / "dreams/excerpt3.edf")
    assert (
        own_stages(recording).stages == somnode.read(data / "dreams/Hypnogram_excerpt3.txt").stages
    )


def test_a_recordings_own_stages_come_without_a_warning():
    rows = [Annotation(a, b - a, s) for s, a, b in BOUTS] + [Annotation(5, 0, "Nurse")]
    assert own_stages(Recording((), annotations=tuple(rows))).stages == NIGHT
    assert own_stages(Recording((), annotations=(Annotation(5, 0, "Awake"),))) is None
