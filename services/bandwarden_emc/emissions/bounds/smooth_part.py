"""Telling the smooth part of a trace from what stands out of it."""

from __future__ import annotations

import math

import numpy as np

from bandwarden.models import Floats
from bandwarden.radio.spectrum import to_power
from bandwarden_emc.emissions.readings.corrected import Reading

_CLEAR_OF_A_LINE_RBWS = 1.5
# A parabola that is carried on as a straight line overshoots by 8 times its bend.
_BEND_WEIGHT = 12


def smooth_share(reading: Reading, part: slice, *, with_corners: bool) -> Floats:
    """The share of each point's power that its neighbours explain, from 0 to 1.

    The mean of two neighbours is too high in a hollow, and a line carried on from one side is too high on a
    shoulder, so the lowest of them counts. The nearer pair finds the dips of a comb.
    """
    step_hz = reading.step_hz(part)
    lag = math.ceil(_CLEAR_OF_A_LINE_RBWS * reading.rbw_hz / step_hz - 1e-6) + 1
    size = part.stop - part.start
    if lag >= reading.levels.size:
        return np.zeros(size)
    levels, frequencies_hz = (_padded(values, part, 2 * lag) for values in (reading.levels, reading.frequencies_hz))
    # Skipped rows, or a list of spots, can put the point that is next in the file far away.
    is_even = bool(np.nanmax(np.diff(frequencies_hz), initial=0.0) < 2 * step_hz)

    def away(points: int) -> Floats:
        shifted = slice(2 * lag + points, 2 * lag + points + size)
        if is_even:
            return levels[shifted]
        distances_hz = np.abs(frequencies_hz[shifted] - reading.frequencies_hz[part])
        return np.where(distances_hz < 2 * step_hz * abs(points) + 1e-3, levels[shifted], np.nan)

    base = np.fmax(2 * away(-lag) - away(-2 * lag), 2 * away(lag) - away(2 * lag))
    np.fmin(base, (away(-lag) + away(lag)) / 2, out=base)
    nearer = (away(-(lag // 2)) + away(lag // 2)) / 2
    np.copyto(base, nearer, where=nearer < base)
    if with_corners:
        # Two straight slopes explain the corner at which they meet. Any bend in one counts against it.
        middle = lag + lag // 2
        sides = [(away(side * lag), away(side * middle), away(side * 2 * lag)) for side in (-1, 1)]
        ends = [
            2 * near - far - _BEND_WEIGHT * np.abs(near + (far - near) * (middle - lag) / lag - between)
            for near, between, far in sides
        ]
        np.fmax(base, np.minimum(*ends), out=base)
    return to_power(np.fmax(np.minimum(base - away(0), 0.0), -np.inf))


def _padded(values: Floats, part: slice, points: int) -> Floats:
    before, after = max(points - part.start, 0), max(part.stop + points - values.size, 0)
    held = values[max(part.start - points, 0) : part.stop + points]
    return np.concatenate([np.full(before, np.nan), held, np.full(after, np.nan)])
