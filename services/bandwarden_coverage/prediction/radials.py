"""A station's field along radials: every sample is a receiver, and its profile is the start of its radial."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.geography.geodesic_arrays import courses, destinations
from bandwarden.geography.geodesy import Position
from bandwarden.geography.grid import Grid, bilinear
from bandwarden.models import Floats
from bandwarden.predictions import Conditions
from bandwarden.terrain.ground import Terrain
from bandwarden_coverage.prediction.p1812.geometry import LEAST_STEPS, geometry_of
from bandwarden_coverage.prediction.p1812.loss import Link, field_dbuv_m, free_space_loss_db, losses_of
from bandwarden_coverage.prediction.p1812.surface import inland
from bandwarden_coverage.prediction.transmitters import Transmitter

_POINTS_AT_ONCE = 60_000
"""So that the working arrays stay in the processor's cache."""


class Radials(NamedTuple):
    centre: Position
    step_m: float
    field_dbuv_m: NDArray[np.float32]
    """A row for each bearing, clockwise from north, and a column for each step. NaN from unknown ground onwards."""
    notes: tuple[str, ...]

    @property
    def distances_m(self) -> Floats:
        return self.step_m * np.arange(self.field_dbuv_m.shape[1], dtype=np.float64)

    def at(self, ranges_m: Floats, bearings_deg: Floats) -> Floats:
        """The field, which is NaN past the radials' ends."""
        count, samples = self.field_dbuv_m.shape
        closed, steps = np.vstack((self.field_dbuv_m, self.field_dbuv_m[:1])), ranges_m / self.step_m
        return np.where(steps <= samples - 1, bilinear(closed, bearings_deg * (count / 360), steps), np.nan)

    def on(self, grid: Grid) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The field at each point, and each point's distance in metres."""
        field, distances_m = np.empty((2, grid.rows, grid.columns), np.float32)
        rows_at_once = max(_POINTS_AT_ONCE // 4 // grid.columns, 1)
        latitudes_deg, longitudes_deg = grid.latitudes_deg, grid.longitudes_deg
        for rows in (slice(start, start + rows_at_once) for start in range(0, grid.rows, rows_at_once)):
            ranges_m, bearings_deg = courses(self.centre, latitudes_deg[rows], longitudes_deg)
            field[rows], distances_m[rows] = self.at(ranges_m, bearings_deg), ranges_m
        return field, distances_m


def radials_of(
    transmitter: Transmitter, terrain: Terrain, conditions: Conditions, radius_m: float, step_m: float, count: int
) -> Radials:
    station, bearings_deg = transmitter.station, np.linspace(0, 360, count, endpoint=False)[:, None]
    distances_m = step_m * np.arange(max(math.ceil(radius_m / step_m - 1e-9), LEAST_STEPS) + 1, dtype=np.float64)
    ground_m, notes = terrain.along(*destinations(station.position, bearings_deg, distances_m), step_m)
    if station.ground_height_m is not None and not terrain.is_smooth:
        ground_m[:, 0] = station.ground_height_m
    is_known = np.logical_and.accumulate(~np.isnan(ground_m), axis=1)
    field = np.full(ground_m.shape, np.nan, np.float32)
    at_once = max(_POINTS_AT_ONCE // distances_m.size, 40)
    for rows in (slice(start, start + at_once) for start in range(0, count, at_once)):
        if (samples := int(is_known[rows].sum(axis=1).max())) > LEAST_STEPS:
            known_m = np.nan_to_num(ground_m[rows, :samples])
            field[rows, :samples] = _field(
                transmitter, conditions, distances_m[:samples] / 1e3, known_m, bearings_deg[rows]
            )
    field[~is_known] = np.nan
    return Radials(station.position, step_m, field, notes)


def _field(
    transmitter: Transmitter, conditions: Conditions, distances_km: Floats, ground_m: Floats, bearings_deg: Floats
) -> Floats:
    station, frequency_ghz = transmitter.station, transmitter.station.frequency_hz / 1e9
    geometry = geometry_of(
        distances_km,
        ground_m,
        np.arange(LEAST_STEPS, distances_km.size),
        transmitter.height_m,
        conditions.rx_height_m,
        conditions.delta_n,
        np.full_like(distances_km, conditions.clutter_m) if conditions.clutter_m else None,
        with_bent_air=conditions.time_percent < 50,
    )
    link = Link(
        frequency_ghz=frequency_ghz,
        vertical=station.polarisation == "vertical",
        tx_latitude_deg=station.latitude_deg,
        bearing_deg=bearings_deg,
        **conditions.model_dump(include=set(Link._fields)),
    )
    loss_db = losses_of(geometry, inland(distances_km[LEAST_STEPS:]), link).total_db
    # The model needs four steps. The samples nearer than that take free space.
    near_km = np.maximum(distances_km[:LEAST_STEPS], distances_km[1])
    rise_km = (ground_m[:, :LEAST_STEPS] + conditions.rx_height_m - geometry.tx_altitude_m[:, :1]) / 1e3
    loss_db = np.hstack((free_space_loss_db(np.hypot(near_km, rise_km), frequency_ghz), loss_db))
    elevations_deg = np.degrees(np.hstack((np.arctan2(rise_km, near_km), geometry.tx_elevation_mrad / 1e3)))
    erp_dbm = transmitter.erp_dbm - transmitter.pattern_loss_db(bearings_deg, elevations_deg)
    return field_dbuv_m(loss_db, frequency_ghz, erp_dbm)
