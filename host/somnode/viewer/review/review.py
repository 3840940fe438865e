"""One night under review: its analysis, its corrections and their undo, and its result files."""

import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from somnode.errors import InputError, SomnodeWarning
from somnode.formats.native import corrections
from somnode.formats.reading import read_for_signal
from somnode.hht.settings import Settings
from somnode.hypnogram import EPOCH_S, STAGES, Hypnogram
from somnode.night import Night
from somnode.progress import Progress, part, silent
from somnode.sleep.analysis import Analysis
from somnode.viewer import modes, overview
from somnode.viewer.messages import for_page
from somnode.viewer.packing import Json
from somnode.viewer.review import epoch as epoch_view
from somnode.viewer.review.epoch import Display
from somnode.viewer.review.signals import Excerpt, RawSignals
from somnode.workflows.analyze import AnalysisOptions, analyze
from somnode.workflows.night_files import FILES, write

_ANALYSING = threading.RLock()


@contextmanager
def remarks() -> Iterator[list[str]]:
    """Collects what analysis warns of, for the page. The filters are global, hence the lock."""
    said: list[str] = []
    with _ANALYSING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SomnodeWarning)
        yield said
    said += dict.fromkeys(str(each.message) for each in caught if each.category is SomnodeWarning)


def uncorrected(
    path: Path, options: AnalysisOptions, *, keep_raw: bool = False, progress: Progress = silent
) -> Analysis:
    """Given a night instead of its path, `analyze` leaves the saved corrections out."""
    fs, unit = options.get("fs"), options.get("unit")
    found = read_for_signal(path, fs=fs, unit=unit, progress=part(progress, 0, 0.2))
    if keep_raw and isinstance(found, Night) and found.raw:
        # A headset's raw signal is compressed: unpack it once, for the analysis and for the page.
        for channel in found.raw.channels:
            _ = channel.samples
    return analyze(found, **options, progress=part(progress, 0.2, 1))


class Review:
    """The file of corrections is the only record of them, so two pages on one night agree."""

    def __init__(
        self,
        path: Path,
        options: AnalysisOptions,
        *,
        results: Path | None,
        progress: Progress = silent,
    ) -> None:
        self.path = path
        self._folder = results
        self._options = options
        self._stamp = _stamp(path)
        self._changing = threading.Lock()
        self._undo: list[tuple[int, str | None]] = []
        self._written_for: dict[int, str] | None = None
        self._files: dict[str, bytes] = {}
        with remarks() as said:
            self.analysis = uncorrected(path, options, keep_raw=True, progress=progress)
            corrections.apply_saved(path, self.analysis.hypnogram)
        self._notes = [for_page(note) for note in (*said, *self.analysis.notes)]
        self._signals = RawSignals(self.analysis.night)

    @property
    def is_stale(self) -> bool:
        """Whether the file has changed since it was read, as one that is being recorded does."""
        return _stamp(self.path) != self._stamp

    @property
    def has_kept_results(self) -> bool:
        return self._folder is not None and self._written_for is not None

    @property
    def hypnogram(self) -> Hypnogram:
        return corrections.apply(self.analysis.hypnogram, corrections.load(self.path))

    def overview(self) -> Json:
        return self._overview | self._scoring() | {"notes": self._notes}

    @cached_property
    def _overview(self) -> Json:
        return overview.overview(self.analysis, self._signals.channels)

    def page(self, epoch: int, shown: Display) -> Json:
        self._check(epoch, shown.lead)
        leads = range(len(self.analysis.night.leads))
        excerpts = [self._excerpt(epoch, lead, shown.cleaned) for lead in leads]
        return epoch_view.page(self.analysis, epoch, excerpts, shown)

    def modes(self, epoch: int, shown: Display, settings: Settings) -> Json:
        self._check(epoch, shown.lead)
        night = self.analysis.night
        excerpt = self._excerpt(epoch, shown.lead, shown.cleaned)
        if excerpt is None:
            return {"explanation": epoch_view.why_no_signal(night, epoch, shown.lead)}
        channel = excerpt.channel
        cleaned = ", cleaned" if shown.cleaned and channel.role == "eeg" else ""
        subject = f"{channel.name}, epoch {epoch}{cleaned}"
        start_s, events = float(epoch * EPOCH_S), self.analysis.events
        found = events.between(start_s, start_s + EPOCH_S) if events else ()
        return modes.decomposed(
            excerpt.samples_uv,
            channel.rate_hz,
            settings,
            subject=subject,
            start_s=start_s,
            events=[event for event in found if event.channel == channel.name],
        )

    def correct(self, epoch: int, stage: str | None) -> Json:
        """None takes the epoch's correction away."""
        self._check(epoch)
        if stage is not None and stage not in STAGES:
            raise InputError(f"{stage!r} is not a stage. Use one of {', '.join(STAGES)}.")
        with self._changing:
            before = self._save(epoch, stage)
            if before != stage:
                self._undo.append((epoch, before))
            return self._scoring() | {"epoch": epoch}

    def undo(self) -> Json:
        with self._changing:
            if not self._undo:
                return self._scoring() | {"epoch": None}
            self._save(*self._undo[-1])
            epoch, _ = self._undo.pop()
            return self._scoring() | {"epoch": epoch}

    def result(self, name: str) -> bytes:
        """One of `FILES`, as `analyze` would write it now."""
        self.save_results()
        return self._files[name]

    def save_results(self) -> None:
        """Brings the results up to date with the corrections, in their folder if they have one."""
        with remarks():
            saved = corrections.load(self.path)
            if saved == self._written_for:
                return
            # Events depend on the stages, so a corrected night is analysed afresh.
            current = analyze(self.path, **self._options) if saved else self.analysis
            with tempfile.TemporaryDirectory() as scratch:
                folder = write(current, self._folder or scratch).parent
                self._files = {name: (folder / name).read_bytes() for name in FILES}
            self._written_for = saved

    def _scoring(self) -> Json:
        return overview.scoring(self.analysis, self.hypnogram) | {"can_undo": bool(self._undo)}

    def _save(self, epoch: int, stage: str | None) -> str | None:
        """Gives the correction that the epoch had."""
        saved = corrections.load(self.path)
        before = saved.pop(epoch, None)
        try:
            corrections.save(self.path, saved if stage is None else saved | {epoch: stage})
        except OSError as error:
            raise InputError(
                f"the correction could not be saved beside {self.path.name}: {error.strerror}. "
                "Copy the recording to a folder that you can write to."
            ) from error
        return before

    def _excerpt(self, epoch: int, lead: int, cleaned: bool) -> Excerpt | None:
        return self._signals.around(epoch, lead, self.hypnogram if cleaned else None)

    def _check(self, epoch: int, lead: int = 0) -> None:
        night = self.analysis.night
        if not 0 <= epoch < night.epochs:
            raise InputError(f"there is no epoch {epoch}. Give 0 to {night.epochs - 1}.")
        if not 0 <= lead < len(night.leads):
            raise InputError(f"there is no channel {lead}. Give 0 to {len(night.leads) - 1}.")


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
