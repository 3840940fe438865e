"""Hypnograms in XML: of Compumedics Profusion, the NSRR, Philips Alice and Wonambi."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from xml.etree.ElementTree import Element, ParseError, fromstring

from somnode.errors import InputError, warn
from somnode.formats.hypnograms import codings, rows, words
from somnode.formats.hypnograms.codings import CODINGS, Coding
from somnode.formats.hypnograms.epochs import Origin, Scoring, from_scoring
from somnode.formats.hypnograms.lengths import Row, without_impossible
from somnode.formats.text.datetimes import is_real_date
from somnode.formats.text.file import TextFile, number
from somnode.hypnogram import EPOCH_S, UNSCORED, UNSCORED_LABEL, Hypnogram
from somnode.recording import Annotation

_SCORING = re.compile(
    r"PSGAnnotation|CMPStudyConfig|SleepStage|ScoredEvent|PatientStudy|<annotations\b.*<dataset",
    re.IGNORECASE | re.DOTALL,
)
_READ = "Give the XML of Profusion, the NSRR, Alice or Wonambi, or export the stages as text."

_Event = tuple[str, str | None, str | None]
"""Its text, onset and duration, as written."""


def is_xml(head: str) -> bool:
    return bool(re.match(r"\s*<(\?xml|!--|!DOCTYPE|[A-Za-z!][^<>]*>)", head))


def is_scoring_xml(head: str) -> bool:
    return bool(_SCORING.search(head))


def read_stage_xml(file: TextFile, coding: Coding, *, epoch_s: float | None) -> Hypnogram:
    """All count from the recording's start."""
    root = _parse(file)
    if _name(root) == "patientstudy" or _named(root, "stagingdata"):
        return _alice(root, coding, file.name)
    if _named(root, "rater"):
        return _wonambi(root, coding, file.name)
    if not is_scoring_xml(file.opening) and not _named(root, "sleepstage", "scoredevent"):
        raise InputError(
            f"{file.name} is XML (<{_name(root)[:30]}>) without sleep stages in a format that is "
            f"read. {_READ}"
        )
    stated_s = number(_text(root, "epochlength"))
    if stated_s is not None and stated_s <= 0:
        stated_s = None
    if epoch_s and stated_s and epoch_s != stated_s:
        warn(f"{file.name} states epochs of {stated_s:g} s, so `epoch_s=` is not used.")
    scoring = _profusion(root, coding.or_else(CODINGS["rk"]), stated_s or epoch_s, file.name)
    return from_scoring(_with_notes(scoring, _lights(root)), Origin(), source=file.name)


def _parse(file: TextFile) -> Element:
    """From text that is decoded already, since files are saved again without their declaration."""
    text = "\n".join(file.lines()).strip()
    if re.search("<!ENTITY", text):
        raise InputError(f"{file.name} defines XML entities, as no scoring file does. Remove them.")
    try:
        return fromstring(re.sub(r"^<\?xml[^>]*>", "", text))
    except (ParseError, ValueError) as error:
        if not is_scoring_xml(text):
            raise InputError(f"{file.name} is in a format that is not read. {_READ}") from None
        raise InputError(
            f"{file.name} is cut short or is not valid XML ({error}). Export it again."
        ) from None


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2].lower()


def _named(root: Element, *names: str) -> list[Element]:
    return [element for element in root.iter() if _name(element) in names]


def _text(root: Element, *names: str) -> str:
    return next(((element.text or "").strip() for element in _named(root, *names)), "")


def _with_notes(scoring: Scoring, notes: Iterable[Annotation]) -> Scoring:
    return replace(scoring, notes=[*scoring.notes, *notes])


def _stage_row(event: _Event, source: str) -> Row:
    onset_s, duration_s = number(event[1] or ""), number(event[2] or "0")
    if onset_s is None or duration_s is None:
        raise InputError(
            f"{source} has a stage, {event[0][:40]!r}, whose Start or Duration is not a number of "
            "seconds. Export it again."
        )
    return Row(onset_s, duration_s, event[0] or UNSCORED_LABEL)


def _event_rows(events: Iterable[_Event], source: str) -> list[Row]:
    found: list[Row] = []
    untimed: Counter[str] = Counter()
    for text, onset, duration in events:
        if (onset_s := number(onset or "")) is None:
            untimed[text] += 1
        else:
            found.append(Row(onset_s, number(duration or "") or 0.0, text))
    if untimed:
        warn(f"{source} has events without a time, left out: {codings.listed(untimed)}.")
    return found


def _notes(events: Iterable[_Event], source: str) -> list[Annotation]:
    return [row.note() for row in without_impossible(_event_rows(events, source), source, warn)]


def _lights(root: Element) -> list[Annotation]:
    """From elements or attributes. Lights that were never set are both 0."""
    fields = [(_name(e), e.text or "") for e in root.iter()]
    fields += [(name.lower(), value) for e in root.iter() for name, value in e.attrib.items()]
    off_s, on_s = (
        [
            s
            for name, text in fields
            if re.fullmatch(names, name) and (s := number(text)) is not None
        ]
        for names in ("lights?(off|out)", "lights?on")
    )
    notes = [Annotation(s, 0.0, "Lights off") for s in off_s[:1] if s > 0 or any(on_s)]
    return notes + [Annotation(s, 0.0, "Lights on") for s in on_s[-1:] if s > 0]


