"""A lead that a user names by its two electrodes, where the file stores them apart."""

from collections.abc import Sequence

from somnode.errors import InputError
from somnode.montage.labels import AVERAGE, LINKED, MASTOIDS, wiring_of
from somnode.montage.lookup import matches
from somnode.montage.referencing import wirings_of
from somnode.montage.stored import Stored, Terms, Wires, layout


def terms_of(channels: Sequence[Stored], name: str) -> Terms | None:
    """The sum that gives a lead such as `C3-A2`, its own electrode first; None if there is none."""
    wirings = wirings_of(channels)
    if (wanted := wiring_of(name)) and wanted.reference:
        wires = Wires(channels, wirings)
        for position, wiring in wirings.items():
            if wiring.electrode == wanted.electrode:
                like = channels[position]
                if terms := wires.between(wanted.electrode, wanted.reference, like=like):
                    return terms
    active, dash, reference = name.rpartition("-")
    labels = [channel.name for channel in channels]
    pair = [matches(labels, part) for part in (active, reference)]
    if not dash or any(len(found) != 1 for found in pair) or pair[0] == pair[1]:
        return None
    (first,), (second,) = pair
    both = f"{labels[first]!r} and {labels[second]!r}"
    if layout(channels[first]) != layout(channels[second]):
        raise InputError(
            f"{both} differ in rate, length or unit and cannot be subtracted. "
            "Give `channel=` one of them."
        )
    references = {wirings[i].reference for i in (first, second) if i in wirings}
    # With whole labels, as in `C3-M2-C4-M1`, the name says truly what was subtracted.
    is_misnamed = wanted and wanted.reference == getattr(wirings.get(second), "electrode", None)
    if is_misnamed and len(references) > 1 and references & {*MASTOIDS, LINKED, AVERAGE}:
        raise InputError(
            f"{both} have different references, so their difference is not {name}. "
            "Give `channel=` one of them."
        )
    return {first: 1.0, second: -1.0}
