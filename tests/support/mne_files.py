"""Small synthetic files in the formats that MNE reads. Each writer returns the files it wrote."""

import struct
from datetime import datetime

import numpy as np
from scipy.io import savemat

from tests.support.files import noise, save

RATE_HZ = 100
LABELS = ["C3", "CZ", "EOG"]
X = noise().round(1)
COUNTS = (X.T * 10).round().astype("<i2")
START = datetime(2024, 3, 15, 22, 30)


def eeglab(folder, *, fdt=False, nested=False, x=X, types=("EEG", "", "EOG"), **fields):
    chanlocs = np.rec.fromarrays([LABELS, list(types)], names="labels,type")
    event = np.rec.fromarrays([["snore"], [201.0], [100.0]], names="type,latency,duration")
    content = {"nbchan": 3.0, "pnts": 600.0, "trials": 1.0, "srate": float(RATE_HZ), "xmin": 0.0}
    content |= {"data": "n.fdt" if fdt else x, "chanlocs": chanlocs, "event": event} | fields
    savemat(folder / "n.set", {"EEG": content} if nested else content, appendmat=False)
    samples = [save(folder, x.T.astype("<f4").tobytes(), "n.fdt")] if fdt else []
    return [folder / "n.set", *samples]


def brainvision(folder, *, data="n.eeg", more=""):
    channels = "".join(f"Ch{n}={label},,0.1,µV\n" for n, label in enumerate(LABELS, 1))
    header = (
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile={data}\nMarkerFile=n.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=3\nSamplingInterval=10000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        f"[Channel Infos]\n{channels}{more}"
    )
    markers = (
        f"Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nDataFile={data}\n"
        f"[Marker Infos]\nMk1=New Segment,,1,1,0,{START:%Y%m%d%H%M%S%f}\n"
        "Mk2=Comment,snore,201,100,0\n"
    )
    files = {"n.vhdr": header, data: COUNTS.tobytes(), "n.vmrk": markers}
    return [save(folder, content, name) for name, content in files.items()]


def persyst(folder):
    channels = "".join(f"{label}-Ref={n}\n" for n, label in enumerate(LABELS, 1))
    layout = (
        "[FileInfo]\nFile=n.dat\nFileType=Interleaved\nSamplingRate=100\nHeaderLength=0\n"
        f"Calibration=0.1\nWaveformCount=3\nDataType=0\n[ChannelMap]\n{channels}[Patient]\n"
        f"Sex=\nHand=\nBirthDate=//\nTestDate={START:%m/%d/%Y}\nTestTime={START:%H:%M:%S}\n"
        "[Comments]\n2.0,1.0,0,100,snore\n"
    )
    return [save(folder, layout, "n.lay"), save(folder, COUNTS.tobytes(), "n.dat")]


def nicolet(folder):
    header = (
        f"elec_names=[{','.join(LABELS)}]\nconversion_factor=0.1\nnum_channels=3\n"
        f"num_samples=600\nsample_freq=100\nstart_ts={START}.000\n"
    )
    return [save(folder, COUNTS.tobytes(), "n.data"), save(folder, header, "n.head")]


def _blocks(size, pieces):
    data = bytearray(size)
    for at, piece in pieces.items():
        data[at : at + len(piece)] = piece
    return bytes(data)


def nihon_kohden(folder):
    mark, control, block = b"EEG-1100A V01.00", 0x400, 0x17FE
    pieces = {0: mark, 0x81: mark, 0x91: struct.pack("<BI", 1, control), block: b"\1"}
    pieces |= {control + 17: struct.pack("<BI", 1, block), block + 38: b"\3"}
    pieces |= {block + 26: struct.pack("<HI", RATE_HZ, 60)}
    pieces |= {block + 39 + 10 * n: bytes([code]) for n, code in enumerate([4, 17, 26])}
    counts = np.c_[(X.T * 65535 / 6399.902).round() + 32768, np.zeros(600)].astype("<u2")
    log = {0: mark, 0x91: struct.pack("<BI", 1, control), control + 1: mark, control + 18: b"\1"}
    files = {
        "n.EEG": _blocks(block + 69, pieces) + counts.tobytes(),
        "n.PNT": _blocks(200, {0: mark, 64: f"{START:%Y%m%d%H%M%S}".encode()}),
        "n.LOG": _blocks(2000, log | {control + 20: b"snore", control + 40: b"000002"}),
        "n.21E": "[ELECTRODE]\n0026=EOG\n",
    }
    return [save(folder, content, name) for name, content in files.items()]


def gdf(folder):
    """Version 1, with a channel in millivolts."""
    top = b"GDF 1.25" + b"X X".ljust(160) + f"{START:%Y%m%d%H%M%S}00".encode()
    top += struct.pack("<q44xq3I", 1024, 6, 1, 1, 3)
    tops = np.array([3000.0, 3000.0, 3.0])
    fields = [
        "".join(label.ljust(16) for label in LABELS).encode() + b" " * 240,
        b"uV      uV      mV      " + (-tops).tobytes() + tops.tobytes(),
        struct.pack("<6q", *[-30000] * 3, *[30000] * 3) + b" " * 240,
        struct.pack("<6i96x", *[RATE_HZ] * 3, *[3] * 3),
        COUNTS.reshape(6, RATE_HZ, 3).transpose(0, 2, 1).tobytes(),
        struct.pack("<BHxIIH", 1, RATE_HZ, 1, 201, 7),
    ]
    return [save(folder, top + b"".join(fields), "n.gdf")]
