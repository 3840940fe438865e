"""The four limits that tie an EDF signal's integers to its unit."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from somnode.recording import Channel

_FIELD = re.compile(r"(?=.{1,8}$)[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([Ee][+-]?[0-9]{1,2})?")


class Limits(NamedTuple):
    """The physical limits stay text, since rounding them would change every sample."""

    low: str
    high: str
    digital_low: int
    digital_high: int


class EdfChannel(Channel):
    """A channel with the limits that it was stored with, so that a copy keeps every sample."""

    def __init__(self, channel: Channel, limits: Limits) -> None:
        vars(self).update(vars(channel))
        self.limits = limits


def limits_of(ends: Sequence[str]) -> Limits | None:
    """From the physical minimum and maximum, then the digital; None if EDF+ would refuse them."""
    if not (all(map(_FIELD.fullmatch, ends)) and calibration(*map(float, ends))):
        return None
    low, high, first, last = ends[0], ends[1], float(ends[2]), float(ends[3])
    if first > last:
        low, high, first, last = high, low, last, first
    is_whole = first.is_integer() and last.is_integer()
    return Limits(low, high, int(first), int(last)) if is_whole else None


def calibration(
    low: float, high: float, digital_low: float, digital_high: float
) -> tuple[float, float] | None:
    """Physical = digital * first + second; None where the limits give no such line."""
    if not (abs(high - low) > 0 and abs(digital_high - digital_low) >= 1):
        return None
    gain = (high - low) / (digital_high - digital_low)
    offset = low - gain * digital_low
    return (gain, offset) if abs(gain) < 1e20 and abs(offset) < 1e30 else None
