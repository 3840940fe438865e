import tracemalloc
from datetime import datetime

import numpy as np
import pytest

from somnode.errors import InputError, SomnodeWarning
from somnode.formats.reading import read, read_hypnogram
from somnode.recording import Gap
from tests.support.files import annotation_channel, digital, edf, names, read_text, save

ROWS = digital(20, 100)
C3 = ("C3", "uV", ROWS)


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("uV", 1), ("UV", 1), ("uv", 1), ("µV", 1), ("\xc2\xb5V", 1), ("mV", 1e3), ("V", 1e6)],
)
def test_a_stated_unit_is_converted_to_microvolts(tmp_path, unit, factor):
    channel = read_text(tmp_path, edf([("C3", unit, ROWS)])).channel()
    assert channel.unit == "uV"
    np.testing.assert_allclose(channel.load(), ROWS.ravel() * 0.1 * factor, atol=1e-4 * factor)


@pytest.mark.parametrize("unit", ["", "?V", "\xff\xfe"])
def test_a_blank_or_garbled_unit_asks_for_one_and_takes_it(tmp_path, unit):
    path = save(tmp_path, edf([("C3", unit, ROWS), ("SpO2", "%", ROWS)]))
    with pytest.raises(InputError, match="unit="):
        read(path).channel().microvolts()
    given = read(path, unit="uV")
    assert given.channel().microvolts().std() == pytest.approx(30, rel=0.1)
    assert given.channel("SpO2").unit == "%"


def test_volts_labelled_as_microvolts_ask_for_the_unit(tmp_path):
    path = save(tmp_path, edf([("C3", "uV", ROWS, -0.00328, 0.003277)]))
    with pytest.raises(InputError, match="unit="):
        read(path).channel().microvolts()
    assert read(path, unit="V").channel().microvolts().std() == pytest.approx(30, rel=0.1)


@pytest.mark.parametrize(
    ("content", "said", "samples"),
    [
        (edf([C3], records=-1), "never closed", 2000),
        (edf([C3])[:-50], "cut short", 1900),
        (edf([C3], records=-1)[:-51], "never closed", 1900),
        (edf([C3], start="15.03.2423.59.61"), "impossible start time", 2000),
        (edf([C3], start="soon"), "unreadable start", 2000),
    ],
    ids=["open", "cut", "open and cut", "second 61", "no start"],
)
def test_what_is_there_is_read_with_a_warning(tmp_path, content, said, samples):
    with pytest.warns(SomnodeWarning, match=said):
        channel = read_text(tmp_path, content).channel()
    np.testing.assert_allclose(channel.load(), ROWS.ravel()[:samples] * 0.1, atol=1e-4)


def test_each_channel_has_its_true_rate(tmp_path):
    channels = [("C3", "uV", digital(3, 7680)), ("SpO2", "%", digital(3, 30))]
    recording = read_text(tmp_path, edf(channels, record_s=30))
    assert [(c.rate_hz, c.count) for c in recording.channels] == [(256, 23040), (1, 90)]
    odd = read_text(tmp_path, edf([("C3", "uV", digital(3, 250))], record_s=1.00012))
    assert odd.channel().rate_hz == pytest.approx(249.97, abs=1e-3)


def test_a_channel_with_equal_limits_leaves_the_others_readable(tmp_path):
    with pytest.warns(SomnodeWarning, match="'C4'"):
        recording = read_text(tmp_path, edf([("C4", "uV", digital(20, 7), 5, 5), C3]))
    assert names(recording) == ["C3"]
    np.testing.assert_allclose(recording.channel().load(), ROWS.ravel() * 0.1, atol=1e-4)


def test_duplicate_labels_become_distinct(tmp_path):
    recording = read_text(tmp_path, edf([C3, ("C3", "uV", -ROWS)]))
    assert names(recording) == ["C3", "C3 #2"]
    np.testing.assert_allclose(recording.channel("C3 #2").load(), ROWS.ravel() * -0.1, atol=1e-4)


