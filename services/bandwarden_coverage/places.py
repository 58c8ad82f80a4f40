"""The result of one place (§9, §10.1)."""

from __future__ import annotations

from bandwarden.events.surveys import PlaceMeasured
from bandwarden.geodesy import course
from bandwarden.messages import Catalogue
from bandwarden.names import name_key
from bandwarden.survey_measurements import LoggedPlace
from bandwarden.survey_results import ChannelType, PlaceResult, PlaceStatus
from bandwarden_coverage.field import Reading, read_field
from bandwarden_coverage.site import pointing_of, site_notes, site_reasons
from bandwarden_coverage.survey import Survey

say = Catalogue("coverage")


def evaluate_place(survey: Survey, measured: PlaceMeasured, *, with_spectrum: bool = True) -> PlaceResult:
    """`survey` is `prepare_survey(measured.setup)`."""
    place, context = measured.place, survey.context
    position = place.position
    to_station = course(position, context.station.position) if position else None
    pointing = pointing_of(survey, place)
    needed = context.carrier_to_noise
    slope = (needed.rayleigh_db - needed.gauss_db) / 2
    field = read_field(survey.receivers[place.signal], measured.sweeps, slope, with_spectrum=with_spectrum)
    reasons = [*place.faults, *site_reasons(survey, place, to_station, pointing)]
    if measured.sweeps or not place.faults:
        reasons += field.reasons
    reading = field.reading
    wanted = reading if place.signal == "wanted" else None
    if reading and reading.upper_bound_only:
        reasons += _reasons_against_bound(survey, place, reading)
    status: PlaceStatus = "rejected" if reasons else "measured"
    if wanted and not reasons:
        status = "covered" if wanted.normalised_dbuv_m >= context.emed.emed_dbuv_m else "not-covered"
    return PlaceResult(
        zone=place.zone,
        name=place.name,
        signal=place.signal,
        order=place.order,
        status=status,
        time=place.time,
        latitude_deg=place.latitude_deg,
        longitude_deg=place.longitude_deg,
        altitude_m=place.altitude_m,
        height_m=place.height_m,
        on_roof=place.on_roof,
        open_path=not (place.line_of_sight is False or place.tall_buildings or place.forest),
        sweeps=field.sweeps,
        field_dbuv_m=reading.field_dbuv_m if reading else None,
        upper_bound_only=reading.upper_bound_only if reading else False,
        sigma_db=reading.sigma_db if reading else None,
        channel_type=channel_type(reading.sigma_db) if reading else None,
        normalised_dbuv_m=wanted.normalised_dbuv_m if wanted else None,
        margin_db=wanted.normalised_dbuv_m - context.emed.emed_dbuv_m if wanted else None,
        azimuth_deg=pointing.azimuth_deg,
        declination_deg=pointing.declination_deg,
        station_bearing_deg=to_station.bearing_deg if to_station else None,
        station_distance_m=to_station.distance_m if to_station else None,
        wanted_transmitter_on=place.wanted_transmitter_on,
        agreed_point=_is_agreed_point(survey, place),
        instruments=context.kit.instruments,
        reasons=tuple(reasons),
        notes=(*place.notes, *field.notes, *site_notes(survey, place, to_station, pointing)),
        remark=place.remark,
        files=tuple(file.hash() for file in measured.files),
        spectrum=field.spectrum,
    )


def channel_type(sigma_db: float) -> ChannelType:
    """Table Б.1."""
    return "gauss" if sigma_db <= 1 else "rice" if sigma_db < 3 else "rayleigh"


def _reasons_against_bound(survey: Survey, place: LoggedPlace, reading: Reading) -> list[str]:
    """An upper bound proves only that a field is too weak."""
    if place.signal == "wanted":
        return [say("noise_reaches_emed")] if reading.normalised_dbuv_m >= survey.context.emed.emed_dbuv_m else []
    threshold_dbuv_m = survey.context.interference.threshold_dbuv_m
    return [say("noise_reaches_threshold")] if reading.field_dbuv_m >= threshold_dbuv_m else []


def _is_agreed_point(survey: Survey, place: LoggedPlace) -> bool | None:
    agreed_zones = survey.plan.interference.agreed_zones
    if agreed_zones is None or place.agreed_point is False:
        return place.agreed_point
    return name_key(place.zone) in map(name_key, agreed_zones)
