"""What scoring programs call stages and events, in English, French, German, Spanish, Italian
and Dutch. Case, accents, spaces and punctuation make no difference."""

import re
import unicodedata
from contextlib import suppress
from functools import lru_cache

from somnode import marks
from somnode.hypnogram import N1, N2, N3, UNSCORED, R, W

_ARTIFACT = "a art artifact artefact artefakt artefacto artefatto"
# Rechtschaffen and Kales's stages 3 and 4 are both N3, and their movement time is not scored.
_NAMES = {
    W: "w wk wake awake waking wakefulness s0 n0 eveil eveille reveil veille wach wachzustand "
    "vigilia despierto veglia sveglio wakker waak",
    N1: "n1 s1 nr1 nrem1 nonrem1 norem1 nmor1",
    N2: "n2 s2 nr2 nrem2 nonrem2 norem2 nmor2",
    N3: "n3 s3 nr3 nrem3 nonrem3 norem3 nmor3 n4 s4 nr4 nrem4 nonrem4 norem4 nmor4 n3/n4 s3/s4 "
    "sws deep profond lentprofond tief profundo profondo diep diepe",
    R: "r rem paradoxal sp mor paradojico paradosso",
    UNSCORED: "? u uns unscored unstaged unknown undefined unsure notscored nostage n/a #n/a na "
    "nan m mt mvt movement movementtime mouvement bewegung bewegungszeit movimiento movimento "
    "beweging inconnu indetermine nonscore noncote unbekannt undefiniert nichtbewertet unbewertet "
    "nichtgescort desconocido indefinido sinpuntuar nopuntuado sconosciuto indefinito "
    f"nonclassificato onbekend nietgescoord ongescoord {_ARTIFACT}",
}
_CODE_OF = {name: code for code, names in _NAMES.items() for name in names.split()}
_AFTER_STAGE = {
    **{"0": W, "1": N1, "2": N2, "3": N3, "4": N3, "3/4": N3},
    **{"i": N1, "ii": N2, "iii": N3, "iv": N3, "slowwave": N3, "no": UNSCORED},
}
"""Names only beside a word for stage or sleep, as in `Stade II` or `Stage - No Stage`."""
_STAGE = "stage|stadium|e?stadio|stade|fase|etapa"
_SLEEP = "sleep|schlaf(?:phase)?|slaap|(?:phase)?(?:del|de|du|di)?(?:sommeil|sueno|sonno)"
_STAGE_OR_SLEEP = re.compile(f"{_STAGE}|{_SLEEP}")
_COARSE = re.compile(
    r"|a|n|nr|nrem|nonrem|n1/?n2|light|core|leger|lentleger|lent|leicht|ligero|leggero|lichte?"
    r"|quiet|active"
)
"""What is left of a name, such as `Light sleep` or `Asleep`, that spans several of the stages."""
_PHRASES = {
    R: r"\(?(rem)?\)?(rapideyemovements?|a?mouvements?oculaires?rapides?|schnelle[rn]?augenbewegung"
    r"(en)?|(de|con)?movimientos?ocular(es)?rapidos?|movimentioculari?rapidi|snelleoogbeweging(en)?)"
    r"(\((rem|mor)\))?",
    N3: r"a?ondeslentes|(de)?ondaslentas|(ad?)?ondelente|langsamwellige[rn]|tragegol(f|ven)|delta",
    W: rf"({'|'.join(name for name in _NAMES[W].split() if len(name) > 2)})[(,/+]?"
    r"(with|avec|mit|con|met)?(l[eo]s|gli)?(body)?(move|mouv|beweg|movim|eyes|yeux|augen|ojos|occhi"
    r"|ogen|geschlossen|offen|gesloten|open).*",
}
"""Without their word for sleep. Among events they may be events, as one eye movement is."""
OF_THE_RECORDING = (
    r"recording|record|study|acquisition|aufnahme|aufzeichnung|messung|enregistrement|registro"
    r"|grabacion|registrazione|opname|meting"
)
_ENDED = (
    rf"(?:{OF_THE_RECORDING}|night|nuit|nacht|noche|notte|test|file|data|scoring|hypnogram|psg)s?"
)
_END = re.compile(
    rf"({_ENDED})?(end(e|ed|s)?|stop(ped)?|fine?|final|einde?|eof)"
    rf"((of|the|des?|der|del|della|du|d|la?|van)*{_ENDED})?"
)
_FINDING = (
    r"apn[eo]|hypopn|h?ipopn|arousal|micro.?(r?eveil|despert|risvegl|sleep)|weckreak|desat"
    r"|entsatt|\brera\b|spind|fuseau|\bhuso|\bfuso|spoel|k.?[ck]omplex|comple\w+ k|slow.?(wave|osc)"
)
_EVENT = re.compile(
    _FINDING + r"|cap\b|cap.?a\d|^a[123]$|snor|ronfl|schnarch|ronqu|russ|snurk|\bp?lms?\b|limb"
    r"|\bleg|jambe|bein|pierna|gamba|\bbeen|move|mouvement|beweg|movim|posi[tcz]|supin|prone"
    r"|prono|left|right|upright|dorsal|ventral|lateral|gauche|droit|debout|lage\b|rucken|bauch"
    r"|links|rechts|aufrecht|izquierd|derech|sinistr|destr|\brug|\bbuik|houding|s[ap]o2|oxygen"
    r"|cardi|kardi|heart|pulse?\b|\be[ck]g|respir|breath|cheyne|flow|fluss|flujo|flusso|paradox"
    r"|brux|blink|\beye|muscle|\bemg|cough|notifi|avertiss|warn|benachricht|hinweis|aviso|avviso"
    r"|advertencia|melding|waarschuw|imped|[ck]alibr|bio.?cal|record|\brec\b|analys|montage|video|\bgain"
    r"|filter|[abc]i?pap|pressure|^bad|^edge|boundary|new segment|synthetic|sleep onset|lumiere"
    r"|no raw signal|burst|\bposts\b|theta run|vertex|sawtooth|sharp wave"
    r"|\blicht\w* (aus|an|ein|uit|aan)|\blu(z|ces|ce|ci)\b|^start$"
)


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """In lower case and without accents, also where UTF-8 was saved again as a code page."""
    with suppress(UnicodeError):
        text = text.encode("cp1252").decode()
    parts = unicodedata.normalize("NFKD", text.casefold())
    return "".join(part for part in parts if not unicodedata.combining(part))


