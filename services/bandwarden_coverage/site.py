"""What the method asks of a place apart from its sweeps: where it is, and how the antenna stands and points."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from bandwarden.geography.geodesy import Course, turn_deg
from bandwarden.sentences.messages import Catalogue
from bandwarden.survey_measurements import LoggedPlace
from bandwarden_coverage.declination import declination_deg
from bandwarden_coverage.emed import SPEED_OF_LIGHT_M_S
from bandwarden_coverage.survey import Survey

say = Catalogue("coverage")

MAX_AZIMUTH_OFFSET_DEG = 15.0
_MAX_ERROR_DB = 3.0
_LOWEST_ANTENNA_M, _STANDARD_ANTENNA_M = 2.0, 10.0


class Pointing(NamedTuple):
    azimuth_deg: float | None
    declination_deg: float | None


def pointing_of(survey: Survey, place: LoggedPlace) -> Pointing:
    """True azimuth = compass reading + declination + the main lobe's offset from the boom (§8.5)."""
    if place.true_azimuth_deg is not None:
        return Pointing(place.true_azimuth_deg % 360, None)
    east_deg = survey.context.declination_deg
    if east_deg is None and place.time and (position := place.position):
        east_deg = declination_deg(position, place.time.date())
    if place.compass_deg is None or east_deg is None:
        return Pointing(None, east_deg)
    return Pointing((place.compass_deg + east_deg + survey.context.kit.lobe_offset_deg) % 360, east_deg)


def site_reasons(survey: Survey, place: LoggedPlace, to_station: Course | None, pointing: Pointing) -> Iterator[str]:
    if to_station is None:
        yield say("no_position")
    if place.height_m is None:
        yield say("no_height")
    elif place.on_roof and place.height_m < _LOWEST_ANTENNA_M:
        yield say("low_over_roof", height=place.height_m)
    elif not place.on_roof and not _LOWEST_ANTENNA_M <= place.height_m <= _STANDARD_ANTENNA_M:
        yield say("bad_height", height=place.height_m)
    kit = survey.context.kit
    if kit.calibrated_until and place.time is None:
        yield say("no_date")
    elif kit.calibrated_until and place.time and place.time.date() > kit.calibrated_until:
        yield say("certificate_expired", date=kit.calibrated_until.isoformat())
    if kit.error_db is not None and kit.error_db > _MAX_ERROR_DB:
        yield say("error_too_large", error=kit.error_db)
    if place.signal == "wanted":
        yield from _wanted_reasons(survey, place, to_station, pointing.azimuth_deg)


def _wanted_reasons(
    survey: Survey, place: LoggedPlace, to_station: Course | None, azimuth_deg: float | None
) -> Iterator[str]:
    if place.interference_seen:
        yield say("interference_seen")
    if place.wanted_transmitter_on is False:
        yield say("wanted_was_off")
    if to_station is None:
        return
    if to_station.distance_m < near_field_m(survey):
        yield say("near_field", distance=to_station.distance_m, limit=near_field_m(survey))
    if azimuth_deg is not None:
        offset_deg = round(abs(turn_deg(to_station.bearing_deg, azimuth_deg)), 9)
        if offset_deg > MAX_AZIMUTH_OFFSET_DEG:
            yield say("anomalous_azimuth", azimuth=azimuth_deg, offset=offset_deg)


def near_field_m(survey: Survey) -> float:
    """2D²/λ."""
    return 2 * (survey.plan.station.antenna_size_m or 0) ** 2 / _wavelength_m(survey)


def site_notes(survey: Survey, place: LoggedPlace, to_station: Course | None, pointing: Pointing) -> Iterator[str]:
    if not place.on_roof and place.height_m is not None and _LOWEST_ANTENNA_M <= place.height_m < _STANDARD_ANTENNA_M:
        yield say("low_antenna", height=place.height_m)
    if place.line_of_sight is False:
        yield say("no_line_of_sight")
    if place.tall_buildings:
        yield say("tall_buildings")
    if place.forest:
        yield say("forest")
    if pointing.azimuth_deg is None:
        yield say("no_compass" if place.compass_deg is None else "no_declination")
    clearance_m = place.height_m if place.clearance_m is None else place.clearance_m
    if place.on_roof and to_station and place.edge_distance_m and clearance_m is not None:
        needed_m = 0.6 * _first_fresnel_radius_m(_wavelength_m(survey), place.edge_distance_m, to_station.distance_m)
        if clearance_m < needed_m:
            yield say("fresnel", clearance=clearance_m, needed=needed_m)


def _first_fresnel_radius_m(wavelength_m: float, edge_m: float, path_m: float) -> float:
    """√(λ d₁ d₂ / (d₁ + d₂))."""
    return math.sqrt(wavelength_m * edge_m * (1 - edge_m / path_m)) if 0 < edge_m < path_m else 0.0


def _wavelength_m(survey: Survey) -> float:
    return SPEED_OF_LIGHT_M_S / survey.context.station.frequency_hz
