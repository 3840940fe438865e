"""The leads that a user asks for, from the channels that a file stores."""

from somnode.errors import InputError
from somnode.montage import Roles
from somnode.night import Night
from somnode.recording import Recording


def check(role: Roles | None, reference: str | None) -> None:
    """Refuse what no recording could be read with."""
    if role or reference:
        raise InputError("`role=` and `reference=` are not available yet.")


def as_asked(
    found: Recording | Night, *, role: Roles | None, reference: str | None, flip: bool
) -> Recording | Night:
    """The same object where nothing is asked for."""
    if flip:
        raise InputError("`flip=True` is not available yet.")
    return found
