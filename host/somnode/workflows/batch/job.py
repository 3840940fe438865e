"""One night of a batch, from its files to its row. This is what a worker runs."""

import json
import threading
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from somnode import __version__
from somnode.errors import InputError, SomnodeError, SomnodeWarning, warn
from somnode.files import together, write_json
from somnode.formats.native import corrections
from somnode.formats.options import InputOptions
from somnode.hypnogram import UNSCORED
from somnode.shortage import explained, is_disk_full, is_out_of_memory
from somnode.sleep.screening import Context
from somnode.spelling import as_flags

if TYPE_CHECKING:
    from somnode.sleep.analysis import Analysis

Row = dict[str, Any]

_SAVED_NAME, _SAVED_VERSION = "row.json", 1
_HHT_FOLDER = "hht"
NO_MEMORY = "out of memory. Run the batch with fewer `workers=`, or raise any limit on memory."
_LEAD_OPTIONS = ("role", "reference", "flip")
# Warnings and figures belong to the whole process, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Job:
    name: str
    """The recording's path within the batch's folder."""
    recording: Path
    hypnogram: Path | None
    folder: Path
    options: InputOptions
    model: str
    clean: bool
    scored: bool
    hht: str | None
    """The method of a whole-night transform, if one is wanted."""
    context: Context | None = None

    def failed(self, error: str) -> Row:
        return {"file": self.name, "status": "failed", "error": " ".join(as_flags(error).split())}

    def saved_row(self) -> Row | None:
        """The row of an earlier run, if it had these same files and settings."""
        with suppress(OSError, ValueError, LookupError, TypeError):
            saved = json.loads((self.folder / _SAVED_NAME).read_bytes())
            is_whole = all((self.folder / name).is_file() for name in saved["files"])
            if saved["inputs"] == self.inputs() and is_whole:
                return dict(saved["row"])
        return None

    def inputs(self) -> Any:
        """Everything that the row follows from, as JSON holds it."""
        files = [self.recording, self.hypnogram, corrections.path_for(self.recording)]
        stats = [path.stat() for path in (*files, Path(self.model)) if path and path.is_file()]
        stamps = [(stat.st_size, stat.st_mtime_ns) for stat in stats]
        work = {"model": self.model, "clean": self.clean, "scored": self.scored, "hht": self.hht}
        # Left out unless given, so that a batch from before these options still resumes.
        given = {k: v for k, v in self.options.items() if v or k not in _LEAD_OPTIONS}
        if self.context and (context := self.context.as_dict()):
            given["context"] = context
        inputs = [_SAVED_VERSION, __version__, self.name, stamps, {**given, **work}]
        return json.loads(json.dumps(inputs))


def run(job: Job) -> Row:
    """A fault of one night goes in its row. A full disk is raised, since it would fail them all."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            with together() as results:
                inputs = job.inputs()
                folder = results.folder(job.folder, stale=lambda: _stale(job))
                row, notes = _analyse(job, folder)
                said = [str(each.message) for each in caught if each.category is SomnodeWarning]
                row["warnings"] = as_flags(" ".join(dict.fromkeys([*said, *notes])))
                _save(folder, inputs, row)
        except Exception as error:
            if is_disk_full(error):
                raise
            return job.failed(_cause(error))
    return row


def _cause(error: Exception) -> str:
    if is_out_of_memory(error):
        return NO_MEMORY
    if isinstance(error, OSError):
        return explained(error)
    return str(error) if isinstance(error, SomnodeError) else f"{type(error).__name__}: {error}"


def _stale(job: Job) -> list[str]:
    """An earlier run's transform. One that the user made, of a batch without any, stays."""
    is_ours = bool(job.hht)
    with suppress(OSError, ValueError, LookupError, TypeError):
        is_ours |= bool(json.loads((job.folder / _SAVED_NAME).read_bytes())["inputs"][-1]["hht"])
    if not is_ours:
        return []
    from somnode.report.hht_files import written_in

    return [f"{_HHT_FOLDER}/{name}" for name in written_in(job.folder / _HHT_FOLDER)]


def _save(folder: Path, inputs: Any, row: Row) -> None:
    paths = (path for path in folder.rglob("*") if path.is_file())
    files = sorted(path.relative_to(folder).as_posix() for path in paths)
    write_json(folder / _SAVED_NAME, {"inputs": inputs, "files": files, "row": row})


def _analyse(job: Job, folder: Path) -> tuple[Row, tuple[str, ...]]:
    from somnode.formats.identify import Format, identify
    from somnode.workflows.analyze import analyze

    scored = None
    if job.scored:
        if job.hypnogram is None and identify(job.recording) is not Format.EDF:
            raise InputError("no hypnogram has its name. Put one beside it, or drop `scored=True`.")
        scored = job.hypnogram or job.recording
    analysis = analyze(
        job.recording,
        folder,
        hypnogram=scored,
        model=job.model,
        clean=job.clean,
        context=job.context,
        **job.options,
    )
    row = {"file": job.name, "status": "ok", "error": "", **dict(_measures(analysis))}
    if job.hht:
        row |= _hilbert_powers(analysis, job.hht, folder / _HHT_FOLDER)
    return row, analysis.notes


def _measures(analysis: "Analysis") -> Iterator[tuple[str, object]]:
    summary = analysis.summary()
    yield from (
        (key, summary["recording"][key]) for key in ("start", "synthetic", "channel", "epochs")
    )
    yield "stages_from", summary["staging"]["origin"]
    yield "manual_epochs", len(summary["staging"]["manual_epochs"])
    yield "good_pct", summary["quality"]["good_pct"]
    # A night without stages did not sleep for 0 min, and a mean over the cohort must not say so.
    staged = (analysis.hypnogram.codes != UNSCORED).any()
    for key, value in summary["sleep"].items():
        yield key, value if staged or key in ("tib_min", "unscored_min") else None
    yield from ((name, screen["status"]) for name, screen in summary["screening"].items())
    for kind, found in (summary["events"] or {}).items():
        yield f"{kind}_count", found["count"]
    events = summary["events"] or {}
    yield "spindles_per_min_n2", events.get("spindle", {}).get("per_min_by_stage", {}).get("N2")
    yield "arousals_per_h", events.get("arousal", {}).get("index_per_h")


def _hilbert_powers(analysis: "Analysis", method: str, folder: Path) -> Row:
    """Each band's power in the whole night's marginal spectrum. Features alone give none."""
    from somnode.night import WELCH_BANDS_HZ
    from somnode.workflows.hilbert_huang import hilbert_huang

    if analysis.night.raw is None:
        warn("It has no raw signal, so it has no Hilbert-Huang transform.")
        return {}
    whole = hilbert_huang(
        analysis.night,
        folder,
        whole_night=True,
        method=method,
        channel=analysis.channel,
        hypnogram=analysis.hypnogram,
        threads=1,
    )
    spectrum = whole.results[0].transform.spectrum
    hz, density = spectrum.frequencies_hz, spectrum.marginal_uv2_hz
    return {
        f"hht_{band}_uv2": float(density[(hz >= low) & (hz < high)].sum() * spectrum.bin_hz)
        for band, (low, high) in WELCH_BANDS_HZ.items()
    }
