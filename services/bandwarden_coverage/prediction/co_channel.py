"""What the other stations on a channel do to a station's viewers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.errors import BadInputError
from bandwarden.geography.geodesic_arrays import courses, destinations
from bandwarden.geography.geodesy import Position
from bandwarden.geography.grid import Grid, bilinear
from bandwarden.models import Floats
from bandwarden.radio.antenna_patterns import viewer_discrimination_db
from bandwarden.sentences.messages import Catalogue
from bandwarden.stations import CHANNEL_WIDTH_HZ, Station, folded_name, same_channel
from bandwarden.terrain.ground import Terrain
from bandwarden_coverage.prediction.options import MapOptions, Needs
from bandwarden_coverage.prediction.radials import Radials, radials_of
from bandwarden_coverage.prediction.transmitters import Transmitter, transmitter_of

say = Catalogue("prediction")

INTERFERING_RANGE_M = 250e3
MOST_INTERFERERS = 20
"""So that a station costs the same in any register."""
_COARSE_STEP_M = 500.0
_REACH_ROUNDING_M = 50e3
_MOST_HELD = 200
_PROBED_PATHS = 100


class Nuisance(NamedTuple):
    usable_dbuv_m: Floats | float
    interferers: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


class CoChannel:
    """An interferer's radials are worked out once, more coarsely, and serve all the stations that it disturbs."""

    def __init__(self, stations: Sequence[Station], terrain: Terrain, options: MapOptions) -> None:
        self._terrain, self._options = terrain, options
        self._transmitters: list[Transmitter] = []
        for station in stations:
            with suppress(BadInputError):
                self._transmitters.append(transmitter_of(station))
        figures = [(*each.station.position, each.station.frequency_hz, each.erp_dbm) for each in self._transmitters]
        self._latitudes_deg, self._longitudes_deg, self._frequencies_hz, self._erps_dbm = np.reshape(figures, (-1, 4)).T
        self._held: dict[int, Radials] = {}

    def nuisance(self, wanted: Station, needs: Needs, grid: Grid, step_m: float, radius_m: float) -> Nuisance:
        """The usable field on the grid, whose points are `step_m` apart: the power sum of E_med and the nuisances."""
        found = self._interferers(wanted, radius_m)
        if not found:
            return Nuisance(needs.emed_dbuv_m)
        every = max(round(_COARSE_STEP_M / step_m), 1)
        coarse = grid.thinned(every)
        power = np.full((coarse.rows, coarse.columns), 10 ** (needs.emed_dbuv_m / 10))
        notes: list[str] = []
        to_wanted_deg, from_wanted_m = _arrival_deg(wanted.position, coarse)
        for index, range_m in found[:MOST_INTERFERERS]:
            transmitter, radials = self._transmitters[index], self._radials(index, range_m + radius_m)
            other, (field, distances_m) = transmitter.station, radials.on(coarse)
            field[distances_m > INTERFERING_RANGE_M] = -np.inf
            notes += transmitter.notes
            if (is_unknown := np.isnan(field) & (from_wanted_m <= radius_m)).any():
                causes = self._lacking_towards(other.position, coarse, is_unknown) or radials.notes
                notes.append(say("interferer_unknown", station=other.name))
                notes += (say("of_interferer", station=other.name, cause=cause) for cause in causes)
            if self._options.reception == "fixed":
                is_crossed = {wanted.polarisation, other.polarisation} == {"horizontal", "vertical"}
                off_axis_deg = (_arrival_deg(other.position, coarse)[0] - to_wanted_deg + 180) % 360 - 180
                field += viewer_discrimination_db(wanted.frequency_hz, off_axis_deg, is_crossed)
            power += np.nan_to_num(10 ** ((field + needs.protection_ratio_db) / 10))
        if len(found) > MOST_INTERFERERS:
            notes.append(say("many_interferers", count=len(found), most=MOST_INTERFERERS))
        rows, columns = np.arange(grid.rows)[:, None] / every, np.arange(grid.columns) / every
        percent = self._options.interference_time_percent
        return Nuisance(
            bilinear(10 * np.log10(power), rows, columns),
            tuple(self._transmitters[index].station.name for index, _ in found[:MOST_INTERFERERS]),
            (
                say(
                    "nuisance",
                    range_km=INTERFERING_RANGE_M / 1e3,
                    time_percent=percent,
                    ratio=needs.protection_ratio_db,
                ),
            ),
            tuple(notes),
        )

    def _lacking_towards(self, source: Position, grid: Grid, is_unknown: NDArray[np.bool_]) -> tuple[str, ...]:
        """Names the terrain that is lacking on the way to these points, since the user needs no other."""
        rows, columns = (each[:: math.ceil(each.size / _PROBED_PATHS)] for each in np.nonzero(is_unknown))
        ranges_m, bearings_deg = courses(source, grid.latitudes_deg.ravel()[rows], grid.longitudes_deg.ravel()[columns])
        shares = np.linspace(0, 1, math.ceil(ranges_m.max() / _COARSE_STEP_M) + 2)
        paths = destinations(source, bearings_deg[:, None], ranges_m[:, None] * shares)
        return self._terrain.along(*paths, _COARSE_STEP_M).notes

    def _interferers(self, wanted: Station, radius_m: float) -> list[tuple[int, float]]:
        """Each with its distance, and the strongest in free space first."""
        on_channel = np.flatnonzero(np.abs(self._frequencies_hz - wanted.frequency_hz) < CHANNEL_WIDTH_HZ / 2)
        ranges_m = courses(wanted.position, self._latitudes_deg[on_channel], self._longitudes_deg[on_channel])[0]
        order = np.argsort(20 * np.log10(ranges_m + 1) - self._erps_dbm[on_channel], kind="stable")
        order = order[ranges_m[order] < INTERFERING_RANGE_M + radius_m]
        pairs = zip(on_channel[order].tolist(), ranges_m[order].tolist(), strict=True)
        return [pair for pair in pairs if _disturbs(self._transmitters[pair[0]].station, wanted, pair[1])]

    def _radials(self, index: int, reach_m: float) -> Radials:
        reach_m = min(math.ceil(reach_m / _REACH_ROUNDING_M) * _REACH_ROUNDING_M, INTERFERING_RANGE_M)
        held = self._held.pop(index, None)
        if held is None or held.distances_m[-1] < reach_m:
            conditions, count = self._options.interfering_conditions, max(self._options.radials // 2, 8)
            held = radials_of(self._transmitters[index], self._terrain, conditions, reach_m, _COARSE_STEP_M, count)
        self._held[index] = held
        if len(self._held) > _MOST_HELD:
            del self._held[next(iter(self._held))]
        return held


def _disturbs(other: Station, wanted: Station, range_m: float) -> bool:
    """Not the wanted station itself, which a survey may place a little apart, nor one of its network."""
    is_itself = range_m < 1 or (range_m < 5e3 and folded_name(wanted.name) == folded_name(other.name))
    is_in_network = wanted.sfn and other.sfn and folded_name(wanted.sfn) == folded_name(other.sfn)
    return same_channel(wanted.frequency_hz, other.frequency_hz) and not (is_itself or is_in_network)


def _arrival_deg(source: Position, grid: Grid) -> tuple[Floats, Floats]:
    """The direction in which a signal travels as it reaches each point, and the distance that it has come."""
    distances_m, bearings_deg = courses(source, grid.latitudes_deg, grid.longitudes_deg)
    east_deg = (grid.longitudes_deg - source.longitude_deg + 180) % 360 - 180
    return bearings_deg + east_deg * np.sin(np.radians(grid.latitudes_deg + source.latitude_deg) / 2), distances_m
