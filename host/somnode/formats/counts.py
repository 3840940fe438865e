"""Whole numbers without a unit: a converter's counts, or microvolts that were rounded."""

import re
from collections.abc import Sequence

import numpy as np

from somnode.errors import InputError
from somnode.formats.units import ADS1299_COUNT
from somnode.recording import Channel, typical_sd

SAYS_COUNTS = re.compile(r"(?<![a-z])(adc|counts|lsbs?|adu|digits|ads1\d\d\d)(?![a-z])", re.I)

_MOST_SD_UV = 150
"""In a typical second. Deep sleep has under half of this, and a child's not much more."""
_MOST_OFFSET_UV = 750_000
"""No electrode has so large an offset, and few amplifiers have the range for it."""
_MID_SCALES = tuple(2 ** (bits - 1) for bits in (10, 12, 14, 16))
_NEAR_MID_SCALE = 0.05
_LOOKED_AT = 100_000


def check_not_counts(channels: Sequence[Channel], source: str, *, is_said: bool = False) -> bool:
    """Whether all are whole numbers, and so may be counts even so.

    `is_said`: the file's titles or remarks speak of a converter.
    """
    signs = []
    for channel in channels:
        whole = channel.load()
        values = whole[:: max(len(whole) // _LOOKED_AT, 1)]
        values = values[np.isfinite(values)]
        if (values % 1).any():
            return False
        if spread := typical_sd(whole, channel.rate_hz):
            signs.append(_sign(spread, float(np.median(values))))
    found = [sign for sign in signs if sign]
    if signs and (is_said or len(found) > len(signs) / 2):
        why = found[0] if found else "that it calls a converter's"
        raise InputError(
            f"{source} states no unit and holds whole numbers {why}, so they are likely counts "
            f"and not microvolts. Give the size of one count, such as `unit='{ADS1299_COUNT}'` for "
            "an ADS1299 at gain 24, or `unit='uV'` if they are microvolts."
        )
    return bool(signs)


def _sign(spread: float, level: float) -> str | None:
    if spread > _MOST_SD_UV:
        return f"that vary by {spread:,.0f} a second"
    is_centred = any(abs(level / middle - 1) < _NEAR_MID_SCALE for middle in _MID_SCALES)
    return f"around {level:,.0f}" if is_centred or abs(level) > _MOST_OFFSET_UV else None
