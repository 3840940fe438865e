"""EDF+ by the sections of its specification, and BIDS, as other programs read them."""

import json
import re
from dataclasses import replace

import edfio
import mne
import mne_bids
import numpy as np
import pandas as pd
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st

import somnode
from somnode import Annotation, Channel, Hypnogram, Recording
from somnode.errors import InputError, SomnodeWarning
from somnode.formats.writers.edf import write_edf
from tests.support.files import annotation_channel, digital, edf, noise, save

QUICK = {"stages": False, "events": False}
FIELDS = {"prefilter": "HP:0.3Hz LP:35Hz N:50Hz", "transducer": "AgAgCl electrode"}


def records(path):
    """The size of a record, its duration, and each one's annotations as (onset, text)."""
    data = path.read_bytes()
    assert re.fullmatch(rb"[ -~]+", data[1 : int(data[184:192])])
    count, signals, width = int(data[236:244]), int(data[252:256]), 3 if data[0] == 255 else 2
    at = 256 + 216 * signals
    sizes = [int(data[at + 8 * i :][:8]) * width for i in range(signals)]
    body = np.frombuffer(data[256 * (signals + 1) :], np.uint8).reshape(count, sum(sizes))
    pattern = rb"([+-][\d.]+)(?:\x15[\d.]+)?\x14([^\0]*)\x14\0"
    lists = [re.findall(pattern, row[-sizes[-1] :].tobytes()) for row in body]
    return sum(sizes), float(data[244:252]), [[(float(t), x) for t, x in row] for row in lists]


def fast(count=69, rate_hz=1024):
    values = noise(4 * rate_hz, 1)[0]
    return tuple(Channel(f"EEG {i}", values, rate_hz=rate_hz) for i in range(count))


@pytest.fixture
def psg(tmp_path):
    """As another program writes it, with scales that are nothing like ours."""
    rng = np.random.default_rng(0)
    described = [
        ("C3", "uV", 128, (-312.5, 312.47), FIELDS["prefilter"]),
        ("ECG", "mV", 128, (-8.333, 8.333), "HP: 0,16; LP: 0.1 kHz"),
        ("Airflow", "-", 16, (-99.7, 101.3), "HP:10s LP:DC"),
        ("SpO2", "%", 1, (0, 102.3), ""),
    ]
    signals = [
        edfio.EdfSignal(
            np.mean(span) + np.ptp(span) * rng.uniform(-0.1, 0.1, 40 * rate_hz),
            rate_hz,
            label=label,
            physical_dimension=unit,
            physical_range=span,
            digital_range=(-2048, 2047),
            prefiltering=prefilter,
            transducer_type=FIELDS["transducer"],
        )
        for label, unit, rate_hz, span, prefilter in described
    ]
    edfio.Edf(signals).write(tmp_path / "psg.edf")
    return tmp_path / "psg.edf"


def described(path):
    return [
        (s.label, s.prefiltering, s.transducer_type, s.physical_dimension, s.data.tolist())
        for s in edfio.read_edf(path).signals
    ]


def test_an_export_keeps_every_sample_and_field(psg, tmp_path):
    for name in ("out.edf", "bids"):
        assert described(somnode.export(psg, tmp_path / name, **QUICK)[0]) == described(psg)
    for name in ("out.bdf", "out.csv"):
        back = somnode.read(somnode.export(psg, tmp_path / name, **QUICK)[0]).channel("ECG")
        np.testing.assert_array_equal(back.load(), somnode.read(psg).channel("ECG").load())
        assert (back.prefilter, back.transducer) == described(psg)[1][1:3]


def test_cleaning_and_compression_keep_the_fields_and_the_other_samples(psg, tmp_path):
    somnode.denoise(psg, tmp_path / "clean.edf", method="dwt")
    somnode.compress(psg, tmp_path / "small.somw")
    somnode.export(tmp_path / "small.somw", tmp_path / "small.edf", **QUICK)
    for name in ("clean.edf", "small.edf"):
        eeg, *others = described(tmp_path / name)
        assert (eeg[:4], others) == (described(psg)[0][:4], described(psg)[1:])


