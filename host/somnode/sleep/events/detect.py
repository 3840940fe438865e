"""Choosing a lead for each kind of event, and running the detectors."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from operator import attrgetter

import numpy as np

from somnode import marks, montage
from somnode.alignment import stages_over
from somnode.dsp.windows import block_sums
from somnode.errors import InputError
from somnode.hypnogram import EPOCH_S, Hypnogram
from somnode.progress import Progress, silent
from somnode.recording import Annotation, Channel, Recording
from somnode.sleep.events import arousals, bursts, occipital, slow_waves, spindles
from somnode.sleep.events.kinds import KINDS
from somnode.sleep.events.lead import Found, StagedLead
from somnode.sleep.events.table import Coupling, Event, Events, Search
from somnode.wavelets.artifacts import MUSCLE_MIN_RATE_HZ, near_the_eyes
from somnode.wavelets.trace import FRAME_HZ, Trace, frames, unfit

_OCCIPITAL = ("posts", "microsleep")
_LEAST_SEARCHED_S = {"arousal": arousals.SLEEP_BEFORE_S + arousals.MIN_S, "microsleep": 5}
_INVERTED_P, _INVERTED_DEG = 0.001, 135
_NOTHING_SEARCHED = {
    "spindle": "There is no usable raw signal in NREM sleep.",
    "k_complex": "There is no usable raw signal in NREM sleep.",
    "slow_wave": "There is no usable raw signal in NREM sleep.",
    "posts": "There is no usable occipital signal in NREM sleep.",
    "arousal": "There is too little usable raw signal in sleep.",
    "microsleep": "There is too little wake with occipital alpha for theta to replace.",
}


class _NotAssessed(Exception):
    """With the reason, as a sentence for the report."""


def find_events(
    recording: Recording,
    hypnogram: Hypnogram | None = None,
    *,
    channel: str | None = None,
    kinds: Sequence[str] = KINDS,
    skipped: Sequence[Annotation] | None = None,
    progress: Progress = silent,
) -> Events:
    """On `channel`, or on the lead that suits a kind better. `kinds` are among `KINDS`.

    Nothing is sought in the `skipped` spans: by default, those that the two mark as artifact.
    """
    stages = stages_over(recording, hypnogram)
    if skipped is None:
        skipped = marks.artifacts(recording.annotations + (stages.annotations if stages else ()))
    leads = _Leads(recording, recording.channel(channel), stages, skipped)
    found: dict[str, list[Event]] = {}
    searches: dict[str, Search] = {}
    reasons = dict.fromkeys(KINDS, "Not asked for.")
    # The other leads go first, so that each is let go before the main one is loaded.
    for done, kind in enumerate(sorted(kinds, key=lambda k: (k not in _OCCIPITAL, k != "blink"))):
        progress(done, len(kinds))
        try:
            name, result = leads.search(kind)
        except _NotAssessed as reason:
            reasons[kind] = str(reason)
            continue
        found[kind] = result.events
        seconds = block_sums(result.searched, frames(EPOCH_S)) / FRAME_HZ
        searches[kind] = Search(name, seconds)
    progress(len(kinds), len(kinds))
    coupling = None
    if found.get("spindle") and found.get("slow_wave"):
        coupling = spindles.coupling(leads.main.trace, found["spindle"], found["slow_wave"])
    return Events(
        tuple(sorted(chain.from_iterable(found.values()), key=attrgetter("onset_s", "kind"))),
        {kind: searches[kind] for kind in KINDS if kind in searches},
        {kind: reason for kind, reason in reasons.items() if kind not in searches},
        coupling,
        tuple(_notes(leads, searches, coupling)),
    )


class _Leads:
    """Each lead is loaded when a detector first needs it."""

    def __init__(
        self,
        recording: Recording,
        main: Channel,
        hypnogram: Hypnogram | None,
        skipped: Sequence[Annotation],
    ) -> None:
        self.hypnogram = hypnogram
        self._skipped = skipped
        self._main = main
        self._channels = (main, *(lead for lead in recording.leads if lead.name != main.name))

    def search(self, kind: str) -> tuple[str, Found]:
        """The name of the lead that suits a kind, and what is found on it."""
        detectors: dict[str, Callable[[StagedLead], Found]] = {
            "spindle": lambda _: self._spindles,
            "k_complex": slow_waves.k_complexes,
            "slow_wave": slow_waves.slow_waves,
            "posts": occipital.posts,
            "microsleep": occipital.microsleeps,
            "arousal": lambda lead: arousals.arousals(lead, self._spindles.events, self.chin),
            "blink": bursts.blinks,
            "muscle": bursts.muscle,
        }
        lead = self._lead(kind)
        if kind in detectors:
            found = detectors[kind](lead)
        else:
            found = bursts.rhythm(lead, kind, self._spindles.events)
        if found.searched.sum() < frames(_LEAST_SEARCHED_S.get(kind, 1)):
            raise _NotAssessed(_NOTHING_SEARCHED.get(kind, "There is no usable raw signal."))
        return lead.trace.name, found

    def _lead(self, kind: str) -> StagedLead:
        if kind in _OCCIPITAL:
            if self._occipital is None:
                raise _NotAssessed("They need a working occipital lead (O1, O2 or Oz).")
            return self._occipital
        self.__dict__.pop("_occipital", None)
        if kind == "blink":
            return self._first(lambda c: c.role == "eeg" and near_the_eyes(c.name)) or (
                self._first(lambda c: c.role == "eog") or self.main
            )
        if kind == "muscle" and self._main.rate_hz < MUSCLE_MIN_RATE_HZ:
            raise _NotAssessed(f"They need a rate of at least {MUSCLE_MIN_RATE_HZ} Hz.")
        return self.main

    @cached_property
    def main(self) -> StagedLead:
        if problem := unfit(self._main):
            raise _NotAssessed(f"{self._main.name} {problem}.")
        return self._staged(self._main)

    @cached_property
    def chin(self) -> arousals.Chin | None:
        lead = self._first(lambda c: c.role == "emg") if self.main.rem.any() else None
        return arousals.Chin.of(lead.trace) if lead else None

    @cached_property
    def _occipital(self) -> StagedLead | None:
        return self._first(lambda c: c.role == "eeg" and _is_occipital(c.name))

    @cached_property
    def _spindles(self) -> Found:
        return spindles.spindles(self.main)

    def _staged(self, channel: Channel) -> StagedLead:
        """A skipped span becomes a gap, so that it has no part in any threshold either."""
        samples = channel.microvolts()
        if self._skipped:
            skip = marks.covered(self._skipped, channel.name, channel.rate_hz, len(samples))
            samples = np.where(skip, np.float32(np.nan), samples)
        return StagedLead(Trace(samples, channel.rate_hz, name=channel.name), self.hypnogram)

    def _first(self, fits: Callable[[Channel], bool]) -> StagedLead | None:
        """The first such lead that works most of the time, or else the one that works longest."""
        best: StagedLead | None = None
        for channel in self._channels:
            if not fits(channel) or unfit(channel):
                continue
            try:
                lead = self.main if channel is self._main else self._staged(channel)
            except InputError:
                continue  # a side lead in an unknown unit must not stop the others
            working = lead.trace.usable.mean()
            if working > 0.8:
                return lead
            if working > (best.trace.usable.mean() if best else 0):
                best = lead
        return best


def _is_occipital(label: str) -> bool:
    return montage.site_of(label) in ("O1", "O2", "OZ")


def _notes(leads: _Leads, searches: dict[str, Search], coupling: Coupling | None) -> Iterator[str]:
    if leads.hypnogram is None:
        yield "Without a hypnogram, wake was guessed from the signal and REM taken as NREM."
    if "arousal" in searches and leads.main.rem.any() and leads.chin is None:
        yield "Arousals in REM need a chin EMG lead, so only those in NREM are counted."
    if "blink" in searches and not near_the_eyes(searches["blink"].channel):
        yield (
            "No lead lies near the eyes, so only large blinks are counted, and other movements "
            "can pass for them."
        )
    if coupling and coupling.p_value < _INVERTED_P and abs(coupling.phase_deg) > _INVERTED_DEG:
        yield (
            f"Spindles usually peak near a slow wave's crest, and on {leads.main.trace.name} they "
            "peak near its trough. The lead may be stored upside down, which also makes it miss "
            "K-complexes."
        )
