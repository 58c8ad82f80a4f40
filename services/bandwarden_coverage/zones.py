"""The result of one small zone (§10.2, §10.3, Annex Г). It does not depend on the order in which places came."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from statistics import median

import numpy as np

from bandwarden.geography.geodesy import Position, course, local_offset_m, median_position
from bandwarden.sentences.messages import Catalogue
from bandwarden.survey_context import SurveyContext
from bandwarden.survey_results import PLACES_A_ZONE, PlaceResult, ZoneResult, ZoneStatus, by_time
from bandwarden_coverage.validity import counted_once, free_space_dbuv_m, zone_faults

__all__ = ["by_time", "evaluate_zone"]

say = Catalogue("coverage")

# The diagonal of a square of 100 m, with room for the error of a satellite fix.
_LARGEST_SPREAD_M = 150.0
_SUSPECT_POWER_DB = 6.0
_DIRECTIONS_RAD = np.radians(np.arange(180))


def evaluate_zone(context: SurveyContext, name: str, measured: Iterable[PlaceResult]) -> ZoneResult:
    """`spacing.with_spacing` adds the one note that depends on other zones."""
    places = counted_once(_in_order(measured))
    wanted = [place for place in places if place.signal == "wanted"]
    valid = [place for place in wanted if place.is_valid]
    covered = sum(place.status == "covered" for place in valid)
    located = [place for place in places if place.is_valid] or places
    positions = [position for place in located if (position := place.position)]
    centre = median_position(positions) if positions else None
    to_station = course(centre, context.station.position) if centre else None
    spread_m = _spread_m(centre, positions) if centre else 0.0
    faults = zone_faults(wanted, spread_m)
    notes = [fault.reason for fault in faults]
    if spread_m > _LARGEST_SPREAD_M and all(fault.kind != "no-small-zone" for fault in faults):
        notes.append(say("zone_too_large", size=spread_m))
    if to_station:
        notes += _annex_notes(context, valid, to_station.distance_m)
    status: ZoneStatus = "covered" if 2 * covered > len(valid) else "not-covered"
    marks = {place.agreed_point for place in places} - {None}
    return ZoneResult(
        name=name,
        status="undetermined" if faults or not wanted else status,
        latitude_deg=centre.latitude_deg if centre else None,
        longitude_deg=centre.longitude_deg if centre else None,
        altitude_m=_median(place.altitude_m for place in located),
        field_dbuv_m=_median(place.field_dbuv_m for place in valid),
        normalised_dbuv_m=_median(place.normalised_dbuv_m for place in valid),
        upper_bound_only=_median(place.field_dbuv_m for place in valid) != _median(map(_least_field, valid)),
        covered_places=covered,
        valid_places=len(valid),
        places_needed=max(PLACES_A_ZONE - len(valid), int(2 * covered == len(valid))),
        agreed_point=all(marks) if marks else None,
        station_bearing_deg=to_station.bearing_deg if to_station else None,
        station_distance_m=to_station.distance_m if to_station else None,
        time=max(places, key=by_time).time if places else None,
        faults=faults,
        notes=tuple(notes),
        places=tuple(wanted),
        interferer_places=tuple(place for place in places if place.signal == "interferer"),
    )


def _in_order(measured: Iterable[PlaceResult]) -> list[PlaceResult]:
    """The log's order, or the order of time where several logs meet."""
    places = sorted(measured, key=lambda place: place.order)
    if len({place.order for place in places}) == len(places):
        return places
    return sorted(places, key=lambda place: (*by_time(place), place.model_dump_json()))


def _spread_m(centre: Position, positions: Sequence[Position]) -> float:
    """The greatest width in any direction."""
    east_m, north_m = np.array([local_offset_m(centre, position) for position in positions]).T
    along_m = np.outer(np.sin(_DIRECTIONS_RAD), east_m) + np.outer(np.cos(_DIRECTIONS_RAD), north_m)
    return float(np.ptp(along_m, axis=1).max())


def _annex_notes(context: SurveyContext, valid: Sequence[PlaceResult], distance_m: float) -> Iterator[str]:
    if context.main_beam_reach_m is not None and distance_m < context.main_beam_reach_m:
        yield say("under_main_beam", distance=distance_m, limit=context.main_beam_reach_m)
    field_dbuv_m = _median(place.field_dbuv_m for place in valid if place.open_path and not place.upper_bound_only)
    if context.station.erp_dbm is not None and field_dbuv_m is not None and distance_m > 0:
        difference_db = field_dbuv_m - free_space_dbuv_m(context.station.erp_dbm, distance_m)
        if abs(difference_db) >= _SUSPECT_POWER_DB:
            yield say("power_differs", difference=difference_db)


def _least_field(place: PlaceResult) -> float | None:
    return -math.inf if place.upper_bound_only else place.field_dbuv_m


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None
