"""Running jobs in processes of this machine, any of which may die."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from somnode.workflows.batch.job import Job, run
from somnode.workflows.batch.record import Row

Results = Generator[tuple[Job, Row], None, None]

DIED = "its worker died each time, perhaps for want of memory. Run the batch with fewer workers."
_ATTEMPTS = 2
_IDLE_S = 20
"""After which a worker ends by itself: on Windows, the only end after a batch is killed."""
_WATCH_S = 0.02
"""A night that ends within so long of a killed batch has a folder, and no row until the next."""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _follow(batch_pid: int) -> None:
    """A worker leaves Ctrl-C to the batch, and ends as soon as the batch is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == batch_pid:
            time.sleep(_WATCH_S)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _worker() -> Any:
    """A pool of one, so that a death is laid at the door of one night and breaks no other."""
    import loky

    return loky.ProcessPoolExecutor(
        1, timeout=_IDLE_S, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD
    )


def on_this_machine(
    jobs: Sequence[Job], workers: int | None, work: Callable[[Job], Row] = run
) -> Results:
    import loky

    waiting = deque((job, 1) for job in jobs)
    idle = [_worker() for _ in range(min(workers or loky.cpu_count(), len(jobs)))]
    busy: dict[Future[Row], tuple[Any, Job, int]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                try:
                    future = idle[-1].submit(work, waiting[0][0])
                except BrokenExecutor:
                    idle[-1] = _worker()
                else:
                    busy[future] = (idle.pop(), *waiting.popleft())
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                worker, job, attempt = busy.pop(future)
                idle.append(worker)
                if not isinstance(future.exception(), BrokenExecutor):
                    yield job, future.result()
                elif attempt < _ATTEMPTS:
                    waiting.append((job, attempt + 1))
                else:
                    yield job, job.failed(DIED)
    finally:
        for worker in (*idle, *(each[0] for each in busy.values())):
            worker.shutdown(kill_workers=bool(busy))