@given(st.lists(st.sampled_from([0, 0, 0.3, 0.5, 1.25, 10.5, 11.5]), min_size=7, max_size=7))
def test_the_gaps_of_a_discontinuous_file_survive_at_every_rate(tmp_path_factory, pauses_s):
    folder = tmp_path_factory.mktemp("gaps")
    onsets_s = np.cumsum([0, *np.add(pauses_s, 3)])
    stamps = annotation_channel(*(f"+{onset_s:g}\x14\x14\0" for onset_s in onsets_s))
    stored = [("C3", "uV", digital(8, 300)), ("SpO2", "%", digital(8, 3)), stamps]
    before = somnode.read(save(folder, edf(stored, record_s=3, reserved="EDF+D")))
    somnode.denoise(before, folder / "clean.edf", method="dwt")
    after = somnode.read(folder / "clean.edf")
    assert after.gaps == before.gaps
    np.testing.assert_array_equal(after.channels[1].load(), before.channels[1].load())
    np.testing.assert_array_equal(*(np.isnan(each.channels[0].load()) for each in (before, after)))


def test_digital_limits_beyond_16_bits_are_mended_and_the_integers_kept(data, tmp_path):
    (path,) = somnode.export(data / "dreams/excerpt3.edf", tmp_path / "a.edf", **QUICK)
    before, after = (edfio.read_edf(each).signals for each in (data / "dreams/excerpt3.edf", path))
    for old, new in zip(before, after, strict=True):
        assert -(2**15) <= new.digital_min < new.digital_max < 2**15
        np.testing.assert_array_equal(new.digital, old.digital)
        np.testing.assert_allclose(new.data, old.data, atol=1e-3)


def test_numbers_with_few_decimals_are_stored_exactly(tmp_path):
    values = np.float32([97, 96, np.nan, 88, 100])
    write_edf(Recording((Channel("SpO2", values, rate_hz=1, unit="%"),)), tmp_path / "a.edf")
    np.testing.assert_array_equal(somnode.read(tmp_path / "a.edf").channels[0].load(), values)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
@pytest.mark.parametrize(("count", "rate_hz"), [(69, 1024), (30, 1024), (64, 500), (2, 100)])
def test_2_1_2_a_record_is_small_and_2_2_3_holds_its_own_notes(tmp_path, name, count, rate_hz):
    notes = tuple(Annotation(onset_s, 0, "note") for onset_s in (0, 0.1, 0.2, 0.3, 3, 3.999))
    write_edf(Recording(fast(count, rate_hz), annotations=notes), tmp_path / name)
    size, record_s, lists = records(tmp_path / name)
    assert size <= 61_440
    for number, (stamp, *own) in enumerate(lists):
        assert stamp == (pytest.approx(number * record_s), b"")
        assert all(stamp[0] <= onset_s < stamp[0] + record_s for onset_s, _ in own)
    with pyedflib.EdfReader(str(tmp_path / name)) as theirs:
        assert theirs.getSampleFrequency(0) == pytest.approx(rate_hz, rel=1e-12)
        assert theirs.readAnnotations()[0].tolist() == [note.onset_s for note in notes]
        np.testing.assert_allclose(
            theirs.readSignal(count - 1), noise(4 * rate_hz, 1)[0], atol=0.01
        )


def test_a_channel_too_slow_for_a_short_record_is_repeated_with_a_warning(tmp_path):
    slow = Channel("SpO2", [97, 96, 95, 94], rate_hz=1, unit="%")
    with pytest.warns(SomnodeWarning, match="'SpO2' at 1 Hz.* 4 times"):
        written = somnode.export(Recording((*fast(), slow)), tmp_path / "bids", **QUICK)
    assert records(written[0])[0] <= 61_440
    assert edfio.read_edf(written[0]).signals[-1].data.tolist() == slow.load().repeat(4).tolist()
    assert pd.read_csv(written[2], sep="\t").sampling_frequency.iloc[-1] == 4


@pytest.mark.parametrize("channels", [0, 1])
def test_more_notes_than_a_record_holds_are_all_kept(tmp_path, channels):
    notes = tuple(Annotation(1, 0, f"note {number}") for number in range(6000))
    write_edf(Recording(fast(channels), annotations=notes), tmp_path / "a.edf")
    assert records(tmp_path / "a.edf")[0] <= 61_440
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as theirs:
        for texts in (
            theirs.readAnnotations()[2],
            mne.read_annotations(theirs.file_name).description,
        ):
            assert [text for text in texts if "note" in text] == [note.text for note in notes]


def test_2_2_4_a_record_without_signals_names_what_starts_it(tmp_path):
    (path,) = somnode.export(Hypnogram.from_stages(["W", "N1"]), tmp_path / "a.edf")
    assert records(path)[2][0][0] == (0, b"\x14Recording starts")
    assert (somnode.read(path).stages, somnode.read(path).annotations) == (["W", "N1"], ())


