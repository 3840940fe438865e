"""How a channel's values become an EDF's integers: without any change where that can be done."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Final

import numpy as np
from numpy.typing import NDArray

from somnode.errors import InputError
from somnode.formats.edf_limits import EdfChannel, Limits, calibration
from somnode.formats.signals.records import calibrated
from somnode.recording import MICROVOLTS, Channel, Samples

COARSE_STEP_UV: Final = 0.5
"""Half a microvolt a step adds noise about as large as a good amplifier's own."""

_NUMBER_WIDTH = 8
_MICROVOLTS_IN = {MICROVOLTS: 1.0, "mV": 1e3, "V": 1e6}
# Half the range of the headset's ADS1299. The whole range has no limits of eight characters.
_HEADSET = Limits("-93750", "93750", -(2**22), 2**22)
_MOST_DECIMALS = 3
_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Scale:
    limits: Limits
    unit: str
    """Of the limits."""
    sample_bytes: int
    factor: float = 1.0
    """From that unit to the channel's."""
    is_exact: bool = True

    @property
    def step(self) -> float:
        return abs(self._line[0]) * self.factor

    @property
    def _line(self) -> tuple[float, float]:
        line = calibration(float(self.limits.low), float(self.limits.high), *self.limits[2:])
        assert line
        return line

    def digital(self, values: Samples) -> NDArray[np.int32]:
        gain, offset = self._line
        top = 256**self.sample_bytes // 2
        digital = np.empty(len(values), "<i4")
        for first in range(0, len(values), _AT_ONCE):
            piece = values[first : first + _AT_ONCE].astype(np.float64) / self.factor
            digital[first : first + _AT_ONCE] = np.rint((piece - offset) / gain).clip(-top, top - 1)
        return digital

    def fitted(self) -> "Scale | None":
        """Some files state digital limits beyond their bits. These keep its integers."""
        gain, offset = self._line
        top = 256**self.sample_bytes // 2
        if self.limits.digital_low >= -top and self.limits.digital_high < top:
            return self
        ends = [digital * gain + offset for digital in (-top, top - 1)]
        if max(map(abs, ends)) >= 10 ** (_NUMBER_WIDTH - 1):
            return None
        low, high = map(decimal, ends)
        is_close = max(abs(float(low) - ends[0]), abs(float(high) - ends[1])) < abs(gain) / 2
        limits = Limits(low, high, -top, top - 1)
        return replace(self, limits=limits, is_exact=False) if is_close else None

    def keeps(self, values: Samples) -> bool:
        """Whether every value would be read back as it is."""
        for first in range(0, len(values), _AT_ONCE):
            piece = values[first : first + _AT_ONCE]
            piece = piece[np.isfinite(piece)]
            with np.errstate(over="ignore"):
                back = calibrated(self.digital(piece), *self._line) * np.float32(self.factor)
            if not np.array_equal(back, piece):
                return False
        return True


def decimal(value: float, rounding: Callable[[float], int] = round) -> str:
    """The closest that eight characters come to `value`, from the side that `rounding` takes."""
    for places in range(_NUMBER_WIDTH - 2, -1, -1):
        text = f"{rounding(value * 10**places) / 10**places:.{places}f}"
        if len(text) <= _NUMBER_WIDTH:
            return text.rstrip("0").rstrip(".") if places else text
    raise InputError(f"{value:g} is too large for an EDF header. Check `unit=`, or export to CSV.")


def scale_for(channel: Channel, values: Samples, sample_bytes: int) -> Scale:
    """One that keeps the values, or else the finest that covers them."""
    for scale in _own_scales(channel, sample_bytes):
        if scale.keeps(values) and (fitted := scale.fitted()):
            return fitted
    present = np.isfinite(values)
    low = float(values.min(where=present, initial=np.inf)) if present.any() else 0.0
    high = float(values.max(where=present, initial=low))
    high = high if high > low else max(low + 1, float(np.nextafter(np.float32(low), np.inf)))
    ends = decimal(low, math.floor), decimal(high, math.ceil)
    top = 256**sample_bytes // 2
    for limits in _common_limits(low, high):
        scale = Scale(limits, channel.unit, sample_bytes)
        if -top <= limits.digital_low and limits.digital_high < top and scale.keeps(values):
            return scale
    return Scale(Limits(*ends, -top, top - 1), channel.unit, sample_bytes, is_exact=False)


def _own_scales(channel: Channel, sample_bytes: int) -> Iterator[Scale]:
    """The limits that it was read with, in each unit that they may have been taken to be in."""
    if isinstance(channel, EdfChannel):
        units = _MICROVOLTS_IN if channel.unit == MICROVOLTS else {channel.unit: 1.0}
        for unit, factor in units.items():
            yield Scale(channel.limits, unit, sample_bytes, factor)


def _common_limits(low: float, high: float) -> Iterator[Limits]:
    """For numbers with a few decimals, as a text file has them, and for the headset's counts."""
    for places in range(_MOST_DECIMALS + 1):
        first, last = round(low * 10**places), round(high * 10**places)
        if first < last and max(-first, last) < 10 ** (_NUMBER_WIDTH - 2):
            yield Limits(decimal(first / 10**places), decimal(last / 10**places), first, last)
    if max(-low, high) <= float(_HEADSET.high):
        yield _HEADSET


def is_coarse(channel: Channel, scale: Scale) -> bool:
    """Whether storing it would add noise to a biopotential."""
    is_judged = channel.unit == MICROVOLTS and channel.role != "other"
    return is_judged and not scale.is_exact and scale.step > COARSE_STEP_UV


def needs_24_bits(channel: Channel) -> bool:
    """Where 16 would add noise, or would change the samples of a BDF."""
    values = channel.load()
    scale = scale_for(channel, values, 2)
    is_from_bdf = not scale.is_exact and any(s.keeps(values) for s in _own_scales(channel, 3))
    return is_from_bdf or is_coarse(channel, scale)
