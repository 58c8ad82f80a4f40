"""Ranking the registered stations that may be a case's source."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence

from bandwarden.cases import Bearing, Candidate, Finding, Position
from bandwarden.geography import geodesy
from bandwarden.predictions import FieldPredictor
from bandwarden.stations import Station
from bandwarden_interference.cases.crossing import is_inside
from bandwarden_interference.cases.ellipse import MAX_RANGE_M
from bandwarden_interference.cases.grouping import tolerance_deg
from bandwarden_interference.cases.predicted_fit import with_predicted_fields

_MAX_CANDIDATES, _MAX_PREDICTED = 10, 30
_USUAL_ERP_DBM = 60.0


def rank_candidates(
    stations: Sequence[Station],
    heard_at: geodesy.Position,
    bearings: Sequence[Bearing],
    position: Position | None,
    findings: Sequence[Finding] = (),
    predictor: FieldPredictor | None = None,
) -> tuple[Candidate, ...]:
    """Those inside the ellipse lead, then those that fit every bearing.

    Within each group the score is χ² of the bearings and of the predicted fields. The stations that get a
    prediction are first chosen with −ln(ERP / d²) in place of the fields' χ².
    """
    ranked = []
    for station in sorted(stations, key=lambda station: station.name):
        range_m = geodesy.course(heard_at, station.position).distance_m
        if range_m > MAX_RANGE_M:
            continue
        errors_deg = [_error_deg(bearing, station) for bearing in bearings]
        chi2 = sum((error / bearing.sigma_deg) ** 2 for error, bearing in zip(errors_deg, bearings, strict=True))
        erp_dbm = _USUAL_ERP_DBM if station.erp_dbm is None else station.erp_dbm
        score = chi2 - erp_dbm * math.log(10) / 10 + 2 * math.log(max(range_m, 1.0))
        candidate = _candidate(station, range_m, bearings, errors_deg, position)
        ranked.append((_rank(candidate, score), candidate, station, chi2))
    ranked = sorted(ranked, key=lambda item: item[0])[:_MAX_PREDICTED]
    if predictor:
        for index, (_, candidate, station, chi2) in enumerate(ranked):
            candidate, field_chi2 = with_predicted_fields(candidate, station, findings, predictor)
            if candidate.fields:
                ranked[index] = (_rank(candidate, chi2 + field_chi2), candidate, station, chi2)
    return tuple(item[1] for item in sorted(ranked, key=lambda item: item[0])[:_MAX_CANDIDATES])


def _rank(candidate: Candidate, score: float) -> tuple[bool, bool, float]:
    return not candidate.inside_ellipse, not candidate.fits_bearings, score


def _error_deg(bearing: Bearing, station: Station) -> float:
    towards = geodesy.course(geodesy.Position(bearing.latitude_deg, bearing.longitude_deg), station.position)
    return abs(geodesy.turn_deg(bearing.bearing_deg, towards.bearing_deg))


def _candidate(
    station: Station, range_m: float, bearings: Sequence[Bearing], errors_deg: list[float], position: Position | None
) -> Candidate:
    fits = all(error <= tolerance_deg(bearing) for error, bearing in zip(errors_deg, bearings, strict=True))
    crossing = position and geodesy.Position(position.latitude_deg, position.longitude_deg)
    return Candidate(
        name=station.name,
        administration=station.administration,
        latitude_deg=station.latitude_deg,
        longitude_deg=station.longitude_deg,
        distance_m=geodesy.course(crossing, station.position).distance_m if crossing else range_m,
        bearing_error_deg=math.sqrt(statistics.fmean(error**2 for error in errors_deg)) if bearings else None,
        fits_bearings=fits if bearings else None,
        inside_ellipse=is_inside(position, *station.position) if position else None,
    )
