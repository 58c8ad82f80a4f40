"""What a map of zones or cases shows. The PDFs, GeoJSON and KML all draw the same features."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from bandwarden.cases import Case
from bandwarden.geography.geodesy import Position, course, destination
from bandwarden.sentences.simulated import survey_is_simulated
from bandwarden.survey_context import SurveyContext
from bandwarden.survey_results import SurveyResult, ZoneResult

Kind = Literal["station", "zone", "place", "finding", "bearing", "ellipse", "crossing", "candidate"]
Properties = dict[str, str | float | int | bool | None]

_UNCROSSED_BEARING_M = 50e3
_BEARING_SEGMENTS = 16


class Feature(NamedTuple):
    kind: Kind
    name: str
    positions: tuple[Position, ...]
    """A bearing is a line and an ellipse a closed ring. All else is one point."""
    properties: Properties


def survey_features(result: SurveyResult) -> list[Feature]:
    return zone_features(result.survey, (*result.zones, *result.interferer_only_zones))


def zone_features(survey: SurveyContext, zones: Iterable[ZoneResult]) -> list[Feature]:
    """The station, then each zone with its places. What has no position is left out."""
    station = survey.station
    common: Properties = {"survey": survey.name, "simulated": survey_is_simulated(survey)}
    about_station = station.model_dump(include={"administration", "frequency_hz", "channel", "erp_dbm", "mode"})
    features = [Feature("station", station.name, (station.position,), common | about_station)]
    values = {"status", "field_dbuv_m", "normalised_dbuv_m", "upper_bound_only"}
    for zone in zones:
        if zone.position:
            about = zone.model_dump(include=values | {"covered_places", "valid_places"})
            about["emed_dbuv_m"] = survey.emed.emed_dbuv_m
            about["reasons"] = " ".join(fault.reason for fault in zone.faults) or None
            features.append(Feature("zone", zone.name, (zone.position,), common | about))
        for place in (*zone.places, *zone.interferer_places):
            if place.position:
                about = place.model_dump(include=values | {"zone", "signal", "sigma_db", "azimuth_deg"})
                about["reasons"] = " ".join(place.reasons) or None
                features.append(Feature("place", place.name, (place.position,), common | about))
    return features


def case_features(case: Case) -> list[Feature]:
    common: Properties = {"case": case.id, "state": case.state, "simulated": case.simulated}
    return [feature._replace(properties=common | feature.properties) for feature in _features_of(case)]


def _features_of(case: Case) -> Iterator[Feature]:
    for finding in case.findings:
        if finding.latitude_deg is not None and finding.longitude_deg is not None:
            wanted = {"status", "frequency_hz", "field_dbuv_m", "threshold_dbuv_m", "threshold_name", "bearing_deg"}
            wanted.add("upper_bound_only")
            reasons = " ".join(fault.reason for fault in finding.faults) or None
            where = Position(finding.latitude_deg, finding.longitude_deg)
            yield Feature("finding", finding.zone, (where,), finding.model_dump(include=wanted) | {"reasons": reasons})
    crossing = case.position and Position(case.position.latitude_deg, case.position.longitude_deg)
    for bearing in case.bearings:
        start = Position(bearing.latitude_deg, bearing.longitude_deg)
        step_m = (1.25 * course(start, crossing).distance_m if crossing else _UNCROSSED_BEARING_M) / _BEARING_SEGMENTS
        line = tuple(destination(start, bearing.bearing_deg, step * step_m) for step in range(_BEARING_SEGMENTS + 1))
        yield Feature("bearing", bearing.zone, line, bearing.model_dump(include={"bearing_deg", "sigma_deg"}))
    if case.position and crossing:
        ellipse = case.position.model_dump(exclude={"latitude_deg", "longitude_deg", "outline"})
        if case.position.outline:
            yield Feature("ellipse", case.id, tuple(Position(*point) for point in case.position.outline), ellipse)
        yield Feature("crossing", case.id, (crossing,), ellipse)
    for rank, candidate in enumerate(case.candidates, 1):
        about = candidate.model_dump(exclude={"name", "latitude_deg", "longitude_deg", "fields", "prediction_notes"})
        about["rank"] = rank
        yield Feature("candidate", candidate.name, (Position(candidate.latitude_deg, candidate.longitude_deg),), about)
