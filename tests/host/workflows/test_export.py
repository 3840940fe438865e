"""Exports are proved by reading them back with other people's readers, and with ours."""

import csv
import json
from dataclasses import replace
from datetime import datetime

import mne
import mne_bids
import numpy as np
import pandas as pd
import pyedflib
import pytest

from somnode.errors import InputError, SomnodeWarning
from somnode.formats import corrections
from somnode.formats.reading import read, read_hypnogram
from somnode.formats.writers.edf import write_edf
from somnode.hypnogram import Hypnogram
from somnode.recording import Annotation, Channel, Gap, Recording
from somnode.virtual.sleeper import synthesize
from somnode.workflows.analyze import analyze
from somnode.workflows.export import export

START = datetime(2024, 3, 15, 22, 30, 5)
FORMULA = "=cmd|' /C calc'!A0"


@pytest.fixture(scope="module")
def recording():
    """Twenty synthetic minutes with a gap, a slow channel, a name and a note."""
    made, _ = synthesize(hours=1 / 3, channels=("C3", "O1"))
    channels = [Channel(c.name, c.load().copy(), rate_hz=250) for c in made.channels]
    channels.append(Channel("SpO2", np.linspace(99, 90, 1200), rate_hz=1, unit="%"))
    for channel in channels:
        channel.samples[round(90 * channel.rate_hz) : round(150 * channel.rate_hz)] = np.nan
    return Recording(
        tuple(channels),
        START,
        annotations=(Annotation(5, 1, f"{FORMULA} Jane woke"),),
        gaps=(Gap(90, 60),),
        personal={"patient": "4711 F 02-MAY-1951 Jane_Doe"},
    )


@pytest.fixture(scope="module")
def source(recording, tmp_path_factory):
    """That recording as a file, with one stage corrected."""
    path = tmp_path_factory.mktemp("source") / "Jane.bdf"
    write_edf(recording, path)
    corrections.save(path, {20: "R"})
    return path


@pytest.fixture(scope="module")
def analysis(source):
    return analyze(source)


def texts(raw):
    return raw.annotations.description.tolist()


def stages_in(descriptions):
    return [text.split()[-1] for text in descriptions if text.startswith("Sleep stage")]


@pytest.mark.parametrize(("suffix", "step_uv"), [(".edf", 0.02), (".bdf", 0.002)])
def test_mne_and_pyedflib_read_signal_stages_events_and_gaps(
    recording, source, analysis, tmp_path, suffix, step_uv
):
    (path,) = export(source, tmp_path / f"out{suffix}")
    expected = recording.channels[0].load()
    present = ~np.isnan(expected)
    raw = mne.io.read_raw(path, verbose="error")
    np.testing.assert_allclose(
        raw.get_data("C3")[0, present] * 1e6, expected[present], atol=step_uv
    )
    assert raw.info["meas_date"].replace(tzinfo=None) == START
    assert stages_in(texts(raw)) == analysis.hypnogram.stages
    assert texts(raw).count("spindle") == analysis.events.count("spindle") > 0
    marks = {note["description"]: (note["onset"], note["duration"]) for note in raw.annotations}
    assert (marks["BAD_gap"], marks["manual correction"]) == ((90, 60), (600, 30))
    with pyedflib.EdfReader(str(path)) as theirs:
        assert theirs.getSampleFrequencies().tolist() == [250, 250, 1]
        assert theirs.getPatientName() == "Jane Doe"
        np.testing.assert_allclose(theirs.readSignal(0)[present], expected[present], atol=step_uv)
        assert stages_in(theirs.readAnnotations()[2]) == analysis.hypnogram.stages


