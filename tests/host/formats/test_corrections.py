import json
import sys
from subprocess import PIPE, Popen

import numpy as np
import pytest

from somnode.errors import InputError, SomnodeWarning
from somnode.formats import corrections
from somnode.formats.identity import identity_of
from somnode.formats.writers.edf import write_edf
from somnode.hypnogram import Hypnogram
from somnode.recording import Annotation, Channel, Recording

RELEASED = '{"format": "somnode-corrections", "version": 1, "epoch_s": 30, "stages": {"2": "R"}}'


@pytest.fixture
def night(tmp_path):
    return tmp_path / "night.edf"


def test_corrections_round_trip_beside_the_recording(night):
    corrections.save(night, {12: "N3", 2: "W"})
    assert [path.name for path in night.parent.iterdir()] == ["night.edf.corrections.json"]
    assert corrections.load(night) == {2: "W", 12: "N3"}
    assert corrections.load(night.with_suffix(".somn")) == {}


def test_saving_none_leaves_no_file(night):
    corrections.save(night, {1: "R"})
    corrections.save(night, {})
    assert not list(night.parent.iterdir())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_opens_however_an_editor_saved_it(night, encoding):
    corrections.path_for(night).write_text(RELEASED + "\r\n", encoding=encoding)
    assert corrections.load(night) == {2: "R"}


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        "{}",
        RELEASED[:-9],
        RELEASED.replace('"R"', '"N4"'),
        RELEASED.replace('"2"', '"-2"'),
    ],
)
def test_a_damaged_file_is_refused_and_kept(night, text):
    corrections.path_for(night).write_text(text)
    with pytest.raises(InputError, match="not a readable file of stage corrections"):
        corrections.load(night)
    assert corrections.path_for(night).read_text() == text


def test_a_slip_of_the_editor_is_given_its_line(night):
    corrections.path_for(night).write_text(RELEASED.replace('"R"', '\n"R",'))
    with pytest.raises(InputError, match="line 2 is not valid JSON"):
        corrections.load(night)


def test_a_newer_version_asks_for_an_upgrade(night):
    corrections.path_for(night).write_text(json.dumps(json.loads(RELEASED) | {"version": 2}))
    with pytest.raises(InputError, match=r"version 2.*Upgrade"):
        corrections.load(night)


def test_applying_marks_the_epochs_and_keeps_the_original():
    staged = Hypnogram(np.array([0, 2, -1]), probabilities=np.full((3, 5), 0.2))
    corrected = corrections.apply(staged, {1: "N3", 2: "R"})
    assert (corrected.stages, corrected.manual) == (["W", "N3", "R"], {1, 2})
    assert corrected.probabilities is staged.probabilities
    assert (staged.stages, staged.manual) == (["W", "N2", "?"], set())


def test_corrections_past_the_end_are_left_out_with_a_warning(night):
    corrections.save(night, {0: "R", 900: "W"})
    with pytest.warns(SomnodeWarning, match="1 of the corrections"):
        corrected = corrections.apply_saved(night, Hypnogram.from_stages(["W", "W"]))
    assert (corrected.stages, corrected.manual) == (["R", "W"], {0})


def record(path, seed, *, seconds=60, rate_hz=100, **fields):
    """A synthetic minute, the same for the same seed."""
    samples = np.random.default_rng(seed).normal(0, 20, seconds * rate_hz)
    path.unlink(missing_ok=True)
    write_edf(Recording((Channel("C3", samples, rate_hz=rate_hz),), **fields), path)
    return path


def applied(path):
    return corrections.apply_saved(path, Hypnogram.from_stages(["W", "W"])).stages


def test_a_night_that_takes_the_name_neither_gets_the_corrections_nor_destroys_them(night):
    corrections.save(record(night, 1), {0: "R"})
    record(night, 2)
    with pytest.warns(SomnodeWarning, match="made for another recording"):
        assert applied(night) == ["W", "W"]
    corrections.save(night, {})
    corrections.save(night, {1: "N3"})
    assert applied(night) == ["W", "N3"]
    assert corrections.load(record(night, 1)) == {0: "R"}
    corrections.save(night, {0: "N1"})
    assert corrections.load(record(night, 2)) == {1: "N3"}
    assert len(list(night.parent.iterdir())) == 3


