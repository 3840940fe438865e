"""The whole system without hardware: a synthetic sleeper through the firmware to a report."""

from pathlib import Path
from typing import Final, cast

from somnode.errors import InputError
from somnode.files import PathLike, together
from somnode.formats import corrections
from somnode.formats.reading import read
from somnode.link.recorder.store import DiskFull
from somnode.progress import Progress, part, silent
from somnode.report.tables import write_hypnogram
from somnode.sleep.analysis import Analysis
from somnode.virtual.replay import replay
from somnode.virtual.sleeper import CHANNELS, synthesize
from somnode.workflows.analyze import analyze

NIGHT_FILE: Final = "synthetic.somn"
TRUTH_FILE: Final = "true_hypnogram.csv"


def demo(
    output: PathLike = "demo", *, hours: float = 8, seed: int = 0, progress: Progress = silent
) -> Analysis:
    """Send a synthetic sleeper through the virtual headset, and analyse the night.

    Args:
        output: A folder for the `.somn`, the stages that it was made from, and the results.
        hours: The night's length.
        seed: Each gives another sleeper.
        progress: Called now and then with the units of work done and their total.
    """
    night_path = Path(output) / NIGHT_FILE
    if night_path.exists() and not _is_synthetic(night_path):
        raise InputError(
            f"{night_path} is not a demo night and is never overwritten. "
            "Name another folder with `output=`."
        )
    recording, truth = synthesize(hours=hours, seed=seed, progress=part(progress, 0, 0.2))
    with together() as results:
        # Any corrections that are there were made to the night that this one replaces.
        folder = results.folder(output, stale=lambda: [corrections.path_for(NIGHT_FILE).name])
        night = folder / NIGHT_FILE
        try:
            replay(recording, night, raw=True, channel=CHANNELS, progress=part(progress, 0.2, 0.7))
        except DiskFull as error:  # which speaks of a headset that keeps the rest
            cause = cast(OSError, error.__cause__)
            raise OSError(cause.errno, cause.strerror, str(night)) from None
        del recording
        write_hypnogram(truth, folder / TRUTH_FILE)
        return analyze(night, folder, progress=part(progress, 0.7, 1))


def _is_synthetic(path: Path) -> bool:
    try:
        return bool(getattr(read(path), "synthetic", False))
    except InputError:
        return False
