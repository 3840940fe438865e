"""WFDB records and MATLAB files."""

from datetime import datetime

import numpy as np
import pytest
import wfdb
from scipy.io import savemat

from somnode.errors import InputError, SomnodeWarning
from somnode.formats.reading import read
from tests.support.files import names, noise, save, signals

# Format 311 leaves the top two bits of a word empty.
BYTES = np.random.default_rng(0).integers(0, 2**30, 900).astype("<u4").tobytes()


def record(folder, *specifications, frames=100, data=BYTES):
    save(folder, data, "r.dat")
    lines = [f"r.dat {spec} 0 0 0 EEG {n}" for n, spec in enumerate(specifications)]
    top = f"r {len(lines)} 250 {frames} 23:07:00 19/01/1989"
    return save(folder, "\n".join(["# 44 M", top, *lines, ""]), "r.hea")


@pytest.mark.parametrize("kind", [16, 24, 32, 61, 80, 160, 212, 310, 311])
@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.filterwarnings("ignore:.*uncalibrated")
def test_each_packing_matches_the_wfdb_package(tmp_path, kind, count):
    specifications = [f"{kind} -25(7)/mV 12 3", f"{kind} 4/uV 12 3", f"{kind} 0 12 0"][:count]
    path = record(tmp_path, *specifications, frames=101)
    theirs = wfdb.rdrecord(str(tmp_path / "r"))
    factors = [[1 if unit == "uV" else 1000] for unit in theirs.units]
    np.testing.assert_allclose(signals(read(path)), theirs.p_signal.T * factors, rtol=1e-6)


def test_differences_add_up_from_the_first_value(tmp_path):
    save(tmp_path, np.array([0, 5, -2, 1], np.int8).tobytes(), "r.dat")
    path = save(tmp_path, "r 1 100 4\nr.dat 8 1/uV 8 0 10 0 0 C3\n", "r.hea")
    assert read(path).channel().load().tolist() == [10, 15, 13, 14]


def test_several_samples_a_frame_skew_and_offset_match_the_wfdb_package(tmp_path):
    path = record(tmp_path, "16x4+24 1/uV 16 0", "16:3+24 1/uV 16 0")
    theirs = wfdb.rdrecord(str(tmp_path / "r"), smooth_frames=False).e_p_signal
    recording = read(path)
    assert [channel.rate_hz for channel in recording.channels] == [1000, 250]
    for channel, expected in zip(recording.channels, theirs, strict=True):
        np.testing.assert_array_equal(channel.load(), expected)


def test_a_record_opens_by_its_header_its_signal_file_or_its_name(tmp_path):
    record(tmp_path, "16 200 16 0")
    for name in ("r.hea", "r.dat", "r"):
        recording = read(tmp_path / name)
        assert (names(recording), recording.start) == (["EEG 0"], datetime(1989, 1, 19, 23, 7))


def test_a_record_is_refused_or_warned_of_for_what_it_lacks(tmp_path):
    with pytest.raises(InputError, match="truncated"):
        read(record(tmp_path, "16 200 16 0", frames=9_000_000))
    with pytest.warns(SomnodeWarning, match="cut short"):
        assert read(record(tmp_path, "16 200 16 0", frames=1801)).channel().count == 1800
    with pytest.raises(InputError, match="format 516"):
        read(record(tmp_path, "516 200 16 0"))
    with pytest.raises(InputError, match="several segments"):
        read(save(tmp_path, "m/2 1 250 200\nm_1 100\nm_2 100\n", "m.hea"))
    with pytest.raises(InputError, match=r"needs the signal file 'gone\.dat'"):
        read(save(tmp_path, "g 1 250 200\n../gone.dat 16\n", "g.hea"))


INFO = """Source: record slpdb/x  Start: [23:51:30.000 24/08/1989]
val has 2 rows (signals) and 3 columns (samples/signal)
Sampling frequency: 250 Hz  Sampling interval: 0.004 sec
Row\tSignal\tGain\tBase\tUnits
1\tEEG (C4-A1)\t-2000\t10\tmV
2\tBP\t8\t-16\tmmHg
"""


@pytest.mark.parametrize("version", ["4", "5"])
def test_physionets_counts_are_calibrated_by_the_info_file(tmp_path, version):
    savemat(tmp_path / "x.mat", {"val": np.int16([[10, 50, -32768], [0, 8, 16]])}, format=version)
    with pytest.raises(InputError, match=r"x\.info"):
        read(tmp_path / "x.mat")
    save(tmp_path, INFO.encode("utf-16"), "x.info")
    np.testing.assert_allclose(signals(read(tmp_path / "x.mat")), [[0, -20, np.nan], [2, 3, 4]])
    save(tmp_path, INFO.rpartition("2\t")[0], "x.info")
    with pytest.raises(InputError, match="each of the 2 signals"):
        read(tmp_path / "x.mat")


def test_plain_variables_are_channels(tmp_path):
    x = noise()
    savemat(tmp_path / "x.mat", {"Fs": 128, "C3": x[0], "eeg": x[1:].T, "who": "me"})
    recording = read(tmp_path / "x.mat", unit="uV")
    assert (names(recording), recording.channel().rate_hz) == (["C3", "eeg 1", "eeg 2"], 128)
    np.testing.assert_allclose(signals(recording), x, atol=1e-4)
    with pytest.raises(InputError, match="truncated"):
        read(save(tmp_path, (tmp_path / "x.mat").read_bytes()[:900], "cut.mat"))
