"""From a zone's evaluated places to a finding (§8.9 and §10.3 of the RCC method)."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from bandwarden.cases import Effect, Finding, FindingStatus, Period
from bandwarden.events.base import key_for
from bandwarden.geography.geodesy import turn_deg
from bandwarden.sentences.messages import Catalogue
from bandwarden.sentences.simulated import survey_is_simulated
from bandwarden.sentences.survey_departures import Departure, departure_of, departures_of, fault_of, gathered
from bandwarden.stations import channel_at, folded_name, same_channel
from bandwarden.survey_context import SurveyContext
from bandwarden.survey_results import PLACES_A_ZONE, PlaceResult, SurveyResult, ZoneResult
from bandwarden.verdicts import Fault
from bandwarden_interference.cases.azimuths import bearing_sigma_deg, circular_median_deg
from bandwarden_interference.cases.criteria import discrimination_db, usable_field_dbuv_m

say = Catalogue("interference")

_CLEAR_OF_WANTED_DB = 6.0
_SAME_DIRECTION_DEG = 15.0
# The non-critical mask at the channel's edge: at most this much of the wanted signal shows in another channel.
_OTHER_CHANNEL_LEAKAGE_DB = -40.0
# These reject a place whose signal was seen, and whose reading may overstate it.
_MAY_OVERSTATE = {"peak-reaches-threshold", "peak-reaches-emed", "averaging-decides"}
_ABOUT_COVERAGE = {"too-few-places", "tie"}


class _Direction(NamedTuple):
    bearing_deg: float | None = None
    sigma_deg: float | None = None
    off_wanted_deg: float | None = None


def assess_survey(result: SurveyResult) -> list[Finding]:
    """The `interference[]` of a survey, in the log's order."""
    return [assess_zone(zone, result.survey) for zone in result.zones_with_interferer()]


def assess_zone(zone: ZoneResult, survey: SurveyContext) -> Finding:
    criterion = survey.interference
    valid = [place for place in zone.interferer_places if place.is_valid and place.field_dbuv_m is not None]
    # They confirm nothing. But until enough valid places decide, they are a ground for suspicion.
    unproved = _unproved(zone.interferer_places) if len(valid) < PLACES_A_ZONE else []
    read = [*valid, *unproved]
    field_dbuv_m = _median_dbuv_m(read) if read else None
    is_bound = bool(read) and _least_median_dbuv_m(read) != field_dbuv_m
    direction = _direction(read, zone)
    wanted_doubt = _wanted_signal_doubt(read, field_dbuv_m, direction, zone, survey)
    doubts = [*wanted_doubt, *([say("not_agreed")] if zone.agreed_point is False else [])]
    is_over = field_dbuv_m is not None and field_dbuv_m > criterion.threshold_dbuv_m
    if is_over and _least_median_dbuv_m(read) <= criterion.threshold_dbuv_m:
        doubts.append(say("bound_decides"))
    gaps = _gaps(valid, zone)
    faults = (*gaps, *(fault_of(doubt, "interference") for doubt in doubts if is_over))
    notes = [*doubts, *(gap.reason for gap in gaps)]
    if read:
        notes += _notes(zone, survey, is_bound=is_bound)
    if direction.bearing_deg is not None and direction.sigma_deg is None:
        notes.append(say("bearing_of_noise"))
    elif wanted_doubt and direction.off_wanted_deg is not None and direction.off_wanted_deg <= _SAME_DIRECTION_DEG:
        direction = direction._replace(sigma_deg=None)
        notes.append(say("bearing_of_wanted"))
    times = _times(read)
    sound = [place for place in zone.interferer_places if _is_sound(place)] + unproved
    over = [each for each in sound if each.field_dbuv_m is not None and each.field_dbuv_m > criterion.threshold_dbuv_m]
    instruments = sorted({name for place in read if (name := place.instruments or survey.kit.instruments)})
    return Finding(
        key=key_for("finding", survey.key, zone.name, criterion.frequency_hz),
        survey=survey.name,
        zone=zone.name,
        status=_status(faults, is_over=is_over),
        frequency_hz=criterion.frequency_hz,
        channel=channel_at(criterion.frequency_hz),
        field_dbuv_m=field_dbuv_m,
        upper_bound_only=is_bound,
        threshold_dbuv_m=criterion.threshold_dbuv_m,
        threshold_name=criterion.threshold_source,
        bearing_deg=direction.bearing_deg,
        bearing_sigma_deg=direction.sigma_deg,
        valid_places=len(valid),
        latitude_deg=zone.latitude_deg,
        longitude_deg=zone.longitude_deg,
        altitude_m=zone.altitude_m,
        wanted_station=survey.station.name,
        wanted_frequency_hz=survey.station.frequency_hz,
        wanted_field_dbuv_m=zone.field_dbuv_m,
        wanted_upper_bound_only=zone.upper_bound_only,
        effect=None if field_dbuv_m is None else _effect(field_dbuv_m, direction, survey),
        instruments="; ".join(instruments) or survey.kit.instruments,
        measured=Period(start=times[0], end=times[-1]) if times else None,
        exceeded=tuple(Period(start=time, end=time) for time in _times(over)),
        simulated=survey_is_simulated(survey),
        faults=faults,
        departures=_departures(faults, zone, survey),
        notes=tuple(notes),
    )


