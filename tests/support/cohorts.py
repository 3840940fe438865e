"""Folders of synthetic nights, and what a batch makes of them."""

import csv
from dataclasses import replace
from functools import cache

from somnode.formats.writers.edf import write_edf
from somnode.virtual.sleeper import synthesize


@cache
def _made(seed, hours):
    return synthesize(hours=hours, seed=seed, channels=("C3",))


def night_at(path, seed=0, hours=0.1, **changes):
    """Writes a synthetic night as EDF, in place of any other, and gives its true stages."""
    recording, stages = _made(seed, hours)
    path.unlink(missing_ok=True)
    write_edf(replace(recording, **changes), path)
    return stages.stages


def cohort(folder, count, hours=0.1):
    """Synthetic nights, each with its true stages beside it."""
    for seed in range(count):
        stages = night_at(folder / f"p{seed}.edf", seed, hours)
        (folder / f"p{seed}.hypnogram.txt").write_text("\n".join(stages))
    return folder


def table(folder):
    with (folder / "nights.csv").open() as file:
        return {row["file"]: row for row in csv.DictReader(file)}
