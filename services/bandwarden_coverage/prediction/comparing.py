"""Measured against predicted: each place and zone, the bias and the spread, and the edge redrawn with them."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from bandwarden.geography.geodesy import Position
from bandwarden.predictions import Agreement, ComparedPoint, Comparison, CoverageMap, RedrawnEdge
from bandwarden.sentences.messages import Catalogue
from bandwarden.stations import Station
from bandwarden.survey_results import SurveyResult, ZoneResult
from bandwarden_coverage.prediction.maps import Mapper
from bandwarden_coverage.prediction.outlines import area_over
from bandwarden_coverage.prediction.transmitters import predict_at, transmitter_of

say = Catalogue("prediction")

LEAST_TO_REDRAW = 3
_LEAST_TO_JUDGE_SCATTER = 10
_NOTED_BIAS_DB = 6.0


class Reading(NamedTuple):
    name: str
    position: Position
    field_dbuv_m: float
    height_m: float | None = None
    zone: str | None = None
    upper_bound_only: bool = False


def compare_survey(result: SurveyResult, mapper: Mapper) -> Comparison:
    """The measured field of each valid place, not the normalised one: the model knows nothing of echoes."""
    readings = [
        Reading(place.name, place.position, place.field_dbuv_m, place.height_m, zone.name, place.upper_bound_only)
        for zone in result.zones
        for place in zone.places
        if place.is_valid and place.position and place.field_dbuv_m is not None
    ]
    places, notes = _compared(result.survey.station, readings, mapper)
    by_zone: dict[str | None, list[ComparedPoint]] = {}
    for place in places:
        by_zone.setdefault(place.zone, []).append(place)
    zones = tuple(point for zone in result.zones if (point := _zone_point(zone, by_zone.get(zone.name, []))))
    # A zone's places share one path, so only zones count as separate trials of the model.
    return _comparison(result.survey.station, mapper, zones, places, "zones", notes)


def compare_readings(station: Station, readings: Sequence[Reading], mapper: Mapper) -> Comparison:
    places, notes = _compared(station, readings, mapper)
    return _comparison(station, mapper, (), places, "places", [say("plain_log"), *notes])


def _compared(
    station: Station, readings: Sequence[Reading], mapper: Mapper
) -> tuple[tuple[ComparedPoint, ...], list[str]]:
    positions, heights_m = [each.position for each in readings], [each.height_m for each in readings]
    predictions = predict_at(transmitter_of(station), positions, mapper.terrain, mapper.options.conditions, heights_m)
    points = tuple(
        ComparedPoint(
            name=reading.name,
            zone=reading.zone,
            station=station.name,
            **reading.position._asdict(),
            distance_km=prediction.distance_km,
            measured_dbuv_m=reading.field_dbuv_m,
            upper_bound_only=reading.upper_bound_only,
            predicted_dbuv_m=prediction.field_dbuv_m,
            difference_db=None if prediction.field_dbuv_m is None else reading.field_dbuv_m - prediction.field_dbuv_m,
            line_of_sight=prediction.line_of_sight,
        )
        for reading, prediction in zip(readings, predictions, strict=True)
    )
    unknown = [each for each in predictions if each.field_dbuv_m is None]
    causes = list(dict.fromkeys(note for each in unknown for note in each.notes))[:5]
    return points, [say("places_unknown", count=len(unknown)), *causes] if unknown else []


def _zone_point(zone: ZoneResult, places: Sequence[ComparedPoint]) -> ComparedPoint | None:
    if not places or zone.position is None or zone.field_dbuv_m is None:
        return None
    fields = [place.predicted_dbuv_m for place in places if place.predicted_dbuv_m is not None]
    predicted_dbuv_m = statistics.median(fields) if fields else None
    return ComparedPoint(
        name=zone.name,
        station=places[0].station,
        **zone.position._asdict(),
        distance_km=statistics.median(place.distance_km for place in places),
        measured_dbuv_m=zone.field_dbuv_m,
        upper_bound_only=zone.upper_bound_only,
        predicted_dbuv_m=predicted_dbuv_m,
        difference_db=None if predicted_dbuv_m is None else zone.field_dbuv_m - predicted_dbuv_m,
        line_of_sight=2 * sum(bool(place.line_of_sight) for place in places) > len(fields) if fields else None,
    )


def _comparison(
    station: Station,
    mapper: Mapper,
    zones: tuple[ComparedPoint, ...],
    places: tuple[ComparedPoint, ...],
    over: Literal["zones", "places"],
    notes: list[str],
) -> Comparison:
    coverage = mapper.map_of(station, 1100 * max((place.distance_km for place in places), default=0))
    points = [point for point in (zones if over == "zones" else places) if point.predicted_dbuv_m is not None]
    pairs = [(point.measured_dbuv_m, point.predicted_dbuv_m) for point in points if not point.upper_bound_only]
    if len(pairs) < len(points):
        notes.append(say("bounds_left_out", count=len(points) - len(pairs)))
    if len(pairs) < LEAST_TO_REDRAW:
        notes.append(say("too_few", least=LEAST_TO_REDRAW))
    if not pairs:
        return Comparison(coverage, zones, places, None, None, tuple(notes))
    measured, predicted = np.array(pairs, dtype=np.float64).T
    bias_db = float((measured - predicted).mean())
    spread_db = float((measured - predicted).std(ddof=1)) if len(pairs) > 1 else 0.0
    both_vary = len(pairs) >= LEAST_TO_REDRAW and min(np.ptp(measured), np.ptp(predicted)) > 1e-6
    agreement = Agreement(
        station=station.name,
        over=over,
        count=len(pairs),
        bias_db=bias_db,
        spread_db=spread_db if len(pairs) > 1 else None,
        correlation=float(np.corrcoef(measured, predicted)[0, 1]) if both_vary else None,
    )
    if abs(bias_db) > _NOTED_BIAS_DB:
        notes.append(say("measured_lower" if bias_db < 0 else "measured_higher", bias=abs(bias_db)))
    if len(pairs) >= _LEAST_TO_JUDGE_SCATTER and spread_db >= measured.std(ddof=1):
        notes.append(say("explains_nothing", spread=measured.std(ddof=1)))
    redrawn = _redrawn(coverage, bias_db, spread_db) if len(pairs) >= LEAST_TO_REDRAW else None
    if redrawn and bias_db + spread_db > 0:
        notes.append(say("redrawn_within", radius_km=coverage.summary.radius_km))
    return Comparison(coverage, zones, places, agreement, redrawn, tuple(notes))


def _redrawn(coverage: CoverageMap, bias_db: float, spread_db: float) -> RedrawnEdge:
    grid, margin_db = coverage.grid, coverage.field_dbuv_m + (bias_db - coverage.summary.emed_dbuv_m)
    middle, inner, outer = (
        (area_over(grid, margin_db + shift_db), grid.area_km2(margin_db + shift_db >= 0))
        for shift_db in (0, -spread_db, spread_db)
    )
    return RedrawnEdge(*middle, *inner, *outer)
