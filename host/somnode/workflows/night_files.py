"""The folder of one night's results."""

from pathlib import Path
from typing import Final

from somnode.files import PathLike, protect_inputs, together
from somnode.sleep.analysis import Analysis

FILES: Final = ("report.html", "hypnogram.csv", "bands.csv", "events.csv", "summary.json")


def check_folder(folder: PathLike, *inputs: object) -> None:
    protect_inputs(folder, lambda name: name in FILES, *inputs)


def write(analysis: Analysis, folder: PathLike) -> Path:
    """Write `FILES` to a folder, and return the report's path."""
    from somnode.report import night, page, tables

    with together() as results:
        place = results.folder(folder)
        tables.write_tables(analysis, place)
        page.write(place / "report.html", night.render(analysis))
    return Path(folder) / "report.html"
