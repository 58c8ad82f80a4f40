"""Line of sight, diffraction, scatter and ducting, and the field that they give together."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bandwarden.models import Floats
from bandwarden_coverage.prediction.p1812.diffraction import Values, diffraction_loss_db
from bandwarden_coverage.prediction.p1812.geometry import (
    BENT_RADIUS_KM,
    EARTH_RADIUS_KM,
    Geometry,
    effective_radius_km,
)
from bandwarden_coverage.prediction.p1812.surface import Surface


class Link(NamedTuple):
    """Each is one value, or an array that broadcasts against the geometry's."""

    frequency_ghz: Values
    vertical: Values
    """1 or 0."""
    time_percent: Values
    location_percent: Values
    sigma_db: Values
    delta_n: Values
    n0: Values
    tx_latitude_deg: Values
    bearing_deg: Values


class Losses(NamedTuple):
    free_space_db: Floats
    diffraction_db: Floats
    scatter_db: Floats
    ducting_db: Floats
    total_db: Floats
    """The basic transmission loss."""


def field_dbuv_m(loss_db: Values, frequency_ghz: Values, erp_dbm: Values) -> Floats:
    return np.asarray(199.36 + 20 * np.log10(frequency_ghz) - loss_db + erp_dbm - 60)


def free_space_loss_db(distance_km: Values, frequency_ghz: Values) -> Floats:
    return np.asarray(92.4 + 20 * np.log10(frequency_ghz * distance_km))


def losses_of(path: Geometry, surface: Surface, link: Link) -> Losses:
    length_km, f_ghz, percent, land_share = path.length_km, link.frequency_ghz, link.time_percent, 1 - surface.sea_share
    radius_km = effective_radius_km(link.delta_n)
    angle_mrad = 1000 * length_km / radius_km + path.tx_elevation_mrad + path.rx_elevation_mrad
    inlandness = 1 - np.exp(-0.000412 * surface.longest_inland_km**2.41)
    bent_percent = _bent_air_percent(length_km, surface, inlandness, link)
    bent_weight = np.where(percent <= bent_percent, 1, _normal_tail(percent) / _normal_tail(bent_percent))

    free_db = free_space_loss_db(np.hypot(length_km, (path.tx_altitude_m - path.rx_altitude_m) / 1000), f_ghz)
    focusing_db = 2.6 * (1 - np.exp(-(path.tx_horizon_km + path.rx_horizon_km) / 10))
    sight_db, bent_sight_db = (free_db + focusing_db * np.log10(each / 50) for each in (percent, bent_percent))

    def diffraction_at(edges: tuple[Floats, Floats], earth_km: Values) -> Floats:
        return diffraction_loss_db(path, edges, earth_km, f_ghz, link.vertical, surface.sea_share)

    median_db = diffraction_db = diffraction_at((path.edge, path.smooth_edge), radius_km)
    if np.any(percent < 50):
        bent_db = diffraction_at((path.bent_edge, path.bent_smooth_edge), BENT_RADIUS_KM)
        diffraction_db = median_db + bent_weight * (bent_db - median_db)
    scatter_db = _scatter_loss_db(length_km, angle_mrad, link)
    ducting_db = _coupling_loss_db(path, surface, f_ghz, radius_km)
    ducting_db += _duct_fading_db(path, radius_km, inlandness, bent_percent, percent)

    least_db = np.where(
        percent < bent_percent,
        sight_db + land_share * diffraction_db,
        (1 - bent_weight) * (free_db + median_db) + bent_weight * (bent_sight_db + land_share * diffraction_db),
    )
    ducted_db, shadowed_db = 2.5 * np.logaddexp(ducting_db / 2.5, sight_db / 2.5), sight_db + diffraction_db
    beyond_db = shadowed_db - np.maximum(0, shadowed_db - ducted_db) * (1 - _switch(0.075 * (length_km - 20)))
    blended_db = beyond_db + (least_db - beyond_db) * _switch(8 * (angle_mrad - 0.3))
    per_db = -np.log(10) / 5
    combined_db = np.logaddexp(scatter_db * per_db, blended_db * per_db) / per_db
    places_db = link.sigma_db * surface.rx_on_land * _normal_tail(link.location_percent)
    return Losses(free_db, diffraction_db, scatter_db, ducting_db, np.maximum(sight_db, combined_db - places_db))


def _normal_tail(percent: Values) -> Floats:
    """The Recommendation's own approximation of the value that a normal variable exceeds so often."""
    share = np.clip(percent / 100, 1e-6, 1 - 1e-6)
    t = np.sqrt(-2 * np.log(np.minimum(share, 1 - share)))
    value = t - (2.515516698 + t * (0.802853 + 0.010328 * t)) / (1 + t * (1.432788 + t * (0.189269 + 0.001308 * t)))
    return np.asarray(np.where(share <= 0.5, value, -value))


