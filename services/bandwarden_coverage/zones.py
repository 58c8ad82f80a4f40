"""The result of one small zone (§10.2, §10.3, Annex Г). It does not depend on the order in which places came."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from statistics import median

from bandwarden.geodesy import Position, course, local_offset_m, median_position
from bandwarden.messages import Catalogue
from bandwarden.stations import folded_name
from bandwarden.survey_context import SurveyContext
from bandwarden.survey_plan import DBI_MINUS_DBD
from bandwarden.survey_results import PLACES_A_ZONE, PlaceResult, ZoneResult, ZoneStatus

say = Catalogue("coverage")

# The diagonal of a square of 100 m, with room for the error of a satellite fix.
_LARGEST_SPREAD_M = 150.0
_SUSPECT_POWER_DB = 6.0


def evaluate_zone(context: SurveyContext, name: str, measured: Iterable[PlaceResult]) -> ZoneResult:
    """`spacing.with_spacing` adds the one note that depends on other zones."""
    places = list(_noting_equal_sweeps(_counting_files_once(_counting_places_once(_in_order(measured)))))
    wanted = [place for place in places if place.signal == "wanted"]
    valid = [place for place in wanted if place.is_valid]
    covered = sum(place.status == "covered" for place in valid)
    located = [place for place in places if place.is_valid] or places
    positions = [position for place in located if (position := place.position)]
    centre = median_position(positions) if positions else None
    to_station = course(centre, context.station.position) if centre else None
    notes = [*_count_notes(len(valid), covered)] if wanted else []
    if centre and to_station:
        notes += [*_size_notes(centre, positions), *_annex_notes(context, valid, to_station.distance_m)]
    marks = {place.agreed_point for place in places} - {None}
    return ZoneResult(
        name=name,
        status=_status(len(valid), covered),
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
        notes=tuple(notes),
        places=tuple(wanted),
        interferer_places=tuple(place for place in places if place.signal == "interferer"),
    )


def by_time(place: PlaceResult) -> tuple[float, int]:
    return place.time.timestamp() if place.time else -math.inf, place.order


def _in_order(measured: Iterable[PlaceResult]) -> list[PlaceResult]:
    """The log's order, or the order of time where several logs meet."""
    places = sorted(measured, key=lambda place: place.order)
    if len({place.order for place in places}) == len(places):
        return places
    return sorted(places, key=lambda place: (*by_time(place), place.model_dump_json()))


def _counting_places_once(places: Sequence[PlaceResult]) -> list[PlaceResult]:
    """A place that is listed twice has one vote: that of its latest valid measurement."""
    valid = sorted((place for place in places if place.is_valid), key=by_time)
    counted = {id(place) for place in {(place.signal, folded_name(place.name)): place for place in valid}.values()}
    again = {"status": "rejected", "reasons": (say("measured_again"),), "superseded": True}
    return [
        place.model_copy(update=again) if place.is_valid and id(place) not in counted else place for place in places
    ]


def _counting_files_once(places: Iterable[PlaceResult]) -> Iterator[PlaceResult]:
    """A file's name that was filled down a column must not turn one measurement into ten."""
    counted_for: dict[tuple[str, str], str] = {}
    for place in places:
        files = [(file.name, file.sha256) for file in place.files] if place.is_valid else []
        if owner := next((counted_for[file] for file in files if file in counted_for), None):
            yield place.model_copy(update={"status": "rejected", "reasons": (say("file_counted", place=owner),)})
        else:
            counted_for.update(dict.fromkeys(files, place.name))
            yield place


def _noting_equal_sweeps(places: Iterable[PlaceResult]) -> Iterator[PlaceResult]:
    first_with: dict[tuple[str, ...], PlaceResult] = {}
    for place in places:
        hashes = tuple(file.sha256 for file in place.files)
        first = first_with.setdefault(hashes, place) if hashes and place.is_valid else place
        if first is place:
            yield place
        else:
            yield place.model_copy(update={"notes": (*place.notes, say("same_sweeps", place=first.name))})


def _status(valid: int, covered: int) -> ZoneStatus:
    if valid < PLACES_A_ZONE or 2 * covered == valid:
        return "undetermined"
    return "covered" if 2 * covered > valid else "not-covered"


def _count_notes(valid: int, covered: int) -> Iterator[str]:
    if valid < PLACES_A_ZONE:
        yield say("too_few_places", count=valid)
    elif 2 * covered == valid:
        yield say("tie")


def _size_notes(centre: Position, positions: Sequence[Position]) -> Iterator[str]:
    offsets_m = [local_offset_m(centre, position) for position in positions]
    spread_m = 0.0
    for angle_rad in (step * math.pi / 8 for step in range(8)):
        sine, cosine = math.sin(angle_rad), math.cos(angle_rad)
        along_m = [east_m * sine + north_m * cosine for east_m, north_m in offsets_m]
        spread_m = max(spread_m, max(along_m) - min(along_m))
    if spread_m > _LARGEST_SPREAD_M:
        yield say("zone_too_large", size=spread_m)


def _annex_notes(context: SurveyContext, valid: Sequence[PlaceResult], distance_m: float) -> Iterator[str]:
    if context.main_beam_reach_m is not None and distance_m < context.main_beam_reach_m:
        yield say("under_main_beam", distance=distance_m, limit=context.main_beam_reach_m)
    field_dbuv_m = _median(place.field_dbuv_m for place in valid if place.open_path and not place.upper_bound_only)
    if context.station.erp_dbm is not None and field_dbuv_m is not None and distance_m > 0:
        # P = E² R² / 30 is isotropic, and the licence's power is over a dipole.
        eirp_dbm = field_dbuv_m - 120 + 20 * math.log10(distance_m) - 10 * math.log10(30) + 30
        difference_db = eirp_dbm - (context.station.erp_dbm + DBI_MINUS_DBD)
        if abs(difference_db) >= _SUSPECT_POWER_DB:
            yield say("power_differs", difference=difference_db)


def _least_field(place: PlaceResult) -> float | None:
    return -math.inf if place.upper_bound_only else place.field_dbuv_m


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None
