"""From a zone's evaluated places to a finding (§8.9 and §10.3 of the RCC method)."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from bandwarden.cases import Effect, Finding, FindingStatus, Period
from bandwarden.events.base import key_for
from bandwarden.geodesy import turn_deg
from bandwarden.messages import Catalogue
from bandwarden.simulated import survey_is_simulated
from bandwarden.stations import channel_at, same_channel
from bandwarden.survey_context import SurveyContext
from bandwarden.survey_results import PLACES_A_ZONE, PlaceResult, SurveyResult, ZoneResult
from bandwarden_interference.azimuths import bearing_sigma_deg, circular_median_deg
from bandwarden_interference.criteria import discrimination_db, usable_field_dbuv_m

say = Catalogue("interference")

_CLEAR_OF_WANTED_DB = 6.0
_SAME_DIRECTION_DEG = 15.0
# The non-critical mask at the channel's edge: at most this much of the wanted signal shows in another channel.
_OTHER_CHANNEL_LEAKAGE_DB = -40.0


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
    fields_dbuv_m = [place.field_dbuv_m for place in valid if place.field_dbuv_m is not None]
    field_dbuv_m = statistics.median(fields_dbuv_m) if valid else None
    direction = _direction(valid, zone)
    wanted_doubt = _wanted_signal_doubt(valid, field_dbuv_m, direction, zone, survey)
    doubts = [*wanted_doubt, *([say("not_agreed")] if zone.agreed_point is False else [])]
    notes = [*doubts, *_notes(valid, zone, survey)]
    if direction.bearing_deg is not None and direction.sigma_deg is None:
        notes.append(say("bearing_of_noise"))
    elif wanted_doubt and direction.off_wanted_deg is not None and direction.off_wanted_deg <= _SAME_DIRECTION_DEG:
        direction = direction._replace(sigma_deg=None)
        notes.append(say("bearing_of_wanted"))
    times = _times(valid)
    sound = [place for place in zone.interferer_places if place.is_valid or place.superseded]
    over = [each for each in sound if each.field_dbuv_m is not None and each.field_dbuv_m > criterion.threshold_dbuv_m]
    instruments = sorted({name for place in valid if (name := place.instruments or survey.kit.instruments)})
    return Finding(
        key=key_for("finding", survey.key, zone.name, criterion.frequency_hz),
        survey=survey.name,
        zone=zone.name,
        status=_status(valid, field_dbuv_m, criterion.threshold_dbuv_m, is_doubted=bool(doubts)),
        frequency_hz=criterion.frequency_hz,
        channel=channel_at(criterion.frequency_hz),
        field_dbuv_m=field_dbuv_m,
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
        effect=None if field_dbuv_m is None else _effect(field_dbuv_m, direction, survey),
        instruments="; ".join(instruments) or survey.kit.instruments,
        measured=Period(start=times[0], end=times[-1]) if times else None,
        exceeded=tuple(Period(start=time, end=time) for time in _times(over)),
        simulated=survey_is_simulated(survey),
        notes=tuple(notes),
    )


def _status(
    valid: Sequence[PlaceResult], field_dbuv_m: float | None, threshold_dbuv_m: float, *, is_doubted: bool
) -> FindingStatus:
    is_complete = len(valid) >= PLACES_A_ZONE
    if field_dbuv_m is None or field_dbuv_m <= threshold_dbuv_m:
        return "below-threshold" if is_complete else "undetermined"
    # A place where no signal was seen may have any lower field, so it cannot help to prove the median.
    least_dbuv_m = statistics.median(-math.inf if each.upper_bound_only else each.field_dbuv_m or 0.0 for each in valid)
    return "confirmed" if is_complete and not is_doubted and least_dbuv_m > threshold_dbuv_m else "suspected"


def _direction(valid: Sequence[PlaceResult], zone: ZoneResult) -> _Direction:
    of_all = [place.azimuth_deg for place in valid if place.azimuth_deg is not None]
    of_signal = [place.azimuth_deg for place in valid if place.azimuth_deg is not None and not place.upper_bound_only]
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
    wanted_dbuv_m = zone.field_dbuv_m + _discrimination_db(direction, survey)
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


def _notes(valid: Sequence[PlaceResult], zone: ZoneResult, survey: SurveyContext) -> list[str]:
    if not valid:
        return [say("no_valid_place")]
    applies = {
        "too_few_places": len(valid) < PLACES_A_ZONE,
        "field_upper_bound": 2 * sum(place.upper_bound_only for place in valid) >= len(valid),
        "wanted_upper_bound": zone.upper_bound_only,
        "no_protection_ratio": _protection_ratio_db(survey) is None,
        "portable_antenna": _protection_ratio_db(survey) is not None and _has_portable_antenna(survey),
    }
    return [say(key, valid=len(valid), needed=PLACES_A_ZONE) for key, holds in applies.items() if holds]


def _times(places: Sequence[PlaceResult]) -> list[datetime]:
    return sorted({place.time.replace(tzinfo=place.time.tzinfo or UTC) for place in places if place.time})
