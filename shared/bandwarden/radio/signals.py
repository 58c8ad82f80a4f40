"""The centre, level and 99 % bandwidth of the signal in a span that an operator has chosen."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from bandwarden.models import Floats, Model
from bandwarden.radio.spectrum import bin_edges_hz, to_db, to_power, typical

Doubt = Literal["few-points", "gap", "no-signal", "cut", "weak", "several", "wide-rbw"]
"""The first four leave nothing to measure."""

LEAST_POINTS = 10
_SHARE_OUTSIDE = 0.005
_POINTS_FOR_EACH_AT_AN_END = 10
# As ratios of power: 3, 6 and 20 dB.
_UNEQUAL_ENDS, _LEAST_OVER_FLOOR, _WELL_OVER_FLOOR = 2, 4, 100
_LEAST_DEVIATIONS = 5
_LEAST_RBWS = 5


class Signal(Model):
    centre_hz: float
    """Halfway between the edges of its 99 % bandwidth."""
    bandwidth_hz: float
    peak_level: float
    """Of the highest point, in one RBW."""
    total_level: float | None
    """All its power, less the noise. None with no noise bandwidth."""
    noise_floor: float


def measure_signal(
    frequencies_hz: Floats, levels_db: Floats, nbw_hz: float | None, rbw_hz: float | None
) -> tuple[Signal | None, list[Doubt]]:
    """The noise is taken off, and then 0.5 % of the power lies beyond each edge.

    Left in, the noise would widen a signal that is 20 dB over it to most of the span.
    """
    if frequencies_hz.size < LEAST_POINTS:
        return None, ["few-points"]
    steps_hz = np.diff(frequencies_hz)
    if not np.isfinite(levels_db).all() or steps_hz.max() > max(1.75 * typical(steps_hz), nbw_hz or 0):
        return None, ["gap"]
    powers, edges_hz = to_power(levels_db), bin_edges_hz(frequencies_hz)
    floor, peak = _noise_power(powers), float(powers.max())
    if isinstance(floor, str):
        return None, [floor]
    amounts = (powers - floor) * np.diff(edges_hz)
    low_hz, high_hz = _lower_edge(edges_hz, amounts), _lower_edge(edges_hz[::-1], amounts[::-1])
    inside = powers[(frequencies_hz > low_hz) & (frequencies_hz < high_hz)]
    holds: dict[Doubt, bool] = {
        "weak": peak < _WELL_OVER_FLOOR * floor,
        "several": int(np.count_nonzero(inside < max(2 * floor, peak / 1e4))) > 1 + inside.size / 20,
        "wide-rbw": high_hz - low_hz < _LEAST_RBWS * max(rbw_hz or 0, typical(steps_hz)),
    }
    signal = Signal(
        centre_hz=(low_hz + high_hz) / 2,
        bandwidth_hz=high_hz - low_hz,
        peak_level=float(levels_db.max()),
        total_level=float(to_db(amounts.sum() / nbw_hz)) if nbw_hz else None,
        noise_floor=10 * math.log10(floor),
    )
    return signal, [doubt for doubt, is_so in holds.items() if is_so]


def _noise_power(powers: Floats) -> float | Doubt:
    """The mean of the outer tenths. If they hold more than noise, the span must end in a dip on both sides."""
    count = max(powers.size // _POINTS_FOR_EACH_AT_AN_END, 2)
    ends, run = np.stack([powers[:count], powers[-count:]]), max(count // 4, 2)
    quiet = float(np.convolve(powers, np.full(run, 1 / run), "valid").min())
    loud, floor, peak = ends.mean(axis=1).max(), float(ends.mean()), powers.max()
    if loud > _UNEQUAL_ENDS * quiet and (loud - quiet) * powers.size > 2 * _SHARE_OUTSIDE * powers.sum():
        outermost = powers[:2].mean(), powers[-2:].mean()
        return float(min(quiet, *outermost)) if max(outermost) * _WELL_OVER_FLOOR < peak else "cut"
    # What chance alone would leave of the sum, through the points' own scatter and the error of the floor.
    scatter = ends.std() * math.sqrt(powers.size + powers.size**2 / ends.size)
    stands_out = peak >= _LEAST_OVER_FLOOR * floor and (powers - floor).sum() > _LEAST_DEVIATIONS * scatter
    return floor if stands_out else "no-signal"


def _lower_edge(edges_hz: Floats, amounts: Floats) -> float:
    """Sought from the middle outwards, since with the noise taken off the running sum wanders outside the signal."""
    shares = np.concatenate([[0.0], np.cumsum(amounts)]) / amounts.sum()
    middle = int(np.argmax(shares >= 0.5))
    last = int(np.flatnonzero(shares[:middle] <= _SHARE_OUTSIDE)[-1])
    return float(np.interp(_SHARE_OUTSIDE, shares[last : last + 2], edges_hz[last : last + 2]))
