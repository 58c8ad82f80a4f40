"""The field on single paths."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bandwarden.geography.geodesic_arrays import destinations
from bandwarden.geography.geodesy import course
from bandwarden.predictions import PathPrediction, Profile, RadioPath
from bandwarden.sentences.messages import Catalogue
from bandwarden.terrain.ground import Terrain
from bandwarden_coverage.prediction.p1812.geometry import LEAST_STEPS, Geometry, geometry_of, side_by_side
from bandwarden_coverage.prediction.p1812.loss import Link, field_dbuv_m, losses_of
from bandwarden_coverage.prediction.p1812.surface import Surface, inland, surface_of

say = Catalogue("prediction")

STEP_M = 100.0
SHORTEST_KM, LONGEST_KM = 0.25, 3000.0
_PATHS_AT_ONCE = 2000


def profile_of(path: RadioPath, terrain: Terrain) -> tuple[Profile | None, tuple[str, ...]]:
    """Even steps of at most 100 m along the geodesic, with notes. None if some of the ground is not known."""
    length_m, bearing_deg = course(*path.ends)
    if not 1 <= length_m <= LONGEST_KM * 1e3:
        return None, (say("out_of_range"),)
    distances_m = np.linspace(0, length_m, max(LEAST_STEPS, math.ceil(length_m / STEP_M)) + 1)
    (ground_m,), notes = terrain.along(*destinations(path.ends[0], bearing_deg, distances_m[None]), distances_m[1])
    if path.tx_ground_m is not None and not terrain.is_smooth:
        ground_m[0] = path.tx_ground_m
    clutter_m = np.full_like(ground_m, path.clutter_m) if path.clutter_m else None
    return None if np.isnan(ground_m).any() else Profile(distances_m / 1e3, ground_m, clutter_m), notes


def predict_paths(
    paths: Sequence[RadioPath], terrain: Terrain, profiles: Sequence[Profile | None] | None = None
) -> list[PathPrediction]:
    """A path with a profile of its own takes its length and its ground from that, and not from the terrain."""
    predictions: list[PathPrediction] = []
    for start in range(0, len(paths), _PATHS_AT_ONCE):
        batch = paths[start : start + _PATHS_AT_ONCE]
        own = profiles[start : start + _PATHS_AT_ONCE] if profiles else [None] * len(batch)
        predictions += _predict_batch(batch, terrain, own)
    return predictions


def _predict_batch(paths: Sequence[RadioPath], terrain: Terrain, own: Sequence[Profile | None]) -> list[PathPrediction]:
    results: list[dict[str, object]] = []
    known, geometries, surfaces = [], [], []
    for path, given in zip(paths, own, strict=True):
        profile, notes = (given, ()) if given else profile_of(path, terrain)
        length_m, bearing_deg = course(*path.ends)
        length_km = float(profile.distances_km[-1]) if profile else length_m / 1e3
        if profile:
            known.append(len(results))
            geometries.append(_geometry(path, profile))
            surfaces.append(_surface(path, profile))
            notes += (say("very_short"),) * (length_km < SHORTEST_KM)
        results.append({"name": path.name, "distance_km": length_km, "bearing_deg": bearing_deg, "notes": notes})
    if known:
        columns = _figures([paths[index] for index in known], side_by_side(geometries), Surface(*np.array(surfaces).T))
        for index, values in zip(known, zip(*columns.values(), strict=True), strict=True):
            results[index] |= zip(columns, values, strict=True)
    return [PathPrediction.model_validate({**each, "path": path}) for each, path in zip(results, paths, strict=True)]


def _geometry(path: RadioPath, profile: Profile) -> Geometry:
    return geometry_of(
        profile.distances_km,
        profile.ground_m[None],
        np.array([profile.ground_m.size - 1]),
        path.tx_height_m,
        path.rx_height_m,
        path.delta_n,
        profile.clutter_m,
        with_bent_air=path.time_percent < 50,
    )


def _surface(path: RadioPath, profile: Profile) -> Surface:
    if profile.zones is None:
        return inland(float(profile.distances_km[-1]))
    return surface_of(profile.distances_km, profile.zones, path.tx_coast_km, path.rx_coast_km)


def _figures(paths: Sequence[RadioPath], geometry: Geometry, surface: Surface) -> dict[str, list[object]]:
    link = Link(*np.array([_link(path) for path in paths]).T)
    losses = losses_of(geometry, surface, link)
    erp_dbm = 60 + 10 * np.log10([path.erp_kw for path in paths])
    is_open = geometry.obstruction <= 0
    clearance = -geometry.edge / np.sqrt(2 * 0.2998 / link.frequency_ghz)
    return {
        "field_dbuv_m": field_dbuv_m(losses.total_db, link.frequency_ghz, erp_dbm).tolist(),
        "loss_db": losses.total_db.tolist(),
        "free_space_loss_db": losses.free_space_db.tolist(),
        "diffraction_loss_db": losses.diffraction_db.tolist(),
        "scatter_loss_db": losses.scatter_db.tolist(),
        "ducting_loss_db": losses.ducting_db.tolist(),
        "line_of_sight": is_open.tolist(),
        "fresnel_clearance": [each if seen else None for each, seen in zip(clearance.tolist(), is_open, strict=True)],
        "tx_elevation_deg": np.degrees(geometry.tx_elevation_mrad / 1000).tolist(),
    }


def _link(path: RadioPath) -> Link:
    # The model finds the path's middle on a sphere.
    start, end, east = map(math.radians, (path.tx_lat, path.rx_lat, path.rx_lon - path.tx_lon))
    north = math.cos(start) * math.sin(end) - math.sin(start) * math.cos(end) * math.cos(east)
    return Link(
        frequency_ghz=path.frequency_mhz / 1e3,
        vertical=path.polarisation == "vertical",
        time_percent=path.time_percent,
        location_percent=path.location_percent,
        sigma_db=path.sigma_db,
        delta_n=path.delta_n,
        n0=path.n0,
        tx_latitude_deg=path.tx_lat,
        bearing_deg=math.degrees(math.atan2(math.cos(end) * math.sin(east), north)),
    )
