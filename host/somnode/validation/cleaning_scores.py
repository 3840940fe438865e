"""What the default cleaning removes and what it keeps. It is never given a hypnogram here."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
import soxr
from scipy import signal

from somnode.alignment import align
from somnode.core.extract import extract
from somnode.dsp.arrays import Band, Mask, Values
from somnode.dsp.spans import bridged
from somnode.dsp.windows import block_means
from somnode.errors import InputError
from somnode.formats.folders import files_of, find_nights
from somnode.formats.options import InputOptions, signal_options
from somnode.formats.reading import read_hypnogram, read_recording
from somnode.hypnogram import EPOCH_S, N3, Hypnogram
from somnode.montage import names_of
from somnode.progress import Progress
from somnode.recording import Channel, Recording
from somnode.sleep.events.detect import find_events
from somnode.sleep.events.table import intervals
from somnode.sleep.staging import default_stager
from somnode.sleep.staging.agreement import Agreement
from somnode.validation import datasets
from somnode.validation.scoring import Row, Table, score
from somnode.wavelets.denoise import denoise

_GLASGOW = "Porr, Huang and Warrington, University of Glasgow, with their marks"
_BLINK_BAND_HZ = (1.0, 30.0)
_BAND_PASS_HZ = (0.5, 30.0)
_DELTA_HZ = (0.5, 4.0)
_ADDED_EVERY_S = 15
_TAPER_S = 0.1
# An epoch with a second this far above the night's usual fast power has an artifact of its own.
_OWN_ARTIFACT_HZ, _OWN_ARTIFACT_RISE = (25.0, 45.0), 4.0


def blink_scores(folder: Path) -> Table:
    people = datasets.glasgow(folder, "blink")
    rows: list[Row] = []
    for person in people:
        lead = person.recording.channel()
        cleaned = _cleaned(lead)
        before, after = (
            _band_passed(each.samples, lead.rate_hz, _BLINK_BAND_HZ) for each in (lead, cleaned)
        )
        times_s = np.arange(lead.count)[:, None] / lead.rate_hz
        blinks, clean = (
            ((times_s >= spans[:, 0]) & (times_s < spans[:, 1])).any(axis=1)
            for spans in person.marks
        )
        quiet_uv, residual = _rms(before[clean]), lead.samples - cleaned.samples
        rows.append(
            {
                "recording": person.recording.name,
                "blinks": len(person.marks[0]),
                "before_uv": round(_rms(before[blinks]), 1),
                "after_uv": round(_rms(after[blinks]), 1),
                "times_smaller": _ratio(_rms(before[blinks]), _rms(after[blinks])),
                "clean_rms_change_pct": _ratio(100 * abs(_rms(after[clean]) - quiet_uv), quiet_uv),
                "clean_residual_pct": _ratio(100 * _rms(residual[clean]), quiet_uv),
            }
        )
    return Table(
        "RMS at 1 to 30 Hz over the marked blinks and over the marked clean spans. The residual is "
        "before minus after, as a share of the latter. It is not filtered, since a filter would "
        "ring into a clean span from the blink that was removed before it.",
        f"Fp1 of {len(people)} people awake, recorded by {_GLASGOW}.",
        rows,
    )


def added_scores(
    folder: Path, places: Sequence[Path], options: InputOptions, progress: Progress
) -> Table:
    artifacts = {activity: datasets.glasgow(folder, activity) for activity in ("blink", "jaw")}
    mixtures = {"blink": ["blink"], "jaw": ["jaw"], "both": ["blink", "jaw"]}
    energies = {name: np.zeros(3) for name in mixtures}
    nights = epochs = 0
    for _, lead, stages in _scored_nights(places, options, progress):
        truth = bridged(lead.microvolts(), np.isfinite(lead.load()))
        judged = _clean_sleep(truth, lead.rate_hz, stages)
        nights, epochs = nights + 1, epochs + round(judged.sum() / lead.rate_hz / EPOCH_S)
        for name, activities in mixtures.items():
            people = [person for activity in activities for person in artifacts[activity]]
            added = _artifact_train(people, len(truth), lead.rate_hz)
            cleaned = _cleaned(Channel(lead.name, truth + added, rate_hz=lead.rate_hz)).samples
            errors = (added, cleaned - truth, _band_passed(added, lead.rate_hz, _BAND_PASS_HZ))
            energies[name] += [np.square(error[judged], dtype=np.float64).sum() for error in errors]
    rows: list[Row] = [
        {
            "artifacts": name,
            "error_left": _ratio(math.sqrt(left), math.sqrt(added)),
            "band_pass_error_left": _ratio(math.sqrt(filtered), math.sqrt(added)),
        }
        for name, (added, left, filtered) in energies.items()
    ]
    return Table(
        f"A marked span is added every {_ADDED_EVERY_S} s at its recorded size. The error left is "
        "the RMS difference from the original night, as a share of that before cleaning, over the "
        "sleep epochs that have no fast burst of their own. The band-pass, 0.5 to 30 Hz, is "
        "compared with the band-passed original, so it is not charged for the EEG that it removes.",
        f"{epochs} epochs of {nights} recordings, with artifacts recorded by {_GLASGOW}.",
        rows,
    )


def night_scores(places: Sequence[Path], options: InputOptions, progress: Progress) -> Table:
    rows: list[Row] = []
    for name, lead, stages in _scored_nights(places, options, progress):
        versions = [Recording((each,)) for each in (lead, _cleaned(lead))]
        deep = _by_sample(stages.codes == N3, lead.count, lead.rate_hz)
        delta = [
            _rms(_band_passed(v.channel().load(), lead.rate_hz, _DELTA_HZ)[deep]) for v in versions
        ]
        before, after = (intervals(find_events(v, stages, kinds=["spindle"])) for v in versions)
        kappas = [
            Agreement.between(stages.codes, default_stager.stage(extract(v)).codes).kappa
            for v in versions
        ]
        rows.append(
            {
                "recording": name,
                "n3_delta_kept_pct": _ratio(100 * delta[1] ** 2, delta[0] ** 2),
                "spindles": len(before),
                "spindles_kept_pct": _ratio(100 * score(after, before).found, len(before)),
                "kappa_before": kappas[0] and round(kappas[0], 3),
                "kappa_after": kappas[1] and round(kappas[1], 3),
            }
        )
    return Table(
        "The best EEG channel, cleaned without its hypnogram. Delta is power at 0.5 to 4 Hz in the "
        "scorer's N3. A spindle is kept if it is detected again in the same place.",
        f"{len(rows)} recordings, with their scorers' stages.",
        rows,
    )


def _scored_nights(
    places: Sequence[Path], options: InputOptions, progress: Progress
) -> Iterator[tuple[str, Channel, Hypnogram]]:
    nights = []
    for place in places:
        listed = find_nights(place) if place.is_dir() else [files_of(place)]
        found = [files for files in listed if files.hypnogram]
        if not found:
            raise InputError(
                f"{place} has no recording with a hypnogram beside it. Give scored nights, such "
                "as night.edf with night.hypnogram.txt."
            )
        nights += found
    for done, files in enumerate(nights):
        progress(done, len(nights))
        recording = read_recording(files.recording, **signal_options(options))
        lead = recording.channel(*names_of(options.get("channel")))
        epochs = int(lead.duration_s // EPOCH_S)
        scored = read_hypnogram(
            files.hypnogram, coding=options.get("coding"), epoch_s=options.get("epoch_s")
        )
        stages = align(
            scored, epochs=epochs, start=recording.start, offset_s=options.get("offset_s")
        )
        # A channel that the user named is EEG, whatever its label.
        eeg = Channel(lead.name, lead.load(), rate_hz=lead.rate_hz, unit=lead.unit, role="eeg")
        yield recording.name, eeg, stages


def _artifact_train(people: Sequence[datasets.Marked], count: int, rate_hz: float) -> Values:
    """Each marked span in turn, levelled and faded at its ends so that it adds no step."""
    pieces = []
    for person in people:
        lead = person.recording.channel()
        edge = round(_TAPER_S * lead.rate_hz)
        for first, stop in np.rint(person.marks[0] * lead.rate_hz).astype(int).tolist():
            piece = lead.samples[first:stop].astype(np.float64)
            piece -= np.linspace(np.median(piece[:edge]), np.median(piece[-edge:]), len(piece))
            piece *= signal.windows.tukey(len(piece), 2 * edge / len(piece))
            pieces.append(soxr.resample(piece, lead.rate_hz, rate_hz))
    train, step = np.zeros(count, np.float32), round(_ADDED_EVERY_S * rate_hz)
    for first, piece in zip(range(step // 3, count - step, step), cycle(pieces), strict=False):
        train[first : first + len(piece)] = piece
    return train


def _clean_sleep(samples: Values, rate_hz: float, stages: Hypnogram) -> Mask:
    fast = _band_passed(samples, rate_hz, _OWN_ARTIFACT_HZ)
    seconds = block_means(fast**2, round(rate_hz))
    worst = np.resize(seconds, (len(stages), EPOCH_S)).max(axis=1)
    calm = worst < _OWN_ARTIFACT_RISE * np.median(
        worst[stages.asleep] if stages.asleep.any() else 0
    )
    return _by_sample(stages.asleep & calm, len(samples), rate_hz)


def _by_sample(epochs: Mask, count: int, rate_hz: float) -> Mask:
    at = (np.arange(count) / (EPOCH_S * rate_hz)).astype(np.intp)
    return np.append(epochs, False).take(at, mode="clip")


def _cleaned(lead: Channel) -> Channel:
    return denoise(Recording((lead,)), channel=lead.name).channels[0]


def _band_passed(samples: Values, rate_hz: float, band_hz: Band) -> Values:
    """SciPy's Butterworth filter, so that the measure shares no code with what it measures."""
    top_hz = min(band_hz[1], 0.49 * rate_hz)
    edges_hz = (min(band_hz[0], 0.8 * top_hz), top_hz)
    sections = signal.butter(4, edges_hz, "bandpass", fs=rate_hz, output="sos")
    filtered: Values = signal.sosfiltfilt(sections, bridged(samples, np.isfinite(samples)))
    return filtered


def _rms(values: Values) -> float:
    return math.sqrt(np.mean(np.square(values))) if len(values) else 0.0


def _ratio(part: float, whole: float) -> float | None:
    return round(part / whole, 3) if whole else None
