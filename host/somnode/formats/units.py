"""Units of voltage, as files and users spell them."""

import re
from typing import Final

from somnode.errors import InputError

ADS1299_COUNT: Final = "0.02235174uV"
"""At a gain of 24 with the 4.5 V reference, as most boards are set."""

_MICROVOLTS_IN = {
    "": 1e6,
    "m": 1e3,
    "milli": 1e3,
    "u": 1.0,
    "micro": 1.0,
    "mikro": 1.0,
    "n": 1e-3,
    "nano": 1e-3,
}
# The micro sign and Greek mu; then their bytes in UTF-8, Shift JIS and DOS, taken for Latin-1.
_MICRO = re.compile("\xc2\xb5|\xce\xbc|\x83\xca|\xe6|\xb5|\u03bc|\u039c")
_SCALED = re.compile(r"\s*([0-9]*[.,]?[0-9]+(?:[eE][-+]?[0-9]{1,2})?)[ *]*(\D*)")
_SIZES_UV = (1e-12, 1e15)
"""Beyond these, samples would not fit in single precision."""


def microvolts_in(unit: str) -> float | None:
    """1000 for `mV`, however it is spelt; None for what is not a voltage."""
    found = re.fullmatch(r"(\w*?) ?v(?:olts?)?", _MICRO.sub("u", unit).strip().lower())
    return _MICROVOLTS_IN.get(found[1]) if found else None


def size_uv(unit: str) -> float | None:
    """As `microvolts_in`, for a unit that may also be the size of one count: `0.25uV`."""
    if not (found := _SCALED.fullmatch(unit)):
        return microvolts_in(unit)
    size = float(found[1].replace(",", ".")) * (microvolts_in(found[2]) or 0)
    return size if _SIZES_UV[0] < size < _SIZES_UV[1] else None


def check_unit(unit: str) -> float:
    """The microvolts in a unit that the user gave."""
    factor = size_uv(unit)
    if factor is None:
        raise InputError(
            f"{unit!r} is not a unit of voltage. Give `unit=` uV, mV, V or nV, or the size of one "
            "count, such as 0.25uV."
        )
    return factor
