"""When the lights went off and on, and who says so."""

from dataclasses import dataclass
from typing import Final, Literal

from somnode import marks
from somnode.hypnogram import EPOCH_S, Hypnogram

Origin = Literal["given", "file", "none"]
_ORIGINS: Final = {"given": "as given", "file": "as the file marks it"}


@dataclass(frozen=True)
class Lights:
    """In seconds from the start. None is the recording's own start or end."""

    off_s: float | None = None
    on_s: float | None = None
    off_from: Origin = "none"
    on_from: Origin = "none"
    remarks: tuple[str, ...] = ()
    """What a reader should know about the file's marks."""

    @property
    def known(self) -> bool:
        return self.off_s is not None or self.on_s is not None

    def describe(self) -> str:
        if not self.known:
            return "The whole recording, with no lights-off or lights-on time."
        off = _moment("lights off", self.off_s, self.off_from) or "the start"
        return f"From {off} to {_moment('lights on', self.on_s, self.on_from) or 'the end'}."

    def as_dict(self) -> dict[str, object]:
        return {"off_from": self.off_from, "on_from": self.on_from}


def lights(
    hypnogram: Hypnogram, off_s: float | None, on_s: float | None, *, use_marks: bool
) -> Lights:
    """The times that are given, and for each that is not, the file's mark."""
    marked_off_s, marked_on_s = marks.lights_s(hypnogram.annotations)
    if (marked_off_s is None and marked_on_s is None) or not use_marks:
        remarks = ("The file's marks of the lights are ignored, as asked.",)
        is_marked = (marked_off_s, marked_on_s) != (None, None)
        return Lights(off_s, on_s, _origin(off_s), _origin(on_s), remarks * is_marked)
    length_s = len(hypnogram) * EPOCH_S
    off, on = (marked_off_s if off_s is None else off_s), (marked_on_s if on_s is None else on_s)
    if (on is not None and on < max(off or 0, 0) + EPOCH_S) or (off or 0) > length_s - EPOCH_S:
        unfit = "The file's marks of the lights leave no time in bed, so they are not used."
        return Lights(off_s, on_s, _origin(off_s), _origin(on_s), (unfit,))
    found = Lights(off, on, _origin(off_s, marked_off_s), _origin(on_s, marked_on_s))
    said = [f"Time in bed: {found.describe()[0].lower()}{found.describe()[1:]}"]
    for name, given_s, marked_s in (("off", off_s, marked_off_s), ("on", on_s, marked_on_s)):
        if given_s is not None and marked_s is not None and abs(given_s - marked_s) >= EPOCH_S:
            said.append(f"The file marks lights {name} {_when(marked_s)}, which is overridden.")
    if "file" in (found.off_from, found.on_from):
        middles_s = hypnogram.onsets_s[hypnogram.asleep] + EPOCH_S / 2
        outside = int(((middles_s < (off or 0)) | (middles_s > (on or length_s))).sum())
        if outside:
            said.append(f"{outside * EPOCH_S / 60:g} min of sleep outside that is not counted.")
        said.append(
            "To change it, give `Context(lights_off=)`, `Context(lights_on=)` or "
            "`Context(ignore_lights=True)`."
        )
    return Lights(off, on, found.off_from, found.on_from, (" ".join(said),))


def _origin(given_s: float | None, marked_s: float | None = None) -> Origin:
    return "given" if given_s is not None else "none" if marked_s is None else "file"


def _moment(name: str, onset_s: float | None, origin: Origin) -> str:
    return "" if onset_s is None else f"{name} ({_when(onset_s)}, {_ORIGINS[origin]})"


def _when(onset_s: float) -> str:
    return f"{round(abs(onset_s) / 60, 1):g} min {'before' if onset_s < 0 else 'after'} the start"
