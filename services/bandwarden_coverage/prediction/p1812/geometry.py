"""All that the model needs from the terrain: horizons, effective heights and the equivalent edges."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.models import Floats

EARTH_RADIUS_KM = 6371.0
BENT_RADIUS_KM = 3 * EARTH_RADIUS_KM
"""The earth's effective radius in strongly bending air."""
LEAST_STEPS = 4

Indices = NDArray[np.intp]


class Geometry(NamedTuple):
    """Each array has a row for each radial and a column for each receiver."""

    length_km: Floats
    tx_altitude_m: Floats
    rx_altitude_m: Floats
    tx_horizon_km: Floats
    rx_horizon_km: Floats
    tx_elevation_mrad: Floats
    rx_elevation_mrad: Floats
    tx_diffraction_height_m: Floats
    rx_diffraction_height_m: Floats
    tx_ducting_height_m: Floats
    rx_ducting_height_m: Floats
    roughness_m: Floats
    obstruction: Floats
    """Positive where the bare ground hides the receiver."""
    edge: Floats
    """The Fresnel parameter of the terrain's equivalent edge, at a wavelength of 1 m."""
    smooth_edge: Floats
    """The same for a smooth earth."""
    bent_edge: Floats
    bent_smooth_edge: Floats


def effective_radius_km(delta_n: Floats | float) -> Floats | float:
    return EARTH_RADIUS_KM * 157 / (157 - delta_n)


def geometry_of(
    distances_km: Floats,
    ground_m: Floats,
    receivers: Indices,
    tx_height_m: float,
    rx_height_m: float,
    delta_n: float,
    clutter_m: Floats | None = None,
    *,
    with_bent_air: bool = True,
) -> Geometry:
    """`ground_m` has a row for each radial. A receiver stands on each sample that `receivers` names, from the fifth on.

    Bent air has no weight at 50 % of the time, and leaving it out saves a quarter of the work.
    """
    radius_km, length_km = float(effective_radius_km(delta_n)), distances_km[receivers]
    tx_m, rx_m = ground_m[:, :1] + tx_height_m, ground_m[:, receivers] + rx_height_m

    def view(heights_m: Floats, earth_km: float) -> _View:
        return _view(distances_km, heights_m, receivers, tx_m, rx_m, earth_km)

    bare = view(ground_m, radius_km)
    tops_m = ground_m if clutter_m is None else ground_m + clutter_m
    edge = (bare if clutter_m is None else view(tops_m, radius_km)).edge(length_km)
    is_hidden = bare.tx_slope > 0
    tx_horizon = np.where(is_hidden, bare.tx_horizon, bare.closest)
    rx_horizon = np.where(is_hidden, bare.rx_horizon, bare.closest)
    rise, drop = (rx_m - tx_m) / length_km, 500 * length_km / radius_km

    tx_line_m, rx_line_m = _least_squares_line_m(distances_km, ground_m, receivers)
    tx_base_m, rx_base_m = np.minimum(ground_m[:, :1], tx_line_m), np.minimum(ground_m[:, receivers], rx_line_m)
    tx_lowering_m, rx_lowering_m = _lowering_m(_view(distances_km, ground_m, receivers, tx_m, rx_m, np.inf))
    tx_effective_m = tx_m - np.minimum(ground_m[:, :1], tx_line_m - tx_lowering_m)
    rx_effective_m = rx_m - np.minimum(ground_m[:, receivers], rx_line_m - rx_lowering_m)
    base_slope = (rx_base_m - tx_base_m) / length_km

    def smooth_edge_at(earth_km: float) -> Floats:
        return _smooth_edge(distances_km, receivers, tx_effective_m, rx_effective_m, earth_km)

    smooth_edge = smooth_edge_at(radius_km)
    return Geometry(
        length_km=np.broadcast_to(length_km, rx_m.shape),
        tx_altitude_m=np.broadcast_to(tx_m, rx_m.shape),
        rx_altitude_m=rx_m,
        tx_horizon_km=distances_km[tx_horizon],
        rx_horizon_km=length_km - distances_km[rx_horizon],
        tx_elevation_mrad=1000 * np.arctan((bare.tx_slope * is_hidden + rise - drop) / 1000),
        rx_elevation_mrad=1000 * np.arctan((bare.rx_slope * is_hidden - rise - drop) / 1000),
        tx_diffraction_height_m=tx_effective_m,
        rx_diffraction_height_m=rx_effective_m,
        tx_ducting_height_m=tx_m - tx_base_m,
        rx_ducting_height_m=rx_m - rx_base_m,
        roughness_m=_highest_between_m(distances_km, ground_m, base_slope, tx_horizon, rx_horizon) - tx_base_m,
        obstruction=bare.tx_slope,
        edge=edge,
        smooth_edge=smooth_edge,
        bent_edge=view(tops_m, BENT_RADIUS_KM).edge(length_km) if with_bent_air else edge,
        bent_smooth_edge=smooth_edge_at(BENT_RADIUS_KM) if with_bent_air else smooth_edge,
    )


