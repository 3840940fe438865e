"""Insomnia: long to fall asleep or long awake, in a night of low efficiency."""

from somnode.sleep.measures.reference import OLDER_YEARS
from somnode.sleep.measures.statistics import EPOCH_MIN, LABELS, format_value
from somnode.sleep.screening.evidence import (
    MEND_THE_SIGNAL,
    RECORD_A_WHOLE_NIGHT,
    Evidence,
    Shortfall,
)
from somnode.sleep.screening.result import Measure, Rule, Screen, listed

# Lichstein et al., Behav Res Ther 2003; 41: 427.
LONG_WAKE_MIN = 30
NIGHTS_A_WEEK = 3
LOW_EFFICIENCY_PCT = 85

RULE = Rule(
    name="insomnia",
    title="Insomnia",
    threshold=f"Over {LONG_WAKE_MIN} min to fall asleep or awake during the night, together with "
    f"sleep efficiency under {LOW_EFFICIENCY_PCT} %; across nights, {NIGHTS_A_WEEK} or more a "
    "week.",
    source="Lichstein et al. 2003 (Behav Res Ther 41: 427); 85 % is the customary limit.",
    trust="Low on one night. Anyone can sleep badly once, above all when wearing electrodes. On "
    "expert-scored nights the rule flagged 4 of 6 people with insomnia, but also 2 of 11 healthy "
    "controls and 45 of 100 members of the general public. Insomnia is diagnosed "
    "from a complaint that lasts months and affects the day, never from a recording.",
    does_not_rule_out="Insomnia: many people who have it record a normal night, and waking too "
    "early is not counted.",
    if_flag="If you feel well by day, one such night needs nothing. Otherwise record a week or two "
    "(somnode trend). See a doctor if you sleep badly three nights a week and it affects your "
    "days; ask about cognitive behavioural therapy for insomnia.",
    if_clear="If you often sleep badly and it affects your days, see a doctor all the same.",
)


def screen(evidence: Evidence) -> Screen:
    stats = evidence.statistics
    onset = evidence.onset
    gaps_before_min = evidence.long_gaps_min(0, onset)
    latency_min = (stats.tib_min if onset is None else onset * EPOCH_MIN) - gaps_before_min
    slow, wakeful = latency_min > LONG_WAKE_MIN, (stats.waso_min or 0) > LONG_WAKE_MIN
    low = stats.efficiency_pct is not None and stats.efficiency_pct < LOW_EFFICIENCY_PCT
    measures = [
        Measure(key, LABELS[key].name, getattr(stats, key), LABELS[key].unit, limit, crossed)
        for key, limit, crossed in (
            ("efficiency_pct", f"under {LOW_EFFICIENCY_PCT} %", low),
            ("sol_min", f"over {LONG_WAKE_MIN} min", slow),
            ("waso_min", f"over {LONG_WAKE_MIN} min", wakeful),
        )
    ]
    if shortfall := evidence.bedtime_shortfall:
        return shortfall.answer(RULE, measures)
    if onset is None:
        in_bed = format_value(stats.tib_min, "min")
        return RULE.flag(f"No sleep was scored in {in_bed} in bed.", measures)
    efficiency, latency, awake = (measure.text for measure in measures)
    if stats.sol_min is None:
        latency = f"at least {format_value(latency_min, 'min')}"
    parts = [f"falling asleep took {latency}", f"waking during the night added up to {awake}"]
    if low and (slow or wakeful):
        found = listed([part for part, over in zip(parts, (slow, wakeful), strict=True) if over])
        return RULE.flag(
            f"On this night {found}; sleep filled {efficiency} of the time in bed. "
            + _caveats(evidence, slow=slow),
            measures,
        )
    if shortfall := _hidden_wake(evidence):
        return shortfall.answer(RULE, measures)
    verdict = "That is within the limits."
    if slow or wakeful:
        verdict = f"That is over {LONG_WAKE_MIN} min awake, but the night as a whole was efficient."
    elif low:
        last = format_value(stats.final_wake_min, "min")
        verdict = (
            f"Neither spell of wake is over the limit; another {last} came after the last sleep."
        )
    return RULE.clear(
        f"On this night {listed(parts)}; sleep filled {efficiency} of the time in bed. {verdict}",
        measures,
    )


def _hidden_wake(evidence: Evidence) -> Shortfall | None:
    """A night is clear only if it would be so were its long gaps all wake."""
    stats = evidence.statistics
    if evidence.onset_shortfall:
        return evidence.onset_shortfall
    if evidence.extent.reason:
        return Shortfall(evidence.extent.reason, RECORD_A_WHOLE_NIGHT)
    gaps_min = evidence.long_gaps_min()
    inside_min = evidence.long_gaps_min(evidence.onset or 0)
    longest_min = max(stats.sol_min or 0, (stats.waso_min or 0) + inside_min)
    efficiency_pct = 100 * stats.tst_min / (stats.tst_min + stats.w_min + gaps_min)
    if gaps_min and longest_min > LONG_WAKE_MIN and efficiency_pct < LOW_EFFICIENCY_PCT:
        return Shortfall(
            f"{format_value(gaps_min, 'min')} of the night could not be scored. If that was spent "
            "awake, the night is over the limits.",
            MEND_THE_SIGNAL,
        )
    return None


def _caveats(evidence: Evidence, *, slow: bool) -> str:
    context = evidence.context
    said = []
    if slow and context.lights(evidence.hypnogram).off_s is None:
        said.append(
            "That counts from the start of the recording: if you were not yet trying to sleep, "
            "give `Context(lights_off=)`."
        )
    if context.age is not None and context.age >= OLDER_YEARS:
        said.append("Healthy people of your age often have nights like this.")
    return " ".join(said)
