"""Sleep statistics and screening, of a night or of a hypnogram alone."""

from typing import Any

from somnode.errors import warn
from somnode.formats.reading import Source, read
from somnode.hypnogram import Hypnogram
from somnode.montage import ChannelNames, Roles
from somnode.sleep.analysis import sleep_summary
from somnode.sleep.screening import Context, screen
from somnode.workflows.analyze import analyze
from somnode.workflows.inputs.night import Opened


def stats(
    source: Source,
    *,
    channel: ChannelNames = None,
    fs: float | None = None,
    unit: str | None = None,
    role: Roles | None = None,
    reference: str | None = None,
    flip: bool = False,
    coding: str | None = None,
    epoch_s: float | None = None,
    context: Context | None = None,
) -> dict[str, Any]:
    """The `sleep` and `screening` parts of summary.json, of a night or of a hypnogram alone.

    For the other options of `analyze`, use `analyze(...).summary()`.

    Args:
        source: Anything that `read` takes.
        channel: A channel's name, such as `O1` or `C3-A2`, or several. Default: up to four EEG
            channels, the best first, with an EOG and the chin.
        fs: The sampling rate in Hz, where the source does not say.
        unit: `uV`, `mV`, `V` or `nV`, where the source states no unit or a wrong one.
        role: What channels measure, by name: `eeg`, `eog`, `emg` (the chin) or `other`.
        reference: `mastoids` (the opposite one), `linked`, `average`, or `stored` to derive
            nothing. Default: the AASM's leads where electrodes are stored against a common one.
        flip: Turn the EEG and the EOG upside down.
        coding: What numbered stages mean: `aasm`, `rk`, `dreams`, `ucd`, or pairs (`0=W,5=R`).
        epoch_s: How many seconds one label lasts, where a hypnogram does not say. Default: 30.
        context: The sleeper's age, questionnaire totals, lights times and time zone.
    """
    context = context or Context()
    found = read(source, fs=fs, unit=unit, coding=coding, epoch_s=epoch_s)
    if isinstance(found, Hypnogram):
        for remark in context.lights(found).remarks:
            warn(remark)
        return sleep_summary(context.statistics(found), screen(found, context=context))
    analysis = analyze(
        Opened(source, found),
        channel=channel,
        role=role,
        reference=reference,
        flip=flip,
        context=context,
    )
    return sleep_summary(analysis.statistics, analysis.screening)
