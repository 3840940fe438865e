"""From a span of a recording to its five db4 bands and their figure."""

from somnode.files import PathLike, check_suffix
from somnode.formats.reading import Source, read_recording
from somnode.hypnogram import EPOCH_S
from somnode.montage import Roles
from somnode.report import wavelet_figures
from somnode.wavelets import rhythms as splitting


def rhythms(
    source: Source,
    *,
    figure: PathLike | None = None,
    channel: str | None = None,
    fs: float | None = None,
    unit: str | None = None,
    role: Roles | None = None,
    reference: str | None = None,
    flip: bool = False,
    start_s: float = 0.0,
    duration_s: float = EPOCH_S,
) -> splitting.Rhythms:
    """A span of signal as its five db4 bands, with their measures.

    Args:
        source: A path, a NumPy array, a data frame, an MNE `Raw`, a `Recording` or a `Night`.
        figure: A .png, .svg or .pdf file for a plot of the bands.
        channel: The channel's name, such as `O1` or `C3-A2`. Default: the best EEG.
        fs: The sampling rate in Hz, where the source does not say.
        unit: `uV`, `mV`, `V` or `nV`, where the source states no unit or a wrong one.
        role: What channels measure, by name: `eeg`, `eog`, `emg` (the chin) or `other`.
        reference: `mastoids` (the opposite one), `linked`, `average`, or `stored` to derive
            nothing. Default: the AASM's leads where electrodes are stored against a common one.
        flip: Turn the EEG and the EOG upside down.
        start_s: When the span begins, in seconds from the recording's start.
        duration_s: How long it lasts. A span past the end is cut there.
    """
    check_suffix(figure, wavelet_figures.SUFFIXES)
    recording = read_recording(source, fs=fs, unit=unit, role=role, reference=reference, flip=flip)
    split = splitting.rhythms(recording, channel=channel, start_s=start_s, duration_s=duration_s)
    if figure is not None:
        wavelet_figures.draw_rhythms(figure, split, recording)
    return split
