"""Telling emissions apart: a maximum that stands 3 dB over the dips beside it is one of its own."""

from __future__ import annotations

from typing import NamedTuple

from bandwarden.models import Floats

PROMINENCE_DB = 3.0 - 1e-9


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
