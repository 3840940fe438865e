"""Whether an electrode is fit to be subtracted from others.

The limits are somnode's own. They err towards keeping an electrode, since each epoch of the leads
that come of it is judged again.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from somnode.montage.stored import Stored

_PIECE_S, _MOST_PIECES = 4, 600
# A mastoid is the farthest electrode from a reference on the head, so it may well be several times
# the size of the others. It is loose only if it is also large in microvolts: the first limit
# holds where the other mastoid is small, and the second in any case.
_LOOSE_RATIO = 3
_LOOSE_UV, _SURELY_LOOSE_UV = 40, 100
# An input with nothing but the amplifier's noise, against the other mastoid and the scalp.
_SILENT_UV = 5
_SILENT_OF_MASTOID, _SILENT_OF_SCALP = 0.25, 0.1
_LEAST_SHARE = 0.3
_LEAST_SHARE_OF_BEST = 0.8
# Two electrodes whose common reference gives half of their power.
_SHARED_CORRELATION = 0.5


def _pieces(channel: Stored) -> NDArray[np.float64]:
    """Rows of a few seconds from all over the signal, about their means; zeros in a gap."""
    size = max(min(round(_PIECE_S * channel.rate_hz), channel.count), 1)
    rows = channel.load()[: channel.count // size * size].reshape(-1, size)
    rows = rows[:: max(-(-len(rows) // _MOST_PIECES), 1)]
    kept = np.where(np.isfinite(rows).all(axis=1, keepdims=True), rows, 0).astype(np.float64)
    return np.asarray(kept - kept.mean(axis=1, keepdims=True))


def _spreads(channels: Sequence[Stored]) -> NDArray[np.float64]:
    return np.array([_pieces(channel).std(axis=1) for channel in channels])


def mastoid_faults(mastoids: Sequence[Stored], scalp: Sequence[Stored]) -> list[str | None]:
    """`flat`, `loose` or None for each of one or two mastoids. All have one reference and rate."""
    spreads, usual = _spreads(mastoids), np.median(_spreads(scalp), axis=0)
    if not (recorded := usual > 0).any():
        return [None] * len(mastoids)
    spreads, usual = spreads[:, recorded], usual[recorded]
    other = spreads[::-1]
    flat = (spreads < _SILENT_UV) & (
        (spreads < _SILENT_OF_MASTOID * other) | (spreads < _SILENT_OF_SCALP * usual)
    )
    outgrows = (spreads > _LOOSE_UV) & (spreads > _LOOSE_RATIO * other) & ~flat[::-1]
    loose = (spreads > _LOOSE_RATIO * usual) & (outgrows | (spreads > _SURELY_LOOSE_UV))
    return _faults(flat, loose)


def faults_among(electrodes: Sequence[Stored]) -> list[str | None]:
    """The same for electrodes that should be alike, such as those on the chin."""
    spreads = _spreads(electrodes)
    if not (recorded := spreads.any(axis=0)).any():
        return ["flat"] * len(electrodes)
    spreads = spreads[:, recorded]
    loose = (spreads > _LOOSE_RATIO * np.median(spreads, axis=0)) & (spreads > _SURELY_LOOSE_UV)
    return _faults(spreads == 0, loose)


def _faults(flat: NDArray[np.bool_], loose: NDArray[np.bool_]) -> list[str | None]:
    shares = 1 - (flat | loose).mean(axis=1)
    least = max(_LEAST_SHARE, _LEAST_SHARE_OF_BEST * shares.max())
    return [
        None if share >= least else "flat" if is_flat.sum() >= is_loose.sum() else "loose"
        for share, is_flat, is_loose in zip(shares, flat, loose, strict=True)
    ]


def share_a_reference(first: Stored, second: Stored) -> bool:
    """Whether two channels move together, as two leads of their own would not."""
    a, b = _pieces(first), _pieces(second)
    scale = np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1))
    correlations = (a * b).sum(axis=1)[scale > 0] / scale[scale > 0]
    return bool(len(correlations) and np.median(correlations) > _SHARED_CORRELATION)
