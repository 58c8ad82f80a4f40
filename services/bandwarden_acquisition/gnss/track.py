"""Fixes in order of time, and the position at a given moment."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

DEFAULT_MAX_GAP_S = 60.0


class Fix(NamedTuple):
    """WGS 84. `time` has a time zone, and the altitude is above sea level."""

    time: datetime
    latitude_deg: float
    longitude_deg: float
    altitude_m: float | None = None


def checked_fix(time: datetime, latitude_deg: float, longitude_deg: float, altitude_m: float | None) -> Fix | None:
    """None for a point off the globe, and for the 0, 0 that some receivers give while they have no position."""
    if not (abs(latitude_deg) <= 90 and abs(longitude_deg) <= 180) or latitude_deg == longitude_deg == 0:
        return None
    return Fix(time, latitude_deg, longitude_deg, altitude_m if math.isfinite(altitude_m or 0) else None)


class Track:
    def __init__(self, fixes: Iterable[Fix]) -> None:
        by_time = {fix.time: fix for fix in fixes}
        self.fixes = tuple(by_time[time] for time in sorted(by_time))

    def nearest(self, time: datetime) -> Fix:
        """The track must hold a fix."""
        return min(self._around(time), key=lambda fix: abs(fix.time - time))

    def position_at(self, time: datetime, max_gap_s: float = DEFAULT_MAX_GAP_S) -> Fix | None:
        """Interpolated between fixes at most `max_gap_s` apart; else the nearest fix within that time; else None."""
        around = self._around(time)
        if len(around) == 2 and (around[1].time - around[0].time).total_seconds() <= max_gap_s:
            return _between(around[0], around[1], time)
        nearest = self.nearest(time) if around else None
        return nearest if nearest and abs(nearest.time - time).total_seconds() <= max_gap_s else None

    def _around(self, time: datetime) -> tuple[Fix, ...]:
        index = bisect_left(self.fixes, time, key=lambda fix: fix.time)
        return self.fixes[max(0, index - 1) : index + 1]


def _between(before: Fix, after: Fix, time: datetime) -> Fix:
    share = (time - before.time) / (after.time - before.time)
    latitude_deg = before.latitude_deg + share * (after.latitude_deg - before.latitude_deg)
    eastward_deg = math.remainder(after.longitude_deg - before.longitude_deg, 360)
    longitude_deg = math.remainder(before.longitude_deg + share * eastward_deg, 360)
    if before.altitude_m is None or after.altitude_m is None:
        return Fix(time, latitude_deg, longitude_deg, (before if share < 0.5 else after).altitude_m)
    return Fix(time, latitude_deg, longitude_deg, before.altitude_m + share * (after.altitude_m - before.altitude_m))
