"""Text with a line a channel, as EEGLAB and BrainVision export it, and `savetxt` of MNE's data."""

import io
import re
import warnings

import numpy as np

from somnode.errors import InputError
from somnode.formats import limits
from somnode.formats.signals import timing
from somnode.formats.signals.sampled import Column, assume_microvolts, recording_of
from somnode.formats.text import commas
from somnode.formats.text.file import TextFile, is_remark, number
from somnode.formats.text.preamble import label_and_unit, stated_in
from somnode.formats.text.separators import find_decimal
from somnode.progress import Progress
from somnode.recording import MICROVOLTS, Recording, Samples

_PEEK_BYTES = 1 << 16
_USUAL_CHANNELS = 300
_SHORT_LINE_CHARS = 2 * _USUAL_CHANNELS
_FEWEST_CELLS = 10
"""A line that falls into more without its commas has another separator."""
_MOST_LINE_CHARS = 256 << 20
_LABEL = re.compile(
    r"\s*\"?((?![-+]?(?:[.,]?\d|nan\b))[^\t,;\"]{1,80}?)\"?(?:\s*[\t,;]|\s+(?=[-+.\d]))", re.I
)


def is_wide(file: TextFile) -> bool:
    """Whether lines hold more numbers than there can be channels, or than there are lines."""
    with file.path.open("rb") as stream:
        head = stream.read(_PEEK_BYTES).decode(file.encoding, "replace")
    for line in head.splitlines()[:50]:
        line = line.replace('"', "").replace("\u2212", "-")
        if not _is_short(line) and not is_remark(line):
            cells = re.split(r"[\s;]+" if re.search(r"\d[ \t;]+-?\d", line) else r"[\s,]+", line)
            numbers = sum(number(cell) is not None for cell in cells)
            if not numbers:
                titles = line.rstrip(",;\t")
                limits.check_channels(max(map(titles.count, ",;\t")), file.name)
            lines = file.path.stat().st_size / len(line)
            return numbers > limits.MAX_CHANNELS + 1 or numbers > max(_USUAL_CHANNELS, lines)
    return False


def _is_short(line: str) -> bool:
    """A spreadsheet pads a title with as many separators as the longest line has."""
    return len(line.rstrip(",;\t\n")) <= _SHORT_LINE_CHARS


def read_wide(
    file: TextFile, *, fs: float | None, unit: str | None, progress: Progress
) -> Recording:
    preamble, lines = _lines(file, progress)
    stated = stated_in(preamble)
    counts = {len(values) for _, values in lines}
    if len(counts) > 1 or not min(counts):
        raise InputError(
            f"the lines of {file.name}, a channel each, hold from {min(counts):,} to "
            f"{max(counts):,} samples. It may be cut short: export it again."
        )
    is_timed = len(lines) > 1 and bool((np.diff(lines[0][1]) > 0).all())
    rate_hz = fs or stated.rate_hz
    if is_timed:
        times = lines.pop(0)[1]
        per_unit = timing.measured_rate_hz(times) or 1.0
        # EEGLAB's times are in milliseconds; steps of 1 may as well be sample numbers.
        if per_unit != 1:
            rate_hz = rate_hz or (per_unit if per_unit >= 5 else round(per_unit * 1000, 6))
    described = [label_and_unit(title) for title, _ in lines]
    unstated = [n for n, (_, own) in enumerate(described) if not (own or stated.unit)]
    columns = [
        Column(label, _scaled(values, stated.scale), own or stated.unit or unit or MICROVOLTS)
        for (label, own), (_, values) in zip(described, lines, strict=True)
    ]
    rate_hz = timing.require_rate(rate_hz, file.name)
    timeline = timing.timeline(len(columns[0].values), rate_hz, source=file.name)
    recording = recording_of(
        columns, timeline, source=file.name, unit=None if unstated else unit, start=stated.start
    )
    assume_microvolts(recording, [] if unit else unstated, say=True)
    return recording


def _scaled(values: timing.Times, scale: float) -> Samples:
    return np.where(np.abs(values) < 1e28, values * scale, np.nan).astype(np.float32)


def _lines(file: TextFile, progress: Progress) -> tuple[str, list[tuple[str, timing.Times]]]:
    preamble: list[str] = []
    lines: list[tuple[str, timing.Times]] = []
    with file.path.open("rb") as raw, io.TextIOWrapper(raw, file.encoding, "replace") as stream:
        while line := stream.readline(_MOST_LINE_CHARS):
            line = line.lstrip("\ufeff")
            if len(line) == _MOST_LINE_CHARS:
                raise InputError(f"{file.name} has a line of over 256 MB. Export it as EDF.")
            if is_remark(line) or (not lines and _is_short(line)):
                preamble.append(line)
            elif line.strip(" \t\n,;"):
                label = _LABEL.match(line)
                values = _values(line[label.end() :] if label else line, len(lines) + 1, file.name)
                lines.append((label[1] if label else "", values))
                if len(lines) > limits.MAX_CHANNELS:
                    limits.check_channels(len(values), file.name)
            progress(raw.tell(), file.path.stat().st_size)
    if not lines:
        raise InputError(f"{file.name} holds remarks but no samples. Give a recording.")
    return "".join(preamble), lines


def _without_commas(text: str, source: str) -> str:
    """Each is a separator, a decimal mark or a thousands mark."""
    if re.search(r'\d"?,[ \t"]', text[:_PEEK_BYTES]):
        text = text.replace(", ", " ").replace(",\t", " ").replace(',"', " ").replace('",', " ")
    cells = re.split(r'[\s;"]+', text[:_PEEK_BYTES].strip())
    if len(cells) > _FEWEST_CELLS:
        if find_decimal([[cell] for cell in cells[:_SHORT_LINE_CHARS]]) == ".":
            return text.replace(",", "")
        return text.replace(".", "").replace(",", ".")
    cells = text[:_PEEK_BYTES].strip().split(",")[:-1][:_SHORT_LINE_CHARS]
    if commas.splits_numbers([cells[at : at + 2] for at in range(0, len(cells), 2)]):
        raise commas.refusal(source, text)
    return text.replace(",", " ")


def _values(text: str, channel: int, source: str) -> timing.Times:
    for separator in ",;":
        if separator * 2 in text:
            text = re.sub(f"{separator}(?={separator})", f"{separator}nan", text.rstrip(",;\n"))
    text = text.replace("\u2212", "-")
    if "," in text:
        text = _without_commas(text, source)
    text = text.replace(";", " ").replace('"', " ")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", DeprecationWarning)
            return np.fromstring(text, sep=" ")
    except (ValueError, DeprecationWarning):
        raise InputError(
            f"channel {channel} of {source} has text among its numbers. Correct that line, "
            "with NaN for a missing sample."
        ) from None
