"""What the numbers and the unknown words in a hypnogram stand for."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Final

from somnode.errors import InputError
from somnode.formats.hypnograms import words
from somnode.formats.text.file import number
from somnode.hypnogram import N1, N2, N3, UNSCORED, R, W

_NOT_SCORED = dict.fromkeys((-3, -2, -1, 6, 7, 8, 9), UNSCORED)
CODINGS: Final[Mapping[str, Mapping[int, int]]] = {
    "aasm": {0: W, 1: N1, 2: N2, 3: N3, 4: R} | _NOT_SCORED,
    "rk": {0: W, 1: N1, 2: N2, 3: N3, 4: N3, 5: R} | _NOT_SCORED,
    "dreams": {5: W, 4: R, 3: N1, 2: N2, 1: N3, 0: N3} | _NOT_SCORED,
    "ucd": {0: W, 1: R, 2: N1, 3: N2, 4: N3, 5: N3} | _NOT_SCORED,
}
EVENT: Final = -9
"""In the place of a stage code: the user says that the word is no stage."""
MOST_CODES: Final = 16
"""A column with more different numbers than this is a measurement."""

_DIGITS = {1: N1, 2: N2, 3: N3, 4: N3}
_MOST_NAMED = 3


@dataclass(frozen=True)
class Coding:
    numbers: Mapping[int, int] = field(default_factory=dict)
    words: Mapping[str, int] = field(default_factory=dict)
    text: str = ""
    """As the user gave it."""

    def or_else(self, numbers: Mapping[int, int] | None) -> "Coding":
        """With what the file says of its numbers, where the user has not said."""
        return replace(self, numbers=self.numbers or numbers or {})

    def code(self, label: str) -> int | None:
        if (value := number(label)) is not None:
            return self.numbers.get(int(value)) if value.is_integer() else None
        code = self.words.get(_key(label)) if self.words else None
        return words.stage_code(label) if code is None else code

    def names(self, label: str) -> bool:
        """Whether a label is the name of one of the five stages."""
        return number(label) is None and self.code(label) not in (None, UNSCORED, EVENT)

    def codes(self, labels: Iterable[str]) -> dict[str, int | None]:
        """Of each different label. Beside W and R, the digits can only be the numbered stages."""
        found = {label: self.code(label) for label in dict.fromkeys(labels)}
        named = set(found.values())
        digits = {value for label in found if (value := number(label)) is not None}
        if not self.numbers and W in named and (R in named or digits <= {1, 2, 3}):
            return self.or_else(_DIGITS).codes(found)
        return found


def parse_coding(coding: object) -> Coding:
    """One of `CODINGS` by name, pairs such as `0=W,5=R` or `Light=N2`, or a mapping of them."""
    if isinstance(coding, Mapping):
        coding = ",".join(f"{label}={stage}" for label, stage in coding.items())
    text = coding if isinstance(coding, str) else ""
    numbers: dict[int, int] = {}
    named, rest = {}, []
    for part in text.split(","):
        label, _, stage = (side.strip() for side in part.partition("="))
        code = EVENT if stage.lower() == "event" else words.stage_code(stage)
        if part.strip().lower() in CODINGS:
            numbers |= CODINGS[part.strip().lower()]
        elif label and code is not None and number(label) is None:
            named[_key(label)] = code
        elif code is not None and re.fullmatch(r"-?[0-9]{1,9}", label):
            numbers[int(label)] = code
        elif part.strip():
            rest.append(part)
    key = legend(",".join(rest))
    if not (numbers or named or key) or max("".join(rest).count("="), len(rest)) > len(key):
        raise InputError(
            f"{repr(coding)[:80]} is not a coding. Give `coding=` one of {', '.join(CODINGS)}, "
            "or pairs such as 0=W,1=N1,2=N2,3=N3,5=R."
        )
    return Coding(numbers | key, named, text)


def legend(text: str) -> dict[int, int]:
    """The pairs in a key such as `0: Wake, 1: N1` or `W=0 N1=1`."""
    name = r"(?:(?:stage|stade|stadium|e?stadio|fase|n-?rem) ?\d|[a-z?][a-z]{0,15}\d?)"
    keys = [
        {
            int(found["number"]): code
            for line in text.splitlines()
            for found in re.finditer(rf"(?<![\w.]){pattern}(?!\w)", words.folded(line))
            if (code := words.stage_code(found["name"])) is not None
        }
        for pattern in (
            rf"(?P<number>-?[0-9]{{1,3}}) ?[:=] ?(?P<name>{name})",
            rf"(?P<name>{name}) ?[:=] ?(?P<number>-?[0-9]{{1,3}})",
        )
    ]
    return max(keys, key=len)


def listed(counts: Counter[str]) -> str:
    """The commonest labels, each with its count."""
    named = ", ".join(f"{text[:30]!r} ({n})" for text, n in counts.most_common(_MOST_NAMED))
    others = len(counts) - _MOST_NAMED
    return f"{named} and {others} more" if others > 0 else named


def remedy(unknown: Iterable[str], known: Collection[int | None], coding: Coding) -> str:
    """A coding that gets the file read, with the likeliest meanings as its example."""
    pairs = [coding.text.replace(" ", "")] if coding.text else []
    lacks_wake = W not in known
    for label in list(unknown)[:_MOST_NAMED]:
        stage = "N2" if words.is_coarse(label) else "W" if lacks_wake else "unscored"
        lacks_wake &= stage != "W"
        shown = label if number(label) is not None else re.sub(r"[\W_]", "", label) or label
        pairs.append(f"{shown[:60]}={stage}")
    return (
        "Say which each is (W, N1, N2, N3, R, unscored or event), "
        f"as in `coding='{','.join(pairs)}'`."
    )


def refusal(
    unknown: Counter[str], known: Collection[int | None], coding: Coding, source: str
) -> InputError:
    """For labels that stand where a stage should, and mean none."""
    values = sorted({value for label in unknown if (value := number(label)) is not None})
    if len(values) > MOST_CODES or not all(value.is_integer() for value in values):
        return InputError(
            f"{source} has measurements, such as {values[0]:g} and {values[-1]:g}, where stages "
            "should be. Give a hypnogram; in a table, title the column of stages `stage`."
        )
    if values and not coding.numbers and not {W, N2} <= set(known):
        fitting = [name for name, key in CODINGS.items() if set(values) <= set(key)]
        shown = {"aasm": "(0 W, 1-3 N1-N3, 4 R)", "rk": "(0 W, 1-4 S1-S4, 5 R)"}
        choices = [f"`coding='{name}'`" for name in fitting[:1]] + fitting[1:]
        described = [
            f"{a} {shown.get(b, '')}".strip() for a, b in zip(choices, fitting, strict=True)
        ]
        return InputError(
            f"{source} gives its stages as numbers ({' '.join(f'{n:g}' for n in values[:9])}), "
            f"which differ between sources. Give {', '.join(described) or '`coding=`'}"
            f"{', or' if fitting else ''} pairs such as 0=W,1=N1,2=N2,3=N3,5=R."
        )
    if all(map(words.is_coarse, unknown)):
        cause = "which does not tell the five stages apart"
    else:
        cause = "which is not a stage" + (" in its coding" if values else " that somnode knows")
    advice = remedy((label for label, _ in unknown.most_common()), known, coding)
    if values and coding.numbers:
        advice = f"Check that the coding is the right one. {advice}"
    return InputError(f"{source} has {listed(unknown)}, {cause}. {advice}")


def _key(label: str) -> str:
    return re.sub(r"[\W_]", "", words.folded(label))[:60] or label
