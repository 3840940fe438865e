"""Muse headbands, as muselsl and the Mind Monitor app record them. Both write microvolts."""

import numpy as np

from somnode.errors import InputError
from somnode.formats.signals import timing
from somnode.formats.signals.sampled import Column, markers, recording_of
from somnode.formats.text import datetimes, stamps
from somnode.formats.text.table import read_columns
from somnode.formats.text.table_layout import Layout
from somnode.progress import Progress
from somnode.recording import Recording

_SITES = "(TP9|AF7|AF8|TP10|FP1|FP2)"
_AUXILIARY = r"(Right|Left) AUX|AUX[_ ]?(RIGHT|LEFT|\d)"
_LOWEST_HZ = 50
_RATES_HZ = (256.0, 220.0, 500.0)


def is_muse(layout: Layout) -> bool:
    is_muselsl = bool(layout.find("timestamps")) and len(layout.find(_SITES)) == 4
    if is_muselsl and (times := layout.numbers(layout.find("timestamps")[0])):
        # With fewer rows a second, or with times in another unit, it is a plain table.
        rate_hz = timing.measured_rate_hz(np.array(times) / (datetimes.unix_scale(times) or 1))
        is_muselsl = rate_hz is None or rate_hz >= _LOWEST_HZ
    return bool(
        is_muselsl or (layout.find("Time ?Stamp") and layout.find(f"(RAW|Delta)[_ ]{_SITES}"))
    )


def read_muse(
    layout: Layout, *, fs: float | None, unit: str | None, progress: Progress
) -> Recording:
    name = layout.file.name
    layout.check_titles()
    eeg = layout.find(f"(RAW[_ ])?{_SITES}")
    if not eeg:
        raise _not_constant(name, "has band powers but no RAW columns")
    time = layout.find("time ?stamps?")[0]
    extra, marker = layout.find(_AUXILIARY), layout.find(r"Marker\d*")
    marker = [i for i in marker if layout.numbers(i)]
    elements = next(iter(layout.find("Elements")), None)
    table = read_columns(
        layout, eeg + extra + marker, time=time, notes=elements, is_log=True, progress=progress
    )
    assert table.times is not None
    # Mind Monitor gives each blink, clench and marker a row of its own, without samples.
    is_sample = np.ones(len(table.times), bool)
    if layout.find(f"RAW[_ ]{_SITES}"):
        is_sample = np.any([~np.isnan(table.values[i]) for i in eeg], axis=0)
    if not is_sample.any():
        raise _not_constant(name, "has no raw samples")
    times_s = timing.filled(table.times) / (datetimes.unix_scale(layout.numbers(time)) or 1)
    start = datetimes.from_unix(float(times_s[is_sample.argmax()]))
    if layout.is_stamps(time):
        text = layout.cells(time)[0]
        times_s = stamps.elapsed_s(times_s, like=text, source=name)
        start = stamps.start_of(text, text)
        start = start and datetimes.shifted(start, float(times_s[is_sample.argmax()] - times_s[0]))
    times_s = times_s[is_sample]
    rate_hz = timing.device_rate_hz(times_s, _RATES_HZ)
    if rate_hz < _LOWEST_HZ:
        raise _not_constant(name, f"has only {rate_hz:.3g} rows a second")
    columns = [
        Column(
            layout.titles[i][4:] if layout.titles[i][:3].upper() == "RAW" else layout.titles[i],
            table.values.pop(i)[is_sample],
            layout.voltage_unit(i),
        )
        for i in eeg + extra
    ]
    rows = np.maximum(is_sample.cumsum() - 1, 0)
    notes = table.notes + [note for i in marker for note in markers(table.values[i])]
    return recording_of(
        columns,
        timing.timeline(len(times_s), fs or rate_hz, source=name, times_s=times_s),
        source=name,
        unit=unit,
        start=start,
        notes=[(int(rows[row]), text) for row, text in notes],
    )


def _not_constant(name: str, problem: str) -> InputError:
    return InputError(
        f"{name} {problem}, so it holds no continuous EEG. In Mind Monitor, set the recording "
        "interval to Constant and record again."
    )
