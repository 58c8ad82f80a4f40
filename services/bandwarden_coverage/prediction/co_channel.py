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
"""So that a station's cost has a bound in any register."""
_COARSE_STEP_M = 500.0
_REACH_ROUNDING_M = 10e3
_MOST_HELD = 200
_PROBED_PATHS = 100


class Nuisance(NamedTuple):
    usable_dbuv_m: Floats | float
    interferers: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


class _Points(NamedTuple):
    latitudes_deg: Floats
    longitudes_deg: Floats


class CoChannel:
    """An interferer's radials are worked out once, more coarsely, and serve all the stations that it disturbs."""

    def __init__(
        self, stations: Sequence[Station], terrain: Terrain, options: MapOptions, to_map: Sequence[Station]
    ) -> None:
        self._terrain, self._options = terrain, options
        self._to_map = np.reshape([(*each.position, each.frequency_hz) for each in to_map], (-1, 3))
        self._transmitters: list[Transmitter] = []
        for station in stations:
            with suppress(BadInputError):
                self._transmitters.append(transmitter_of(station))
        figures = [(*each.station.position, each.station.frequency_hz, each.erp_dbm) for each in self._transmitters]
        self._latitudes_deg, self._longitudes_deg, self._frequencies_hz, self._erps_dbm = np.reshape(figures, (-1, 4)).T
        self._held: dict[int, Radials] = {}

    def nuisance(
        self, wanted: Station, needs: Needs, grid: Grid, is_covered: NDArray[np.bool_], step_m: float, radius_m: float
    ) -> Nuisance:
        """The power sum of E_med and the nuisances, where the grid is covered. Its points are `step_m` apart."""
        found = self._interferers(wanted, radius_m)
        if not found:
            return Nuisance(needs.emed_dbuv_m)
        every = max(round(_COARSE_STEP_M / step_m), 1)
        coarse = grid.thinned(every)
        is_needed = _round_the_covered(is_covered, coarse, every)
        points = _Points(
            *(each[is_needed] for each in np.broadcast_arrays(coarse.latitudes_deg, coarse.longitudes_deg))
        )
        from_wanted_m, bearings_deg = courses(wanted.position, *points)
        to_wanted_deg = _arrival_deg(wanted.position, points, bearings_deg)
        nuisances = np.zeros(from_wanted_m.size)
        notes: list[str] = []
        for index, range_m in found[:MOST_INTERFERERS]:
            transmitter, radials = self._transmitters[index], self._radials(index, range_m + radius_m, radius_m)
            other = transmitter.station
            distances_m, bearings_deg = courses(other.position, *points)
            field = np.where(distances_m > INTERFERING_RANGE_M, -np.inf, radials.at(distances_m, bearings_deg))
            notes += transmitter.notes
            if (is_unknown := np.isnan(field) & (from_wanted_m <= radius_m)).any():
                causes = self._lacking(other.position, distances_m[is_unknown], bearings_deg[is_unknown])
                notes.append(say("interferer_unknown", station=other.name))
                notes += (say("of_interferer", station=other.name, cause=cause) for cause in causes or radials.notes)
            if self._options.reception == "fixed":
                is_crossed = {wanted.polarisation, other.polarisation} == {"horizontal", "vertical"}
                off_axis_deg = _turn_deg(_arrival_deg(other.position, points, bearings_deg) - to_wanted_deg)
                field += viewer_discrimination_db(wanted.frequency_hz, off_axis_deg, is_crossed)
            nuisances += np.fmax(np.exp((field + needs.protection_ratio_db) * (math.log(10) / 10)), 0)
        power = np.full(is_needed.shape, 10 ** (needs.emed_dbuv_m / 10))
        power[is_needed] += nuisances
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

    def _lacking(self, source: Position, ranges_m: Floats, bearings_deg: Floats) -> tuple[str, ...]:
        """Names the terrain that is lacking on the way to these points, since the user needs no other."""
        ranges_m, bearings_deg = (each[:: math.ceil(each.size / _PROBED_PATHS)] for each in (ranges_m, bearings_deg))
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

    def _radials(self, index: int, reach_m: float, radius_m: float) -> Radials:
        held = self._held.pop(index, None)
        if held is None or held.distances_m[-1] < min(reach_m, INTERFERING_RANGE_M):
            reach_m = max(reach_m, self._farthest_disturbed_m(index, radius_m) + radius_m)
            reach_m = min(math.ceil(reach_m / _REACH_ROUNDING_M) * _REACH_ROUNDING_M, INTERFERING_RANGE_M)
            conditions, count = self._options.interfering_conditions, max(self._options.radials // 2, 8)
            held = radials_of(self._transmitters[index], self._terrain, conditions, reach_m, _COARSE_STEP_M, count)
        self._held[index] = held
        if len(self._held) > _MOST_HELD:
            del self._held[next(iter(self._held))]
        return held

    def _farthest_disturbed_m(self, index: int, radius_m: float) -> float:
        """Among the stations to be mapped, so that its radials need not be worked out again for a later one."""
        station = self._transmitters[index].station
        on_channel = self._to_map[np.abs(self._to_map[:, 2] - station.frequency_hz) < CHANNEL_WIDTH_HZ / 2]
        ranges_m = courses(station.position, on_channel[:, 0], on_channel[:, 1])[0]
        return float(ranges_m.max(where=ranges_m < INTERFERING_RANGE_M + radius_m, initial=0))


def _disturbs(other: Station, wanted: Station, range_m: float) -> bool:
    """Not the wanted station itself, which a survey may place a little apart, nor one of its network."""
    is_itself = range_m < 1 or (range_m < 5e3 and folded_name(wanted.name) == folded_name(other.name))
    is_in_network = wanted.sfn and other.sfn and folded_name(wanted.sfn) == folded_name(other.sfn)
    return same_channel(wanted.frequency_hz, other.frequency_hz) and not (is_itself or is_in_network)


def _round_the_covered(is_covered: NDArray[np.bool_], coarse: Grid, every: int) -> NDArray[np.bool_]:
    """The coarse points from which a covered point, or its neighbour across the edge, is interpolated."""
    rows, columns = np.nonzero(is_covered)
    is_hit = np.zeros((coarse.rows, coarse.columns), np.bool_)
    is_hit[rows // every, columns // every] = True
    for axis in (0, 1):
        padded = np.pad(is_hit, [(2, 1) if each == axis else (0, 0) for each in (0, 1)])
        is_hit = np.asarray(np.lib.stride_tricks.sliding_window_view(padded, 4, axis).any(axis=-1))
    return is_hit


def _arrival_deg(source: Position, points: _Points, bearings_deg: Floats) -> Floats:
    """The direction in which a signal that set out on these bearings travels as it reaches each point."""
    middle = np.radians(points.latitudes_deg + source.latitude_deg, dtype=np.float32) / 2
    return np.asarray(bearings_deg + _turn_deg(points.longitudes_deg - source.longitude_deg) * np.sin(middle))


def _turn_deg(angles_deg: Floats) -> Floats:
    """Within ±180°."""
    return np.asarray(angles_deg - 360 * np.rint(angles_deg / 360))
