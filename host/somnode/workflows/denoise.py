"""From a recording to its cleaned copy, and a figure of what was removed."""

from somnode.alignment import align_to
from somnode.files import PathLike, check_new, check_suffix, together
from somnode.formats.reading import Source, read_recording, read_scoring
from somnode.formats.writers.edf import write_edf
from somnode.montage import ChannelNames, Roles
from somnode.progress import Progress, part, silent
from somnode.recording import Recording
from somnode.report import wavelet_figures
from somnode.wavelets import denoise as cleaning
from somnode.wavelets.difference import Difference
from somnode.wavelets.selection import best_of, changed_channels


def denoise(
    source: Source,
    output: PathLike | None = None,
    *,
    figure: PathLike | None = None,
    channel: ChannelNames = None,
    fs: float | None = None,
    unit: str | None = None,
    role: Roles | None = None,
    reference: str | None = None,
    flip: bool = False,
    hypnogram: Source | None = None,
    coding: str | None = None,
    epoch_s: float | None = None,
    offset_s: float | None = None,
    method: str = "swt",
    wavelet: str | None = None,
    level: int | None = None,
    threshold: str | None = None,
    rule: str | None = None,
    progress: Progress = silent,
) -> Recording:
    """The recording with some channels cleaned, and all else as it was.

    Args:
        source: A path, a NumPy array, a data frame, an MNE `Raw`, a `Recording` or a `Night`.
        output: A new .edf or .bdf file. None writes nothing.
        figure: A .png, .svg or .pdf file that shows what was removed from the best channel.
        channel: The channels to clean. Default: every EEG channel.
        fs: The sampling rate in Hz, where the source does not say.
        unit: `uV`, `mV`, `V` or `nV`, where the source states no unit or a wrong one.
        role: What channels measure, by name: `eeg`, `eog`, `emg` (the chin) or `other`.
        reference: `mastoids` (the opposite one), `linked`, `average`, or `stored` to derive
            nothing. Default: the AASM's leads where electrodes are stored against a common one.
        flip: Turn the EEG and the EOG upside down.
        hypnogram: Stages or their file, by which `swt` tells wake from sleep. Without them it goes
            by the signal.
        coding: What numbered stages mean: `aasm`, `rk`, `dreams`, `ucd`, or pairs (`0=W,5=R`).
        epoch_s: How many seconds one label lasts, where a hypnogram does not say. Default: 30.
        offset_s: When the hypnogram's first label begins, in seconds from the recording's start.
            Default: by their clocks.
        method: `swt` removes eye and muscle artifacts, and leaves the signal between them alone.
            `dwt` shrinks the whole signal's detail coefficients.
        wavelet: An orthogonal wavelet of PyWavelets. Default: `db3` for `swt`, `db5` for `dwt`.
        level: How many levels to decompose. Default: 5, which `swt` scales from 250 Hz to the rate.
        threshold: For `dwt`: `soft` (the default) or `hard`.
        rule: For `dwt`, how the threshold is set: `universal`, `minimax`, `sure`, `bayes`. Default:
            `universal`.
        progress: Called now and then with the units of work done and their total.
    """
    check_new(output, (".edf", ".bdf"))
    check_suffix(figure, wavelet_figures.SUFFIXES)
    recording = read_recording(
        source,
        fs=fs,
        unit=unit,
        role=role,
        reference=reference,
        flip=flip,
        progress=part(progress, 0, 0.1),
    )
    stages = (
        None
        if hypnogram is None
        else read_scoring(hypnogram, source, coding=coding, epoch_s=epoch_s)
    )
    if stages is not None:
        stages = align_to(stages, recording, offset_s=offset_s)
    cleaned = cleaning.denoise(
        recording,
        hypnogram=stages,
        channel=channel,
        method=method,
        wavelet=wavelet,
        level=level,
        threshold=threshold,
        rule=rule,
        progress=part(progress, 0.1, 0.8),
    )
    with together() as results:
        if figure is not None:
            changed = changed_channels(recording, cleaned)
            shown = best_of(list(changed))
            difference = Difference(changed[shown], shown)
            wavelet_figures.draw_denoising(results.file(figure), difference, recording, method)
        if output is not None:
            target = results.file(output, replace=False)
            write_edf(cleaned, target, progress=part(progress, 0.85, 1))
    return cleaned
