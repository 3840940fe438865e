import numpy as np
import pandas as pd
import pytest

from somnode.errors import InputError
from somnode.formats.reading import read
from tests.support.files import names, noise, signals

X = noise()


@pytest.mark.parametrize("array", [X, X.T, X.tolist(), np.asfortranarray(X)], ids=range(4))
def test_the_longer_axis_of_an_array_is_time(array):
    np.testing.assert_allclose(signals(read(array, fs=100)), X, atol=1e-4)


def test_an_array_is_copied_and_may_be_whole_numbers_or_masked():
    counts = X[0].astype(np.int16)
    recording = read(np.ma.masked_where(np.arange(600) < 100, counts), fs=100)
    assert [(gap.onset_s, gap.duration_s) for gap in recording.gaps] == [(0, 1)]
    values = X[0].astype(np.float32)
    assert not np.shares_memory(read(values, fs=100).channel().load(), values)


def test_a_data_frame_names_its_channels():
    assert names(read(pd.DataFrame(X.T, columns=["C3", "EOG", "Chin"]), fs=100)) == [
        "C3",
        "EOG",
        "Chin",
    ]


@pytest.mark.parametrize(
    ("array", "options", "cause"),
    [
        (X, {}, "fs="),
        (X, {"fs": 0}, "above 0"),
        (X, {"fs": 100, "unit": "furlong"}, "not a unit"),
        (X * 1e-6, {"fs": 100}, "unit="),
        (X[None], {"fs": 100}, "shape"),
        (X + 1j, {"fs": 100}, "real numbers"),
        ([[1, 2], [3]], {"fs": 100}, "differ in length"),
        (np.full(9, np.nan), {"fs": 100}, "only missing"),
    ],
)
def test_an_array_that_cannot_be_a_recording_is_refused(array, options, cause):
    with pytest.raises(InputError, match=cause):
        read(array, **options)


def test_an_npy_file_is_read_but_never_unpickled(tmp_path):
    np.save(tmp_path / "x.npy", X * 1e-6)
    np.testing.assert_allclose(signals(read(tmp_path / "x.npy", fs=100, unit="V")), X, atol=1e-4)
    np.save(tmp_path / "o.npy", np.array([{}]))
    with pytest.raises(InputError, match="not an array of numbers"):
        read(tmp_path / "o.npy", fs=100)
