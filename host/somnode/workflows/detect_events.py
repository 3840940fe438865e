"""From any signal to the sleep events in it."""

from collections.abc import Iterable

from somnode.alignment import align_to
from somnode.formats.reading import Source, read_recording, read_scoring
from somnode.montage import Roles
from somnode.progress import Progress, silent
from somnode.sleep.events import KINDS, Events, find_events
from somnode.sleep.events.table import require_kind


def detect_events(
    recording: Source,
    hypnogram: Source | None = None,
    *,
    channel: str | None = None,
    fs: float | None = None,
    unit: str | None = None,
    role: Roles | None = None,
    reference: str | None = None,
    flip: bool = False,
    coding: str | None = None,
    epoch_s: float | None = None,
    offset_s: float | None = None,
    kinds: Iterable[str] | None = None,
    ignore_artifacts: bool = False,
    progress: Progress = silent,
) -> Events:
    """Find spindles, K-complexes, slow waves, arousals and other events in raw signal.

    Some kinds are looked for on an occipital lead, a lead near the eyes or the chin, where the
    recording has one. A kind that it cannot show is listed in `not_assessed`, with the reason.

    Args:
        recording: A path, a NumPy array, a data frame, an MNE `Raw`, a `Recording` or a `Night`.
        hypnogram: Stages or their file. Without them, wake is guessed from the signal.
        channel: The channel's name, such as `O1` or `C3-A2`. Default: the best EEG.
        fs: The sampling rate in Hz, where the source does not say.
        unit: `uV`, `mV`, `V` or `nV`, where the source states no unit or a wrong one.
        role: What channels measure, by name: `eeg`, `eog`, `emg` (the chin) or `other`.
        reference: `mastoids` (the opposite one), `linked`, `average`, or `stored` to derive
            nothing. Default: the AASM's leads where electrodes are stored against a common one.
        flip: Turn the EEG and the EOG upside down.
        coding: What numbered stages mean: `aasm`, `rk`, `dreams`, `ucd`, or pairs (`0=W,5=R`).
        epoch_s: How many seconds one label lasts, where a hypnogram does not say. Default: 30.
        offset_s: When the hypnogram's first label begins, in seconds from the recording's start.
            Default: by their clocks, or else 0.
        kinds: Which to look for, as events.csv names them, such as `spindle`. Default: all.
        ignore_artifacts: Search even where the files mark the signal as artifact or `BAD_`.
        progress: Called now and then with the units of work done and their total.
    """
    wanted = KINDS if kinds is None else (kinds,) if isinstance(kinds, str) else tuple(set(kinds))
    for kind in wanted:
        require_kind(kind)
    signal = read_recording(recording, fs=fs, unit=unit, role=role, reference=reference, flip=flip)
    stages = (
        None
        if hypnogram is None
        else read_scoring(hypnogram, recording, coding=coding, epoch_s=epoch_s)
    )
    if stages is not None and offset_s is not None:
        stages = align_to(stages, signal, offset_s=offset_s)
    skipped = () if ignore_artifacts else None
    return find_events(
        signal, stages, channel=channel, kinds=wanted, skipped=skipped, progress=progress
    )
