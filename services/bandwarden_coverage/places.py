"""The result of one place (§9, §10.1)."""

from __future__ import annotations

from bandwarden.events.surveys import PlaceMeasured
from bandwarden.geography.geodesy import course
from bandwarden.inputs.names import name_key
from bandwarden.survey_measurements import LoggedPlace, sweeps_sha256
from bandwarden.survey_results import ChannelType, PlaceResult, PlaceStatus
from bandwarden_coverage.field import read_field
from bandwarden_coverage.site import pointing_of, site_notes
from bandwarden_coverage.survey import Survey
from bandwarden_coverage.validity import place_faults


def evaluate_place(survey: Survey, measured: PlaceMeasured, *, with_spectrum: bool = True) -> PlaceResult:
    """`survey` is `prepare_survey(measured.setup)`."""
    place, context = measured.place, survey.context
    position = place.position
    to_station = course(position, context.station.position) if position else None
    pointing = pointing_of(survey, place)
    needed = context.carrier_to_noise
    slope = (needed.rayleigh_db - needed.gauss_db) / 2
    field = read_field(survey.receivers[place.signal], measured.sweeps, slope, with_spectrum=with_spectrum)
    faults = place_faults(survey, place, to_station, pointing, field if measured.sweeps or not place.faults else None)
    reading = field.reading
    wanted = reading if place.signal == "wanted" else None
    status: PlaceStatus = "rejected" if faults else "measured"
    if wanted and not faults:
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
        bound_cause=reading.bound_cause if reading else None,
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
        reasons=tuple(fault.reason for fault in faults),
        faults=faults,
        notes=(*place.notes, *field.notes, *site_notes(survey, place, to_station, pointing)),
        remark=place.remark,
        files=tuple(file.hash() for file in measured.files),
        sweeps_sha256=sweeps_sha256(measured.sweeps),
        spectrum=field.spectrum,
    )


def channel_type(sigma_db: float) -> ChannelType:
    """Table Б.1."""
    return "gauss" if sigma_db <= 1 else "rice" if sigma_db < 3 else "rayleigh"


def _is_agreed_point(survey: Survey, place: LoggedPlace) -> bool | None:
    agreed_zones = survey.plan.interference.agreed_zones
    if agreed_zones is None or place.agreed_point is False:
        return place.agreed_point
    return name_key(place.zone) in map(name_key, agreed_zones)
