"""Which channel a user means by a name."""

import re
from collections.abc import Sequence

from somnode.errors import InputError
from somnode.montage import vocabulary
from somnode.montage.labels import is_site, site_of, text_of, words_of

ChannelNames = str | Sequence[str] | None

_SAME_ELECTRODE = {"A1": "M1", "A2": "M2"}
_MOST_LISTED = 24


def matches(labels: Sequence[str], wanted: str) -> list[int]:
    """Positions of the labels that `wanted` means, by the strictest rule that finds any."""
    words, same = words_of(wanted), _with_mastoids(wanted)
    # A site does not stand for its impedance, nor O2 for `O2 Reminder`.
    alike = [
        (i, label)
        for i, label in enumerate(labels)
        if words and not (site_of(wanted) and vocabulary.SENSOR.search(text_of(label)))
    ]
    for found in (
        [i for i, label in enumerate(labels) if label == wanted],
        [i for i, label in enumerate(labels) if label.casefold() == wanted.strip().casefold()],
        [i for i, label in alike if words_of(label) == words],
        [i for i, label in alike if _with_mastoids(label) == same],
        [i for i, label in alike if words_of(label)[: len(words)] == words],
        [i for i, label in alike if _with_mastoids(label)[: len(same)] == same],
        [i for i, label in alike if len(words) == 1 and _is_word(same[0], label)],
    ):
        if found:
            return found
    return []


def _with_mastoids(label: str) -> list[str]:
    return [_SAME_ELECTRODE.get(word, word) for word in words_of(label)]


def _is_word(word: str, label: str) -> bool:
    """A site after the first place is a reference, and asking for it must not find the pair."""
    is_electrode = word in _SAME_ELECTRODE.values() or is_site(word)
    return not is_electrode and word in re.findall(r"[^\W_]+", label.upper())


def find(labels: Sequence[str], wanted: str, *, source: str, option: str = "`channel=`") -> int:
    """The position of the one label that `wanted` means."""
    found = matches(labels, wanted)
    if len(found) == 1:
        return found[0]
    shown = listed([labels[i] for i in found] or labels)
    problem = "more than one channel like" if found else "no channel"
    raise InputError(f"{source} has {problem} {wanted!r}. Give {option} one of: {shown}.")


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")


def names_of(channel: ChannelNames) -> list[str]:
    return [channel] if isinstance(channel, str) else list(channel or ())
