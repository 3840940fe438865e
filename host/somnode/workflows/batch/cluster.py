"""Running jobs on a Dask cluster, and saying why when it does not get on with them."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from somnode.errors import InputError, SetupError, import_extra, warn
from somnode.shortage import is_disk_full
from somnode.workflows.batch.job import Job, run
from somnode.workflows.batch.record import Row
from somnode.workflows.batch.workers import DIED, Results

_CONNECT_S = 10
_ANSWER_S = 60
"""A scheduler that is silent for so long has hung, or its machine is off the network."""
_POLL_S, _ASK_S = 0.1, 1
_PATIENCE_S = 15
"""A worker pauses for a moment while it frees memory, and takes a few seconds to restart."""
_RESUMES = "the batch resumes when run again."


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client. The workers need somnode, and the two folders at the same paths as here."""
    distributed = import_extra("distributed", extra="cluster")
    with _unlogged():
        try:
            client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {address} ({error}). Start one with `dask "
                "scheduler`, and give its address, such as tcp://HOST:8786."
            ) from None
        try:
            yield client
        finally:
            with suppress(OSError, RuntimeError):
                client.close(timeout=_CONNECT_S)


@contextmanager
def _unlogged() -> Iterator[None]:
    """Dask's client logs a traceback for each fault that we report in one line."""
    names = ("distributed", "distributed.client", "tornado.application", "asyncio")
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def on_a_cluster(jobs: Sequence[Job], client: Any) -> Results:
    watch = _Watch(client)
    with watch.explaining():
        watch.begin()
        job_of = dict(zip(client.map(run, jobs, pure=False), jobs, strict=True))
    while job_of:
        for future in [future for future in job_of if future.done()]:
            job = job_of.pop(future)
            with watch.explaining():
                row = _row(future, job)
            yield job, row
        if job_of:
            with watch.explaining():
                watch.check()
            time.sleep(_POLL_S)


def _row(future: Any, job: Job) -> Row:
    from distributed import KilledWorker

    try:
        return dict(future.result())
    except KilledWorker:
        return job.failed(DIED)


class _Watch:
    """Dask itself waits in silence for workers that are paused or gone."""

    def __init__(self, client: Any) -> None:
        self._client, self._address = client, client.scheduler.address
        self._asked_s = self._working_s = time.monotonic()
        self._has_warned = False

    def begin(self) -> None:
        threads = [worker["nthreads"] for worker in self._workers()]
        if not threads:
            self._warn_of_no_workers()
        elif max(threads) > 1:
            warn("a worker does one night at a time. To use its cores, start it with --nthreads 1.")

    def check(self) -> None:
        if (now_s := time.monotonic()) - self._asked_s < _ASK_S:
            return
        self._asked_s, workers = now_s, self._workers()
        if any(map(_can_work, workers)):
            self._working_s, self._has_warned = now_s, False
        elif not workers and self._has_warned:
            self._working_s = now_s
        elif now_s - self._working_s > _PATIENCE_S:
            if workers:
                raise SetupError(
                    f"every worker at {self._address} has paused for lack of memory. Start fewer "
                    f"workers, or give each a higher memory limit; {_RESUMES}"
                )
            self._warn_of_no_workers()

    def _warn_of_no_workers(self) -> None:
        self._has_warned = True
        warn(f"the scheduler at {self._address} has no workers; the batch waits for some.")

    def _workers(self) -> list[dict[str, Any]]:
        client = self._client
        if client.status != "running":
            raise ConnectionError
        answer = client.sync(client.scheduler.identity, callback_timeout=_ANSWER_S)
        return list(answer["workers"].values())

    def _is_lost(self, error: Exception) -> bool:
        is_cut = getattr(error, "reason", "") == "scheduler-connection-lost"
        if is_cut or isinstance(error, ConnectionError | TimeoutError):
            return True
        with suppress(Exception):
            self._workers()
            return False
        return True

    @contextmanager
    def explaining(self) -> Iterator[None]:
        try:
            yield
        except (SetupError, Warning):
            raise
        except Exception as error:
            if is_disk_full(error):
                raise
            if self._is_lost(error):
                raise SetupError(
                    f"the Dask scheduler at {self._address} has stopped or cannot be reached. "
                    f"Start it again; {_RESUMES}"
                ) from None
            raise SetupError(
                f"the cluster failed ({type(error).__name__}: {error}). Check that it has this "
                f"somnode on every worker; {_RESUMES}"
            ) from None


def _can_work(worker: dict[str, Any]) -> bool:
    """A worker that pauses still finishes the night that it has begun."""
    is_busy = worker["metrics"].get("task_counts", {}).get("executing")
    return bool(worker["status"] != "paused" or is_busy)
