"""The television bands, and the field that GE06 allows an interferer in each."""

from __future__ import annotations

import math
from typing import Literal

from bandwarden.errors import BadInputError
from bandwarden.units import format_frequency

Band = Literal["III", "IV", "V"]


def band_of(frequency_hz: float) -> Band:
    """The method names no split between IV and V; 582 MHz is GE06's."""
    if 174e6 <= frequency_hz <= 230e6:
        return "III"
    if 470e6 <= frequency_hz <= 862e6:
        return "IV" if frequency_hz <= 582e6 else "V"
    cause = f"{format_frequency(frequency_hz)} is outside the method's bands"
    raise BadInputError(cause, cure="It covers 174 to 230 MHz and 470 to 862 MHz.")


def ge06_threshold_dbuv_m(frequency_hz: float) -> float:
    """At an allotment's border: RPC2 RN2, 95 % of locations."""
    level_dbuv_m, reference_hz = (35, 200e6) if band_of(frequency_hz) == "III" else (46, 650e6)
    return level_dbuv_m + 30 * math.log10(frequency_hz / reference_hz)
