"""A file's channels as differences of electrodes, and the sums that give other differences."""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from somnode.montage.labels import Role, Wiring

Samples = NDArray[np.float32]
Terms = dict[int, float]
"""A sum of channels: the weight of each, by its position."""

# No live electrode holds one value for this long.
_HELD_S = 2


class Stored(Protocol):
    """What this package needs of a `Channel`."""

    name: str
    role: Role
    rate_hz: float
    count: int
    unit: str
    transducer: str

    def load(self) -> Samples: ...


def layout(channel: Stored) -> tuple[float, int, str]:
    """Channels can be added only where this is the same."""
    return channel.rate_hz, channel.count, channel.unit


def added(*parts: tuple[Terms, float]) -> Terms:
    total: Terms = defaultdict(float)
    for terms, factor in parts:
        for position, weight in terms.items():
            total[position] += factor * weight
    return {position: weight for position, weight in total.items() if weight}


class Wires:
    """Each channel joins two electrodes. Those that name no reference share one, called ''."""

    def __init__(self, channels: Sequence[Stored], wirings: dict[int, Wiring]) -> None:
        self._channels = channels
        self._joins: dict[str, list[tuple[str, int, float]]] = defaultdict(list)
        for position, wiring in wirings.items():
            self._joins[wiring.electrode].append((wiring.reference, position, 1.0))
            self._joins[wiring.reference].append((wiring.electrode, position, -1.0))

    def between(self, electrode: str, reference: str, *, like: Stored) -> Terms | None:
        """One electrode less another, from the fewest channels; None where nothing joins them."""
        reached: dict[str, Terms] = {electrode: {}}
        waiting = deque([electrode])
        while waiting and reference not in reached:
            here = waiting.popleft()
            for there, position, sign in self._joins[here]:
                if there not in reached and layout(self._channels[position]) == layout(like):
                    reached[there] = reached[here] | {position: sign}
                    waiting.append(there)
        return reached.get(reference)


def summed(channels: Sequence[Stored], terms: Terms) -> Samples:
    """The plain sum."""
    total = np.zeros(channels[next(iter(terms))].count, np.float32)
    for position, weight in terms.items():
        total += np.float32(weight) * channels[position].load()
    return total


def lead_samples(
    channels: Sequence[Stored],
    terms: Terms,
    *,
    less: Samples | None = None,
    alive: int | None = None,
) -> Samples:
    """The sum, flat wherever one of its channels drops out, lest the others pass for the lead.

    A channel that is flat throughout may be the file's own reference, and is taken as that unless
    it is the one at `alive`.
    """
    first = channels[next(iter(terms))]
    size = max(round(_HELD_S * first.rate_hz), 2)
    whole = first.count // size * size
    total = np.zeros(first.count, np.float32) if less is None else -less
    dropped = np.zeros(whole // size, np.bool_)
    for position, weight in terms.items():
        values = channels[position].load()
        total += np.float32(weight) * values
        spread = np.ptp(values[:whole].reshape(-1, size), axis=1)
        if (spread > 0).any():
            dropped |= spread == 0
        elif position == alive and whole:
            return values
    blocks = total[:whole].reshape(-1, size)
    for start, stop in np.flatnonzero(np.diff(dropped, prepend=False, append=False)).reshape(-1, 2):
        blocks[start:stop] = blocks[start, 0]
    return total
