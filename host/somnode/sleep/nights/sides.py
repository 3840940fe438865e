"""Which recordings of a comparison count, and which go together where they are paired."""

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, product
from pathlib import PurePath

from somnode.errors import InputError
from somnode.sleep.nights.diary import Entry, LeftOut, at_once, distinct, is_named_a_copy

Side = Sequence[Entry | LeftOut]
"""In the order given."""
_Pairs = tuple[tuple[Entry | LeftOut, Entry | LeftOut], ...]


def sifted(side: Side) -> list[Entry | LeftOut]:
    """Copies are left out, and so is anything but a whole night where the side has one."""
    kept, copies = distinct([each for each in side if isinstance(each, Entry)], one_person=False)
    copied = {copy.entry: copy for copy in copies}
    has_nights = any(entry.is_night for entry in kept)

    def judged(each: Entry | LeftOut) -> Entry | LeftOut:
        if isinstance(each, LeftOut):
            return each
        if each in copied:
            return copied[each]
        if has_nights and not each.is_night:
            return LeftOut(each.name, each.extent.reason, each)
        return each

    return list(map(judged, side))


def paired(a: Side, b: Side) -> tuple[Side, Side]:
    """The sides again, without the partner of anything that is left out.

    A recording that is left out may hold its place in the order, as a night that failed does, or
    be an extra, as a false start before a night is. The pairs are refused if that stays in doubt.
    """
    likely, possible = (_pairings(a, b, trust_dates=trust) for trust in (True, False))
    by_name = [pairs for pairs in likely + possible if _share_names(pairs)]
    choices = by_name or likely or possible
    is_placed = bool(by_name) or not any(map(_has_a_stray_copy, (a, b)))
    if len({frozenset(_whole(pairs)) for pairs in choices}) != 1 or not is_placed:
        raise InputError(
            f"the nights cannot be paired. {_cause(a, b, is_in_doubt=bool(choices))} Give the "
            "nights that go together in the same order, or leave out `paired=True`."
        )
    if not _whole(choices[0]):
        raise InputError(
            "no pair has two nights that can be compared. Leave out `paired=True` to compare the "
            "others."
        )
    alone = {
        one: LeftOut(one.name, f"It is paired with {other.name}, which is left out.", one)
        for pair in choices[0]
        for one, other in (pair, pair[::-1])
        if isinstance(one, Entry) and isinstance(other, LeftOut)
    }
    first, second = ([alone.get(e, e) if isinstance(e, Entry) else e for e in s] for s in (a, b))
    return first, second


def _pairings(a: Side, b: Side, *, trust_dates: bool) -> list[_Pairs]:
    orders = product(_orders(a, b, trust_dates), _orders(b, a, trust_dates))
    return [tuple(zip(x, y, strict=True)) for x, y in orders if len(x) == len(y)]


def _orders(side: Side, other: Side, trust_dates: bool) -> Iterator[Side]:
    """The places on a side, with and without each sort of recording that may be an extra."""
    kept = [each for each in side if isinstance(each, Entry)]
    is_one_person = not any(at_once(*two) for two in combinations(kept, 2))
    evenings = {entry.evening for entry in kept if entry.evening and is_one_person}
    namesakes = set(map(_stem, other)) - {""}

    def sort_of(each: Entry | LeftOut) -> str:
        if isinstance(each, Entry):
            return "place"
        if each.entry and each.entry.evening in evenings:
            return "extra" if trust_dates else "of a night's date"
        if _stem(each) in namesakes:
            return "place"
        if each.entry is None:
            return "unread"
        if each.twin:
            return "copy"
        return each.entry.extent.kind if each.entry.is_brief else "place"

    sorts = list(map(sort_of, side))
    in_doubt = sorted({*sorts} - {"place", "extra"})
    for count in range(len(in_doubt) + 1):
        for held in combinations(in_doubt, count):
            yield [e for e, sort in zip(side, sorts, strict=True) if sort in ("place", *held)]


def _has_a_stray_copy(side: Side) -> bool:
    """Whether a night stands in two places, and nothing says which is its own."""
    starts = [each.start for each in side if isinstance(each, Entry)]
    if all(first and then and first < then for first, then in pairwise(starts)):
        return False
    for index, each in enumerate(side):
        if isinstance(each, LeftOut) and each.twin and not is_named_a_copy(each.name):
            low, high = sorted((index, side.index(each.twin) if each.twin in side else index))
            if any(isinstance(other, Entry) for other in side[low + 1 : high]):
                return True
    return False


def _whole(pairs: _Pairs) -> _Pairs:
    return tuple(pair for pair in pairs if all(isinstance(each, Entry) for each in pair))


def _stem(each: Entry | LeftOut) -> str:
    """Empty for names such as `night 2`, which only number what is in memory."""
    path = PurePath(each.name.split(" + ")[0])
    return path.stem if path.suffix else ""


def _share_names(pairs: _Pairs) -> bool:
    return all(_stem(a) and _stem(a) == _stem(b) for a, b in pairs)


def _cause(a: Side, b: Side, *, is_in_doubt: bool) -> str:
    left_out = ", ".join(each.name for each in (*a, *b) if isinstance(each, LeftOut))
    if is_in_doubt:
        return f"With {left_out} left out, it is not clear which of the others go together."
    count_a, count_b = (sum(isinstance(each, Entry) for each in side) for side in (a, b))
    return f"A has {count_a} nights and B {count_b}{f', without {left_out}' * bool(left_out)}."