def test_a_reference_stored_apart_is_subtracted(tmp_path):
    reference = digital(20, 100, seed=1)
    recording = read_text(tmp_path, edf([C3, ("A2", "mV", reference, -3.2768, 3.2767)]))
    expected = (ROWS - reference).ravel() * 0.1
    np.testing.assert_allclose(recording.channel("C3-A2").load(), expected, atol=1e-3)


def test_the_gap_of_a_discontinuous_file_is_kept(tmp_path):
    stamps = annotation_channel(*(f"+{i + 60 * (i >= 10)}\x14\x14\0" for i in range(20)))
    recording = read_text(tmp_path, edf([C3, stamps], reserved="EDF+D"))
    values = recording.channel().load()
    assert recording.gaps == (Gap(10, 60),)
    assert np.isnan(values[1000:7000]).all()
    np.testing.assert_allclose(values[7000:], ROWS[10:].ravel() * 0.1, atol=1e-4)


def test_annotations_alone_with_records_of_no_duration_are_a_hypnogram(tmp_path):
    lists = "+0\x14\x14\0+0\x1560\x14Sleep stage W\x14\0+60\x1530\x14Sleep stage 4\x14\0"
    lists += "+70\x14Lights on\x14\0+120\x1530\x14Sleep stage R\x14\0"
    hypnogram = read_text(tmp_path, edf([annotation_channel(lists)], record_s=0))
    assert hypnogram.stages == ["W", "W", "N3", "?", "R"]


def test_stages_inside_a_recording_are_its_hypnogram(tmp_path):
    lists = [f"+{30 * i}\x14\x14\0+{30 * i}\x1530\x14Sleep stage N{i + 1}\x14\0" for i in range(3)]
    content = edf([("C3", "uV", digital(3, 3000)), annotation_channel(*lists)], record_s=30)
    assert read_hypnogram(save(tmp_path, content)).stages == ["N1", "N2", "N3"]


@pytest.mark.parametrize(
    ("fields", "start"),
    [
        ({}, datetime(2024, 3, 15, 22, 30)),
        ({"start": "24.04.8916.13.00"}, datetime(1989, 4, 24, 16, 13)),
        ({"start": "01.01.8522.30.00"}, datetime(1985, 1, 1, 22, 30)),
        ({"start": "01.01.0000.00.00"}, None),
        ({"recording": "Startdate X X X X"}, datetime(1985, 1, 1, 22, 30)),
        ({"start": "00.00.0022.30.00"}, datetime(1985, 1, 1, 22, 30)),
        ({"start": "01.01.8500.00.00"}, None),
    ],
)
def test_a_placeholder_date_keeps_its_time_of_day_unless_that_is_midnight(tmp_path, fields, start):
    assert read_text(tmp_path, edf([C3], **fields)).start == start


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (edf([C3], records=99_999_999), "truncated or has a wrong header"),
        (edf([C3], signals=9999), "over the limit of 1,024"),
        (edf([C3], signals=900, size=256 * 901), "ends inside its EDF header"),
        (edf([C3], size=99_999_999), "damaged EDF header"),
        (edf([C3], record_s=99_999_999), "over the limit of 168 h"),
        (edf([C3], record_s=0), "damaged EDF header"),
        (edf([C3])[:2000], "truncated"),
        (edf([C3])[:300], "truncated"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_header_that_lies_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, content)


def test_a_gap_of_years_is_refused_before_any_memory_is_taken(tmp_path):
    stamps = annotation_channel("+0\x14\x14\0", "+99999999\x14\x14\0")
    with pytest.raises(InputError, match="limit"):
        read_text(tmp_path, edf([("C3", "uV", ROWS[:2]), stamps], reserved="EDF+D"))


def test_only_the_channel_that_is_used_is_loaded(tmp_path):
    path = save(tmp_path, edf([(f"C{n}", "uV", digital(400, 250)) for n in range(20)]))
    tracemalloc.start()
    values = read(path).channel("C3").load()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * values.nbytes
