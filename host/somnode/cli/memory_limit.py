"""Running a command under a limit on memory, such as `ulimit -v` or a cluster's.

A library that is refused memory may print its own complaint and end the process, or ask again
for ever. OpenBLAS does both. No handler sees that, so the command runs in a child process, and its
parent has the last word.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from somnode import scratch
from somnode.cli.memory_watch import Watch
from somnode.locks import STOP_SIGNALS
from somnode.shortage import speaks_of_memory

Outcome = tuple[int, str]
"""An exit status, and the line that explains it, if any."""

_POLL_S = 0.1
_PR_SET_PDEATHSIG = 1


def limit_bytes() -> int | None:
    """Only Linux holds a process to these limits."""
    if sys.platform != "linux":
        return None
    import resource

    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((each for each in limits if each != resource.RLIM_INFINITY), default=None)


def watched(run: Callable[[], Outcome], limit: int) -> Outcome:
    """Returns in both processes. In the parent it raises `MemoryError` if the child ran out."""
    assert sys.platform == "linux"
    noise, folders, verdict = (os.fdopen(os.memfd_create("somnode"), "r+b", 0) for _ in range(3))
    awaited = {*STOP_SIGNALS, signal.SIGCHLD}
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if ignored, the child's status would be lost
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    if not (child := os.fork()):
        _report_to(noise, folders)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        status, message = run()
        try:
            verdict.write(os.fsencode(f"{status} {message}"))
        except OSError:  # a limit on the size of files holds for these too
            return status, message
        return status, ""
    watch = Watch(child, limit)
    status = _wait(child, awaited, watch)
    for folder in dict.fromkeys(filter(None, _text(folders).split("\0"))):
        scratch.tidy(Path(folder))
    said, (stated, _, message) = _text(noise), _text(verdict).partition(" ")
    if stated == "2":
        return 2, message
    has_died = not stated and status not in (0, 2, *(128 + number for number in STOP_SIGNALS))
    if (has_died and watch.came_near) or (status and speaks_of_memory(said)):
        raise MemoryError
    sys.stderr.write(said)
    return status, message


def _report_to(noise: BinaryIO, folders: BinaryIO) -> None:
    """What somnode itself prints still appears at once. Tracebacks and libraries' words wait."""
    own, raw = os.fdopen(os.dup(2), "w", 1, sys.stderr.encoding, sys.stderr.errors), sys.stderr
    os.dup2(noise.fileno(), 2)
    sys.stderr = own

    def held_back(hook: Callable[..., object]) -> Callable[..., None]:
        def call(*arguments: object) -> None:
            sys.stderr = raw
            try:
                hook(*arguments)
            finally:
                sys.stderr = own

        return call

    def note(folder: Path) -> None:
        with suppress(OSError):
            folders.write(os.fsencode(folder.absolute()) + b"\0")

    sys.excepthook, sys.unraisablehook = held_back(sys.excepthook), held_back(sys.unraisablehook)
    threading.excepthook = held_back(threading.excepthook)
    scratch.observers.append(note)
    import ctypes
    import logging

    logging.lastResort = logging.StreamHandler(raw)
    logging.lastResort.setLevel(logging.WARNING)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _wait(child: int, awaited: set[signal.Signals], watch: Watch) -> int:
    """Its exit status, as a shell gives it."""
    assert sys.platform == "linux"
    while True:
        for pid in watch.stuck():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        came = signal.sigtimedwait(awaited, _POLL_S)
        # One from the terminal has no sender, and has reached the child too.
        if came and came.si_signo != signal.SIGCHLD and came.si_pid:
            os.kill(child, came.si_signo)
        ended, state = os.waitpid(child, os.WNOHANG)
        if ended:
            status = os.waitstatus_to_exitcode(state)
            return status if status >= 0 else 128 - status


def _text(file: BinaryIO) -> str:
    file.seek(0)
    return os.fsdecode(file.read())
