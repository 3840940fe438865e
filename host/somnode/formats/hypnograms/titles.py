"""What a column's title says that it holds, in the six languages of `words`."""

import re
from collections.abc import Collection
from functools import lru_cache
from typing import Final, Literal

from somnode import marks
from somnode.formats.hypnograms.words import folded, stage_code

Role = Literal["onset", "time", "end", "duration", "epoch", "date"]
"""A `time` does not say whether it is an onset or an end."""

YES: Final = ("1", "true", "yes", "oui", "ja", "si")
_NO = ("0", "false", "no", "non", "nein", "nee")
_SLEEP = r"(sleep|schlaf|slaap) ?"
_STAGE = re.compile(
    rf"({_SLEEP})?(stag(es?|ing)|h?[yi]pno(gram(me?|ma|a)?)?|scoring\d*|stades?|stadi(um|en|a|o)"
    rf"|estadios?|etapas?)( .*)?|{_SLEEP}(phase|fase|profile?|profiel|state)"
    r"|(phase|fase) (de|du|del|di) (sommeil|sueno|sonno)"
)
_AUTOMATIC = r"ai|aut\w*|pred\w*|machine|model|algo\w*|computer|yasa|estimated|device"
_MANUAL = (
    r"man[uo]\w*|hum|human\w*|expert\w*|esperto|visu\w*|true|truth|reference|gold|user|handmatig\w*"
    r"|scorer\d*|scoreur|rater\d*|tech|technician|auswerter|corrected|edited"
)
_AGREED = r"[ck]onsens\w*|final"
_EVENTS = (
    "trial type",
    "description|beschreibung|descripcion|descrizione|(be|om)schrijving",
    "annotations?|anotacion|annotazione|annotatie",
    "events?( type| name)?|evenements?|ereignis(se)?|event[oi]|eventos|gebeurtenis(sen)?",
    "label",
    "value",
    "class",
)
"""In the order in which they are likely to hold the stages."""
_REMARK = re.compile(r"[ck]omm?ent\w*|not(e|es|a|as|iz)|remar\w+|bemerk\w+|opmerk\w+|marker|type?")
_ROLES: dict[Role, str] = {
    "date": "date|datum|fecha|data|(start|begin|end|eind)(date|datum)",
    "duration": "dur\\w*|(epochen)?(dauer|la?e?nge)|(tijds)?duur|length|longueur|lunghezza|lengte",
    "end": "(end|stop|eind)(e|s|time|zeit|tijd)?|fin|fine|final|finish|until|to|bis|tot|hasta",
    "onset": "onsets?|(start|begin|beginn|anfangs?|aanvangs?)(time|zeit|tijd)?|debut|inicio"
    "|inicial|comienzo|inizio|iniziale|from|von|van|desde",
    "time": "time\\w*|datetime|(uhr)?zeit(punkt|stempel)?|heure|temps|horaire|hora|tiempo|ora"
    "|orario|tempo|tijd(stip)?|clock\\w*|elapsed|t|sec|secs|seconds?|mins?|minutes?|hours?",
    "epoch": "epoch\\w*|epoques?|epocas?|epoc|page|seite|pagina|index|unnamed|e|nr|no",
}
_UNITS = {
    "ms|msec|millis\\w*": 1e-3,
    "mins?|minut\\w+": 60.0,
    "h|hrs?|hours?|heures|stunden|horas|ore|uren": 3600.0,
    "s|secs?|se[ckg][ou]nd\\w*": 1.0,
}
_FILLER = re.compile(
    "|".join([*_ROLES.values(), *_UNITS])
    + r"|of|in|the|since|de|d|del|della|dell|di|du|la|l|der|van|und|et|y|n|num\w*|\d+|hh|mm|ss"
    r"|recording|stage|sleep|event|bout|rel\w*|abs\w*|local|utc|unix|stamp"
)
_BEGINNINGS: dict[Role, str] = {
    "duration": "dur|length",
    "onset": "onset|start|begin",
    "time": "time",
}
"""A title that begins so has that role, whatever follows."""


@lru_cache(maxsize=1024)
def _words(title: str) -> tuple[str, ...]:
    spaced = re.sub("(?<=[a-z]{2})(?=[A-Z][a-z])", " ", title[:200])
    return tuple(re.findall(r"[^\W_]+", folded(spaced)))