def test_bids_states_units_and_filters_only_where_they_are_known(psg, tmp_path):
    written = somnode.export(psg, tmp_path / "bids", **QUICK)
    rows = [line.split("\t")[1:7] for line in written[2].read_text("utf-8").splitlines()]
    assert rows == [
        ["type", "units", "sampling_frequency", "low_cutoff", "high_cutoff", "notch"],
        ["EEG", "µV", "128.0", "0.3", "35.0", "50.0"],
        ["ECG", "mV", "128.0", "0.16", "100.0", "n/a"],
        ["RESP", "n/a", "16.0", "n/a", "n/a", "n/a"],
        ["MISC", "%", "1.0", "n/a", "n/a", "n/a"],
    ]


def test_bids_types_are_those_that_mne_bids_knows(tmp_path):
    types = {"PTAF": "resp", "ribcage": "resp", "Leg L": "emg", "EKG": "ecg", "M1": "eeg"}
    types |= {"Temp": "temperature", "Resp rate": "misc", "Status": "stim"}
    channels = (Channel(name, noise(200, 1)[0], rate_hz=100, role="other") for name in types)
    somnode.export(Recording(tuple(channels)), tmp_path, **QUICK)
    where = mne_bids.BIDSPath("01", task="sleep", root=tmp_path, datatype="eeg")
    raw = mne_bids.read_raw_bids(where, verbose="error")
    assert raw.get_channel_types() == list(types.values())


@pytest.mark.parametrize(
    ("rate_hz", "hum_hz", "stated"),
    [(100, 0, "n/a"), (110, 60, "n/a"), (256, 0, "n/a"), (256, 50, 50), (128, 60, 60)],
)
def test_bids_states_the_power_line_only_where_it_is_seen(tmp_path, rate_hz, hum_hz, stated):
    times_s = np.arange(60 * rate_hz) / rate_hz
    values = noise(len(times_s), 1)[0] + 15 * np.sin(2 * np.pi * hum_hz * times_s)
    analysis = somnode.analyze(Recording((Channel("C3", values, rate_hz=rate_hz),)), events=False)
    about = somnode.export(analysis, tmp_path)[1]
    assert json.loads(about.read_text())["PowerLineFrequency"] == stated


def test_an_existing_datasets_tables_stay_whole(tmp_path):
    short = Recording(fast(1))
    somnode.export(short, tmp_path, session="1", **QUICK)
    (tmp_path / "participants.tsv").unlink()
    (tmp_path / "sub-01/sub-01_sessions.tsv").write_bytes(b"session_id\tnote\r\nses-1\tses-2")
    somnode.export(short, tmp_path, subject="02", **QUICK)
    assert (tmp_path / "participants.tsv").read_text() == "participant_id\nsub-01\nsub-02\n"
    somnode.export(short, tmp_path, session="2", **QUICK)
    assert (tmp_path / "sub-01/sub-01_sessions.tsv").read_bytes().endswith(b"2\r\nses-2\tn/a\r\n")


@pytest.mark.parametrize("anonymize", [False, True])
def test_a_scoring_files_marks_are_exported_once(tmp_path, anonymize):
    marks = (Annotation(10, 0, "Jane's lights out"), Annotation(20, 5, "Artefact (Jane)"))
    own = (Annotation(10.2, 0, "Lights off"), Annotation(1, 0, "Jane"))
    signal = Recording((Channel("C3", noise(6000, 1)[0], rate_hz=100),), annotations=own)
    analysis = somnode.analyze(signal, hypnogram=Hypnogram.from_stages(["W", "N1"]), events=False)
    analysis = replace(analysis, hypnogram=replace(analysis.hypnogram, annotations=marks))
    (path,) = somnode.export(analysis, tmp_path / "a.edf", anonymize=anonymize)
    notes = [(n.onset_s, n.text) for n in somnode.read(path).annotations if "stage" not in n.text]
    kept = [(1, "Jane"), (10.2, "Lights off"), (20, "Artefact (Jane)")]
    assert notes == ([(10.2, "Lights off"), (20, "BAD_artifact")] if anonymize else kept)


def test_a_coding_for_an_unscored_recording_is_refused_with_both_ways_out(psg, tmp_path):
    with pytest.raises(InputError, match="with `hypnogram=`, or leave out `coding=`"):
        somnode.export(psg, tmp_path / "a.edf", coding="rk")