def side_by_side(geometries: Sequence[Geometry]) -> Geometry:
    """Single paths as one flat array, so that their losses are worked out together."""
    return Geometry(*(np.concatenate(values, axis=None) for values in zip(*geometries, strict=True)))


def reflection_km(length_km: Floats, tx_m: Floats, rx_m: Floats, radius_km: Floats | float) -> Floats:
    """From the transmitter to where a smooth sphere reflects the ray."""
    m = 250 * length_km**2 / (radius_km * (tx_m + rx_m))
    cosine = np.clip(1.5 * (tx_m - rx_m) / (tx_m + rx_m) * np.sqrt(3 * m / (m + 1) ** 3), -1, 1)
    offset = 2 * np.sqrt((m + 1) / (3 * m)) * np.cos(np.pi / 3 + np.arccos(cosine) / 3)
    return np.asarray(length_km * (1 + offset) / 2)


class _View(NamedTuple):
    """How the inner samples stand against the straight ray. Slopes are in m a km, over the ray."""

    tx_slope: Floats
    rx_slope: Floats
    tx_horizon: Indices
    rx_horizon: Indices
    intrusion: Floats
    """The greatest Fresnel parameter at a wavelength of 1 m. On a flat earth, the greatest height over the ray."""
    closest: Indices
    """The sample that has it."""

    def edge(self, length_km: Floats) -> Floats:
        return _bullington_edge(length_km, self.tx_slope, self.rx_slope, self.intrusion)


def _bullington_edge(length_km: Floats, tx_slope: Floats, rx_slope: Floats, intrusion: Floats) -> Floats:
    """Where the two horizon rays cross, or on an open path the sample that comes closest to the ray."""
    return np.where(tx_slope < 0, intrusion, np.sqrt(0.002 * length_km * np.abs(tx_slope * rx_slope)))


def _view(x_km: Floats, heights_m: Floats, receivers: Indices, tx_m: Floats, rx_m: Floats, radius_km: float) -> _View:
    # With the earth's drop taken off once, a sample stands `dropped − ray slope × distance` over the ray.
    dropped_m = heights_m - tx_m - 500 * x_km**2 / radius_km
    ray_slopes = (rx_m - tx_m) / x_km[receivers] - 500 * x_km[receivers] / radius_km
    slopes = dropped_m[:, 1:] / x_km[1:]
    steepest = np.maximum.accumulate(slopes, axis=1)
    is_new_horizon = np.diff(steepest, axis=1, prepend=-np.inf) > 0
    tx_horizons = np.maximum.accumulate(is_new_horizon * np.arange(1, x_km.size), axis=1)

    rx_slope, intrusion = np.empty_like(rx_m), np.empty_like(rx_m)
    rx_horizon, closest = np.empty(rx_m.shape, np.intp), np.empty(rx_m.shape, np.intp)
    # Backwards, since of equal samples the model takes the last and `argmax` the first.
    backwards_m, backwards_km = np.ascontiguousarray(dropped_m[:, ::-1]), x_km[::-1].copy()
    rows, scratch = np.arange(len(rx_m)), np.empty((2, heights_m.size))
    for column, end in enumerate(receivers.tolist()):
        inner = slice(x_km.size - end, x_km.size - 1)
        from_tx_km, from_rx_km = backwards_km[inner], x_km[end] - backwards_km[inner]
        over_m, weighed = scratch[:, : rows.size * (end - 1)].reshape(2, rows.size, end - 1)
        np.multiply(ray_slopes[:, column, None], from_tx_km, out=over_m)
        np.subtract(backwards_m[:, inner], over_m, out=over_m)
        found = np.multiply(over_m, 1 / from_rx_km, out=weighed).argmax(axis=1)
        rx_slope[:, column], rx_horizon[:, column] = weighed[rows, found], end - 1 - found
        if radius_km < np.inf:
            over_m *= np.sqrt(0.002 * x_km[end] / (from_tx_km * from_rx_km))
        found = over_m.argmax(axis=1)
        intrusion[:, column], closest[:, column] = over_m[rows, found], end - 1 - found
    last_inner = receivers - 2
    tx_slope = steepest[:, last_inner] - ray_slopes
    return _View(tx_slope, rx_slope, tx_horizons[:, last_inner], rx_horizon, intrusion, closest)


