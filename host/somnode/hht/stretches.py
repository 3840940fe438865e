"""The parts of a signal that can be decomposed, and the gaps between them."""

from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from somnode.dsp.arrays import Spans
from somnode.dsp.spans import bridged, covered, lengths
from somnode.errors import InputError
from somnode.hht.decompose import MIN_SAMPLES, Floats, check_shape, modes_of, real_array
from somnode.hht.dropouts import dropouts
from somnode.hht.engine import Engine
from somnode.hht.hilbert import check_rate
from somnode.hht.settings import Settings
from somnode.progress import Progress, silent
from somnode.recording import Gap, runs

BRIDGED_S: Final = 2.0
"""Envelopes run on over a gap up to this long, if the signal on each side lasts longer than it
does. It still counts as a gap."""
# They always run on over a gap as brief as a lost packet.
_BRIEF_S: Final = 0.05
_SHORTEST_S: Final = 2.0
# Squares of these still fit float32.
_LARGEST_UV: Final = 1e12


@dataclass(frozen=True, eq=False)
class Stretches:
    """A signal with a row for each channel: one, or several for multivariate EMD."""

    rows: Floats
    """With straight lines over the bridged gaps."""
    rate_hz: float
    bounds: list[tuple[int, int]]
    """The first sample of each stretch, and the one after its last."""
    counted: NDArray[np.bool_]
    """The samples that lie in a stretch and were recorded in every channel."""
    filled_s: float
    """For how long every channel has numbers, but some channel's were filled in."""

    def gaps(self, start_s: float = 0.0) -> tuple[Gap, ...]:
        return tuple(
            Gap(start_s + first / self.rate_hz, (stop - first) / self.rate_hz)
            for first, stop in runs(~self.counted).tolist()
        )

    def modes(
        self,
        first: int,
        stop: int,
        engine: Engine,
        *,
        stream: int,
        alone: bool = False,
        progress: Progress = silent,
    ) -> Floats:
        """Of part of a stretch: by mode, channel and sample, whatever the method."""
        rows = self.rows[:, first:stop]
        signal = rows if len(rows) > 1 else rows[0]
        modes = modes_of(signal, engine, stream=stream, alone=alone, progress=progress)
        return modes.reshape(len(modes), *rows.shape)


def find_stretches(
    samples: ArrayLike, rate_hz: float, settings: Settings, *, most: float
) -> Stretches:
    """Where no channel is missing or was filled in, in a signal of at most `most` values."""
    values = real_array(samples)
    check_rate(rate_hz)
    check_shape(values.shape, settings.method, most=most)
    rows = np.atleast_2d(values)
    recorded = np.logical_and.reduce([_recorded(row, rate_hz) for row in rows])
    filled = np.count_nonzero(np.isfinite(rows).all(axis=0)) - np.count_nonzero(recorded)
    usable, bridges = recorded.copy(), _bridges(recorded, rate_hz)
    if len(bridges):
        lined = covered(bridges, len(usable))
        usable |= lined
        rows = np.stack([bridged(row, ~lined) for row in rows])
    shortest = max(min(_SHORTEST_S * rate_hz, len(usable) / 2), MIN_SAMPLES)
    bounds = []
    for first, stop in runs(usable).tolist():
        if stop - first >= shortest:
            bounds.append((first, stop))
        else:
            recorded[first:stop] = False
    return Stretches(rows, rate_hz, bounds, recorded, float(filled / rate_hz))


def _recorded(row: Floats, rate_hz: float) -> NDArray[np.bool_]:
    kept = np.isfinite(row)
    if max(row.max(initial=0, where=kept), -row.min(initial=0, where=kept)) > _LARGEST_UV:
        raise InputError(f"the signal exceeds {_LARGEST_UV:g} µV. Check its unit.")
    return kept & ~dropouts(row, rate_hz)


def _bridges(recorded: NDArray[np.bool_], rate_hz: float) -> Spans:
    """The gaps that envelopes run on over."""
    pieces = runs(recorded)
    gaps = np.column_stack([pieces[:-1, 1], pieces[1:, 0]])
    beside = np.minimum(lengths(pieces[:-1]), lengths(pieces[1:]))
    is_outweighed = (lengths(gaps) < beside) & (lengths(gaps) <= BRIDGED_S * rate_hz)
    bridges: Spans = gaps[is_outweighed | (lengths(gaps) <= _BRIEF_S * rate_hz)]
    return bridges