def plain(title: str) -> str:
    return " ".join(_words(title))


@lru_cache(maxsize=1024)
def role(title: str) -> Role | None:
    """None for a column about something else, such as `Snore duration` or `endsample`."""
    parts = _words(title)
    if not parts or any("sample" in part for part in parts):
        return "epoch" if title.strip() == "#" else None
    if all(map(_FILLER.fullmatch, parts)):
        found = (r for r, names in _ROLES.items() if any(re.fullmatch(names, p) for p in parts))
        return "onset" if parts[:2] in (("time", "from"), ("time", "since")) else next(found, None)
    return next((r for r, begins in _BEGINNINGS.items() if re.match(begins, parts[0])), None)


def seconds_in(title: str) -> float | None:
    """The unit of time that a title names."""
    parts = _words(title)
    if "mm" in parts:
        return None
    return next(
        (s for names, s in _UNITS.items() if any(re.fullmatch(names, p) for p in parts)), None
    )


def counts_epochs(title: str) -> bool:
    """As `Start epoch` and `Duration (epochs)` do, and `Epoch start` does not."""
    parts = _words(title)
    is_last = len(parts) == 2 and re.fullmatch("epoch[se]?|epochen|epoques|epocas", parts[1])
    return bool(is_last) and role(title) in ("onset", "end", "duration")


def is_stage(title: str) -> bool:
    bare = re.sub(rf"^({_AUTOMATIC}|{_MANUAL}|{_AGREED}) ", "", plain(title))
    is_titled = _STAGE.fullmatch(bare) and role(title) is None
    return bool(is_titled) and stage_code(title) is None


def is_bare(title: str) -> bool:
    """Of a column of stages: `Sleep stage`, and not `Stage B` or `Scoring2`."""
    return bool(re.fullmatch(rf"({_SLEEP})?[a-z]+( \w+ (sommeil|sueno|sonno))?", plain(title)))


def is_automatic(title: str) -> bool:
    return scorer_rank(title) < 0


def scorer_rank(title: str) -> int:
    """Whose stages a title names: a program's -1, no one's 0, a scorer's 1, a consensus 2."""
    ranked = ((2, _AGREED), (1, _MANUAL), (-1, _AUTOMATIC))
    return next((n for n, names in ranked if re.search(rf"\b({names})\b", plain(title))), 0)


def event_rank(title: str) -> int | None:
    """For the title of a column that lists events, among which there may be stages."""
    return next((i for i, names in enumerate(_EVENTS) if re.fullmatch(names, plain(title))), None)


def is_text(title: str) -> bool:
    """Of a column of events or of remarks."""
    return event_rank(title) is not None or bool(_REMARK.fullmatch(plain(title)))


def is_artifact(title: str) -> bool:
    """Of a column that flags epochs."""
    return bool(re.fullmatch(r"(is )?(art[ie]fa[ckt]t\w{0,2}|excluded?|bad)", plain(title)))


def is_epoch(title: str) -> bool:
    """Whether a text names epochs, where the role `epoch` is also that of any other counter."""
    return bool(re.search(r"\b(epo[cq]|page)", plain(title)))


def light_states(title: str, cells: Collection[str]) -> dict[str, str | None]:
    """What each cell says in a column of the lights, or None; empty for any other column."""
    names = {"lights_off": "Lights off", "lights_on": "Lights on"}
    if len(cells) > 2 or len(_words(title)) > 2:
        return {}
    if (kind := marks.kind_of(plain(title))) in names:
        other = next(text for each, text in names.items() if each != kind)
        flags = dict.fromkeys(YES, names[kind]) | dict.fromkeys(_NO, other)
        return {cell: flags.get(folded(cell)) for cell in cells}
    if not any(marks.kind_of(f"{part} off") == "lights_off" for part in _words(title)):
        return {}
    states = {cell: names.get(marks.kind_of(f"light {cell}") or "") for cell in cells}
    return states if len(cells) > 1 or all(states.values()) else {}


def is_unit(cell: str) -> bool:
    """Of a cell in a row of units under the titles."""
    is_named = len(_words(cell)) == 1 and seconds_in(cell) is not None
    return is_named or bool(re.fullmatch(r"\[.*\]|\(.*\)|[-%]|bpm|(?i:.*h:mm.*)", cell))
