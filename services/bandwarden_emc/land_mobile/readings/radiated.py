"""The arithmetic of measurements on a test site."""

from __future__ import annotations

import math
from collections.abc import Sequence

SPEED_OF_LIGHT_M_S = 299_792_458.0
DIPOLE_GAIN_DBI = 2.15


def mean_power_dbm(powers_dbm: Sequence[float]) -> float:
    """Σ Pᵢ / n in watts."""
    return 10 * math.log10(sum(10 ** (power / 10) for power in powers_dbm) / len(powers_dbm))


def mean_sensitivity_dbuv_m(fields_dbuv_m: Sequence[float]) -> float:
    """20 log √(n / Σ 1/Xᵢ²) with Xᵢ in µV/m."""
    return -mean_power_dbm([-field for field in fields_dbuv_m])


def power_tolerance_db(uncertainty_db: float, equipment_db: float) -> float:
    """d_f, where d_f² = d_m² + d_e² as linear power ratios."""
    return 10 * math.log10(math.hypot(10 ** (uncertainty_db / 10), 10 ** (equipment_db / 10)))


def substituted_power_dbm(generator_dbm: float, cable_loss_db: float, antenna_gain_dbd: float) -> float:
    return generator_dbm - cable_loss_db + antenna_gain_dbd


def far_field_m(equipment_size_m: float, antenna_size_m: float, frequency_hz: float) -> float:
    """2 (d₁ + d₂)² / λ."""
    return 2 * (equipment_size_m + antenna_size_m) ** 2 * frequency_hz / SPEED_OF_LIGHT_M_S
