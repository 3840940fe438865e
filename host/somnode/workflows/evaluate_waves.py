"""The measures of `somnode evaluate` for events and cleaning."""

from pathlib import Path
from typing import Any, Final, Unpack

from somnode.errors import InputError
from somnode.files import PathLike
from somnode.formats.options import InputOptions, check_options
from somnode.montage import names_of
from somnode.progress import Progress, silent

MEASURES: Final = {
    "spindles": "F1 on the DREAMS excerpts, with YASA beside it",
    "k-complexes": "found and extra on the marked DREAMS epochs",
    "arousals": "against the event channel of DREAMS excerpt3.edf",
    "blinks": "what cleaning does to the marked Glasgow blinks and clean spans",
    "artifacts": "the error left of Glasgow artifacts added to scored nights",
    "cleaning": "what cleaning keeps of scored nights' delta, spindles and staging",
}
ON_SCORED_NIGHTS: Final = ("artifacts", "cleaning")


def evaluate_waves(
    measure: str,
    *paths: PathLike,
    peer: bool = True,
    progress: Progress = silent,
    **reading: Unpack[InputOptions],
) -> dict[str, Any]:
    """Score the detectors or the cleaning against marked data.

    The result has the `method`, the `data` to credit, and a table of `rows`.

    Args:
        measure: `spindles`, `k-complexes`, `arousals`, `blinks`, `artifacts` or `cleaning`.
        *paths: For `cleaning`, scored nights. For `artifacts`, the Glasgow folder and then scored
            nights. For the others, their database's folder.
        peer: Score YASA's spindle detector too.
        progress: Called now and then with the units of work done and their total.
        **reading: `channel`, `fs`, `unit`, `role`, `reference`, `flip`, `coding`, `epoch_s` and
            `offset_s`, which say how to read the scored nights. See `InputOptions`.
    """
    from somnode.validation import cleaning_scores, detector_scores

    if measure not in MEASURES:
        raise InputError(f"{measure!r} is not a measure. Use one of: {', '.join(MEASURES)}.")
    check_options(reading)
    if reading and measure not in ON_SCORED_NIGHTS:
        raise InputError(f"{measure} reads no scored nights. Leave out {', '.join(reading)}.")
    if len(names_of(reading.get("channel"))) > 1:
        raise InputError(f"{measure} is measured on one channel. Give `channel=` once.")
    places = [Path(path) for path in paths]
    for place in places:
        if not place.exists():
            raise InputError(f"{place} does not exist. Check the path.")
    if not places or (len(places) > 1 and measure not in ON_SCORED_NIGHTS):
        raise InputError(f"{measure} is measured on one folder, not {len(places)}. Give one.")
    if measure == "artifacts" and len(places) == 1:
        raise InputError(
            "artifacts need sleep to be added to. Give scored nights after the folder."
        )
    folder = places[0] if places[0].is_dir() else places[0].parent
    table = {
        "spindles": lambda: detector_scores.spindle_scores(folder, peer, progress),
        "k-complexes": lambda: detector_scores.k_complex_scores(folder),
        "arousals": lambda: detector_scores.arousal_scores(folder),
        "blinks": lambda: cleaning_scores.blink_scores(folder),
        "artifacts": lambda: cleaning_scores.added_scores(folder, places[1:], reading, progress),
        "cleaning": lambda: cleaning_scores.night_scores(places, reading, progress),
    }[measure]()
    return {"measure": measure, **table._asdict()}
