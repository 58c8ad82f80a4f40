"""What an interfering field does to viewers (§1.2.1 of the RCC method)."""

from __future__ import annotations

import math

from bandwarden.radio.antenna_patterns import viewer_discrimination_db


def discrimination_db(frequency_hz: float, off_axis_deg: float | None, *, cross_polarised: bool = False) -> float:
    """A fixed antenna's gain off its axis, zero or negative (ITU-R BT.419). An unknown angle earns none."""
    return float(viewer_discrimination_db(frequency_hz, off_axis_deg or 0.0, cross_polarised))


def usable_field_dbuv_m(emed_dbuv_m: float, *nuisance_fields_dbuv_m: float) -> float:
    """10 log Σ 10^(E / 10) over E_med and the nuisance fields."""
    return 10 * math.log10(math.fsum(10 ** (field / 10) for field in (emed_dbuv_m, *nuisance_fields_dbuv_m)))
