"""Telling emissions apart: a maximum that stands 3 dB over the dips beside it is one of its own."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bandwarden.models import Floats
from bandwarden.radio.spectrum import to_db
from bandwarden_emc.emissions.bounds.filter_model import response

PROMINENCE_DB = 3.0 - 1e-9
_LEAST_FALL_DB = 1.0
_SHORTEST_FLOOR_RBWS = 40
_LINE_WIDTH_SLACK = 1.2
_LINE_FOOT_DB = 40.0
# A Gaussian top is 1.41 times as wide at 6 dB as at 3 dB.
_SQUARE_RATIO = 1.1
_WIDEST_SQUARE_TOP = 5


class Hump(NamedTuple):
    start: int
    top: int
    stop: int
    """One after its last point."""


def humps_of(levels: Floats) -> list[Hump]:
    """They meet at the dips and hold every point. There is always one at least."""
    values = levels.tolist()
    humps: list[Hump] = []
    start = top = dip = 0
    for index, value in enumerate(values):
        if values[dip] + PROMINENCE_DB <= min(values[top], value):
            humps.append(Hump(start, top, dip + 1))
            start, top, dip = dip + 1, index, index
        elif value > values[top]:
            top = dip = index
        elif value < values[dip]:
            dip = index
    return [*humps, Hump(start, top, len(values))]


def slopes_of(frequencies_hz: Floats, levels: Floats, top: int, rbw_hz: float) -> tuple[int, int]:
    """The first and last point of the slopes that fall from a maximum. They end where the trace levels out.

    A floor or a plateau has no slopes, so the first then comes after the last.
    """
    sides = [
        (np.abs(frequencies_hz[top::step] - frequencies_hz[top]), levels[top] - np.fmin.accumulate(levels[top::step]))
        for step in (-1, 1)
    ]
    widths_hz = [_width_hz(*side, PROMINENCE_DB) for side in sides]
    width_hz = max((one for one in widths_hz if one < math.inf), default=math.inf)
    # A side that never falls is a floor, unless the trace ends there first.
    is_floor = any(one == math.inf and side[0][-1] > width_hz for one, side in zip(widths_hz, sides, strict=True))
    if is_floor or width_hz == math.inf or any(_is_plateau(*side, rbw_hz) for side in sides):
        return top + 1, top
    lengths = []
    for distances_hz, falls_db in sides:
        ahead = np.searchsorted(distances_hz, distances_hz + max(2 * width_hz, _SHORTEST_FLOOR_RBWS * rbw_hz))
        is_level = falls_db[ahead.clip(max=falls_db.size - 1)] - falls_db < _LEAST_FALL_DB
        is_level &= (falls_db >= PROMINENCE_DB) & (distances_hz + 2 * width_hz < distances_hz[-1])
        lengths.append(int(is_level.argmax()) if is_level.any() else falls_db.size)
    return top - lengths[0] + 1, top + lengths[1] - 1


def is_like_a_line(offsets_hz: Floats, falls_db: Floats, nbw_hz: float) -> bool:
    """Whether it falls away from its top as one line does through the filter. Noise lifts a line's foot."""
    wanted_db = -to_db(response(offsets_hz.clip(0) / (_LINE_WIDTH_SLACK * nbw_hz)))
    return bool((falls_db >= np.minimum(wanted_db, _LINE_FOOT_DB) - _LEAST_FALL_DB).all())


def _width_hz(distances_hz: Floats, falls_db: Floats, fall_db: float) -> float:
    index = int(np.searchsorted(falls_db, fall_db))
    return float(distances_hz[index]) if index < falls_db.size else math.inf


def _is_plateau(distances_hz: Floats, falls_db: Floats, rbw_hz: float) -> bool:
    """It stays level far from its top, and then drops at once."""
    half_hz, quarter_hz = (_width_hz(distances_hz, falls_db, fall_db) for fall_db in (PROMINENCE_DB, 6.0))
    if half_hz == math.inf:
        return False
    return half_hz > _WIDEST_SQUARE_TOP * max(rbw_hz, distances_hz[1]) and quarter_hz < _SQUARE_RATIO * half_hz
