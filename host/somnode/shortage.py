"""Telling a lack of memory or of disk space from other faults, however a library reports it."""

import errno
import re
from collections.abc import Iterator
from typing import Final

OUT_OF_MEMORY: Final = (
    "out of memory. Close other programs, raise any limit on memory, or give a shorter recording "
    "or fewer channels."
)

_FULL: Final = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# In the words of the loader of shared libraries, threads, Arrow, C++, OpenBLAS and Windows.
_NO_MEMORY: Final = re.compile(
    r"failed to map segment|cannot map zero-fill|cannot allocate|can't start new thread"
    r"|can't allocate|failed to launch worker thread|bad_alloc|out of memory|insufficient memory"
    r"|paging file is too small|allocation (still )?failed|pthread_create failed|MemoryError",
    re.IGNORECASE,
)


def causes(error: BaseException | None) -> Iterator[BaseException]:
    """An error and those that led to it, even where a handler hid them."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__


def is_out_of_memory(error: BaseException) -> bool:
    return any(map(_lacks_memory, causes(error)))


def _lacks_memory(error: BaseException) -> bool:
    if isinstance(error, OSError) and error.errno:
        return error.errno == errno.ENOMEM
    # A `ValueError` may quote a user's file, which could hold any words.
    is_telling = isinstance(error, Exception) and not isinstance(error, ValueError)
    return isinstance(error, MemoryError) or (is_telling and speaks_of_memory(str(error)))


def speaks_of_memory(text: str) -> bool:
    return bool(_NO_MEMORY.search(text))


def is_disk_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in _FULL


def explained(error: OSError) -> str:
    """The path, the system's own words for the cause, and a remedy that fits them."""
    if error.errno == errno.EFBIG:
        remedy = "Write to a disk that takes larger files, or raise the limit on their size."
    elif is_disk_full(error):
        remedy = "Free some space, or write to another disk."
    else:
        remedy = "Check the path and its permissions."
    place = f"{error.filename}: " if error.filename else ""
    return f"{place}{error.strerror or error}. {remedy}"
