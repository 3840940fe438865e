"""How a command's process ends when it is told to stop."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from somnode.locks import STOP_SIGNALS

_ECHO_S = 0.5
"""A signal to a group of processes may arrive twice within this, and is one request."""


@contextmanager
def stopped_cleanly() -> Iterator[list[int]]:
    """SIGTERM and a closed terminal unwind as Ctrl-C does. Gives the signals that have come."""
    arrived: list[int] = []
    last_s = -_ECHO_S

    def stop(number: int, _: object) -> None:
        nonlocal last_s
        arrived.append(number)
        if time.monotonic() - last_s >= _ECHO_S:
            last_s = time.monotonic()
            raise KeyboardInterrupt

    # One that is ignored, as under nohup, stays so.
    usual = (signal.SIG_DFL, signal.default_int_handler)
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [n for n in STOP_SIGNALS if is_main and signal.getsignal(n) in usual]
    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield arrived
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
