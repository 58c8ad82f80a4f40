"""The channels that a fixed station watches in each kind of band, where it lists none."""

from __future__ import annotations

import math
from typing import Literal

from bandwarden.stations import CHANNEL_WIDTH_HZ, channel_centre_hz

WatchedBand = Literal["television", "fm", "land-mobile"]

USUAL_WIDTH_HZ: dict[WatchedBand, float] = {"television": CHANNEL_WIDTH_HZ, "fm": 100e3, "land-mobile": 12.5e3}
MOST_CHANNELS = 500
_TELEVISION_HZ = tuple(channel_centre_hz(number) for number in (*range(6, 13), *range(21, 70)))
_FM_HZ = (87.5e6, 108e6)


def raster_hz(band: WatchedBand, width_hz: float, low_hz: float, high_hz: float) -> tuple[float, ...]:
    """The lowest `MOST_CHANNELS` centres from low to high. Outside television they are multiples of the width."""
    if band == "television":
        return tuple(each for each in _TELEVISION_HZ if low_hz <= each <= high_hz)
    if band == "fm":
        low_hz, high_hz = max(low_hz, _FM_HZ[0]), min(high_hz, _FM_HZ[1])
    numbers = range(math.ceil(low_hz / width_hz), math.floor(high_hz / width_hz) + 1)
    return tuple(number * width_hz for number in numbers[:MOST_CHANNELS])