def test_without_its_night_line_a_file_applies_as_the_warning_says(night):
    corrections.save(record(night, 1), {0: "R"})
    path = corrections.path_for(record(night, 2))
    path.write_text("".join(it for it in path.read_text().splitlines() if '"night"' not in it))
    assert applied(night) == ["R", "W"]


def test_corrections_follow_two_recordings_that_swap_names(tmp_path):
    a, b = record(tmp_path / "a.edf", 1), record(tmp_path / "b.edf", 2)
    corrections.save(a, {0: "R"})
    corrections.save(b, {0: "N3"})
    record(a, 2), record(b, 1)
    with pytest.warns(SomnodeWarning, match="b.edf.corrections.json .* under another name"):
        assert applied(a) == ["N3", "W"]
    for path in (a, b):
        with corrections.changing(path) as stages:
            stages[1] = "N2"
    assert (applied(a), applied(b)) == (["N3", "N2"], ["R", "N2"])
    assert len(list(tmp_path.iterdir())) == 4


def test_a_copy_is_corrected_by_itself_and_a_renamed_night_keeps_its_corrections(night):
    corrections.save(record(night, 1), {0: "R"})
    copy = record(night.with_name("copy.edf"), 1)
    assert corrections.load(copy) == {}
    corrections.save(copy, {1: "N3"})
    assert corrections.load(night.rename(night.with_name("new.edf"))) == {0: "R"}
    corrections.save(copy, {})
    assert corrections.load(copy) == {}


@pytest.mark.parametrize(
    "change", [{"annotations": (Annotation(3, 0, "Lights off"),)}, {"seconds": 90}]
)
def test_the_same_signal_saved_anew_or_grown_keeps_its_corrections(night, change):
    corrections.save(record(night, 1), {0: "R"})
    assert applied(record(night, 1, **change)) == ["R", "W"]


def test_a_signal_without_a_rate_is_known_again_too(tmp_path):
    path, samples = tmp_path / "night.csv", np.random.default_rng(1).normal(0, 20, 6000)
    np.savetxt(path, samples, "%.4f", header="C3", comments="")
    corrections.save(path, {0: "R"})
    np.savetxt(path, samples, "%.2f", header="C3", comments="", newline="\r\n")
    assert corrections.load(path) == {0: "R"}


def test_a_damaged_signal_line_matches_nothing(night):
    corrections.save(record(night, 1), {0: "R"})
    path = corrections.path_for(record(night, 2))
    saved, random = json.loads(path.read_text()), np.random.default_rng(0)
    texts = [None, 7, "-1:1,2,3", f"{10**30}:1,2,3", "0:inf,nan,1", "0:0,0,0", "0:1,2 3:1"]
    texts += ["".join(random.choice(list("019:,. -e"), 12)) for _ in range(200)]
    for text in texts:
        path.write_text(json.dumps(saved | {"signal": text}))
        assert corrections.load(night) == {}, text


def test_a_change_meant_for_the_night_before_is_refused(night):
    identity = identity_of(record(night, 1))
    record(night, 2)
    with pytest.raises(corrections.OtherNight), corrections.changing(night, night=identity):
        pass
    assert list(night.parent.iterdir()) == [night]


def test_two_programs_that_correct_at_once_lose_nothing(night):
    script = (
        "import sys; from somnode.formats import corrections\n"
        "print(flush=True); input()\n"
        "for epoch in range(int(sys.argv[2]), 80, 2):\n"
        "    with corrections.changing(sys.argv[1]) as stages: stages[epoch] = 'R'"
    )
    command = [sys.executable, "-c", script, record(night, 1)]
    both = [Popen([*command, first], stdin=PIPE, stdout=PIPE, bufsize=0) for first in "01"]
    for each in both:
        each.stdout.readline()
    for each in both:
        each.stdin.write(b"\n")
    for each in both:
        each.communicate()
    assert corrections.load(night) == dict.fromkeys(range(80), "R")
