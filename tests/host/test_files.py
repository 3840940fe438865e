import csv
import errno
import multiprocessing
import os
import signal
import time
from functools import partial

import pytest

from somnode import files
from somnode.errors import InputError
from tests.support.faults import before_each_step, contents, disk_full, fail_each_step

needs_fork = pytest.mark.skipif(os.name != "posix", reason="needs fork and locks")


def test_a_users_text_stays_text_in_a_spreadsheet(tmp_path):
    files.write_csv(tmp_path / "t.csv", ["a", "b", "c"], [["=1+1", -1.5, float("nan")]])
    assert list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))[1] == [
        "'=1+1",
        "-1.5",
        "",
    ]


def test_a_failed_write_leaves_the_old_file_and_no_scratch(tmp_path):
    def fail():
        with files.replacing(tmp_path / "t") as scratch:
            scratch.write_text("new")
            raise OSError("full")

    (tmp_path / "t").write_text("old")
    with pytest.raises(OSError, match="full"):
        fail()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_recording_is_never_overwritten(tmp_path):
    (tmp_path / "t").touch()
    with pytest.raises(InputError, match="never overwritten"), files.creating(tmp_path / "t"):
        pass


OLD = {"a": b"old", "b": b"old", "gone": b"old", "list": b"1", "mine": b"mine"}
NEW = {"a": b"new", "b": b"new", "list": b"12", "mine": b"mine", "sub": None, "sub/c": b"new"}


@pytest.fixture
def folder(tmp_path):
    for name, data in OLD.items():
        (tmp_path / name).write_bytes(data)
    return tmp_path


def write(folder, word="new"):
    with files.together() as results:
        place = results.folder(folder, stale=lambda: ["gone"])
        for name in ("a", "b", "sub/c"):
            with files.replacing(place / name) as scratch:
                scratch.write_text(word)
        results.amend(folder, "list", lambda data: data.removesuffix(b"2") + b"2")


def in_a_process(work):
    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    return process


def signalled_at(step, number, folder):
    """The exit code of a real process that gets the signal just before that step."""

    def work():
        with before_each_step(lambda at: at == step and os.kill(os.getpid(), number)):
            write(folder)

    process = in_a_process(work)
    process.join()
    return process.exitcode


@pytest.mark.parametrize("error", [disk_full, KeyboardInterrupt, MemoryError])
def test_a_fault_at_any_step_leaves_the_old_results(folder, error):
    assert len(fail_each_step(lambda: write(folder), folder, error)) > 15
    assert contents(folder) == NEW


def test_a_failed_first_run_leaves_no_folder_and_names_the_users_path(tmp_path):
    errors = fail_each_step(lambda: write(tmp_path / "x" / "y"), tmp_path)
    assert {error.errno for error in errors} == {errno.ENOSPC}
    assert str(tmp_path / "x/y/b") in {error.filename for error in errors}


def test_files_in_two_folders_arrive_together(tmp_path):
    def both():
        with files.together() as results:
            results.file(tmp_path / "one/figure").write_text("new")
            results.file(tmp_path / "two/signal", replace=False).write_text("new")

    files.write_json(tmp_path / "one/figure", "old")
    fail_each_step(both, tmp_path)
    assert (tmp_path / "one/figure").read_text() == (tmp_path / "two/signal").read_text()


@needs_fork
@pytest.mark.parametrize("name", ["SIGKILL", "SIGTERM"])
def test_a_killed_run_mixes_nothing_and_the_next_one_clears_up(folder, name):
    step = 0
    while signalled_at(step, getattr(signal, name), folder):
        left = contents(folder)
        assert len({left.get(each) for each in ("a", "b", "gone", "sub/c")} - {None}) <= 1
        assert {"list", "mine"} <= set(left)
        files.check_new(folder / "other")
        if contents(folder) != OLD:  # SIGTERM waits for the moves, once they have begun
            assert (name, contents(folder)) == ("SIGTERM", NEW)
            break
        step += 1
    assert step > 10
    assert contents(folder) == NEW


@needs_fork
def test_clearing_up_after_a_kill_spares_what_the_user_has_changed_since(folder):
    step = 0
    while contents(folder).get("a") != b"new":
        assert signalled_at(step, signal.SIGKILL, folder)
        step += 1
    (folder / "a").write_text("edited")
    files.check_new(folder / "other")
    assert contents(folder) == OLD | {"a": b"edited"}


def test_ctrl_c_again_and_again_does_not_cut_the_undoing_short(folder):
    def act(step):
        if not (folder / "gone").exists():
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt), before_each_step(act):
        write(folder)
    assert contents(folder) == OLD


@needs_fork
def test_runs_at_once_leave_one_runs_results(folder):
    def work(word):
        with before_each_step(lambda _: time.sleep(0.001)):
            for _ in range(4):
                write(folder, word)

    processes = [in_a_process(partial(work, word)) for word in ("one", "two", "three")]
    assert [process.join() or process.exitcode for process in processes] == [0, 0, 0]
    left = contents(folder)
    assert (set(left), len({left[name] for name in ("a", "b", "sub/c")})) == (set(NEW), 1)


def test_a_file_that_appears_during_the_work_is_not_overwritten(tmp_path):
    def overtaken():
        with files.creating(tmp_path / "t") as scratch:
            scratch.write_text("slow")
            files.write_json(tmp_path / "t", 1)

    with pytest.raises(InputError, match="never overwritten"):
        overtaken()
    assert contents(tmp_path) == {"t": b"1\n"}


def test_a_folder_with_a_results_name_is_kept(tmp_path):
    files.write_json(tmp_path / "b/mine", 1)
    with pytest.raises(IsADirectoryError, match="/b'"):
        write(tmp_path)
    assert contents(tmp_path) == {"b": None, "b/mine": b"1\n"}


def test_without_locks_only_an_old_scratch_folder_is_cleared(folder, monkeypatch):
    monkeypatch.setattr("somnode.locks._lock", lambda *_: False)
    for name in ("0" * 12, "1" * 12):
        (folder / f".somnode-{name}/new").mkdir(parents=True)
    os.utime(folder / f".somnode-{'0' * 12}/new", (0, 0))
    write(folder)
    assert [path.name for path in folder.glob(".*")] == [f".somnode-{'1' * 12}"]
