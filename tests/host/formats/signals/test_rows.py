"""Every row of a table is read or accounted for, and so is its scale. All signal is synthetic."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from somnode.errors import InputError, SomnodeWarning
from somnode.formats.reading import read
from somnode.formats.text import file
from somnode.recording import Gap
from tests.support.files import MIDNIGHT_UNIX_S, names, noise, read_text, save, signals, table

X = noise()
T = np.arange(600) / 200
COUNT_UV = 4.5e6 / 24 / 2**23


def commented(comments, delimiter=",", *, first=False):
    cells = [comments.get(row, "") for row in range(600)]
    columns, titles = [T, *X], ["time (s)", "C3 (uV)", "C4 (uV)", "O1 (uV)"]
    columns.insert(1 if first else 4, cells)
    titles.insert(1 if first else 4, "comment")
    return table(*columns, header=delimiter.join(titles), delimiter=delimiter)


@pytest.mark.parametrize(("delimiter", "end"), [(",", "\n"), (";", "\r\n"), ("\t", "\n")])
@pytest.mark.parametrize("row", [0, 300, 599])
@pytest.mark.parametrize("first", [False, True])
def test_a_quoted_line_break_stays_in_its_cell(tmp_path, end, delimiter, row, first):
    content = commented({row: '"turned over,\n\n2 ""times"""'}, delimiter, first=first)
    recording = read_text(tmp_path, content.replace("\n", end))
    np.testing.assert_allclose(signals(recording), X, atol=1e-4)
    (note,) = recording.annotations
    assert (note.onset_s, note.text.split()[:3]) == (row / 200, ["turned", "over,", "2"])


@pytest.mark.parametrize("size", [211, 500, 777, 3001])
def test_a_block_may_end_inside_a_cell(tmp_path, size):
    content = commented(dict.fromkeys(range(0, 600, 7), '"a\nb\nc"'))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(file, "_BLOCK_BYTES", size)
        recording = read_text(tmp_path, content)
    np.testing.assert_allclose(signals(recording), X, atol=1e-4)
    assert len(recording.annotations) == 86


@pytest.mark.parametrize("stray", ['5" pad', '"', '"never closed'])
def test_a_stray_quote_swallows_no_row(tmp_path, stray):
    recording = read_text(tmp_path, commented({10: stray, 14: stray, 590: stray}))
    np.testing.assert_allclose(signals(recording), X, atol=1e-4)


def test_a_bad_row_below_a_broken_cell_is_named_by_its_own_line(tmp_path):
    lines = commented({5: '"a\nb\nc"'}).splitlines()
    lines[499] = "2.5,what,1,2,"
    with pytest.raises(InputError, match="line 500 of"):
        read_text(tmp_path, "\n".join(lines))


@given(
    st.lists(st.sampled_from([*'"\n\r,; .-#', ", ", "1", "05", "2,5", "uV", "nan"]), max_size=60)
)
@pytest.mark.filterwarnings("ignore::somnode.errors.SomnodeWarning")
def test_any_mixture_of_quotes_and_commas_is_read_or_refused(tmp_path_factory, pieces):
    text = "".join(pieces)
    for content in (text, (text + "\n") * 30, text * 400):
        with suppress(InputError):
            assert read_text(tmp_path_factory.mktemp("fuzz"), content, fs=100, unit="uV")


@pytest.mark.parametrize(
    "units",
    [
        "ms,mV,mV,mV,",
        "[ms],[mV],[mV],[mV],text",
        "(msec),(mV),(mV),(mV),(free text)",
        '"milliseconds","millivolts","millivolts","millivolts",""',
        "in ms,in mV,in mV,in mV,-",
        "# ms,mV,mV,mV,",
        "ms,mV,mV,mV",
    ],
)
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_a_row_of_units_is_used(tmp_path, units, delimiter):
    content = table(
        T * 1000, *X / 1000, [""] * 600, header=f"time,C3,C4,O1,comment\n{units}", digits="%.6f"
    )
    recording = read_text(tmp_path, content.replace(",", delimiter))
    assert (names(recording), recording.channel().rate_hz) == (["C3", "C4", "O1"], 200)
    np.testing.assert_allclose(signals(recording), X, atol=1e-3)


