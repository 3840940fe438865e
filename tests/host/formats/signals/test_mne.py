"""MNE's objects, and the formats that are read through it. All signal is synthetic."""

import sys
from datetime import UTC, datetime, timedelta
from functools import partial

import mne
import numpy as np
import pytest
from scipy.io import savemat

from somnode.errors import InputError, SetupError, SomnodeWarning
from somnode.formats.folders import NightFiles, files_of, find_nights
from somnode.formats.reading import read
from tests.support import mne_files
from tests.support.files import digital, edf, names, noise, save, signals
from tests.support.mne_files import LABELS, START, X


def raw_of(labels=LABELS, kinds=("eeg", "eeg", "eog"), x=X, *, start=START, first_samp=0):
    about = mne.create_info(list(labels), 100, kinds if isinstance(kinds, str) else list(kinds))
    raw = mne.io.RawArray(x * 1e-6, about, first_samp=first_samp, verbose="error")
    return raw.set_meas_date(start and start.replace(tzinfo=UTC))


def fif(folder, name="n_raw.fif"):
    raw_of().set_annotations(mne.Annotations([2], [1], ["snore"])).save(
        folder / name, verbose="error"
    )
    return [folder / name]


def roles(recording):
    return [channel.role for channel in recording.channels]


WRITERS = {
    "EEGLAB": mne_files.eeglab,
    "EEGLAB in a structure": partial(mne_files.eeglab, nested=True),
    "EEGLAB with .fdt": partial(mne_files.eeglab, fdt=True),
    "BrainVision": mne_files.brainvision,
    "BrainVision with another name": partial(mne_files.brainvision, data="other.dat"),
    "Persyst": mne_files.persyst,
    "Nicolet": mne_files.nicolet,
    "Nihon Kohden": mne_files.nihon_kohden,
    "GDF": mne_files.gdf,
    "FIF": fif,
    "zipped FIF": partial(fif, name="n.fif.gz"),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_any_file_of_a_recording_opens_it_and_it_counts_once(tmp_path, kind, capsys):
    paths = WRITERS[kind](tmp_path)
    for path in paths:
        recording = read(path)
        assert (names(recording), roles(recording)) == (LABELS, ["eeg", "eeg", "eog"])
        assert {(c.unit, c.rate_hz) for c in recording.channels} == {("uV", 100)}
        np.testing.assert_allclose(signals(recording), X, atol=0.06)
        assert recording.start == (None if "EEGLAB" in kind else START)
        assert [note.onset_s for note in recording.annotations] == [2] * (kind != "Nicolet")
        assert {note.text for note in recording.annotations} <= {"snore", "7"}
    assert [night.recording for night in find_nights(tmp_path)] == paths[:1]
    assert not capsys.readouterr().out


def test_a_hypnogram_is_found_from_any_file_of_its_recording(tmp_path):
    stages = save(tmp_path, "W\nN1\nN2\n", "n.hypnogram.txt")
    for path in mne_files.brainvision(tmp_path):
        assert files_of(path) == NightFiles(path, stages)


@pytest.mark.parametrize(
    ("kind", "lost", "given"),
    [
        ("EEGLAB with .fdt", 1, 0),
        ("EEGLAB with .fdt", 0, 1),
        ("BrainVision", 1, 0),
        ("BrainVision", 0, 1),
        ("BrainVision", 0, 2),
        ("Persyst", 1, 0),
        ("Persyst", 0, 1),
        ("Nicolet", 1, 0),
    ],
)
def test_a_missing_file_of_a_recording_is_named(tmp_path, kind, lost, given):
    paths = WRITERS[kind](tmp_path)
    paths[lost].unlink()
    with pytest.raises(InputError, match=rf"\{paths[lost].suffix}.*same folder"):
        read(paths[given])


def test_files_that_were_renamed_say_which_name_they_need(tmp_path):
    for path in mne_files.brainvision(tmp_path):
        path.rename(path.with_stem("bed2"))
    with pytest.raises(InputError, match=r"needs the file n\.eeg"):
        read(tmp_path / "bed2.eeg")


@pytest.mark.parametrize(("kind", "lost"), [("BrainVision", 2), ("Nihon Kohden", 2)])
def test_missing_markers_are_reported(tmp_path, kind, lost):
    paths = WRITERS[kind](tmp_path)
    paths[lost].unlink()
    with pytest.warns(SomnodeWarning, match="vmrk|LOG"):
        assert read(paths[0]).annotations == ()


@pytest.mark.parametrize(
    ("kind", "cut"),
    [("EEGLAB with .fdt", 1), ("Nicolet", 0), ("Nihon Kohden", 0), ("EEGLAB", 0), ("GDF", 0)],
)
def test_a_cut_file_is_refused_when_it_is_opened(tmp_path, kind, cut):
    paths = WRITERS[kind](tmp_path)
    paths[cut].write_bytes(paths[cut].read_bytes()[:-2000])
    with pytest.raises(InputError, match=r"(?i)copy it"):
        read(paths[0])


@pytest.mark.parametrize("kind", ["GDF", "BrainVision", "Persyst"])
def test_a_suffix_that_mne_refuses_is_named(tmp_path, kind):
    path = WRITERS[kind](tmp_path)[0]
    with pytest.raises(InputError, match=rf"end in \{path.suffix}"):
        read(path.rename(path.with_suffix(".old")))


def test_eeglab_is_known_under_another_name(tmp_path):
    path = mne_files.eeglab(tmp_path)[0].rename(tmp_path / "n.mat")
    np.testing.assert_allclose(signals(read(path)), X, atol=1e-4)


def test_a_unit_corrects_the_files_own(tmp_path):
    path = mne_files.eeglab(tmp_path, x=X * 1e-6)[0]
    with pytest.raises(InputError, match="unit="):
        read(path).channel().microvolts()
    np.testing.assert_allclose(signals(read(path, unit="V")), X, atol=1e-4)


def test_a_channel_that_is_no_voltage_keeps_its_files_values(tmp_path):
    belt = read(mne_files.eeglab(tmp_path, types=("EEG", "RESP", "EOG"))[0]).channels[1]
    assert (belt.role, belt.unit) == ("other", "")
    np.testing.assert_allclose(belt.load(), X[1], atol=1e-4)


def test_trials_are_refused_and_cuts_are_reported(tmp_path):
    with pytest.raises(InputError, match="cut into trials"):
        read(mne_files.eeglab(tmp_path, trials=2.0)[0])
    event = np.rec.fromarrays([["boundary"], [300.5], [np.nan]], names="type,latency,duration")
    with pytest.warns(SomnodeWarning, match="2 pieces"):
        assert read(mne_files.eeglab(tmp_path, event=event)[0]).annotations[0].duration_s == 0


def test_an_eye_lead_without_a_position_is_still_an_eye_lead(tmp_path):
    more = "[Coordinates]\nCh1=1,-45,0\nCh2=1,0,0\nCh3=0,0,0\n"
    recording = read(mne_files.brainvision(tmp_path, more=more)[0])
    assert roles(recording) == ["eeg", "eeg", "eog"]
    np.testing.assert_allclose(signals(recording), X, atol=1e-4)


def test_eximia_is_in_microvolts(tmp_path):
    path = save(tmp_path, digital(1450, 64).astype("<i2").tobytes(), "n.nxe")
    assert read(path).channel("C3").load().std() == pytest.approx(300 * 5000 / 65535, rel=0.1)


def test_bci2000s_gains_are_applied(tmp_path):
    header = (
        "BCI2000V= 1.1 HeaderLen= 0300 SourceCh= 3 StatevectorLen= 2 DataFormat= int16\r\n"
        "[ State Vector Definition ]\r\nRunning 1 0 0 0\r\n[ Parameter Definition ]\r\n"
        "Source int SamplingRate= 100\r\nSource floatlist SourceChGain= 3 0.1 0.1muV 0.1 // a\r\n"
    )
    rows = np.c_[mne_files.COUNTS, np.ones(600)].astype("<i2")
    recording = read(save(tmp_path, header.ljust(300).encode() + rows.tobytes(), "n.dat"))
    np.testing.assert_allclose(signals(recording), X, atol=1e-4)


def test_a_fieldtrip_structure_is_read(tmp_path):
    data = {"label": np.array(LABELS, object), "trial": X, "time": np.arange(600) / 100}
    savemat(tmp_path / "n.mat", {"data": data})
    recording = read(tmp_path / "n.mat", unit="uV")
    assert (names(recording), recording.channel().rate_hz) == (LABELS, 100)
    np.testing.assert_allclose(signals(recording), X, atol=1e-4)


def test_the_parts_of_a_split_fif_file_are_one_recording(tmp_path):
    raw_of(x=noise(200_000)).save(tmp_path / "n_raw.fif", split_size="2MB", verbose="error")
    assert [night.recording.name for night in find_nights(tmp_path)] == ["n_raw.fif"]
    assert read(tmp_path / "n_raw-2.fif").duration_s == 2000


def test_a_folder_format_is_one_recording_and_goes_to_mne(tmp_path, monkeypatch):
    (folder := tmp_path / "n.mff").mkdir()
    inner = [save(folder, bytes(99), "signal1.bin"), save(folder, "<fileInfo/>", "info.xml")]
    net = raw_of([f"E{n}" for n in range(1, 33)], "eeg", noise(600, 32))
    with net.info._unlock():
        net.info["utc_offset"] = "-0500"
    monkeypatch.setattr(mne.io, "read_raw_egi", lambda path, verbose: path == folder and net)
    assert [night.recording for night in find_nights(tmp_path)] == [folder]
    for recording in map(read, [folder, *inner]):
        assert (set(roles(recording)), recording.start) == ({"eeg"}, START - timedelta(hours=5))


def test_a_missing_package_is_named_with_its_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "antio", None)
    with pytest.raises(SetupError, match="pip install antio"):
        read(save(tmp_path, b"RIFF\0\0\0\0CNT " + bytes(99), "n.cnt"))
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(SetupError, match="pip install -U mne"):
        read(mne_files.gdf(tmp_path)[0])


