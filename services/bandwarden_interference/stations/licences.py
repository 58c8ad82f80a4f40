"""What the register leads a fixed station to expect on each of its channels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bandwarden.events.monitoring import Site
from bandwarden.stations import Register, folded_name
from bandwarden_interference.sphere import distances_m, unit_vectors
from bandwarden_interference.stations.spectrum import Flags

SURELY_HEARD_WITHIN_M = 30e3
"""A transmitter further away is expected only once it has been heard."""
_MASK_APPLIES_FROM_DBM = 44.0


class Licences(NamedTuple):
    """One value for each channel."""

    flags: Flags
    """Five rows: always on, surely heard, under the mask, registered, own (and not another administration's)."""
    names: tuple[str | None, ...]
    """Of the nearest transmitter."""


class RegisterIndex:
    def __init__(self, register: Register | None) -> None:
        self._stations = register.stations if register else ()
        latitudes_deg = [station.latitude_deg for station in self._stations]
        self._points = unit_vectors(latitudes_deg, [station.longitude_deg for station in self._stations])
        self._frequencies_hz = np.array([station.frequency_hz for station in self._stations])

    def licences_at(self, site: Site, channels_hz: tuple[float, ...]) -> Licences:
        """A site with no position has every transmitter within reach, and none for sure."""
        ranges_m = np.full(len(self._stations), np.nan)
        if site.latitude_deg is not None and site.longitude_deg is not None:
            ranges_m = distances_m(self._points, unit_vectors([site.latitude_deg], [site.longitude_deg])[0])
        in_reach = np.flatnonzero(~(ranges_m > site.reach_m))
        in_reach = in_reach[np.argsort(ranges_m[in_reach], kind="stable")]
        is_on = np.abs(self._frequencies_hz[in_reach] - np.array(channels_hz)[:, None]) < site.channel_width_hz / 2
        flags = np.zeros((5, len(channels_hz)), dtype=bool)
        names: list[str | None] = [None] * len(channels_hz)
        for column in np.flatnonzero(is_on.any(axis=1)).tolist():
            found = in_reach[is_on[column]].tolist()
            own = [index for index in found if not _is_foreign(self._stations[index].administration, site)]
            nearest = (own or found)[0]
            station = self._stations[nearest]
            is_strong = station.erp_dbm is None or station.erp_dbm >= _MASK_APPLIES_FROM_DBM
            flags[:4, column] = np.array([True, ranges_m[nearest] <= SURELY_HEARD_WITHIN_M, is_strong, True])
            # A land mobile channel is idle most of the time, and each of its users has another level.
            flags[:3, column] &= bool(own) and site.band != "land-mobile"
            flags[4, column] = bool(own)
            names[column] = station.name
        return Licences(flags, (*names,))


def _is_foreign(administration: str | None, site: Site) -> bool:
    if not administration or not site.administration:
        return False
    return folded_name(administration) != folded_name(site.administration)