def _least_squares_line_m(x_km: Floats, ground_m: Floats, receivers: Indices) -> tuple[Floats, Floats]:
    """Its heights at the two ends."""
    near_km, far_km, near_m, far_m = x_km[:-1], x_km[1:], ground_m[:, :-1], ground_m[:, 1:]
    moments = far_m * (2 * far_km + near_km) + near_m * (far_km + 2 * near_km)
    area = np.cumsum((far_km - near_km) * (near_m + far_m), axis=1)[:, receivers - 1]
    moment = np.cumsum((far_km - near_km) * moments, axis=1)[:, receivers - 1]
    length_km = x_km[receivers]
    return (2 * area * length_km - moment) / length_km**2, (moment - area * length_km) / length_km**2


def _lowering_m(flat: _View) -> tuple[Floats, Floats]:
    """Of the line's two ends, where the ground cuts the ray on a flat earth."""
    slopes = flat.tx_slope + flat.rx_slope
    share = np.divide(flat.intrusion, slopes, out=np.zeros_like(slopes), where=(flat.intrusion > 0) & (slopes > 0))
    return share * flat.tx_slope, share * flat.rx_slope


def _highest_between_m(x_km: Floats, ground_m: Floats, slopes: Floats, one: Indices, other: Indices) -> Floats:
    """The greatest `ground − slope × distance` from one horizon to the other."""
    first, stop = np.minimum(one, other), np.maximum(one, other) + 1
    highest_m, rows = np.empty_like(slopes), np.arange(len(slopes))
    for column in range(slopes.shape[1]):
        span = slice(first[:, column].min(), stop[:, column].max() + 1)
        tilted_m = ground_m[:, span] - slopes[:, column, None] * x_km[span]
        row_starts = rows * tilted_m.shape[1] - span.start
        bounds = np.column_stack((row_starts + first[:, column], row_starts + stop[:, column]))
        highest_m[:, column] = np.maximum.reduceat(tilted_m.ravel(), bounds.ravel())[::2]
    return highest_m


def _smooth_edge(x_km: Floats, receivers: Indices, tx_m: Floats, rx_m: Floats, radius_km: float) -> Floats:
    """On a smooth earth each maximum lies at one of the two samples round a known distance, so no pass is needed."""
    length_km = x_km[receivers]

    def round_about(wanted_km: Floats) -> tuple[Floats, Floats, Floats]:
        after = np.searchsorted(x_km, wanted_km)
        from_tx_km = x_km[np.clip([after - 1, after], 1, receivers - 1)]
        from_rx_km = length_km - from_tx_km
        over_m = 500 * from_tx_km * from_rx_km / radius_km - (tx_m * from_rx_km + rx_m * from_tx_km) / length_km
        return over_m, from_tx_km, from_rx_km

    over_m, from_tx_km, _ = round_about(np.sqrt(radius_km * tx_m / 500))
    tx_slope = (over_m / from_tx_km).max(axis=0)
    over_m, _, from_rx_km = round_about(length_km - np.sqrt(radius_km * rx_m / 500))
    rx_slope = (over_m / from_rx_km).max(axis=0)
    over_m, from_tx_km, from_rx_km = round_about(reflection_km(length_km, tx_m, rx_m, radius_km))
    intrusion = (over_m * np.sqrt(0.002 * length_km / (from_tx_km * from_rx_km))).max(axis=0)
    return _bullington_edge(length_km, tx_slope, rx_slope, intrusion)