def _word(label: str) -> str:
    """Without NSRR's `|code` or the `@@channel` of EDF+."""
    return re.sub(r"[\s_\-–—:*'’\"]|\.$", "", re.split(r"\||@@", folded(label[:200]))[0])


@lru_cache(maxsize=4096)
def stage_code(label: str) -> int | None:
    """The stage that a name such as `Sleep stage 4` or `Éveil` means. A bare number means none."""
    word = _word(label)
    if word in _CODE_OF:
        return _CODE_OF[word]
    if twice := re.fullmatch(r"([^()]+)\(([^()]+)\)", word):
        code = stage_code(twice[1])
        return code if twice[2].isdigit() or code == stage_code(twice[2]) else None
    bare = _STAGE_OR_SLEEP.sub("", word)
    return None if bare == word else _CODE_OF.get(bare, _AFTER_STAGE.get(bare))


@lru_cache(maxsize=4096)
def phrase_code(label: str) -> int | None:
    """The stage that a phrase such as `Rapid eye movement` means where a stage should stand."""
    bare = _STAGE_OR_SLEEP.sub("", _word(label))
    return next((code for code, phrase in _PHRASES.items() if re.fullmatch(phrase, bare)), None)


def begins_as_stage(text: str) -> bool:
    """As `REM with snoring` does."""
    first = re.split(r"[\s_(,/]", text.strip())[0]
    return len(first) > 1 and stage_code(first) not in (None, UNSCORED)


def is_end(text: str) -> bool:
    """Whether a row says that the recording ends, as `End` and `Fin de l'enregistrement` do."""
    return bool(_END.fullmatch(_word(text)))


def says_stage(label: str) -> bool:
    """Whether a label calls itself a stage, as `Stage X` and RemLogic's `SLEEP-S9` do."""
    return bool(re.match(rf"({_SLEEP})?({_STAGE})|sleeps\d", _word(label))) or (
        label.upper().startswith("SLEEP-")
    )


def is_coarse(label: str) -> bool:
    """Whether a label is sleep of no one stage, such as `NREM` or `Light`."""
    word = _word(label)
    bare = _STAGE_OR_SLEEP.sub("", word)
    is_sleep = bool(re.search(_SLEEP, word)) or bare not in ("", "a", "active", "quiet")
    return is_sleep and bool(_COARSE.fullmatch(bare))


def is_artifact(label: str) -> bool:
    """Whether a label in the place of a stage marks its epoch as artifact."""
    return _STAGE_OR_SLEEP.sub("", _word(label)) in _ARTIFACT.split()


def is_lights(label: str) -> bool:
    """Luna's label for an epoch with the lights on."""
    return _word(label) in ("l", "lights")


@lru_cache(maxsize=4096)
def is_event(text: str) -> bool:
    """Whether a text is plainly no stage: an arousal, a position, the lights and so on."""
    return bool(
        marks.kind_of(text) or is_end(text) or _EVENT.search(folded(text).replace("_", " "))
    )


def is_finding(text: str) -> bool:
    """Whether a text names something that programs list with the stage in which it fell."""
    return bool(re.search(_FINDING, folded(text)))