def test_an_export_reads_back_and_exports_again_without_doubling(recording, analysis, tmp_path):
    (path,) = export(analysis, tmp_path / "once.bdf")
    assert read(path).gaps == recording.gaps
    stages = read_hypnogram(path)
    assert (stages.stages, stages.manual, stages.origin) == (
        analysis.hypnogram.stages,
        {20},
        "model",
    )
    (again,) = export(path, tmp_path / "twice.bdf")
    once, twice = ([n.text[:17] for n in read(each).annotations] for each in (path, again))
    assert once == twice


@pytest.mark.parametrize("name", ["out.edf", "out.csv", "bids"])
def test_personal_details_can_be_left_out(source, tmp_path, name):
    export(source, tmp_path / name, anonymize=True)
    written = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    for detail in (
        b"Jane",
        b"4711 ",
        b"MAY-1951",
        b"2024-03",
        b"MAR-2024",
        b"15.03.24",
        b"22.30.05",
    ):
        assert detail not in written
    assert b"N2" in written


def test_csv_has_a_file_a_rate_with_stages_and_events_beside_it(
    recording, source, analysis, tmp_path
):
    written = export(source, tmp_path / "out.csv")
    ends = ["csv", "1Hz.csv", "hypnogram.csv", "events.csv", "notes.csv", "csv.json"]
    assert [path.name for path in written] == [f"out.{end}" for end in ends]
    table = pd.read_csv(written[0])
    assert table.columns.tolist() == ["time_s", "C3 (uV)", "O1 (uV)"]
    np.testing.assert_allclose(table["O1 (uV)"], recording.channels[1].load(), atol=0.002)
    back = read(written[0])
    assert (back.start, back.gaps, back.channel().rate_hz) == (START, recording.gaps, 250)
    np.testing.assert_array_equal(back.channel("C3").load(), read(source).channel("C3").load())
    assert (read(written[1]).channels[0].rate_hz, read(written[1]).channels[0].unit) == (1, "%")
    assert (read(written[2]).stages, read(written[2]).manual) == (analysis.hypnogram.stages, {20})
    assert len(pd.read_csv(written[3])) == len(analysis.events)


def test_mne_bids_reads_a_dataset_that_grows_by_a_night(recording, source, analysis, tmp_path):
    export(source, tmp_path, channel=["C3", "O1"])
    written = export(analysis, tmp_path, subject="sub-B", session="2")
    for subject, session in (("01", None), ("B", "2")):
        where = mne_bids.BIDSPath(subject, session, "sleep", root=tmp_path, datatype="eeg")
        raw = mne_bids.read_raw_bids(where, verbose="error")
        np.testing.assert_allclose(
            raw.get_data("C3")[0, :9000] * 1e6, recording.channels[0].load()[:9000], atol=0.02
        )
        assert stages_in(texts(raw)) == analysis.hypnogram.stages
        assert {"BAD_gap", "spindle"} <= set(texts(raw))
        assert raw.info["line_freq"] == 50
    assert raw.get_channel_types() == ["eeg", "eeg", "misc"]
    assert (tmp_path / "participants.tsv").read_text().split() == [
        "participant_id",
        "sub-01",
        "sub-B",
    ]
    stages = read(written[3])
    assert (stages.stages, stages.manual, stages.origin) == (
        analysis.hypnogram.stages,
        {20},
        "model",
    )
    with pytest.raises(InputError, match="another `subject="):
        export(analysis, tmp_path)


@pytest.mark.parametrize("name", ["out.csv", "bids"])
def test_names_and_notes_stay_text_in_a_spreadsheet(recording, tmp_path, name):
    risky = Channel(FORMULA, recording.channels[0].load()[:500], rate_hz=250)
    written = export(
        replace(recording, channels=(risky,)), tmp_path / name, stages=False, events=False
    )
    cells = [
        cell
        for path in written
        if path.suffix in (".csv", ".tsv")
        for row in csv.reader(
            path.read_text().splitlines(), delimiter="\t" if path.suffix == ".tsv" else ","
        )
        for cell in row
        if "cmd" in cell
    ]
    assert len(cells) == 2
    assert not any(cell.startswith("=") for cell in cells)