def _start(text: str) -> Origin:
    with suppress(ValueError):
        start = datetime.fromisoformat(text).replace(tzinfo=None)
        if is_real_date(start):
            return Origin(start)
    return Origin()


def _profusion(root: Element, coding: Coding, epoch_s: float | None, source: str) -> Scoring:
    """Also the NSRR's, which names a stage `Stage 2 sleep|2` or `SDO:...Sleep-N2`."""
    staged, events = [], []
    for event in _named(root, "scoredevent"):
        concept, kind = _text(event, "eventconcept", "name"), _text(event, "eventtype").lower()
        name, _, digits = concept.partition("|")
        name = re.sub(r"(?i)^S[DR]O:(NonRapidEyeMovementSleep-)?|State$", "", name)
        name = re.sub("(?i)RapidEyeMovement", "R", name)
        code, times = coding.code(name), (_text(event, "start"), _text(event, "duration"))
        is_epoch = code is not None and (code != UNSCORED or concept.startswith(("SDO", "SRO")))
        if kind.startswith("stages") or (not kind and is_epoch and number(name) is None):
            staged.append((digits if code is None and number(digits) is not None else name, *times))
        else:
            events.append((concept, *times))
    if listed := [(e.text or "").strip() or UNSCORED_LABEL for e in _named(root, "sleepstage")]:
        scoring = rows.from_labels(listed, epoch_s or EPOCH_S, coding, source=source)
    elif staged:
        timed = [_stage_row(event, source) for event in staged]
        scoring = rows.from_rows(timed, coding, source=source, has_events=False, epoch_s=epoch_s)
    else:
        raise _not_staged(source)
    return _with_notes(scoring, _notes(events, source))


def _not_staged(source: str) -> InputError:
    return InputError(f"{source} is a scoring without sleep stages. Export it once it is staged.")


def _is_staged(labels: Iterable[str]) -> bool:
    return any(words.stage_code(label) != UNSCORED for label in labels)


def _alice(root: Element, coding: Coding, source: str) -> Hypnogram:
    """A stage lasts until the next, and the last until the recording ends."""
    stagings = []
    for kind in ("userstaging", "machinestaging"):
        # A staging has a list for each set of rules, such as the AASM's and R&K.
        for rules in (e for staging in _named(root, kind) for e in (staging, *staging)):
            listed = [element for element in rules if _name(element) == "stage"]
            if _is_staged(element.get("Type", "") for element in listed):
                stagings.append((kind, listed))
    if not stagings:
        raise _not_staged(source)
    kind, listed = stagings[0]
    sessions = _named(root, "session")
    lengths_s = (number(e.text or "") for s in sessions for e in s if _name(e) == "duration")
    timed = [_stage_row((e.get("Type", ""), e.get("Start"), None), source) for e in listed]
    timed.sort(key=lambda row: row.onset_s)
    end_s = sum(filter(None, lengths_s))
    if len(timed) > 1 and 0 < end_s <= timed[-1].onset_s < end_s + EPOCH_S:
        timed.pop()  # It only marks the end.
    ends_s = [*(row.onset_s for row in timed[1:]), max(end_s, timed[-1].onset_s)]
    timed = [replace(r, duration_s=at - r.onset_s) for r, at in zip(timed, ends_s, strict=True)]
    scoring = rows.from_rows(timed, coding, source=source, has_events=False)
    events = [
        (_text(e, "comment") or e.get("Type", ""), e.get("Start"), e.get("Duration"))
        for e in _named(root, "event")
    ]
    scoring = _with_notes(scoring, _lights(root) + _notes(events, source))
    hypnogram = from_scoring(scoring, _start(_text(root, "recordingstart")), source=source)
    if len(sessions) > 1:
        warn(f"{source} has {len(sessions)} sessions, which are taken to follow without a pause.")
    if kind == "userstaging":
        return hypnogram
    warn(f"{source} has no scorer's stages, so those of Alice's automatic staging are used.")
    return replace(hypnogram, origin="model")


def _wonambi(root: Element, coding: Coding, source: str) -> Hypnogram:
    """An epoch of poor quality is marked as artifact."""
    raters = [
        r for r in _named(root, "rater") if _is_staged(e.text or "?" for e in _named(r, "stage"))
    ]
    if not raters:
        raise _not_staged(source)
    if raters[1:]:
        warn(f"{source} has {len(raters)} raters. The first, {raters[0].get('name')!r}, is used.")

    def event(text: str, element: Element, prefix: str) -> _Event:
        start, end = (_text(element, f"{prefix}_{edge}") for edge in ("start", "end"))
        return text, start, str(max((number(end) or 0) - (number(start) or 0), 0))

    epochs = _named(raters[0], "epoch")
    timed = [_stage_row(event(_text(e, "stage"), e, "epoch"), source) for e in epochs]
    events = [event("Artifact", e, "epoch") for e in epochs if _text(e, "quality") == "Poor"]
    events += [
        event(_text(e, "bookmark_name"), e, "bookmark") for e in _named(raters[0], "bookmark")
    ]
    for kind in _named(raters[0], "event_type"):
        events += [event(kind.get("type", ""), e, "event") for e in _named(kind, "event")]
    scoring = rows.from_rows(timed, coding, source=source, has_events=False)
    scoring = _with_notes(scoring, _notes(events, source))
    return from_scoring(scoring, _start(_text(root, "start_time")), source=source)