def _switch(value: Floats) -> Floats:
    """Smoothly from 1 to 0."""
    return np.asarray((1 - np.tanh(value)) / 2)


def _bent_air_percent(length_km: Floats, surface: Surface, inlandness: Values, link: Link) -> Floats:
    """β0: how often the air bends strongly, at the latitude of the path's middle."""
    start, half = np.radians(link.tx_latitude_deg), length_km / (2 * EARTH_RADIUS_KM)
    sine = np.sin(start) * np.cos(half) + np.cos(start) * np.sin(half) * np.cos(np.radians(link.bearing_deg))
    latitude_deg = np.abs(np.degrees(np.arcsin(sine)))
    over_land = 10 ** (-surface.longest_land_km / (16 - 6.6 * inlandness)) + 10 ** (-2.48 - 1.77 * inlandness)
    land_factor = np.minimum(1, over_land**0.2)
    temperate = 10 ** (1.67 - 0.015 * latitude_deg) * land_factor ** (0.065 + 0.0176 * latitude_deg)
    return np.where(latitude_deg <= 70, temperate, 4.17 * land_factor**1.3)


def _scatter_loss_db(length_km: Floats, angle_mrad: Floats, link: Link) -> Floats:
    frequency_db = 25 * np.log10(link.frequency_ghz) - 2.5 * np.log10(link.frequency_ghz / 2) ** 2
    time_db = 10.125 * np.log10(50 / link.time_percent) ** 0.7
    return np.asarray(190.1 + frequency_db - 0.15 * link.n0 - time_db + 20 * np.log10(length_km) + 0.573 * angle_mrad)


def _coupling_loss_db(path: Geometry, surface: Surface, f_ghz: Values, radius_km: Values) -> Floats:
    """The part of the ducting loss that does not depend on time."""
    loss_db = 102.45 + 20 * np.log10(f_ghz * (path.tx_horizon_km + path.rx_horizon_km))
    loss_db += np.where(f_ghz < 0.5, 45.375 - 137 * f_ghz + 92.5 * f_ghz**2, 0)
    angle_mrad = 1000 * path.length_km / radius_km
    for elevation_mrad, horizon_km, coast_km, altitude_m in (
        (path.tx_elevation_mrad, path.tx_horizon_km, surface.tx_coast_km, path.tx_altitude_m),
        (path.rx_elevation_mrad, path.rx_horizon_km, surface.rx_coast_km, path.rx_altitude_m),
    ):
        shelter_mrad = np.maximum(0, elevation_mrad - 0.1 * horizon_km)
        loss_db += 20 * np.log10(1 + 0.361 * shelter_mrad * np.sqrt(f_ghz * horizon_km))
        loss_db += 0.264 * shelter_mrad * np.cbrt(f_ghz)
        is_by_the_sea = (surface.sea_share >= 0.75) & (coast_km <= np.minimum(horizon_km, 5))
        if is_by_the_sea.any():
            loss_db -= is_by_the_sea * 3 * np.exp(-(coast_km**2) / 4) * (1 + np.tanh(0.07 * (50 - altitude_m)))
        angle_mrad = angle_mrad + np.minimum(elevation_mrad, 0.1 * horizon_km)
    return np.asarray(loss_db + 0.00005 * radius_km * np.cbrt(f_ghz) * angle_mrad)


def _duct_fading_db(
    path: Geometry, radius_km: Values, inlandness: Values, bent_percent: Floats, time_percent: Values
) -> Floats:
    """Worked in logarithms: in high mountains the share of time with a duct is too small for a float."""
    length_km = path.length_km
    exponent = np.maximum(-3.4, -0.6 - 3.5e-9 * inlandness * length_km**3.1)
    heights_m = (np.sqrt(path.tx_ducting_height_m) + np.sqrt(path.rx_ducting_height_m)) ** 2
    log_geometry = np.minimum(0, exponent * np.log10(500 * length_km**2 / (radius_km * heights_m)))
    between_km = np.minimum(40, length_km - path.tx_horizon_km - path.rx_horizon_km)
    log_roughness = -0.000046 * np.maximum(0, path.roughness_m - 10) * (43 + 6 * between_km) / np.log(10)
    log_duct = np.log10(bent_percent) + log_geometry + log_roughness
    decay = np.exp(-1e-6 * length_km**1.13 * (9.51 - 4.8 * log_duct + 0.198 * log_duct**2))
    gamma, log_ratio = 1.076 * (2.0058 - log_duct) ** -1.012 * decay, np.log10(time_percent) - log_duct
    return np.asarray(-12 + (1.2 + 0.0037 * length_km) * log_ratio + 12 * 10 ** (gamma * log_ratio))