def test_a_features_only_night_gives_its_stages_and_bands(analysis, tmp_path):
    night = replace(analysis.night, raw=None)
    (path,) = export(night, tmp_path / "out.edf")
    assert len(stages_in(mne.read_annotations(path).description)) == 40
    with pyedflib.EdfReader(str(path)) as theirs:
        assert stages_in(theirs.readAnnotations()[2]) == read(path).stages
    bands, _ = export(night, tmp_path / "out.csv")
    assert pd.read_csv(bands).onset_s.max() == 39 * 30
    with pytest.raises(InputError, match="BIDS needs it"):
        export(night, tmp_path / "bids")


@pytest.mark.parametrize("name", ["out.edf", "out.csv"])
def test_a_hypnogram_alone_is_converted(tmp_path, name):
    hypnogram = Hypnogram.from_stages(["W", "N1", "?", "R"])
    (path,) = export(hypnogram, tmp_path / name)
    assert (read(path).stages, read(path).origin) == (hypnogram.stages, "file")


def test_a_scorers_stages_replace_the_models(recording, tmp_path):
    scored = Hypnogram.from_stages(["N3"] * 38)
    (path,) = export(recording, tmp_path / "out.edf", hypnogram=scored, offset_s=60, events=False)
    assert read_hypnogram(path).stages == ["?", "?", *scored.stages]
    with pytest.raises(InputError, match="38 labels for 40 epochs"):
        export(recording, tmp_path / "other.edf", hypnogram=scored)


@pytest.mark.parametrize(("rate_hz", "count"), [(249.97, 1001), (12.8, 77), (256, 1)])
def test_what_cannot_be_staged_is_still_converted_sample_for_sample(tmp_path, rate_hz, count):
    values = np.random.default_rng(0).normal(0, 30, count)
    short = Recording((Channel("C3", values, rate_hz=rate_hz),), synthetic=True)
    for name in ("out.bdf", "out.csv")[: min(count, 2)]:
        with pytest.warns(SomnodeWarning, match="only the signal"):
            back = read(export(short, tmp_path / name)[0])
        assert (back.channel().rate_hz, back.synthetic) == (pytest.approx(rate_hz, rel=1e-6), True)
        np.testing.assert_allclose(back.channel().load(), values, atol=1e-3)


def test_a_wide_range_goes_to_bdf_in_bids_and_is_warned_of_in_edf(tmp_path):
    drifting = Recording((Channel("C3", np.linspace(-9e4, 9e4, 500), rate_hz=250),))
    written = export(drifting, tmp_path / "bids", stages=False, events=False)
    assert written[0].suffix == ".bdf"
    assert json.loads(written[1].read_text())["SamplingFrequency"] == 250
    with pytest.warns(SomnodeWarning, match="steps of 2.7 µV"):
        export(drifting, tmp_path / "out.edf", stages=False, events=False)


def test_nothing_is_overwritten_and_a_refused_export_leaves_nothing(somnode_cli, source, tmp_path):
    (tmp_path / "out.events.csv").write_text("mine")
    for target, cause in (
        (source, "never overwritten"),
        (tmp_path / "out.csv", "never overwritten"),
        (tmp_path / "out.xlsx", "names no format"),
        (tmp_path, "no BIDS dataset"),
    ):
        status, _, said = somnode_cli("export", source, target)
        assert (status, cause in said) == (2, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("out.events.csv", "mine")
    ]


def test_the_command_derives_a_channel_and_prints_what_it_wrote(
    somnode_cli, recording, source, tmp_path
):
    target = tmp_path / "out.edf"
    assert somnode_cli("export", source, target, "--channel", "C3-O1", "--no-events")[:2] == (
        0,
        f"{target}\n",
    )
    (channel,) = read(target).channels
    np.testing.assert_allclose(channel.load(), recording.channel("C3-O1").load(), atol=0.02)
