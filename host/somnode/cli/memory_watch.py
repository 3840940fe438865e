"""What Linux shows of a command's processes as they come near their limit on memory."""

import os
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_NEAR_BYTES = 256 << 20
"""With less room than this, a library's next request may well be refused."""
_STUCK_S, _WITHIN_S = 2.0, 30.0
"""So many seconds spent in the kernel within so many, with nothing to show for them."""


class _Sample(NamedTuple):
    size_bytes: int
    progress: tuple[object, ...]
    """Its size, its page faults and its reads and writes. Real work changes one of them."""
    user_s: float
    kernel_s: float
    at_s: float


class Watch:
    def __init__(self, pid: int, limit_bytes: int) -> None:
        self._pid, self._limit_bytes = pid, limit_bytes
        self._since: dict[int, _Sample] = {}
        self.came_near = False
        """Whether the command's own process has been seen near the limit."""

    def stuck(self) -> list[int]:
        """Those of it and its workers that ask for memory without end, as SciPy's OpenBLAS does."""
        found = []
        for pid in (self._pid, *_children(self._pid)):
            with suppress(OSError, ValueError, IndexError):  # it has just ended
                now = _sample(pid)
                is_near = now.size_bytes + _NEAR_BYTES > self._limit_bytes
                self.came_near |= is_near and pid == self._pid
                then = self._since.setdefault(pid, now)
                if not is_near or now.progress != then.progress or now.at_s > then.at_s + _WITHIN_S:
                    self._since[pid] = now
                elif now.kernel_s - then.kernel_s > max(_STUCK_S, (now.user_s - then.user_s) / 2):
                    found.append(pid)
        return found


def _children(pid: int) -> list[int]:
    try:
        lists = Path(f"/proc/{pid}/task").glob("*/children")
        return [int(child) for path in lists for child in path.read_bytes().split()]
    except OSError:
        return []


def _sample(pid: int) -> _Sample:
    # Numbered as in proc_pid_stat(5), where the name in brackets is field 2.
    fields = dict(enumerate(Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split(), 3))
    faults, user, kernel, size_bytes = (int(fields.get(n, b"")) for n in (10, 14, 15, 23))
    io = Path(f"/proc/{pid}/io")
    progress = size_bytes, faults, io.exists() and io.read_bytes()
    tick_s = 1 / os.sysconf("SC_CLK_TCK")
    return _Sample(size_bytes, progress, user * tick_s, kernel * tick_s, time.monotonic())
