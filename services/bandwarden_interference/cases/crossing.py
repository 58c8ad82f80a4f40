"""Crossing bearings into a position: the maximum-likelihood point on the WGS84 ellipsoid, with its 95 % ellipse."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from geographiclib.geodesic import Geodesic

from bandwarden.cases import Bearing, NoPosition, Position
from bandwarden.geography import geodesy
from bandwarden_interference.cases.ellipse import CHI2_OF_CONFIDENCE, MAX_RANGE_M, NEAREST_M, Fit, enlarged
from bandwarden_interference.sphere import Rays, Vectors, coordinates_deg, errors_deg, rays_of

_LEAST_ANGLE_DEG = 10.0
_LONGEST_SEMI_MAJOR_PER_RANGE = 0.75
_NORMAL_99_PERCENT = 2.326
_OUTLINE_POINTS = 72
_MAX_STEPS = 30


class Crossing(NamedTuple):
    position: Position | None = None
    no_position: NoPosition | None = None
    widened_by: float = 1.0
    """Above 1 where the bearings disagree by more than their uncertainties explain."""


def cross(bearings: Sequence[Bearing]) -> Crossing:
    if len(bearings) < 2:
        return Crossing(no_position="too-few-bearings")
    rays = rays_of(bearings)
    if np.abs(rays.ahead @ rays.ahead.T).min() > math.cos(math.radians(_LEAST_ANGLE_DEG)):
        return Crossing(no_position="near-parallel")
    start = _nearest_to_all(rays)
    if np.abs(errors_deg(rays, start[None])).min() > 45:
        return Crossing(no_position="diverging")
    point, fit = _refine(bearings, geodesy.Position(*coordinates_deg(start)))
    if np.abs(fit.residuals_rad).max() > math.radians(45) or fit.ranges_m.min() < NEAREST_M:
        return Crossing(no_position="diverging")
    widened_by = _widening(fit.residuals)
    position = _with_ellipse(point, fit, widened_by) if fit.ranges_m.min() <= MAX_RANGE_M else None
    return Crossing(position, widened_by=widened_by) if position else Crossing(no_position="near-parallel")


def is_inside(position: Position, latitude_deg: float, longitude_deg: float) -> bool:
    line = Geodesic.WGS84.Inverse(position.latitude_deg, position.longitude_deg, latitude_deg, longitude_deg)
    angle = math.radians(line["azi1"] - position.major_azimuth_deg)
    along_m, across_m = line["s12"] * math.cos(angle), line["s12"] * math.sin(angle)
    return math.hypot(along_m / position.semi_major_m, across_m / position.semi_minor_m) <= 1


def _nearest_to_all(rays: Rays) -> Vectors:
    """Great circles meet twice: this is the meeting on the zones' side of the Earth."""
    point = np.linalg.eigh(rays.right.T @ rays.right).eigenvectors[:, 0]
    return np.asarray(point if (rays.origins @ point).sum() > 0 else -point)


def _fit_at(bearings: Sequence[Bearing], point: geodesy.Position) -> Fit:
    rows = []
    for bearing in bearings:
        line = Geodesic.WGS84.Inverse(bearing.latitude_deg, bearing.longitude_deg, *point)
        residual_deg = math.remainder(bearing.bearing_deg - line["azi1"], 360)
        rows.append((residual_deg, bearing.sigma_deg, line["azi2"], line["s12"]))
    table = np.array(rows).T
    residuals_rad, sigmas_rad, headings_rad = np.radians(table[:3])
    return Fit(residuals_rad, sigmas_rad, table[3], headings_rad)


def _refine(bearings: Sequence[Bearing], point: geodesy.Position) -> tuple[geodesy.Position, Fit]:
    """Gauss-Newton steps, each under half the way to the nearest zone, since the model is only linear nearby."""
    fit = _fit_at(bearings, point)
    for _ in range(_MAX_STEPS):
        east_m, north_m = np.linalg.lstsq(fit.per_metre_east_north, fit.residuals)[0].tolist()
        step_m = min(math.hypot(east_m, north_m), float(fit.ranges_m.min()) / 2)
        if step_m < 0.1:
            break
        point = geodesy.destination(point, math.degrees(math.atan2(east_m, north_m)), step_m)
        fit = _fit_at(bearings, point)
    return point, fit


def _widening(residuals: Vectors) -> float:
    """√(χ² / degrees of freedom) where χ² passes its 99 % quantile (Wilson and Hilferty's approximation)."""
    freedom = residuals.size - 2
    if freedom == 0:
        return 1.0
    spread = 2 / (9 * freedom)
    reduced_chi2 = float(residuals @ residuals) / freedom
    return math.sqrt(reduced_chi2) if reduced_chi2 > (1 - spread + _NORMAL_99_PERCENT * spread**0.5) ** 3 else 1.0


def _with_ellipse(point: geodesy.Position, fit: Fit, widened_by: float) -> Position | None:
    information, axes = np.linalg.eigh(fit.per_metre_east_north.T @ fit.per_metre_east_north)
    if information[0] < CHI2_OF_CONFIDENCE / MAX_RANGE_M**2:
        return None
    semi_axes_m = widened_by * np.sqrt(CHI2_OF_CONFIDENCE / information)
    if semi_axes_m[0] > _LONGEST_SEMI_MAJOR_PER_RANGE * np.median(fit.ranges_m):
        return None
    major_m, minor_m = enlarged(fit._replace(sigmas_rad=widened_by * fit.sigmas_rad), semi_axes_m, axes).tolist()
    azimuth_deg = math.degrees(math.atan2(axes[0, 0], axes[1, 0])) % 180
    if minor_m > major_m:
        major_m, minor_m, azimuth_deg = minor_m, major_m, (azimuth_deg + 90) % 180
    ring = []
    for turn in np.linspace(0, -2 * math.pi, _OUTLINE_POINTS, endpoint=False).tolist():
        along_m, across_m = major_m * math.cos(turn), minor_m * math.sin(turn)
        heading_deg = azimuth_deg + math.degrees(math.atan2(across_m, along_m))
        latitude_deg, longitude_deg = geodesy.destination(point, heading_deg, math.hypot(along_m, across_m))
        ring.append((round(latitude_deg, 6), round(longitude_deg, 6)))
    return Position(
        latitude_deg=point[0],
        longitude_deg=point[1],
        semi_major_m=major_m,
        semi_minor_m=minor_m,
        major_azimuth_deg=azimuth_deg,
        outline=(*ring, ring[0]),
    )
