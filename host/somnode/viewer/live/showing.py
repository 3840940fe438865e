"""What the page says of a live night. It gives nothing as present that was only once true."""

from typing import Final

from somnode.hypnogram import EPOCH_S
from somnode.link.recorder.follower import Follower
from somnode.link.recorder.live import LiveStatus
from somnode.night import Night
from somnode.report import night_words, style
from somnode.report.page import duration
from somnode.sleep.quality import eeg_indices
from somnode.sleep.staging import default_stager
from somnode.viewer import overview
from somnode.viewer.live.bedtime import is_low
from somnode.viewer.messages import for_page
from somnode.viewer.packing import Json

_LINK_WORDS: Final = {
    "connecting": "Connecting",
    "connected": "Connected",
    "silent": "Silent",
    "lost": "Lost",
    "radio_off": "Radio asleep",
}
_RECORDED_ANYWAY: Final = (
    "The night is being recorded, but it gets no report until you run the command that way."
)


def warnings(follower: Follower, status: LiveStatus, objection: str) -> list[str]:
    said, at_bedtime = [], status.phase == "waiting"
    if objection:
        then = "Then run the command again." if at_bedtime else _RECORDED_ANYWAY
        said.append(f"{for_page(objection[0].upper() + objection[1:])} {then}")
    if status.link in ("connecting", "silent", "lost") and not at_bedtime:
        said.append(
            "The headset is out of reach. If it is still on, it records on by itself, and what is "
            "missed is fetched when it is back."
        )
    elif status.link != "connected" and at_bedtime and status.problem:
        said.append(
            "No headset answers. Switch it on and check its cable; for the radio, press its "
            f"button. (The last try: {status.problem}.)"
        )
        if names := ", ".join(sorted(path.name for path in follower.unfinished)):
            said.append(f"Unfinished, and resumed if the headset still has it: {names}.")
    if status.link == "connected":
        said += [f"Not touching the skin: {', '.join(status.lead_off)}."] * bool(status.lead_off)
        said += status.warnings
    if len(follower.parts) > 1:
        said.append("The headset was reset. The night goes on, with a gap.")
    return [*said, *follower.notes]


def battery(status: LiveStatus) -> Json:
    percent = status.battery_pct
    if percent is None or status.link != "connected":
        return {"percent": 0, "text": "not known", "low": False}
    return {"percent": percent, "text": f"{percent} %", "low": is_low(percent)}


def figures(status: LiveStatus) -> Json:
    connected, recorded = status.link == "connected", duration(status.recorded_s // 60)
    is_fetching = connected and status.phase == "fetching"
    return {
        "Recorded": recorded if connected else f"at least {recorded}",
        "Link": "Fetching the rest" if is_fetching else _LINK_WORDS[status.link],
        "Epochs to refill": str(status.missing) if connected else "not known yet",
        "Battery": battery(status)["text"],
    }


def so_far(night: Night | None) -> Json:
    if night is None or not night.features.present.any():
        return {"stage": "Not yet", "explanation": f"The first epoch comes after {EPOCH_S} s."}
    if all(lead.role != "eeg" for lead in night.leads):
        return {"stage": "None", "explanation": "The headset’s montage has no EEG channel."}
    stages = default_stager.stage(night)
    stage = stages.stages[-1]
    settling = night.epochs < default_stager.FEWEST_EPOCHS
    minutes = default_stager.FEWEST_EPOCHS * EPOCH_S // 60
    return overview.timeline(night, night.leads[eeg_indices(night)[0]].name) | {
        "stages": stages.stages,
        "stage": f"After {minutes} min" if settling else style.STAGE_NAMES[stage],
        "credit": f"{night_words.credit(stages)} They are provisional, above all early in the "
        "night, and change as more of it comes in.",
    }
