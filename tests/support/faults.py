"""Faults at each step that changes the disk, and what a folder holds afterwards."""

import errno
import io
import os
from contextlib import contextmanager
from itertools import count

import pytest


def disk_full():
    return OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def contents(folder):
    """Every file and folder, hidden ones too."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
    }


@contextmanager
def before_each_step(act):
    """Calls `act(number)` before every opening for writing, new folder, flush and rename."""
    steps = count()

    def guarded(real, counts=lambda *_, **__: True):
        def call(*arguments, **keywords):
            if counts(*arguments, **keywords):
                act(next(steps))
            return real(*arguments, **keywords)

        return call

    def is_writing(path, mode="r", *_, **__):
        return "w" in mode or "x" in mode

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "replace", guarded(os.replace))
        patch.setattr(os, "fsync", guarded(lambda _: None))  # a real one would be most of the time
        patch.setattr(os, "mkdir", guarded(os.mkdir, lambda path, *_: not os.path.lexists(path)))
        for name in ("io.open", "builtins.open"):
            patch.setattr(name, guarded(io.open, is_writing))
        yield


def fail_each_step(write, folder, make_error=disk_full, *, every=1):
    """Each failed run leaves `folder` as it was. The last has no fault. Gives the errors."""
    before, errors = contents(folder), []
    for failing in count(0, every):

        def act(step, failing=failing):
            if step == failing:
                raise make_error()

        try:
            with before_each_step(act):
                write()
        except type(make_error()) as error:
            errors.append(error)
            assert contents(folder) == before, f"step {failing}"
        else:
            break
    assert errors
    assert not [text for text in (*contents(folder), *map(str, errors)) if ".somnode" in text]
    return errors
