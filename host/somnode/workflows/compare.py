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
from somnode.sleep.nights.comparison import Comparison
from somnode.sleep.nights.diary import Entry, distinct, same_night
from somnode.sleep.screening import Context
from somnode.sleep.staging.models.kinds import DEFAULT_MODEL
from somnode.workflows.many_nights import Nights, gather

FIRST_MIN: Final = 30
_MOST_FIRST_MIN = 600
_COLUMNS = ("measure", "unit", "a", "b", "kind", "change", "low_95", "high_95", "p", "a_n", "b_n")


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
        a: The first side: files, folders, or objects such as `analyze` and `read` return.
        b: The second side, likewise.
        output: A folder for compare.html, compare.json and compare.csv. None writes nothing.
        names: What to call the two sides.
        first_min: How many minutes at the start of each night are also compared on their own.
        paired: The nights of the two sides go together in the order given, a folder's in the order
            of their names.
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
    first_epochs, context = round(first_min / EPOCH_MIN), context or Context()
    groups, notes = [], []
    for side, nights in enumerate((a, b)):
        share = part(progress, 0.45 * side, 0.45 * (side + 1))
        entries, problems = gather(
            nights,
            options,
            context,
            model=model,
            restage=restage,
            first_epochs=first_epochs,
            progress=share,
        )
        kept, repeats = distinct(entries, one_person=False)
        groups.append(tuple(entry for entry in entries if entry in kept))
        notes += problems + repeats
    if paired and (notes or len(groups[0]) != len(groups[1])):
        cause = notes[0] if notes else f"A has {len(groups[0])} nights and B {len(groups[1])}."
        raise InputError(
            f"the nights cannot be paired. {cause} Mend that, or leave out `paired=True`."
        )
    notes += _cautions(*groups)
    for note in notes:
        warn(note)
    name_a, name_b = names or _names(a, b)
    result = Comparison(
        (name_a, name_b), (groups[0], groups[1]), first_epochs, paired, tuple(notes)
    )
    if output is not None:
        with together() as files:
            _write(result, files.folder(output))
    progress(1, 1)
    return result


def _names(*sides: Nights) -> list[str]:
    alone = [side[0] if isinstance(side, list) and len(side) == 1 else side for side in sides]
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
        + [sum(value is not None for value in group) for group in each.values]
        for key, each in result.contrasts.items()
    ]
    write_csv(folder / "compare.csv", _COLUMNS, rows)
    write_json(folder / "compare.json", result.summary())
    page.write(folder / "compare.html", compare.render(result))
