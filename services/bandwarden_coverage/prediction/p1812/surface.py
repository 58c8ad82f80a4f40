"""How much of a path is sea, and how long it runs over land."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.models import Floats

SEA, COASTAL_LAND, INLAND = 1, 3, 4
FAR_FROM_COAST_KM = 500.0


class Surface(NamedTuple):
    sea_share: Floats | float
    longest_land_km: Floats | float
    longest_inland_km: Floats | float
    tx_coast_km: Floats | float
    rx_coast_km: Floats | float
    rx_on_land: Floats | float
    """1 or 0."""


def inland(length_km: Floats | float) -> Surface:
    return Surface(0.0, length_km, length_km, FAR_FROM_COAST_KM, FAR_FROM_COAST_KM, 1.0)


def surface_of(distances_km: Floats, zones: NDArray[np.int8], tx_coast_km: float, rx_coast_km: float) -> Surface:
    """Each sample owns the stretch from half-way to the one before it to half-way to the one after it."""
    bounds_km = np.concatenate(([0], (distances_km[1:] + distances_km[:-1]) / 2, distances_km[-1:]))

    def runs_km(is_in: NDArray[np.bool_]) -> Floats:
        changes_km = bounds_km[np.flatnonzero(np.diff(is_in, prepend=False, append=False))]
        return np.asarray(changes_km[1::2] - changes_km[::2])

    return Surface(
        sea_share=float(runs_km(zones == SEA).sum() / distances_km[-1]),
        longest_land_km=float(runs_km(zones != SEA).max(initial=0)),
        longest_inland_km=float(runs_km(zones == INLAND).max(initial=0)),
        tx_coast_km=0.0 if zones[0] == SEA else tx_coast_km,
        rx_coast_km=0.0 if zones[-1] == SEA else rx_coast_km,
        rx_on_land=float(zones[-1] != SEA),
    )
