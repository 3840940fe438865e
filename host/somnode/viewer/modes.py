"""A span's modes, Hilbert spectrum and marginal spectrum as the page draws them."""

import math
from collections.abc import Sequence
from typing import Final

import numpy as np
from numpy.typing import NDArray

from somnode.hht.results import Result
from somnode.hht.settings import Settings
from somnode.hht.span import Span, analyze_span
from somnode.report import style
from somnode.report.page import rounded
from somnode.sleep.events import BANDS_HZ, Event
from somnode.viewer import packing
from somnode.viewer.packing import Json

_HILBERT_RANGE_DB: Final = 32
_MARGINAL_RANGE_DB: Final = 60


def decomposed(
    samples_uv: NDArray[np.floating],
    rate_hz: float,
    settings: Settings,
    *,
    subject: str,
    start_s: float = 0.0,
    events: Sequence[Event] = (),
) -> Json:
    """`subject` names the signal in the title, as in `C3, epoch 12`."""
    title = f"{settings.method.upper()} of {subject}"
    span = analyze_span(samples_uv, rate_hz, settings=settings, start_s=start_s)
    if not (span.modes and np.nanmax(span.spectrum.marginal_uv2_hz, initial=0) > 0):
        return {"title": title, "explanation": "The signal is flat here, so it has no modes."}
    drawn = {"title": title, "modes": _lanes(span), "marks": _marks(span, events)} | _spectra(span)
    doubts = Result(subject, span).doubts()
    return drawn | {"explanation": " ".join(doubts)} if doubts else drawn


def _lanes(span: Span) -> list[Json]:
    def lane(name: str, uv: NDArray[np.floating], note: str = "", color: str | None = None) -> Json:
        return {
            "name": name,
            "note": note,
            "color": color,
            "trace": packing.trace(uv, span.rate_hz),
        }

    modes = [
        lane(
            f"{mode.number} · {rounded(mode.mean_hz, 2)} Hz",
            imf,
            f"{100 * mode.energy_share:.0f} %, ",
            style.BAND_COLORS.get(mode.rhythm, style.MUTED),
        )
        for mode, imf in zip(span.modes, span.imfs, strict=True)
    ]
    signal, residue = (uv - np.nanmean(uv) for uv in (span.signal_uv, span.residue))
    return [lane("Signal", signal), *modes, lane("Residue", residue, color=style.MUTED)]


def _marks(span: Span, events: Sequence[Event]) -> list[Json]:
    """Each event on the lane of the mode that carries it."""
    rows = (span.carrier(each.onset_s, each.duration_s, BANDS_HZ[each.kind]) for each in events)
    return [
        {
            "lane": row + 1,
            "left": event.onset_s - span.start_s,
            "right": event.end_s - span.start_s,
            "color": style.EVENT_COLORS[event.kind],
        }
        for event, row in zip(events, rows, strict=True)
        if row is not None
    ]


def _spectra(span: Span) -> Json:
    spectrum = span.spectrum
    tiny = np.finfo(np.float32).tiny
    power_db = 10 * np.log10(np.maximum(_softened(spectrum.power_uv2_hz), tiny))
    high_db = round(np.nanpercentile(power_db[spectrum.power_uv2_hz > 0], 99))
    low_db = high_db - _HILBERT_RANGE_DB
    marginal_db = 10 * np.log10(np.maximum(spectrum.marginal_uv2_hz, tiny))
    ceiling_db = math.ceil(np.nanmax(marginal_db)) + 3
    floor_db = max(math.floor(np.nanmin(marginal_db)) - 3, ceiling_db - _MARGINAL_RANGE_DB)
    return {
        "hilbert": packing.picture((power_db - low_db) / _HILBERT_RANGE_DB)
        | {
            # The two outer bin centres lie equally far inside the ends.
            "top_hz": float(spectrum.frequencies_hz[0] + spectrum.frequencies_hz[-1]),
            "duration_s": len(span.signal_uv) / span.rate_hz,
            "low_db": low_db,
            "high_db": high_db,
        },
        "marginal": {
            "hz": packing.floats(spectrum.frequencies_hz),
            "db": packing.floats(np.maximum(marginal_db, floor_db)),
            "low_db": floor_db,
            "high_db": ceiling_db,
        },
    }


def _softened(power: NDArray[np.floating]) -> NDArray[np.floating]:
    """Shares each cell with its neighbours: a ridge one cell wide vanishes on a small screen."""
    for _ in range(4):  # twice along each axis
        edged = np.pad(power, ((1, 1), (0, 0)), "edge")
        power = ((edged[:-2] + 2 * power + edged[2:]) / 4).T
    return power
