"""The output that the commands share."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from somnode.progress import Progress


def note(message: str) -> None:
    """Progress and remarks go to standard error, which keeps standard output for results."""
    print(message, file=sys.stderr)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A bar on a terminal, once the work has taken half a second."""
    from tqdm import tqdm

    shape = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(desc=label, total=1, bar_format=shape, delay=0.5, leave=False, disable=None) as bar:

        def update(done: int, total: int) -> None:
            bar.total = max(total, 1)
            bar.update(done - bar.n)

        yield update
