"""Running jobs in processes of this machine, or on a Dask cluster. A worker may die in either."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from somnode.errors import InputError, SetupError, import_extra, warn
from somnode.shortage import is_disk_full
from somnode.workflows.batch.job import Job, Row, run

Results = Generator[tuple[Job, Row], None, None]

_DIED = "its worker died each time, perhaps for want of memory. Run the batch with fewer workers."
_ATTEMPTS = 2
_CONNECT_S = 10
_IDLE_S = 20
"""After which a worker ends by itself: on Windows, the only end after a batch is killed."""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def _follow(batch_pid: int) -> None:
    """A worker leaves Ctrl-C to the batch, and ends as soon as the batch is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == batch_pid:
            time.sleep(0.5)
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
                    yield job, job.failed(_DIED)
    finally:
        for worker in (*idle, *(each[0] for each in busy.values())):
            worker.shutdown(kill_workers=bool(busy))


def on_a_cluster(jobs: Sequence[Job], address: str) -> Results:
    """The workers need somnode, and the two folders at the same paths as here."""
    distributed = import_extra("distributed", extra="cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give its address, such as tcp://HOST:8786."
        ) from None
    with client:
        threads = client.nthreads().values()
        if not threads:
            warn(f"the scheduler at {address} has no workers yet; the batch waits for some.")
        elif max(threads) > 1:
            warn("a worker does one night at a time. To use its cores, start it with --nthreads 1.")
        futures = client.map(run, jobs, pure=False)
        job_of = dict(zip(futures, jobs, strict=True))
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield job_of[future], future.result()
            except distributed.KilledWorker:
                yield job_of[future], job_of[future].failed(_DIED)
            except Exception as error:
                if is_disk_full(error):
                    raise
                raise SetupError(
                    f"the cluster failed ({type(error).__name__}: {error}). Check that it is up, "
                    "with this somnode on every worker; the batch resumes when run again."
                ) from None
