"""A night's screens as its summary holds them, where the signal behind them is not at hand."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from somnode.sleep.nights.diary import Entry
from somnode.sleep.screening import apnea, rbd, sleepiness
from somnode.sleep.screening.result import STATUS_LABELS, Measure, Screen

_NEED_SIGNAL = ("apnea", "narcolepsy", "rbd", "sleepiness")
_SAME_NIGHT = ("lights_off_s", "lights_on_s", "tst_min", "rem_min")
# A summary holds values alone. Here is each one's label, its unit, and the limit that it may reach.
_FROM_SIGNAL: dict[str, tuple[str, str, float | None]] = {
    "odi4_per_h": ("Oxygen falls of 4 %", "/h", apnea.EVENTS_PER_H),
    "odi3_per_h": ("Oxygen falls of 3 %", "/h", apnea.SHALLOW_DESATURATIONS_PER_H),
    "low_oxygen_pct": (
        f"Share of sleep with oxygen under {apnea.LOW_OXYGEN_PCT} %",
        "%",
        apnea.LOW_OXYGEN_SHARE_PCT,
    ),
    "lowest_oxygen_pct": ("Lowest oxygen", "%", None),
    "airflow_events_per_h": ("Airflow events", "/h", apnea.EVENTS_PER_H),
    "airflow_pauses_per_h": ("Of them, complete pauses", "/h", None),
    "arousal_index_per_h": ("Arousals", "/h", None),
    "microsleeps": ("Microsleeps while meant to be awake", "", sleepiness.MICROSLEEPS),
    "microsleeps_in_bed": ("Microsleeps in bed (normal)", "", None),
}
# What `for_person` adds to a reason. A trend adds it once, to its own screens.
_RAISED = re.compile(r"Your .*? total of .*?\. The recording (agrees|did not raise this)\. ")
_ADDED = re.compile(r"^The limits are for adults, and children's differ\. | Your .* total of .*$")


def with_saved_screens(entry: Entry, summary: Mapping[str, Any]) -> Entry | None:
    """None where the summary is of other stages or other lights than the entry has."""
    try:
        if any(summary["sleep"][key] != getattr(entry.statistics, key) for key in _SAME_NIGHT):
            return None
        saved = {n: _restored(entry.screens[n], summary["screening"][n]) for n in _NEED_SIGNAL}
    except (LookupError, TypeError, ValueError, AttributeError):
        return None
    return replace(entry, screens=entry.screens | saved)


def _restored(plain: Screen, saved: Mapping[str, Any]) -> Screen:
    """`plain` is the same screen from the stages alone."""
    status, reason, step = saved["status"], saved["reason"], saved["next_step"]
    if status not in STATUS_LABELS:
        raise ValueError(status)
    if raised := _RAISED.match(reason):
        reason = reason[raised.end() :]
        if raised[1] != "agrees":
            step = plain.next_step
            is_clear = plain.status == "clear" or reason.startswith("Breathing was within")
            status = "clear" if is_clear else "not_assessable"
    measures = tuple(_measures(plain, saved["values"]))
    return replace(
        plain, status=status, reason=_ADDED.sub("", reason), next_step=str(step), measures=measures
    )


def _measures(plain: Screen, values: Mapping[str, Any]) -> Iterator[Measure]:
    known = {measure.key: measure for measure in plain.measures}
    for key, saved in values.items():
        value = None if saved is None else float(saved)
        if key in _FROM_SIGNAL:
            label, unit, limit = _FROM_SIGNAL[key]
            said = f"{limit}{' %' * (unit == '%')} or more" if limit else ""
            yield Measure(key, label, value, unit, said, bool(limit and (value or 0) >= limit))
        elif plain.name == "rbd" and key in known:
            is_low = key == "atonia_index" and value is not None and value <= rbd.BORDERLINE_INDEX
            yield replace(known[key], value=value, crossed=is_low)
        elif key in known:
            yield known[key]
