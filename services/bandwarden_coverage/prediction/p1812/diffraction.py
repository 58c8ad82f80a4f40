"""The delta-Bullington loss: the terrain's equivalent edge, and what a smooth sphere adds to it."""

from __future__ import annotations

import numpy as np

from bandwarden.models import Floats
from bandwarden_coverage.prediction.p1812.geometry import Geometry, reflection_km

Values = Floats | float

# The relative permittivity, and the conductivity in S/m.
_SEA, _LAND = (80.0, 5.0), (22.0, 0.003)


def diffraction_loss_db(
    path: Geometry,
    edges: tuple[Floats, Floats],
    radius_km: Values,
    frequency_ghz: Values,
    vertical: Values,
    sea_share: Values,
) -> Floats:
    """`edges` are those of the terrain and of the smooth earth, at this radius. `vertical` is 1 or 0."""
    length_km, tx_m, rx_m = path.length_km, path.tx_diffraction_height_m, path.rx_diffraction_height_m
    wavelength_m = 0.2998 / frequency_ghz
    terrain_db, smooth_db = (_edge_loss_db(edge / np.sqrt(wavelength_m), length_km) for edge in edges)

    grazing_radius_km = 500 * (length_km / (np.sqrt(tx_m) + np.sqrt(rx_m))) ** 2
    used_km = np.minimum(radius_km, grazing_radius_km)
    first_db = (1 - sea_share) * _first_term_db(path, used_km, frequency_ghz, vertical, *_LAND)
    if np.any(sea_share):
        first_db += sea_share * _first_term_db(path, used_km, frequency_ghz, vertical, *_SEA)

    near_km = reflection_km(length_km, tx_m, rx_m, radius_km)
    far_km = length_km - near_km
    tx_clear_m, rx_clear_m = tx_m - 500 * near_km**2 / radius_km, rx_m - 500 * far_km**2 / radius_km
    clearance_m = (tx_clear_m * far_km + rx_clear_m * near_km) / length_km
    needed_m = 17.456 * np.sqrt(near_km * far_km * wavelength_m / length_km)
    in_sight_db = np.maximum(0, 1 - clearance_m / needed_m) * np.maximum(0, first_db)
    sphere_db = np.where(radius_km <= grazing_radius_km, first_db, in_sight_db)
    return np.asarray(terrain_db + np.maximum(0, sphere_db - smooth_db))


def _edge_loss_db(fresnel_parameter: Floats, length_km: Floats) -> Floats:
    shifted = np.maximum(fresnel_parameter, -0.78) - 0.1
    knife_db = (6.9 + 20 * np.log10(np.sqrt(shifted**2 + 1) + shifted)) * (fresnel_parameter > -0.78)
    return np.asarray(knife_db + (1 - np.exp(-knife_db / 6)) * (10 + 0.02 * length_km))


def _first_term_db(
    path: Geometry, radius_km: Floats, f_ghz: Values, vertical: Values, permittivity: float, conductivity: float
) -> Floats:
    """Of diffraction round a smooth sphere."""
    losses = (18 * conductivity / f_ghz) ** 2
    admittance = 0.036 / np.cbrt(radius_km * f_ghz) * ((permittivity - 1) ** 2 + losses) ** -0.25
    admittance *= np.where(vertical, np.sqrt(permittivity**2 + losses), 1)
    squared = admittance**2
    eta = (1 + 1.6 * squared + 0.67 * squared**2) / (1 + 4.5 * squared + 1.53 * squared**2)
    x = 21.88 * eta * np.cbrt(f_ghz / radius_km**2) * path.length_km
    distance_db = np.where(x >= 1.6, 11 + 10 * np.log10(x) - 17.6 * x, -20 * np.log10(x) - 5.6488 * x**1.425)
    per_metre, least_gain_db = 0.9575 * eta**2 * np.cbrt(f_ghz**2 / radius_km), 2 + 20 * np.log10(admittance)

    def height_gain_db(height_m: Floats) -> Floats:
        y = per_metre * height_m
        high = np.maximum(y, 2) - 1.1
        gain_db = np.where(y > 2, 17.6 * np.sqrt(high) - 5 * np.log10(high) - 8, 20 * np.log10(y + 0.1 * y * y**2))
        return np.asarray(np.maximum(gain_db, least_gain_db))

    gains_db = height_gain_db(path.tx_diffraction_height_m) + height_gain_db(path.rx_diffraction_height_m)
    return np.asarray(-distance_db - gains_db)
