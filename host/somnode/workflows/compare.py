"""From two recordings, or two groups of nights, to their comparison."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Final, Unpack

from somnode import montage
from somnode.errors import InputError, warn
from somnode.files import PathLike, check_folder, together, write_csv, write_json
from somnode.formats.options import InputOptions
from somnode.progress import Progress, part, silent
from somnode.sleep.measures.statistics import EPOCH_MIN
from somnode.sleep.nights import sides
from somnode.sleep.nights.comparison import Comparison, counted, deepest_stages
from somnode.sleep.nights.diary import Entry, LeftOut, same_night
from somnode.sleep.nights.remarks import on_reading
from somnode.sleep.screening import Context
from somnode.sleep.staging.models.kinds import DEFAULT_MODEL
from somnode.workflows.many_nights.entries import Reader
from somnode.workflows.many_nights.gather import gather
from somnode.workflows.many_nights.own_tables import free_name
from somnode.workflows.many_nights.sources import Nights

FIRST_MIN: Final = 30
_MOST_FIRST_MIN = 600
_TABLE = "compare.csv"
_COLUMNS = (
    "measure", "unit", "a", "b", "kind", "change", "low_95", "high_95", "p", "a_n", "b_n",
    "a_counts", "b_counts",
)  # fmt: skip


def compare(
    a: Nights,
    b: Nights,
    output: PathLike | None = None,
    *,
    names: Sequence[str] | None = None,
    first_min: float = FIRST_MIN,
    paired: bool = False,
    model: PathLike = DEFAULT_MODEL,
    restage: bool = False,
    context: Context | None = None,
    progress: Progress = silent,
    **options: Unpack[InputOptions],
) -> Comparison:
    """Compare B with A: two recordings, or two groups of nights.

    Args:
        a: The first side: files, folders of them or of results, or objects such as `analyze` and
            `read` return. Where it has whole nights, its naps and parts of nights are left out.
        b: The second side, likewise.
        output: A folder for compare.html, compare.json and compare.csv. None writes nothing.
        names: What to call the two sides.
        first_min: How many minutes at the start of each night are also compared on their own.
        paired: The nights of the two sides go together in the order given, a folder's in the order
            of their names. A night that is left out takes its partner with it.
        model: The stager: `default`, `tang-hht`, `tang-wavelet`, `band-energy`, or a file from
            `train`.
        restage: Stage every recording, even one that has a hypnogram beside it.
        context: The sleeper's age, questionnaire totals, lights times and time zone.
        progress: Called now and then with the units of work done and their total.
        **options: `channel`, `fs`, `unit`, `role`, `reference`, `flip`, `coding`, `epoch_s` and
            `offset_s`, which say how to read the files. See `InputOptions`.
    """
    if not 1 <= first_min <= _MOST_FIRST_MIN:
        raise InputError(f"`first_min=` is {first_min:g}. Give 1 to {_MOST_FIRST_MIN} minutes.")
    check_folder(output)
    if output is not None:
        free_name(Path(output), "compare", _TABLE)
    first_epochs = round(first_min / EPOCH_MIN)
    reader = Reader(options, context or Context(), model, restage, first_epochs)
    (found_a, warned_a), (found_b, warned_b) = (
        gather(nights, reader, one_person=False, progress=part(progress, first, first + 0.45))
        for nights, first in ((a, 0.0), (b, 0.45))
    )
    both: tuple[sides.Side, sides.Side] = sides.sifted(found_a), sides.sifted(found_b)
    both = sides.paired(*both) if paired else both
    group_a, group_b = (tuple(e for e in side if isinstance(e, Entry)) for side in both)
    out_a, out_b = (tuple(e for e in side if isinstance(e, LeftOut)) for side in both)
    notes = [f"{side}: {each}" for side, out in (("A", out_a), ("B", out_b)) for each in out]
    notes += _cautions(group_a, group_b)
    for note in notes:
        warn(note)
    notes += [*warned_a, *warned_b, *on_reading(group_a + group_b)]
    name_a, name_b = names or _names(a, b)
    result = Comparison(
        (name_a, name_b), (group_a, group_b), first_epochs, paired, tuple(notes), (out_a, out_b)
    )
    if output is not None:
        with together() as files:
            _write(result, files.folder(output))
    progress(1, 1)
    return result


def _names(*both: Nights) -> list[str]:
    alone = [side[0] if isinstance(side, list) and len(side) == 1 else side for side in both]
    names = [Path(s).resolve().name if isinstance(s, str | os.PathLike) else "" for s in alone]
    return names if all(names) and names[0] != names[1] else ["A", "B"]


def _cautions(a: Sequence[Entry], b: Sequence[Entry]) -> Iterator[str]:
    """What could make the two sides differ, or agree, besides the sleep."""
    if shared := [one.name for one in a if any(same_night(one, other) for other in b)]:
        yield f"Both sides hold {', '.join(shared)}, so no intervals are given."
    channels = {entry.spectra.channel for entry in (*a, *b) if entry.spectra}
    if len({montage.site_of(name) or name for name in channels}) > 1:
        yield (
            f"The spectra come from different channels ({', '.join(sorted(channels))}), which "
            "differ by themselves. Name one with `channel=` if the nights share it."
        )
    if len({entry.hypnogram.probabilities is None for entry in (*a, *b)}) > 1:
        yield "Some nights were staged by a model and some by a scorer, and the two differ."


def _write(result: Comparison, folder: Path) -> None:
    from somnode.report import compare, page

    rows = [
        [key, each.unit, *each.means, "ratio" if each.is_ratio else "difference", each.change]
        + [*(each.interval or (None, None)), each.p_value]
        + [len(values) for values in each.compared]
        + (list(map(counted, deepest_stages(each))) if key == "deepest" else [None, None])
        for key, each in result.contrasts.items()
    ]
    write_csv(folder / _TABLE, _COLUMNS, rows)
    write_json(folder / "compare.json", result.summary())
    page.write(folder / "compare.html", compare.render(result))