def _status(faults: Sequence[Fault], *, is_over: bool) -> FindingStatus:
    if is_over:
        return "suspected" if faults else "confirmed"
    return "undetermined" if faults else "below-threshold"


def _gaps(valid: Sequence[PlaceResult], zone: ZoneResult) -> list[Fault]:
    """With any of these a zone decides nothing, on either side of the threshold."""
    faults = [fault for fault in zone.faults if fault.kind not in _ABOUT_COVERAGE]
    if len(valid) < PLACES_A_ZONE:
        reason = say("too_few_places" if valid else "no_valid_place", valid=len(valid), needed=PLACES_A_ZONE)
        faults.append(fault_of(reason, "interference"))
    return faults


def _departures(faults: Sequence[Fault], zone: ZoneResult, survey: SurveyContext) -> tuple[Departure, ...]:
    """Those of the wanted signal's places too, since its field is an item of the report."""
    of_zone = (each for each in departures_of([zone], survey.notes) if each.kind not in _ABOUT_COVERAGE)
    own = (departure_of(fault, zone.name) for fault in faults if fault not in zone.faults)
    return gathered((*own, *of_zone))


def _unproved(places: Sequence[PlaceResult]) -> list[PlaceResult]:
    """Those that are rejected only because they may read high, unless they have been measured again."""
    settled = {folded_name(place.name) for place in places if place.is_valid}
    doubted = (place for place in places if place.faults and {each.kind for each in place.faults} <= _MAY_OVERSTATE)
    return [place for name, place in {folded_name(each.name): each for each in doubted}.items() if name not in settled]


def _is_sound(place: PlaceResult) -> bool:
    """A second measurement of one place has no vote, and still shows when the field was over the threshold."""
    return place.is_valid or place.superseded or [fault.kind for fault in place.faults] == ["same-spot"]


def _median_dbuv_m(places: Sequence[PlaceResult]) -> float:
    return statistics.median(place.field_dbuv_m or 0.0 for place in places)


def _least_median_dbuv_m(places: Sequence[PlaceResult]) -> float:
    """A place that gives only an upper bound may have any lower field."""
    return statistics.median(
        (place.field_dbuv_m or 0.0) if place.is_valid and not place.upper_bound_only else -math.inf for place in places
    )


