import json
import shlex
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import distributed
import psutil
import pytest

from somnode.errors import InputError
from somnode.workflows.batch import cluster as running
from somnode.workflows.batch import job
from somnode.workflows.batch.table import batch
from tests.support.cohorts import cohort, table

MANUAL = Path(__file__).parents[4] / "docs/research/batch.md"


def until(condition):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def test_a_cluster_finishes_the_batch_when_one_of_two_workers_is_killed(tmp_path):
    nights, out = cohort(tmp_path / "in", 6), tmp_path / "out"
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as stack:
        cluster = stack.enter_context(
            distributed.LocalCluster(
                n_workers=0, processes=True, scheduler_kwargs={"dashboard": False}, **local
            )
        )
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard"]
        command += ["--no-nanny", "--nthreads=1", f"--local-directory={tmp_path}"]
        processes = {}
        for name in ("first", "second"):
            processes[name] = stack.enter_context(subprocess.Popen([*command, f"--name={name}"]))
            stack.callback(processes[name].kill)
        until(lambda: len(cluster.scheduler.workers) == 2)
        killed = []

        def kill_a_busy_worker(done, total):
            if not killed:
                states = cluster.scheduler.workers.values()
                killed.append(until(lambda: next((w.name for w in states if w.processing), None)))
                processes[killed[0]].kill()

        done = batch(nights, out, scheduler=cluster.scheduler_address, progress=kill_a_busy_worker)
        assert processes[killed[0]].poll() is not None
    assert [row["status"] for row in done.rows] == ["ok"] * 6
    assert batch(nights, out).resumed == 6


def test_a_scheduler_that_does_not_answer_is_refused_and_costs_no_results(
    tmp_path, monkeypatch, in_this_process
):
    monkeypatch.setattr(running, "_CONNECT_S", 0.3)
    nights, out = cohort(tmp_path / "in", 1), tmp_path / "out"
    batch(nights, out)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            batch(nights, out, scheduler=address, flip=True)
    assert batch(nights, out).resumed == 1


@contextmanager
def as_in_the_manual(kind, folder, *more, scheduler=""):
    """The manual's own command, on a free port."""
    (line,) = (x for x in MANUAL.read_text().splitlines() if x.startswith(f"dask {kind} "))
    # Without these it would listen on every interface, so it is not even started.
    assert "--host 127.0.0.1" in line
    assert "--dashboard-address 127.0.0.1:0" in line
    words = shlex.split(line.replace("tcp://127.0.0.1:8786", scheduler).replace("auto", "1"))
    command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *words[2:], *more]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        started = psutil.Process(process.pid)
        try:
            yield started
        finally:
            if process.poll() is None:
                for each in (*started.children(recursive=True), started):
                    each.kill()


def address_in(path):
    until(lambda: path.exists() and path.read_text().endswith("}"))
    return json.loads(path.read_text())["address"]


def test_the_manuals_cluster_is_private_and_its_faults_take_one_line(
    somnode_cli, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(running, "_PATIENCE_S", 0.5)
    monkeypatch.setattr(running, "_CONNECT_S", 2)
    nights, out = cohort(tmp_path / "in", 1), tmp_path / "out"
    # A worker pauses above this share of its memory limit.
    monkeypatch.setenv("DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE", "0.0001")
    with ExitStack() as stack:
        more = "--port=0", "--scheduler-file=at.json"
        scheduler = stack.enter_context(as_in_the_manual("scheduler", tmp_path, *more))
        address = address_in(tmp_path / "at.json")
        more = f"--local-directory={tmp_path}", "--memory-limit=2GB"
        worker = stack.enter_context(as_in_the_manual("worker", tmp_path, *more, scheduler=address))
        with distributed.Client(address, set_as_default=False) as client:
            until(lambda: "'paused'" in str(client.sync(client.scheduler.identity)))
        sockets = [c for p in (scheduler, worker, *worker.children()) for c in p.net_connections()]
        listening = [each.laddr.ip for each in sockets if each.status == "LISTEN"]
        assert listening == ["127.0.0.1"] * 5

        status, _, said = somnode_cli("batch", nights, "-o", out, "--scheduler", address)
        assert (status, said.count("\n")) == (2, 1)
        assert "paused for lack of memory" in said

        check = running._Watch.check

        def kill_then_check(watch):
            if scheduler.status() != psutil.STATUS_ZOMBIE:
                scheduler.kill()
            check(watch)

        monkeypatch.setattr(running, "_PATIENCE_S", 300)
        monkeypatch.setattr(running._Watch, "check", kill_then_check)
        status, _, said = somnode_cli("batch", nights, "-o", out, "--scheduler", address)
    assert (status, said.count("\n"), table(out), caplog.text) == (2, 1, {}, "")
    assert f"scheduler at {address} has stopped" in said


def test_a_worker_that_outlives_its_batch_adds_no_folder(tmp_path, monkeypatch, in_this_process):
    night, lock = cohort(tmp_path / "in", 1) / "p0.edf", tmp_path / "lock"
    lock.touch()
    monkeypatch.setattr(job, "measures", lambda _: lock.unlink() or {})
    each = job.Job("p", night, None, tmp_path / "p", {}, "default", False, False, None, lock=lock)
    assert "no running batch" in job.run(each)["error"]
    assert not each.folder.exists()
