"""The text files of the OpenBCI GUI, from its first version on, for the Cyton and the Ganglion.

Every version writes a packet number and then the channels in microvolts. What follows them differs:
nothing, a time of day, that and milliseconds since 1970, or (from version 5) titled columns.
"""

import re
from datetime import datetime, timedelta

from somnode.clock import DAY_S
from somnode.errors import InputError, warn
from somnode.formats.signals import timing
from somnode.formats.signals.sampled import Column, markers, recording_of
from somnode.formats.text import datetimes, stamps
from somnode.formats.text.table import read_columns
from somnode.formats.text.table_layout import Layout
from somnode.progress import Progress
from somnode.recording import Recording

_CHANNEL_TITLE = r"(EXG|EEG) Channel \d+"
_BOARD_CHANNELS = (16, 8, 4)
_CYTON_HZ, _GANGLION_HZ = 250.0, 200.0


def is_openbci(layout: Layout) -> bool:
    is_headed = re.search(r"% ?(OpenBCI Raw|OBCI Data Log|OBCI SD Convert)", layout.preamble, re.I)
    return bool(is_headed or (layout.find("%?Sample Index") and layout.find(_CHANNEL_TITLE)))


def read_openbci(
    layout: Layout, *, fs: float | None, unit: str | None, progress: Progress
) -> Recording:
    name = layout.file.name
    if layout.find(_CHANNEL_TITLE):
        layout.check_titles()
    channels = layout.find(_CHANNEL_TITLE) or _untitled_channels(layout)
    after = [i for i in range(layout.width) if i not in channels]
    index = next(iter(layout.find("%?Sample Index")), 0)
    stamp = next((i for i in after if layout.is_stamps(i)), None)
    epoch = next((i for i in after if datetimes.unix_scale(layout.numbers(i))), None)
    marker = layout.find("Marker( Channel)?")
    time = stamp if epoch is None else epoch
    table = read_columns(
        layout, [index, *channels, *marker], time=time, is_log=True, progress=progress
    )
    times_s = start = None
    if table.times is not None:
        times_s = timing.filled(table.times)
        text = "" if stamp is None else layout.cells(stamp)[0]
        if epoch is None:
            times_s = stamps.elapsed_s(times_s, like=text, source=name)
            start = stamps.start_of(text, name.replace("_", " "))
        else:
            times_s /= datetimes.unix_scale(layout.numbers(epoch)) or 1
            start = _start(float(times_s[0]), text)
    rate_hz = fs or _rate_hz(layout, len(channels), times_s)
    columns = [
        Column(f"EXG Channel {n}", table.values[i], role="eeg") for n, i in enumerate(channels)
    ]
    if len(layout.titles) > channels[-1]:
        columns = [
            Column(layout.titles[i], table.values[i], layout.voltage_unit(i)) for i in channels
        ]
    # A Ganglion's packet number counts pairs of samples, and differently in each version.
    counter = table.values[index] if len(channels) > 4 and index not in channels else None
    timeline = timing.timeline(
        len(table.values[index]), rate_hz, source=name, times_s=times_s, counter=counter
    )
    notes = [note for i in marker for note in markers(table.values[i])]
    return recording_of(columns, timeline, source=name, unit=unit, start=start, notes=notes)


def _untitled_channels(layout: Layout) -> list[int]:
    """Old versions state no number of channels; up to five auxiliary columns follow them."""
    numeric = next(
        (
            i - 1
            for i in range(1, layout.width)
            if not layout.numbers(i) or datetimes.unix_scale(layout.numbers(i))
        ),
        layout.width - 1,
    )
    stated = re.search(r"Number of channels\W+(\d{1,4})", layout.preamble, re.I)
    count = (
        int(stated[1]) if stated else next((n for n in _BOARD_CHANNELS if n <= numeric), numeric)
    )
    if not 0 < count <= numeric:
        raise InputError(
            f"{layout.file.name} should have {count or 'some'} channels, and its rows hold "
            f"{numeric} values. Give the file as the OpenBCI GUI wrote it."
        )
    return list(range(1, count + 1))


def _rate_hz(layout: Layout, channels: int, times_s: timing.Times | None) -> float:
    stated = re.search(r"Sample Rate\W+(\d{1,6}(?:\.\d+)?)", layout.preamble, re.I)
    if stated is None:
        usual_hz = [_GANGLION_HZ if channels == 4 else _CYTON_HZ, _CYTON_HZ / 2]
        return usual_hz[0] if times_s is None else timing.device_rate_hz(times_s, usual_hz)
    rate_hz = float(stated[1])
    # With a Daisy the radio carries every other sample, whatever the header says.
    if channels == 16 and times_s is not None and timing.measured_rate_hz(times_s) == rate_hz / 2:
        warn(f"{layout.file.name} states {rate_hz:g} Hz, but its times show half that, as is used.")
        return rate_hz / 2
    return rate_hz


def _start(unix_s: float, stamp: str) -> datetime | None:
    """The printed time of day gives the time zone in which the recording was made."""
    time_s = datetimes.time_of_day_s(stamp)
    if time_s is None or not datetimes.unix_scale([unix_s]):
        return datetimes.from_unix(unix_s)
    # Zones run from 11 hours behind UTC to 13 ahead, in quarters of an hour.
    zone_s = round(((time_s - unix_s + 11 * 3600 + 450) % DAY_S - 11 * 3600 - 450) / 900) * 900
    return stamps.start_of(stamp, stamp) or datetime(1970, 1, 1) + timedelta(
        seconds=unix_s + zone_s
    )
