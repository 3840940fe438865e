"""Decimal commas and thousands marks never make channels or samples. All signal is synthetic."""

import re

import numpy as np
import pytest

from somnode.errors import InputError
from tests.support.files import MIDNIGHT_UNIX_S, noise, read_text, signals, table

X = noise(600, 8).round(2)
T = np.arange(600) / 250
COUNTER = [str(n % 256) for n in range(600)]
SITES = "timestamps,TP9,AF7,AF8,TP10"
GUI_TOP = "%OpenBCI Raw EEG Data\n%Sample Rate = 250 Hz\n"
GUI_TITLES = ",".join(["Sample Index", *(f"EXG Channel {n}" for n in range(8))])
UNIX_S = [f"{MIDNIGHT_UNIX_S + t:.3f}" for t in T]
ZEROS = np.zeros((13, 600))

# The text above the rows, the columns before the channels, how many channels, the columns after.
FORMATS = {
    "titled": ("time (s),C3,C4,O1\n", [[f"{t:.3f}" for t in T]], 3, []),
    "numbered": ("sample,C3\n", [[str(n) for n in range(600)]], 1, []),
    "untitled": ("", [], 3, []),
    "old OpenBCI": (GUI_TOP, [COUNTER], 8, ZEROS[:3]),
    "new OpenBCI": (f"{GUI_TOP}{GUI_TITLES}\n", [COUNTER], 8, []),
    "Muse": (f"{SITES}\n", [UNIX_S], 4, []),
    "BrainFlow": ("", [COUNTER], 8, [*ZEROS, UNIX_S, ZEROS[0]]),
}
SPELLINGS = {
    "two decimals": lambda value: f"{value:.2f}",
    "one decimal": lambda value: f"{value:.1f}",
    "zeros trimmed": lambda value: f"{value:g}",
    "exponents": lambda value: f"{value:.4e}",
}


def written(kind, spell, separator, *, quote="", offset=0):
    top, before, count, after = FORMATS[kind]
    values = X[:count] + offset
    cells = [[spell(value) for value in column] for column in values]
    rows = table(*before, *cells, *after, delimiter="|").translate({44: ".", 46: ","})
    rows = re.sub(r"[^|\n]+", rf"{quote}\g<0>{quote}", rows).replace("|", separator)
    titles = top.replace(",", separator if separator.strip() else "\t")
    return titles + rows, values


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(
    ("separator", "quote", "how"),
    [
        (", ", "", "two decimals"),
        (", ", "", "zeros trimmed"),
        (",\t", "", "one decimal"),
        (" ", "", "exponents"),
        (",", '"', "two decimals"),
    ],
)
def test_decimal_commas_are_read_wherever_the_cells_can_be_told(
    tmp_path, kind, how, separator, quote
):
    content, values = written(kind, SPELLINGS[how], separator, quote=quote)
    recording = read_text(tmp_path, content, fs=250, unit="uV")
    np.testing.assert_allclose(signals(recording), values, atol=0.051)


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("how", SPELLINGS)
def test_one_bare_comma_for_both_jobs_is_refused(tmp_path, kind, how):
    content, _ = written(kind, SPELLINGS[how], ",")
    with pytest.raises(InputError, match="decimal commas"):
        read_text(tmp_path, content, fs=250, unit="uV")


@pytest.mark.parametrize("kind", FORMATS)
def test_thousands_points_beside_decimal_commas_are_read(tmp_path, kind):
    content, values = written(kind, lambda value: f"{value:,.2f}", ", ", offset=1000)
    recording = read_text(tmp_path, content, fs=250, unit="uV")
    np.testing.assert_allclose(signals(recording), values, atol=0.01)


@pytest.mark.parametrize("offset", [1000, 5500, -20_500])
def test_thousands_commas_are_read_after_a_spaced_comma_and_else_refused(tmp_path, offset):
    cells = [[f"{value:,.2f}" for value in column] for column in X[:2] + offset]
    recording = read_text(tmp_path, table(T, *cells, delimiter=", "), unit="uV")
    np.testing.assert_allclose(signals(recording), X[:2] + offset, atol=0.01)
    with pytest.raises(InputError, match="thousands marks"):
        read_text(tmp_path, table(T, *cells), unit="uV")


@pytest.mark.parametrize("title", [None, "C3", "EEG, left"])
@pytest.mark.parametrize("offset", [0, 1000])
@pytest.mark.parametrize(
    ("shape", "marks"),
    [(".1f", ".,"), (".2f", ".,"), (",.2f", ".,"), (",.2f", " ,"), (",.2f", ",.")],
)
def test_one_column_is_one_channel(tmp_path, title, offset, shape, marks):
    cells = [f"{v:{shape}}".translate(str.maketrans(",.", marks)) for v in X[0] + offset]
    recording = read_text(tmp_path, table(cells, header=title), fs=250, unit="uV")
    np.testing.assert_allclose(signals(recording), X[:1] + offset, atol=0.051)


@pytest.mark.parametrize("separator", [",", ", "])
@pytest.mark.parametrize(("digits", "offset"), [("%d", 0), ("%d", 500), ("%04d", 900)])
def test_whole_numbers_between_commas_stay_apart(tmp_path, separator, digits, offset):
    values = X[:3].round() + offset
    content = table(COUNTER, *values, delimiter=separator, digits=digits)
    np.testing.assert_array_equal(signals(read_text(tmp_path, content, fs=250, unit="uV")), values)


@pytest.mark.parametrize("count", [600, 3000])
@pytest.mark.parametrize("separator", [", ", ";", "\t", " "])
def test_a_line_a_channel_keeps_its_length(tmp_path, separator, count):
    values = noise(count, 2)
    content = "".join(
        separator.join(f"{v:.3f}".replace(".", ",") for v in x) + "\n" for x in values
    )
    recording = read_text(tmp_path, content, fs=250, unit="uV")
    np.testing.assert_allclose(signals(recording), values, atol=1e-3)
    with pytest.raises(InputError, match="decimal commas"):
        read_text(tmp_path, content.replace(separator, ","), fs=250, unit="uV")


@pytest.mark.parametrize("top", [SITES, GUI_TOP + GUI_TITLES])
def test_a_devices_rows_with_more_cells_than_titles_are_refused(tmp_path, top):
    with pytest.raises(InputError, match="titles over"):
        read_text(tmp_path, table(UNIX_S, *X, *X[:2], header=top))


def test_three_decimals_beside_a_column_of_whole_numbers_are_no_thousands(tmp_path):
    cells = [f"{value + 800:.3f}".replace(".", ",") for value in X[0]]
    content = table(cells, ["1"] * 600, header="C3;worn", delimiter=";")
    values = read_text(tmp_path, content, fs=250, unit="uV").channel("C3").load()
    np.testing.assert_allclose(values, X[0] + 800, atol=1e-3)


def test_whole_numbers_with_thousands_points_are_never_read_as_decimals(tmp_path):
    cells = [f"{value + 1000:,.0f}".replace(",", ".") for value in X[0]]
    with pytest.raises(InputError, match=r"has '1\.0"):
        read_text(tmp_path, table(cells, cells, delimiter=";"), fs=250, unit="uV")
