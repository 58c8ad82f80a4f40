"""What an interfering field does to viewers (§1.2.1 of the RCC method)."""

from __future__ import annotations

import math

import numpy as np

_UHF_FROM_HZ = 300e6
_CROSS_POLAR_DB = -16.0


def discrimination_db(frequency_hz: float, off_axis_deg: float | None, *, cross_polarised: bool = False) -> float:
    """A fixed antenna's gain off its axis, zero or negative (ITU-R BT.419). An unknown angle earns none."""
    if cross_polarised:
        return _CROSS_POLAR_DB
    if off_axis_deg is None:
        return 0.0
    main_lobe_deg, back_db = (27.0, -12.0) if frequency_hz < _UHF_FROM_HZ else (20.0, -16.0)
    return float(np.interp(abs(off_axis_deg), (main_lobe_deg, 60.0), (0.0, back_db)))


def usable_field_dbuv_m(emed_dbuv_m: float, *nuisance_fields_dbuv_m: float) -> float:
    """10 log Σ 10^(E / 10) over E_med and the nuisance fields."""
    return 10 * math.log10(math.fsum(10 ** (field / 10) for field in (emed_dbuv_m, *nuisance_fields_dbuv_m)))
