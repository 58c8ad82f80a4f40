"""Sorting one channel's findings by their likely source. The order in which they came plays no part."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from bandwarden.cases import Bearing, Finding
from bandwarden_interference.crossing import MAX_RANGE_M
from bandwarden_interference.sphere import EARTH_RADIUS_M, distances_m, errors_deg, rays_of, unit_vectors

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
    return finding.measured.start.timestamp() if finding.measured else float("inf"), finding.key


def group_by_source(findings: Iterable[Finding], founding_keys: Collection[str]) -> list[list[Finding]]:
    """Every founding finding is in one group. Any other only lends its bearing to a group that it fits."""
    ordered = sorted(findings, key=by_age)
    pointing = [finding for finding in ordered if bearing_of(finding)]
    groups = []
    while any(finding.key in founding_keys for finding in pointing):
        agrees = _largest_agreement(pointing, founding_keys)
        groups.append([finding for finding, agreed in zip(pointing, agrees, strict=True) if agreed])
        pointing = [finding for finding, agreed in zip(pointing, agrees, strict=True) if not agreed]
    _place_by_distance([each for each in ordered if each.key in founding_keys and not bearing_of(each)], groups)
    return [sorted(group, key=by_age) for group in groups]


def distance_between_m(finding: Finding, others: Iterable[Finding]) -> float:
    """To the nearest of the others. Infinite where positions are not known."""
    here, there = _points([finding]), _points(others)
    return float(distances_m(there, here[0]).min()) if here.size and there.size else float("inf")


def _points(findings: Iterable[Finding]) -> np.ndarray:
    known = [
        (finding.latitude_deg, finding.longitude_deg)
        for finding in findings
        if finding.latitude_deg is not None and finding.longitude_deg is not None
    ]
    return unit_vectors([point[0] for point in known], [point[1] for point in known])


def _largest_agreement(findings: Sequence[Finding], founding_keys: Collection[str]) -> list[bool]:
    """Tries sources along the founding bearings, and keeps the one that most bearings point at, most closely."""
    bearings = bearings_of(findings)
    rays = rays_of(bearings)
    is_founding = np.array([finding.key in founding_keys for finding in findings])
    tried = np.flatnonzero(is_founding)[:_MAX_TRIAL_RAYS]
    trials = (np.cos(_TRIAL_ARCS) * rays.origins[tried] + np.sin(_TRIAL_ARCS) * rays.ahead[tried]).reshape(-1, 3)
    misses = np.abs(errors_deg(rays, trials)) / [tolerance_deg(bearing) for bearing in bearings]
    agrees = (misses <= 1) & (trials @ rays.origins.T >= np.cos(1.001 * MAX_RANGE_M / EARTH_RADIUS_M))
    best = np.lexsort(((agrees * misses**2).sum(axis=1), -agrees.sum(axis=1), -agrees[:, is_founding].sum(axis=1)))[0]
    return list(agrees[best].tolist())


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
