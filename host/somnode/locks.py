"""Keeping other processes, and signals, out of a step that must not be disturbed."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Final

STOP_SIGNALS: Final = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
)


@contextmanager
def locked(path: Path, *, wait: bool = True) -> Iterator[bool]:
    """Hold a lock file for the block, or until the process dies.

    Gives False where the system has no locks, as on Windows and some network drives. Without
    `wait`, a lock that another holds raises `BlockingIOError`.
    """
    while True:
        descriptor = _opened(path)
        has_lock = None
        try:
            has_lock = _lock(descriptor, wait)
            # Whoever held it before has removed the file, and a newcomer may have made another.
            if not has_lock or _is_at(descriptor, path):
                yield has_lock
                return
        finally:
            with undisturbed():
                _release(descriptor, path, has_lock)


def _opened(path: Path) -> int:
    try:
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:
        if not path.exists():
            raise
        return os.open(path, os.O_RDONLY)  # another user's, in a shared folder


def _lock(descriptor: int, wait: bool) -> bool:
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        raise
    except OSError:
        return False
    return True


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _release(descriptor: int, path: Path, has_lock: bool | None) -> None:
    """`has_lock` is None where the wait was cut short; then the file may be another's."""
    with suppress(OSError):
        if (has_lock or (has_lock is None and _lock(descriptor, False))) and _is_at(
            descriptor, path
        ):
            path.unlink()
    os.close(descriptor)
    if has_lock is False:
        with suppress(OSError):
            path.unlink()  # Windows removes no file that is open


@contextmanager
def undisturbed() -> Iterator[None]:
    """Ctrl-C and the other requests to stop take effect when the block ends."""
    is_main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS if is_main}
    known = {number: handler for number, handler in handlers.items() if handler is not None}
    arrived: list[int] = []
    try:
        for number in known:
            signal.signal(number, lambda number, _: arrived.append(number))
        yield
    finally:
        for number, handler in known.items():
            signal.signal(number, handler)
        for number in dict.fromkeys(arrived):
            signal.raise_signal(number)
