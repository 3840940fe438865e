"""A session's state, as a user is told it."""

from somnode.core.commands import RadioMode
from somnode.core.records import EndReason, NightFlag
from somnode.core.replies import State
from somnode.link.battery import charge_pct
from somnode.link.recorder.live import END_WORDS, LiveStatus, Phase, names_in, warnings_of
from somnode.link.recorder.session import Session
from somnode.link.recorder.store import samples_in
from somnode.night import RATE_HZ

CARRIES_ON = "The headset has gone on to record another night. Fetch that with somnode sync."


def status_of(session: Session, *, may_be_radio: bool) -> LiveStatus:
    client, index = session.client, session.file.index
    headset, leads, end = session.headset, session.leads, index.end
    running = None if end else session.running
    sleeps = may_be_radio and session.running and session.running.radio != RadioMode.LIVE
    samples = samples_in(index) if end else max(session.samples, samples_in(index))
    return LiveStatus(
        phase=_phase(session),
        link="radio_off" if sleeps and client.state != "connected" else client.state,
        problem=client.problem,
        leads=leads,
        synthetic=index.header is not None and NightFlag.SYNTHETIC in index.header.flags,
        recorded_s=samples / RATE_HZ,
        epochs=session.backfill.epochs,
        stored=index.stored,
        battery_pct=charge_pct(headset.battery_mv) if headset else None,
        lead_off=names_in(running.lead_off_mask, leads) if running else (),
        raw=names_in(running.raw_mask, leads) if running else (),
        raw_stop_s=index.raw_stop / RATE_HZ,
        reconnects=client.reconnects,
        drift_ppm=session.drift_ppm,
        end_reason=END_WORDS[end.reason if end else EndReason.RECORDING],
        warnings=_warnings(session),
        checking=session.requests.check,
        check=session.check,
    )


def _phase(session: Session) -> Phase:
    if session.complete:
        return "complete"
    if session.file.index.header is None:
        return "waiting"
    return "fetching" if session.file.index.end else "recording"


def _warnings(session: Session) -> tuple[str, ...]:
    if (headset := session.headset) is None:
        return ()
    found = [*warnings_of(headset)]
    found += [said[0].upper() + said[1:] for said in (session.refusal, session.check_fault) if said]
    if headset.state == State.RECORDING and not session.running and session.file.index.end:
        found.append(CARRIES_ON)
    return tuple(found)
