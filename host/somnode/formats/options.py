"""What a user may say about an input, where the file itself does not."""

import math
from numbers import Real
from typing import TypedDict

from somnode import derivation
from somnode.errors import InputError
from somnode.formats.hypnograms.codings import Coding, parse_coding
from somnode.formats.units import check_unit
from somnode.montage import ChannelNames, Roles


class SignalOptions(TypedDict, total=False):
    """Those of `InputOptions` that `read_recording` takes."""

    fs: float | None
    unit: str | None
    role: Roles | None
    reference: str | None
    flip: bool


class InputOptions(SignalOptions, total=False):
    """The keywords that say how to read recordings and their hypnograms. All are optional.

    Attributes:
        channel: A channel's name, such as `O1` or `C3-A2`, or several. Default: up to four EEG
            channels, the best first, with an EOG and the chin.
        fs: The sampling rate in Hz.
        unit: The unit of the values: `uV`, `mV`, `V` or `nV`.
        role: What channels measure, by name: `eeg`, `eog`, `emg` (the chin) or `other`.
        reference: `mastoids` (the opposite one), `linked`, `average`, or `stored` to derive
            nothing. Default: the AASM's leads where electrodes are stored against a common one.
        flip: Turn the EEG and the EOG upside down.
        coding: What numbered stages mean: `aasm`, `rk`, `dreams`, `ucd`, or pairs (`0=W,5=R`).
        epoch_s: How many seconds one label of a hypnogram lasts. Default: 30.
        offset_s: When a hypnogram's first label begins, in seconds from the recording's start.
            Default: by their clocks.
    """

    channel: ChannelNames
    coding: str | None
    epoch_s: float | None
    offset_s: float | None


def signal_options(options: InputOptions) -> SignalOptions:
    return SignalOptions(
        fs=options.get("fs"),
        unit=options.get("unit"),
        role=options.get("role"),
        reference=options.get("reference"),
        flip=options.get("flip", False),
    )


def check_options(options: InputOptions) -> None:
    """Refuse a misspelt keyword as Python would, and a value that no file could be read with."""
    for name in options:
        if name not in InputOptions.__annotations__:
            raise TypeError(f"got an unexpected keyword argument {name!r}")
    for option, value in (("`fs=`", options.get("fs")), ("`epoch_s=`", options.get("epoch_s"))):
        if value is not None and not (_is_number(value) and math.isfinite(value) and value > 0):
            shown = f"{float(value):g}" if _is_number(value) else repr(value)[:40]
            raise InputError(f"{option} is {shown}. Give a number above 0.")
    if (unit := options.get("unit")) is not None:
        check_unit(unit if isinstance(unit, str) else repr(unit))
    derivation.check(options.get("role"), options.get("reference"))
    coding_of(options)


def _is_number(value: object) -> bool:
    """Also NumPy's array of no dimensions."""
    is_scalar = getattr(value, "shape", None) == () and hasattr(value, "__float__")
    return (isinstance(value, Real) or is_scalar) and not isinstance(value, bool | str)


def coding_of(options: InputOptions) -> Coding:
    coding = options.get("coding")
    is_missing = coding is None or (isinstance(coding, str) and not coding)
    return Coding() if is_missing else parse_coding(coding)