@pytest.mark.parametrize("top", ["C3\nmV", "C3\n[mV]", "C3,note\nmV,"])
def test_one_channel_may_have_a_row_of_units(tmp_path, top):
    columns = [X[0] / 1000, ["ok"] * 600][: top.count(",") // 2 + 1]
    recording = read_text(tmp_path, table(*columns, header=top, digits="%.6f"), fs=200)
    np.testing.assert_allclose(recording.channel("C3").load(), X[0], atol=1e-3)


def test_a_devices_row_of_units_is_used(tmp_path):
    x, times_s = noise(600, 4), MIDNIGHT_UNIX_S + np.arange(600) / 256
    top = "timestamps,TP9,AF7,AF8,TP10\ns,mV,mV,mV,mV"
    recording = read_text(tmp_path, table(times_s, *x / 1000, header=top, digits="%.6f"))
    np.testing.assert_allclose(signals(recording), x, atol=1e-3)


@pytest.mark.parametrize(("channels", "empty"), [(1, ""), (3, ""), (3, ",,")])
@pytest.mark.parametrize("block_bytes", [700, 1 << 20])
def test_empty_rows_without_times_are_counted_or_are_a_gap(
    tmp_path, monkeypatch, channels, empty, block_bytes
):
    monkeypatch.setattr(file, "_BLOCK_BYTES", block_bytes)
    rows = table(*X[:channels]).splitlines()
    content = "\n".join(
        [*rows[:100], empty, empty, *rows[100:200], *[empty] * 300, *rows[500:], "\n\n"]
    )
    with pytest.warns(SomnodeWarning, match="left out: 2, the first at line 101"):
        recording = read_text(tmp_path, content, fs=100, unit="uV")
    assert (recording.gaps, recording.duration_s) == ((Gap(2, 3),), 6)


def test_doubled_line_ends_are_no_missing_rows(tmp_path):
    recording = read_text(tmp_path, table(*X).replace("\n", "\r\r\n"), fs=100, unit="uV")
    np.testing.assert_allclose(signals(recording), X, atol=1e-4)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("missing", ["NaN", ""])
def test_missing_first_rows_are_a_gap_and_no_titles(tmp_path, channels, missing):
    top = ",".join(["C3", "C4", "O1"][:channels]) + "\n"
    lost = (",".join([missing or '""'] * channels) + "\n") * 50
    recording = read_text(tmp_path, top + lost + table(*X[:channels]), fs=100, unit="uV")
    assert (names(recording)[0], recording.gaps) == ("C3", (Gap(0, 0.5),))


@pytest.mark.parametrize("row", ["3.25,1.5", "1.5,2.5,3.5,4.5"])
def test_a_bad_first_row_is_named_and_is_no_titles(tmp_path, row):
    with pytest.raises(InputError, match="line 2 of"):
        read_text(tmp_path, table(*X, header=f"C3,C4,O1\n{row}"), fs=100, unit="uV")


def test_a_row_of_words_under_the_titles_is_reported_and_is_no_titles(tmp_path):
    with pytest.warns(SomnodeWarning, match="line 2 of"):
        recording = read_text(
            tmp_path, table(*X, header="C3,C4,O1\nERR,ERR,ERR"), fs=100, unit="uV"
        )
    assert names(recording) == ["C3", "C4", "O1"]


def test_rows_that_change_their_form_are_no_footer(tmp_path):
    long = noise(9000)
    content = table(*long) + table(*X).replace(".", ",")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(file, "_HEAD_BYTES", 1000)
        with pytest.raises(InputError, match="line 9001 of"):
            read_text(tmp_path, content, fs=100, unit="uV")


@pytest.mark.parametrize("remark", ["# DROPPED 12 samples", "#1.5,2.5,3.5"])
def test_a_remark_in_place_of_samples_is_reported(tmp_path, remark):
    rows = table(*X).splitlines()
    with pytest.warns(SomnodeWarning, match="line 101"):
        read_text(tmp_path, "\n".join([*rows[:100], remark, *rows[100:]]), fs=100, unit="uV")


@pytest.mark.parametrize("status", ["0xC00000", "12582912"])
def test_a_cerelog_card_is_converted_and_its_status_is_no_channel(tmp_path, status):
    x = noise(600, 8)
    titles = "timestamp_ms,status," + ",".join(f"ch{n}" for n in range(1, 9))
    counts = (x / COUNT_UV).round()
    content = table(28 + 4 * np.arange(600), [status] * 600, *counts, header=titles, digits="%d")
    with pytest.warns(SomnodeWarning, match="gain of 24"):
        recording = read_text(tmp_path, content)
    assert recording.channel().rate_hz == 250
    np.testing.assert_allclose(signals(recording), x, atol=0.02)
    np.testing.assert_allclose(
        signals(read_text(tmp_path, content, unit="0.0447uV")), 2 * x, atol=0.05
    )


@pytest.mark.parametrize(
    ("header", "size_uv", "offset"),
    [
        ("t,C3,C4,O1", COUNT_UV, 0),
        ("t,C3,C4,O1", 0.1, 0),
        ("t,C3,C4,O1", 0.5, 2048),
        ("t,adc1,adc2,adc3", 0.5, 0),
        ("t,C3,C4,O1\ns,counts,counts,counts", 0.5, 0),
        ("t,C3 (counts),C4 (counts),O1 (counts)", 0.5, 0),
    ],
)
def test_likely_counts_ask_for_their_size(tmp_path, header, size_uv, offset):
    content = table(T, *(X / size_uv).round() + offset, header=header)
    with pytest.raises(InputError, match="size of one count"):
        read_text(tmp_path, content)
    recording = read_text(tmp_path, content, unit=f"{size_uv}uV")
    np.testing.assert_allclose(signals(recording) - offset * size_uv, X, atol=size_uv)


def test_rounded_microvolts_are_still_read(tmp_path):
    with pytest.warns(SomnodeWarning, match="taken as microvolts"):
        recording = read_text(tmp_path, table(T, *X.round(), header="t,C3,C4,O1"))
    np.testing.assert_array_equal(signals(recording), X.round())


@pytest.mark.parametrize("unit", ["0.5uV", "0,5 µV", "5e-7 V", ".0005mV", "500 nV"])
def test_a_unit_may_have_a_scale(unit):
    np.testing.assert_allclose(signals(read(X * 2, fs=100, unit=unit)), X, atol=1e-4)


@pytest.mark.parametrize("unit", ["0uV", "-1uV", "0.5", "1e99V", "2 furlongs"])
def test_a_scale_needs_a_size_and_a_voltage(unit):
    with pytest.raises(InputError, match="not a unit"):
        read(X, fs=100, unit=unit)


@pytest.mark.parametrize("gain", ["0", "0/uV"])
def test_an_uncalibrated_wfdb_signal_warns_and_takes_a_scale(tmp_path, gain):
    counts = (X[:2] * 4).round()
    save(tmp_path, counts.T.astype("<i2").tobytes(), "r.dat")
    lines = f"r 2 100 600\nr.dat 16 {gain} 16 0 0 0 0 C3\nr.dat 16 4/uV 16 0 0 0 0 C4\n"
    header = save(tmp_path, lines, "r.hea")
    with pytest.warns(SomnodeWarning, match=r"uncalibrated, for C3\."):
        read(header)
    np.testing.assert_allclose(signals(read(header, unit="0.25uV")), counts / 4)


def test_an_oximeters_table_holds_no_eeg_and_loses_no_row(tmp_path):
    oxygen = ["95"] * 500 + ["--"] * 100
    titles = "t (s),Oxygen Level,Motion,O2 Reminder"
    ring = table(4.0 * np.arange(600), oxygen, *np.zeros((2, 600)), header=titles)
    stated = table(oxygen, header="Sample Rate: 0.25\nUnit: %\n\nData:")
    for content in (ring, stated):
        recording = read_text(tmp_path, content)
        assert {channel.role for channel in recording.channels} == {"other"}
        assert recording.duration_s == 2400


def test_a_line_a_channel_may_have_a_title_quotes_and_empty_cells(tmp_path):
    long = noise(1500, 2)
    cells = [[f'"{value}"' for value in row] for row in long]
    cells[0][7], long[0, 7] = "", np.nan
    content = "\n".join(["Night 2" + "," * 1499, *map(",".join, cells)])
    np.testing.assert_allclose(
        signals(read_text(tmp_path, content, fs=100, unit="uV")), long, atol=1e-4
    )


@pytest.mark.parametrize(
    ("content", "cause", "titles", "options"),
    [
        (
            table([f"{t} s" for t in T], *X, header="time,C3,C4,O1"),
            "neither a number",
            "",
            {"fs": 200},
        ),
        (table(T[::-1], *X, header="time,C3,C4,O1"), "do not rise", "", {"fs": 200}),
        (table(np.arange(600), *X, T + MIDNIGHT_UNIX_S), "BrainFlow", "n,C3,C4,O1,timestamp\n", {}),
    ],
    ids=["odd times", "falling times", "an unknown board"],
)
def test_the_remedy_of_a_refusal_works(tmp_path, content, cause, titles, options):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, content, unit="uV")
    recording = read_text(tmp_path, titles + content, unit="uV", **options)
    assert recording.channel().rate_hz == 200
    np.testing.assert_allclose(signals(recording), X, atol=1e-4)


def test_a_muses_titles_over_milliseconds_are_a_plain_table(tmp_path):
    content = table(T * 1000, *noise(600, 4), header="timestamps,TP9,AF7,AF8,TP10")
    with pytest.warns(SomnodeWarning, match="milliseconds"):
        assert read_text(tmp_path, content, unit="uV").channel().rate_hz == 200
