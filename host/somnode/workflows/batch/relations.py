"""What a row says of the others: that it is a copy of one, or part of the same night."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from pathlib import Path

from somnode.hypnogram import EPOCH_S
from somnode.workflows.batch.job import Job
from somnode.workflows.batch.record import Row

_NEAR = timedelta(hours=4)
"""More than any pause within a night, with a change of the clocks."""


def with_warning(row: Row, text: str) -> Row:
    return row | {"warnings": f"{row.get('warnings', '')} {text}".strip()}


def with_copies(rows: Mapping[str, Row]) -> dict[str, Row]:
    """Of the files that hold one night, all but the longest, or else the first, are copies."""
    alike: dict[str, list[str]] = {}
    for name, row in rows.items():
        if identity := row.get("identity"):
            alike.setdefault(identity, []).append(name)
    marked = {name: row | {"copy_of": "", "part_of": ""} for name, row in rows.items()}
    for names in (names for names in alike.values() if len(names) > 1):
        original = max(names, key=lambda name: rows[name]["epochs"])
        copies = [name for name in names if name != original]
        marked[original] = with_warning(marked[original], f"It has {_copies(copies)}.")
        for name in copies:
            text = f"It holds the same night as {original}: count only one of them."
            marked[name] = with_warning(marked[name], text) | {"copy_of": original}
    return marked


def _copies(names: Sequence[str]) -> str:
    if len(names) == 1:
        return f"a copy, {names[0]}"
    return f"{len(names)} copies, such as {names[0]}"


def with_parts(rows: Mapping[str, Row], jobs: Sequence[Job]) -> dict[str, Row]:
    """Each part keeps its row, and names the others."""
    marked = dict(rows)
    dated = [job for job in jobs if rows[job.name].get("start") and not rows[job.name]["copy_of"]]
    folders: dict[Path, list[Job]] = {}
    for job in dated:
        folders.setdefault(job.recording.parent, []).append(job)
    for beside in folders.values():
        for names in _nights(_adjoining(beside, rows)):
            for name in names:
                others = " and ".join(other for other in names if other != name)
                text = (
                    f"It is one night with {others}, and this row covers only its own part. "
                    "For the whole night, give the files together to analyze."
                )
                marked[name] = with_warning(marked[name], text) | {
                    "part_of": names[0],
                    "extent": "part",
                    "extent_reason": f"The rest of the night is in {others}.",
                }
    return marked


def _adjoining(jobs: Sequence[Job], rows: Mapping[str, Row]) -> list[Job]:
    """Those that end about when another starts, and those others. Only they are read again."""

    def start_of(job: Job) -> datetime:
        return datetime.fromisoformat(rows[job.name]["start"]).replace(tzinfo=None)

    in_order = sorted(jobs, key=start_of)
    starts = [start_of(job) - datetime.min for job in in_order]
    near: set[int] = set()
    for index, job in enumerate(in_order):
        end = starts[index] + timedelta(seconds=rows[job.name]["epochs"] * EPOCH_S)
        first = max(bisect_left(starts, end - _NEAR), bisect_right(starts, starts[index]))
        if following := range(first, bisect_right(starts, end + _NEAR)):
            near.update((index, *following))
    return [in_order[index] for index in sorted(near)]


def _nights(jobs: Sequence[Job]) -> Iterator[list[str]]:
    if not jobs:
        return
    from somnode.workflows.inputs.parts import grouped

    name_of, context = {job.recording: job.name for job in jobs}, jobs[0].context
    for paths in grouped(list(name_of), jobs[0].options, context.timezone if context else None):
        if len(paths) > 1:
            yield [name_of[path] for path in paths]
