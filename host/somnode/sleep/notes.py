"""What a reader should know about a night's signal and stages before trusting the results."""

from collections.abc import Iterator
from typing import Final

import numpy as np

from somnode.hypnogram import EPOCH_S, UNSCORED, Hypnogram
from somnode.night import Night
from somnode.sleep.drift import drifting
from somnode.sleep.measures.statistics import format_value
from somnode.sleep.not_eeg import Look
from somnode.sleep.quality import (
    SignalQuality,
    amplitude_ratio,
    channel_looks,
    eeg_indices,
    good_epochs,
    marked_epochs,
    marked_seconds,
)
from somnode.sleep.staging.agreement import Agreement
from somnode.sleep.staging.default_stager import FEWEST_EPOCHS

_USUAL_AMPLITUDE = (0.5, 2.5)
_NOTABLE_SHARE = 0.05
_FULL_BAND_HZ = 64  # the stager looks up to 30 Hz
_REFIT = "Clean the skin, refit the electrode and its reference, and test them before recording."
_OTHER_CHANNEL = "Check what the lead was plugged into, or name the EEG with `channel=`."
LOOKS: Final = {
    Look.NOISE: ("noise, with none of a brain's rhythms", _REFIT),
    Look.FLOATING: ("a loose electrode, with drift and mains hum", _REFIT),
    Look.HEARTBEAT: ("a heartbeat", _OTHER_CHANNEL),
    Look.BREATHING: ("a slow wave, such as breathing, a pulse or drift", _OTHER_CHANNEL),
    Look.MUSCLE: ("muscle activity", _OTHER_CHANNEL),
    Look.TONE: ("a test signal or other steady interference", _OTHER_CHANNEL),
}
"""What each looks like, and what to do about it."""


def staging_notes(night: Night, hypnogram: Hypnogram) -> Iterator[str]:
    codes = np.concatenate([hypnogram.codes[part.epochs_of_night] for part in night.each_part])
    epochs, unscored = len(codes), int((codes == UNSCORED).sum())
    if hypnogram.origin != "model" or not unscored:
        return
    fewest_min = FEWEST_EPOCHS * EPOCH_S / 60
    if epochs < FEWEST_EPOCHS:
        yield (
            f"The recording is too short to stage: it has {epochs * EPOCH_S / 60:g} min, and "
            f"staging needs {fewest_min:g}. Its band powers are still given."
        )
    elif unscored == epochs:
        yield f"Nothing could be staged: there is under {fewest_min:g} min of usable EEG."
    else:
        yield f"{unscored} of {epochs} epochs have no usable EEG and are left unscored (?)."


def joining_notes(night: Night) -> Iterator[str]:
    if night.parts:
        gaps = night.epochs - sum(part.epochs for part in night.parts)
        between = f"{_length(gaps)} between them was not recorded" if gaps else "No gap is shown"
        yield f"{len(night.parts)} recordings are joined as one night. {between}."
        if unplaced := [part.name for part in night.parts if not part.is_timed]:
            yield (
                f"{', '.join(unplaced)} has no clock time, and is taken to follow at once. If the "
                "headset was off for long, every later time is too early."
            )
    elif night.after_reset:
        yield (
            "The headset was reset during the night, and this is what came after. To see the "
            "whole night, give somnode analyze both files."
        )


def slow_rate_notes(night: Night, lead: str) -> Iterator[str]:
    for channel in night.raw.channels if night.raw else ():
        if channel.name == lead and channel.rate_hz < _FULL_BAND_HZ:
            yield (
                f"{lead} is sampled at {channel.rate_hz:g} Hz, and lacks frequencies that the "
                "stager uses. On the one such recording that was tested, the automatic stages were "
                "little better than chance. Do not rely on them."
            )


def own_stages_note(agreement: Agreement) -> str:
    """For a file that holds a scoring, and was staged again."""
    compared = "None of their epochs could be compared"
    if agreement.accuracy is not None:
        kappa = "" if agreement.kappa is None else f" (kappa {agreement.kappa:.2f})"
        compared = f"The two agree in {100 * agreement.accuracy:.0f} % of {agreement.epochs} epochs"
        compared += kappa
    return (
        f"The file holds stages of its own, and the results are from the automatic ones. "
        f"{compared}. To use its own, give the same file as `hypnogram=` too."
    )


def commonest_look(night: Night, index: int) -> tuple[Look, int]:
    """What a channel mostly looks like where it is not EEG, and how many epochs are not."""
    counts = np.bincount(channel_looks(night, index), minlength=len(Look))
    counts[Look.EEG] = 0
    return Look(int(counts.argmax())), int(counts.sum())


def signal_notes(night: Night, quality: SignalQuality) -> Iterator[str]:
    best = eeg_indices(night)[0]
    yield from _not_eeg_notes(night)
    yield from _artifact_notes(night)
    sweaty = int((drifting(night.features, best) & good_epochs(night, best)).sum())
    if sweaty >= max(FEWEST_EPOCHS, _NOTABLE_SHARE * night.epochs):
        yield (
            f"{night.leads[best].name} drifts slowly for {_length(sweaty)}, as it does with sweat. "
            "Staging allows for that only roughly, so deep sleep and slow waves are less certain "
            "there. A cooler room helps."
        )
    ratio, (low, high) = amplitude_ratio(night, best), _USUAL_AMPLITUDE
    if ratio and night.epochs >= FEWEST_EPOCHS and not low < ratio < high:
        yield (
            f"The amplitude of {night.leads[best].name} is {ratio:.2g} times that of typical sleep "
            "EEG. Check the gain and the unit: staging allows for it, but µV values and events do "
            "not."
        )
    for channel in quality.channels:
        if channel.mains - channel.not_eeg > _NOTABLE_SHARE * night.epochs:
            yield (
                f"{channel.name} has mains hum in {channel.mains} of {night.epochs} epochs. It is "
                "filtered out, but it points to a poor electrode contact."
            )
        if quality.good_pct - channel.good_pct > 100 * _NOTABLE_SHARE:
            yield f"{channel.name} was usable for {channel.good_pct:.0f} % of the night."


def _not_eeg_notes(night: Night) -> Iterator[str]:
    for index in eeg_indices(night):
        look, epochs = commonest_look(night, index)
        if not epochs:
            continue
        what, remedy = LOOKS[look]
        first, *_, last = np.tile(np.flatnonzero(channel_looks(night, index)), 2)
        when = "throughout"
        if epochs < night.epochs:
            when = f"for {_length(epochs)}, between {_length(first)} and {_length(last + 1)}"
            when += " from the start"
            # A lead that was EEG for part of the night is the right lead.
            remedy = _REFIT if night.epochs - epochs >= FEWEST_EPOCHS else remedy
        yield (
            f"{night.leads[index].name} does not look like EEG {when}. It looks like {what}, and "
            f"is not used there. {remedy}"
        )


def _artifact_notes(night: Night) -> Iterator[str]:
    indices = range(len(night.leads))
    seconds = max(int(marked_seconds(night, index).sum()) for index in indices)
    if seconds:
        epochs = max(int(marked_epochs(night, index).sum()) for index in indices)
        yield (
            f"The file marks {format_value(seconds / 60, 'min')} as artifact. No events are sought "
            f"there, and the signal of the {epochs} epochs that are mostly marked is not used. To "
            "use it, give `Context(ignore_artifacts=True)`."
        )


def _length(epochs: int) -> str:
    return format_value(epochs * EPOCH_S / 60, "min")