def _direction(valid: Sequence[PlaceResult], zone: ZoneResult) -> _Direction:
    of_all = [place.azimuth_deg for place in valid if place.azimuth_deg is not None]
    of_signal = [place.azimuth_deg for place in valid if place.azimuth_deg is not None and place.shows_signal]
    if not of_all:
        return _Direction()
    bearing_deg = circular_median_deg(of_signal or of_all)
    return _Direction(
        bearing_deg,
        bearing_sigma_deg(of_signal, bearing_deg) if of_signal else None,
        None if zone.station_bearing_deg is None else abs(turn_deg(zone.station_bearing_deg, bearing_deg)),
    )


def _discrimination_db(direction: _Direction, survey: SurveyContext) -> float:
    criterion = survey.interference
    if criterion.discrimination_db is not None:
        return criterion.discrimination_db
    return discrimination_db(
        survey.station.frequency_hz, direction.off_wanted_deg, cross_polarised=criterion.cross_polarised
    )


def _is_co_channel(survey: SurveyContext) -> bool:
    return same_channel(survey.interference.frequency_hz, survey.station.frequency_hz)


def _wanted_signal_doubt(
    valid: Sequence[PlaceResult],
    field_dbuv_m: float | None,
    direction: _Direction,
    zone: ZoneResult,
    survey: SurveyContext,
) -> list[str]:
    """A transmitter that the log does not mark as off counts as on."""
    if field_dbuv_m is None or all(place.wanted_transmitter_on is False for place in valid):
        return []
    if zone.field_dbuv_m is None:
        return [say("wanted_unknown")]
    wanted_dbuv_m = zone.field_dbuv_m
    if unproved := _unproved(zone.places):
        # The strongest places are the ones that were rejected, so the median of the rest is too low.
        wanted_dbuv_m = max(
            wanted_dbuv_m, _median_dbuv_m([*unproved, *(each for each in zone.places if each.is_valid)])
        )
    wanted_dbuv_m += _discrimination_db(direction, survey)
    if abs(survey.interference.frequency_hz - survey.station.frequency_hz) >= survey.bandwidth_hz:
        wanted_dbuv_m += _OTHER_CHANNEL_LEAKAGE_DB
    if field_dbuv_m - wanted_dbuv_m > _CLEAR_OF_WANTED_DB:
        return []
    return [say("wanted_close", wanted_dbuv_m=wanted_dbuv_m)]


def _protection_ratio_db(survey: SurveyContext) -> float | None:
    given_db = survey.interference.protection_ratio_db
    return survey.carrier_to_noise.rice_db if given_db is None and _is_co_channel(survey) else given_db


def _has_portable_antenna(survey: SurveyContext) -> bool:
    return survey.emed.reception != "fixed" and survey.interference.discrimination_db is None


def _effect(field_dbuv_m: float, direction: _Direction, survey: SurveyContext) -> Effect | None:
    ratio_db = _protection_ratio_db(survey)
    if ratio_db is None:
        return None
    antenna_db = 0.0 if _has_portable_antenna(survey) else _discrimination_db(direction, survey)
    nuisance_dbuv_m = field_dbuv_m + ratio_db + antenna_db
    return Effect(
        protection_ratio_db=ratio_db,
        discrimination_db=antenna_db,
        nuisance_dbuv_m=nuisance_dbuv_m,
        emed_dbuv_m=survey.emed.emed_dbuv_m,
        usable_dbuv_m=usable_field_dbuv_m(survey.emed.emed_dbuv_m, nuisance_dbuv_m),
    )


def _notes(zone: ZoneResult, survey: SurveyContext, *, is_bound: bool) -> list[str]:
    applies = {
        "field_upper_bound": is_bound,
        "wanted_upper_bound": zone.upper_bound_only,
        "no_protection_ratio": _protection_ratio_db(survey) is None,
        "portable_antenna": _protection_ratio_db(survey) is not None and _has_portable_antenna(survey),
    }
    return [say(key) for key, holds in applies.items() if holds]


def _times(places: Sequence[PlaceResult]) -> list[datetime]:
    return sorted({place.time.replace(tzinfo=place.time.tzinfo or UTC) for place in places if place.time})