@pytest.mark.parametrize("first_samp", [0, 12_345])
@pytest.mark.parametrize("start", [START, None])
def test_times_count_from_where_a_raw_was_cropped(tmp_path, first_samp, start):
    raw = raw_of(start=start, first_samp=first_samp)
    raw.set_annotations(mne.Annotations([0.5, 2], [1, 1], ["BAD_move", "snore"]))
    raw.crop(1).save(tmp_path / "n_raw.fif", verbose="error")
    for recording in (read(raw), read(tmp_path / "n_raw.fif")):
        np.testing.assert_allclose(signals(recording), X[:, 100:], atol=1e-4)
        assert recording.start == (start and start + timedelta(seconds=1 + first_samp / 100))
        spans = [(note.onset_s, note.duration_s) for note in recording.annotations]
        np.testing.assert_allclose(spans, [(0, 0.5), (1, 1)], atol=1e-4)


def test_marks_with_an_origin_of_their_own_are_placed_by_it():
    notes = mne.Annotations(
        [62], [1], ["snore"], orig_time=datetime(2024, 3, 15, 22, 29, tzinfo=UTC)
    )
    assert read(raw_of().set_annotations(notes)).annotations[0].onset_s == 2


def test_a_mark_of_one_channel_names_it():
    texts, of = ["BAD_pop", "BAD_gap", "Sleep stage 2"], [["C3", "EOG"], ["CZ"], ["C3"]]
    recording = read(raw_of().set_annotations(mne.Annotations([1, 2, 3], 1, texts, ch_names=of)))
    assert [n.text for n in recording.annotations] == ["BAD_pop@@C3", "BAD_pop@@EOG", texts[2]]
    assert (np.isnan(signals(recording)).sum(axis=1).tolist(), recording.gaps) == ([0, 100, 0], ())


def test_only_a_sound_channel_of_the_type_eeg_is_eeg():
    kinds = ["eeg", "eeg", "eog", "emg", "ecg", "resp", "misc", "stim"]
    raw = raw_of(["C4", "O1", "Fp1", "F7", "C3", "Cz", "F3", "F4"], kinds, noise(600, 8))
    raw.info["bads"] = ["C4"]
    recording = read(raw)
    assert roles(recording) == ["other", "eeg", "eog", "emg", *["other"] * 4]
    assert recording.channel().name == "O1"


def test_an_oximeter_that_mne_calls_eeg_is_no_voltage(tmp_path):
    oxygen = ("SpO2", "%", np.full((2, 100), 950))
    path = save(tmp_path, edf([("C3", "uV", digital(2, 100)), oxygen]), "n.edf")
    channel = read(mne.io.read_raw_edf(path, verbose="error")).channel("SpO2")
    assert (channel.unit, channel.load()[0]) == ("", pytest.approx(95))
