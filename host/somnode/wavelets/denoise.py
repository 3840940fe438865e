"""Cleaning a recording: artifact removal by default, or classic DWT denoising."""

from typing import Final

from somnode.alignment import stages_over
from somnode.errors import InputError
from somnode.hypnogram import Hypnogram
from somnode.montage import ChannelNames
from somnode.progress import Progress, silent
from somnode.recording import Channel, Recording
from somnode.wavelets.removal import remove_artifacts
from somnode.wavelets.selection import for_channels, with_channels
from somnode.wavelets.shrinkage import shrink
from somnode.wavelets.transform import require_choice

METHODS: Final = ("swt", "dwt")


def denoise(
    recording: Recording,
    *,
    hypnogram: Hypnogram | None = None,
    channel: ChannelNames = None,
    method: str = "swt",
    wavelet: str | None = None,
    level: int | None = None,
    threshold: str | None = None,
    rule: str | None = None,
    progress: Progress = silent,
) -> Recording:
    """`channel` (default: every EEG channel) is cleaned; the others are passed on as they are."""
    require_choice("method", method, METHODS)
    if method == "swt" and (threshold or rule):
        raise InputError("a threshold and a rule belong to classic denoising. Add `method='dwt'`.")
    if method == "dwt" and hypnogram is not None:
        raise InputError("classic denoising treats all stages alike. Leave out `hypnogram=`.")
    stages = stages_over(recording, hypnogram)

    def cleaned(lead: Channel) -> Channel:
        if method == "swt":
            samples = remove_artifacts(lead, stages, wavelet=wavelet, level=level)
        else:
            samples = shrink(
                lead.microvolts(), wavelet=wavelet, level=level, threshold=threshold, rule=rule
            )
        return Channel(
            lead.name,
            samples,
            rate_hz=lead.rate_hz,
            role=lead.role,
            prefilter=lead.prefilter,
            transducer=lead.transducer,
        )

    return with_channels(recording, for_channels(cleaned, recording, channel, progress))
