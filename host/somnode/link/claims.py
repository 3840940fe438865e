"""Keeps a second command away from a headset or a folder, before it can disturb the first.

A claim ends with its process, however that ends. Where the system has no advisory locks, as on
Windows, every claim is granted; a serial port there opens only once anyway.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from somnode.errors import InputError, LinkError
from somnode.link.transports.transport import Port
from somnode.locks import locked


@contextmanager
def headset(port: Port) -> Iterator[None]:
    """A socket gives way to its newest caller, so the claim has to come before the connection."""
    with ExitStack() as held:
        if isinstance(port, str):
            name = hashlib.sha256(os.fsencode(_address(port))).hexdigest()[:16]
            lock = Path(tempfile.gettempdir(), f"somnode-headset-{name}.lock")
            with suppress(OSError):  # a night matters more than a lock that cannot be made
                try:
                    held.enter_context(locked(lock, wait=False))
                except BlockingIOError:
                    raise LinkError(
                        f"another somnode is using the headset on {port}. Stop that one first."
                    ) from None
        yield


def _address(port: str) -> str:
    """The same for the usual spellings of one port."""
    if "://" in port or port.lower().startswith("ble:"):
        return port.lower().partition("?")[0].rstrip("/").replace("//localhost:", "//127.0.0.1:")
    return os.path.realpath(port)


@contextmanager
def folder(path: Path, *, shared: bool = False) -> Iterator[None]:
    """Claims that are `shared` admit each other. The folder itself is locked, and stays clean."""
    with ExitStack() as held:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                descriptor = os.open(path, os.O_RDONLY)
                held.callback(os.close, descriptor)
                mode = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
                try:
                    fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise InputError(
                        f"another somnode is recording into {path.absolute()}. Stop that one "
                        "first, or choose another folder."
                    ) from None
        yield
