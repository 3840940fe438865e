"""Writing raw signal as CSV."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from somnode.files import as_text, creating
from somnode.progress import Progress, silent
from somnode.recording import Channel

_BLOCK_ROWS = 1 << 18


def write_signal(channels: Sequence[Channel], path: Path, *, progress: Progress = silent) -> None:
    """Channels of one rate: `time_s`, then `C3 (uV)` and so on. A gap is empty cells."""
    titles = [as_text(f"{c.name} ({c.unit})" if c.unit else c.name) for c in channels]
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(["time_s", *titles])
    count = max(channel.count for channel in channels)
    signals = [channel.load() for channel in channels]
    with creating(path) as scratch, scratch.open("wb") as file:
        file.write(header.getvalue().encode())
        for first in range(0, count, _BLOCK_ROWS):
            rows = np.arange(first, min(first + _BLOCK_ROWS, count))
            columns = [pa.array((rows / channels[0].rate_hz).round(8))]
            for values in signals:
                piece = np.full(len(rows), np.nan, np.float32)
                piece[: len(values[first : first + len(rows)])] = values[first : first + len(rows)]
                columns.append(pa.array(piece, mask=np.isnan(piece)))
            table = pa.table(columns, names=[str(i) for i in range(len(columns))])
            pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False))
            progress(first + len(rows), count)
