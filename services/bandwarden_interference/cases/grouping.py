"""Sorting one channel's findings by their likely source. The order in which they came plays no part."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from bandwarden.cases import Bearing, Finding
from bandwarden_interference.cases.ellipse import MAX_RANGE_M
from bandwarden_interference.sphere import EARTH_RADIUS_M, Vectors, distances_m, errors_deg, rays_of, unit_vectors

NEIGHBOURHOOD_M = 100e3
"""A finding with no bearing is put down to a source that was found within this distance of it."""
_LEAST_TOLERANCE_DEG = 15.0
_TRIAL_ARCS = np.geomspace(1e3, MAX_RANGE_M, 96)[:, None, None] / EARTH_RADIUS_M
_MAX_TRIAL_RAYS = 32


def bearing_of(finding: Finding) -> Bearing | None:
    if (
        finding.latitude_deg is None
        or finding.longitude_deg is None
        or finding.bearing_deg is None
        or finding.bearing_sigma_deg is None
    ):
        return None
    return Bearing(
        zone=finding.zone,
        latitude_deg=finding.latitude_deg,
        longitude_deg=finding.longitude_deg,
        bearing_deg=finding.bearing_deg,
        sigma_deg=finding.bearing_sigma_deg,
    )


def bearings_of(findings: Iterable[Finding]) -> list[Bearing]:
    return [bearing for finding in findings if (bearing := bearing_of(finding))]


def tolerance_deg(bearing: Bearing) -> float:
    """The method's own ±15° on a direction of arrival (§8.5), or more for a bearing that scatters."""
    return max(_LEAST_TOLERANCE_DEG, 3 * bearing.sigma_deg)


def by_age(finding: Finding) -> tuple[float, str]:
    """`exceeded` reaches back past a zone's latest measurements, so measuring it again does not rename its case."""
    periods = [period for period in (finding.measured, *finding.exceeded[:1]) if period]
    return min((period.start.timestamp() for period in periods), default=float("inf")), finding.key


def group_by_source(findings: Iterable[Finding], founding_keys: Collection[str]) -> list[list[Finding]]:
    """Every founding finding is in one group. Any other only lends its bearing to a group that it fits."""
    ordered = sorted(findings, key=by_age)
    groups = _group_by_bearing([finding for finding in ordered if bearing_of(finding)], founding_keys)
    _place_by_distance([each for each in ordered if each.key in founding_keys and not bearing_of(each)], groups)
    return [sorted(group, key=by_age) for group in groups]


def distance_between_m(finding: Finding, others: Iterable[Finding]) -> float:
    """To the nearest of the others. Infinite where positions are not known."""
    here, there = _points([finding]), _points(others)
    return float(distances_m(there, here[0]).min()) if here.size and there.size else float("inf")


def _points(findings: Iterable[Finding]) -> Vectors:
    known = [
        (finding.latitude_deg, finding.longitude_deg)
        for finding in findings
        if finding.latitude_deg is not None and finding.longitude_deg is not None
    ]
    return unit_vectors([point[0] for point in known], [point[1] for point in known])


def _group_by_bearing(findings: Sequence[Finding], founding_keys: Collection[str]) -> list[list[Finding]]:
    """The source that most bearings point at takes them, and so on with the rest."""
    bearings = bearings_of(findings)
    is_founding = np.array([finding.key in founding_keys for finding in findings], dtype=bool)
    group_of = np.full(len(findings), -1)
    sources: list[Vectors] = []
    while (is_founding & (group_of < 0)).any():
        left = np.flatnonzero(group_of < 0)
        source, agrees = _largest_agreement([bearings[index] for index in left.tolist()], is_founding[left])
        group_of[left[agrees]] = len(sources)
        sources.append(source)
    if not sources:
        return []
    # An early source may have taken a bearing that points more closely at a later one.
    misses = _misses(bearings, np.array(sources))
    is_crossed = np.bincount(group_of[group_of >= 0]) >= 2
    misses[~is_crossed[:, None] & (np.arange(len(sources))[:, None] != group_of)] = np.inf
    group_of = np.where(group_of < 0, -1, misses.argmin(axis=0))
    numbers = np.unique(group_of[is_founding]).tolist()
    return [[findings[index] for index in np.flatnonzero(group_of == number).tolist()] for number in numbers]


def _largest_agreement(
    bearings: Sequence[Bearing], is_founding: NDArray[np.bool_]
) -> tuple[Vectors, NDArray[np.bool_]]:
    """Tries sources along the founding bearings, and keeps the one that most bearings point at, most closely."""
    rays = rays_of(bearings)
    tried = np.flatnonzero(is_founding)[:_MAX_TRIAL_RAYS]
    trials = (np.cos(_TRIAL_ARCS) * rays.origins[tried] + np.sin(_TRIAL_ARCS) * rays.ahead[tried]).reshape(-1, 3)
    misses = _misses(bearings, trials)
    agrees = misses <= 1
    misfit = (np.where(agrees, misses, 0) ** 2).sum(axis=1)
    best = np.lexsort((misfit, -agrees.sum(axis=1), -agrees[:, is_founding].sum(axis=1)))[0]
    return trials[best], agrees[best]


def _misses(bearings: Sequence[Bearing], points: Vectors) -> Vectors:
    """How far each point (row) is off each bearing (column), in units of its tolerance. Infinite out of range."""
    rays = rays_of(bearings)
    in_range = points @ rays.origins.T >= np.cos(1.001 * MAX_RANGE_M / EARTH_RADIUS_M)
    return np.where(in_range, np.abs(errors_deg(rays, points)) / [tolerance_deg(each) for each in bearings], np.inf)


def _place_by_distance(findings: Sequence[Finding], groups: list[list[Finding]]) -> None:
    """Measured from the findings that founded a group, so that a chain of stations cannot span a country."""
    founders = [list(group) for group in groups]
    points = [_points(group) for group in groups]
    for finding in findings:
        here = _points([finding])
        if here.size:
            distances = [float(distances_m(there, here[0]).min(initial=np.inf)) for there in points]
        else:
            distances = [0 if any(_share_a_site(finding, each) for each in group) else np.inf for group in founders]
        if distances and min(distances) <= NEIGHBOURHOOD_M:
            groups[distances.index(min(distances))].append(finding)
        else:
            groups.append([finding])
            founders.append([finding])
            points.append(here)


def _share_a_site(one: Finding, other: Finding) -> bool:
    return one.survey is not None and one.survey == other.survey
