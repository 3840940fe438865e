"""From a recording to its compressed file, with what that lost."""

import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from somnode.files import PathLike, check_new, check_suffix, together
from somnode.formats.native import somw
from somnode.formats.reading import Source, read_recording
from somnode.montage import ChannelNames, Roles
from somnode.progress import Progress, part, silent
from somnode.report import wavelet_figures
from somnode.wavelets.compression import Compressed, Point, Target, compress_channel
from somnode.wavelets.difference import Difference
from somnode.wavelets.selection import best_of, for_channels, with_channels


@dataclass(frozen=True)
class ChannelCompression:
    """The errors are those of the channel as it reads back from the file."""

    name: str
    wavelet: str
    level: int
    chosen: Point
    balance: Point
    curve: tuple[Point, ...]
    rms_error_uv: float
    max_error_uv: float
    error_pct: float | None
    """Of the signal's RMS, offset and drift aside."""
    power_kept_pct: dict[str, float | None]


@dataclass(frozen=True)
class Compression:
    """The size of a compressed file, and what each of its lossy channels lost."""

    bytes: int
    plain_bytes: int
    """The same samples at 16 bits each, as in EDF."""
    source_bytes: int | None
    channels: tuple[ChannelCompression, ...]

    @property
    def ratio(self) -> float:
        return self.plain_bytes / self.bytes

    def as_dict(self) -> dict[str, Any]:
        return {"ratio": self.ratio} | asdict(self)


def compress(
    source: Source,
    output: PathLike,
    *,
    figure: PathLike | None = None,
    channel: ChannelNames = None,
    fs: float | None = None,
    unit: str | None = None,
    role: Roles | None = None,
    reference: str | None = None,
    flip: bool = False,
    energy_pct: float | None = None,
    zeros_pct: float | None = None,
    threshold_uv: float | None = None,
    wavelet: str | None = None,
    level: int | None = None,
    progress: Progress = silent,
) -> Compression:
    """Compress channels with wavelets, into a file that `read` opens. The others stay exact.

    Each channel has one threshold. By default it is the balance point, where the share of energy
    kept equals the share of coefficients made zero. At most one argument may set it otherwise.

    Args:
        source: A path, a NumPy array, a data frame, an MNE `Raw`, a `Recording` or a `Night`.
        output: A new .somw file.
        figure: A .png, .svg or .pdf file that shows what the best channel lost.
        channel: The channels to compress. Default: every EEG channel.
        fs: The sampling rate in Hz, where the source does not say.
        unit: `uV`, `mV`, `V` or `nV`, where the source states no unit or a wrong one.
        role: What channels measure, by name: `eeg`, `eog`, `emg` (the chin) or `other`.
        reference: `mastoids` (the opposite one), `linked`, `average`, or `stored` to derive
            nothing. Default: the AASM's leads where electrodes are stored against a common one.
        flip: Turn the EEG and the EOG upside down.
        energy_pct: Keep this share of the detail coefficients' energy.
        zeros_pct: Make this share of them zero.
        threshold_uv: Make those up to this size zero.
        wavelet: An orthogonal wavelet of PyWavelets. Default: `db4`.
        level: How many levels to decompose. Default: down to 0.25 Hz.
        progress: Called now and then with the units of work done and their total.
    """
    target = Target(energy_pct, zeros_pct, threshold_uv)
    check_new(output, (somw.SUFFIX,))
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
    done = dict(
        for_channels(
            lambda lead: compress_channel(lead, target, wavelet=wavelet, level=level),
            recording,
            channel,
            part(progress, 0.1, 0.6),
        )
    )
    stored = with_channels(recording, ((lead, lead) for lead in done))
    with together() as files:
        packed = files.file(output, replace=False)
        somw.write_compressed(stored, {lead: each.coded for lead, each in done.items()}, packed)
        restored = dict(zip(stored.channels, somw.read_compressed(packed).channels, strict=True))
        results = []
        for lead, each in done.items():
            results.append(_measured(each, Difference(lead, restored[lead])))
            progress(7 * len(done) + 3 * len(results), 10 * len(done))
        if figure is not None:
            shown = best_of(list(done))
            difference = Difference(shown, restored[shown])
            wavelet_figures.draw_compression(files.file(figure), done[shown], difference, recording)
    return Compression(
        bytes=Path(output).stat().st_size,
        plain_bytes=2 * sum(int(lead.count) for lead in stored.channels),
        source_bytes=Path(source).stat().st_size if isinstance(source, str | os.PathLike) else None,
        channels=tuple(results),
    )


def _measured(result: Compressed, difference: Difference) -> ChannelCompression:
    return ChannelCompression(
        name=difference.name,
        wavelet=result.coded.wavelet,
        level=result.coded.level,
        chosen=result.chosen,
        balance=result.balance,
        curve=result.curve,
        rms_error_uv=difference.rms_uv,
        max_error_uv=difference.max_uv,
        error_pct=difference.error_pct,
        power_kept_pct=difference.kept_pct,
    )
