"""Power and frequency around key-on and key-off. Time 0 is the moment of keying.

A record proves nothing between its samples, so every time comes as a lower and an upper bound.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.models import Floats

Mask = NDArray[np.bool_]


class Bounds(NamedTuple):
    lower: float
    upper: float


class Envelope(NamedTuple):
    times_s: Floats
    power_db: Floats
    """Against any reference. NaN is a gap."""
    offset_hz: Floats | None

    def where(self, keep: Mask) -> Envelope:
        offset_hz = None if self.offset_hz is None else self.offset_hz[keep]
        return Envelope(self.times_s[keep], self.power_db[keep], offset_hz)

    def keyed_at(self, time_s: float) -> Envelope:
        return self._replace(times_s=np.round(self.times_s - time_s, 12))

    def reversed(self) -> Envelope:
        """Backwards in time, so that a fall can be read as a rise."""
        offset_hz = None if self.offset_hz is None else self.offset_hz[::-1]
        return Envelope(-self.times_s[::-1], self.power_db[::-1], offset_hz)

    def last_tenth(self) -> Mask:
        return np.asarray(self.times_s >= self.times_s[-1] - (self.times_s[-1] - self.times_s[0]) / 10)

    def before_keying(self) -> Mask:
        """The samples up to time 0, or the first one where the record starts later."""
        return np.asarray(self.times_s <= max(0.0, self.times_s[0]))


def median(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else math.nan


def peak(values: Floats) -> float:
    return float(np.fmax.reduce(values, initial=-math.inf))


def relative(values: Floats, reference: float) -> Floats:
    """Rounded, so that a value printed exactly on a boundary stays on it."""
    return np.round(values - reference, 9)


def settling_time_s(times_s: Floats, outside: Mask, maybe_outside: Mask, longest_step_s: float) -> Bounds:
    """When a quantity last left its band: after the last sample outside, and by the first of the unbroken rest."""
    unproven = maybe_outside | np.append(np.diff(times_s) > longest_step_s * (1 + 1e-6), False)
    last_outside, last_unproven = _last(outside), _last(unproven)
    lower_s = 0.0 if last_outside is None else float(times_s[last_outside])
    first_proven = 0 if last_unproven is None else last_unproven + 1
    upper_s = float(times_s[first_proven]) if first_proven < times_s.size else math.inf
    return Bounds(max(lower_s, 0.0), max(upper_s, 0.0))


def still_drifts(values: Floats, band_width: float) -> bool:
    """Whether the two halves of a stretch differ by over a twentieth of the band, beyond their own scatter."""
    known = values[np.isfinite(values)]
    if known.size < 2:
        return True
    early, late = np.array_split(known, 2)
    scatter = float(np.std(np.diff(known))) * math.sqrt(2 / known.size)
    return abs(float(late.mean() - early.mean())) > band_width / 20 + 3 * scatter


class Ramp(NamedTuple):
    duration_s: Bounds
    reversal_db: float
    """The deepest drop under a level that the rise had already reached."""


def ramp_of(times_s: Floats, power_dbc: Floats, low_dbc: float, high_dbc: float) -> Ramp | None:
    """The first rise from `low_dbc` to `high_dbc`, or None where the record does not hold it whole."""
    first, top = _first(power_dbc > low_dbc), _first(power_dbc >= high_dbc)
    if not first or top is None or np.isnan(power_dbc[first - 1 : top]).any():
        return None
    # A sample that lies exactly on a level dates its crossing exactly.
    latest_start = first - 1 if power_dbc[first - 1] == low_dbc else first
    earliest_end = top if power_dbc[top] == high_dbc else top - 1
    duration_s = Bounds(
        round(max(float(times_s[earliest_end] - times_s[latest_start]), 0.0), 12),
        round(float(times_s[top] - times_s[first - 1]), 12),
    )
    # A rise that falls back through the upper level has reversed as well.
    last_under = _last(power_dbc < high_dbc) or top
    rise_dbc = np.clip(power_dbc[first : max(top, last_under) + 1], low_dbc, high_dbc)
    return Ramp(duration_s, peak(np.fmax.accumulate(rise_dbc) - rise_dbc))


def _first(mask: Mask) -> int | None:
    return int(mask.argmax()) if mask.any() else None


def _last(mask: Mask) -> int | None:
    return mask.size - 1 - int(mask[::-1].argmax()) if mask.any() else None
