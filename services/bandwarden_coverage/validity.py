"""The validity step: what keeps a place from counting, and a zone from being decided.

Each check gives a sentence of the catalogue, which `fault_of` joins with its kind and its cure.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

from bandwarden.geography.geodesy import Course, Position, local_offset_m, median_position
from bandwarden.inputs.survey_plan import DBI_MINUS_DBD
from bandwarden.sentences.messages import Catalogue
from bandwarden.sentences.survey_departures import fault_of
from bandwarden.stations import folded_name
from bandwarden.survey_measurements import LoggedPlace
from bandwarden.survey_results import PLACES_A_ZONE, PlaceResult, by_time
from bandwarden.verdicts import Fault
from bandwarden_coverage.field import Field, Reading
from bandwarden_coverage.site import Pointing, site_reasons
from bandwarden_coverage.spacing import spacing_m
from bandwarden_coverage.survey import Survey

say = Catalogue("coverage")

_SAME_SPOT_M = 2.0
_WIDEST_ZONE_M = 500.0
_MOST_OVER_FREE_SPACE_DB = 10.0
_LARGEST_ERP_DBM = 90.0


def place_faults(
    survey: Survey, place: LoggedPlace, to_station: Course | None, pointing: Pointing, field: Field | None
) -> tuple[Fault, ...]:
    """`field` is None where the log's own faults already say why there are no sweeps."""
    reasons = [*place.faults, *site_reasons(survey, place, to_station, pointing), *(field.reasons if field else ())]
    if field and field.reading:
        impossible = _impossible_field(survey, place, field.reading, to_station)
        reasons += impossible or _unproved(survey, place, field.reading)
    return tuple(map(fault_of, reasons))


def free_space_dbuv_m(erp_dbm: float, distance_m: float) -> float:
    """E = √(30 P) / R, where P is isotropic and a licence's power is over a dipole."""
    return erp_dbm + DBI_MINUS_DBD - 30 + 10 * math.log10(30) - 20 * math.log10(distance_m) + 120


def _impossible_field(survey: Survey, place: LoggedPlace, reading: Reading, to_station: Course | None) -> list[str]:
    """No survey declares an interferer's power, so that is always taken as the largest."""
    if to_station is None or to_station.distance_m <= 0:
        return []
    erp_dbm = survey.context.station.erp_dbm if place.signal == "wanted" else None
    most_dbuv_m = free_space_dbuv_m(_LARGEST_ERP_DBM if erp_dbm is None else erp_dbm, to_station.distance_m)
    if (excess_db := reading.field_dbuv_m - most_dbuv_m) <= _MOST_OVER_FREE_SPACE_DB:
        return []
    return [say("over_any_station" if erp_dbm is None else "over_free_space", excess=excess_db)]


def _unproved(survey: Survey, place: LoggedPlace, reading: Reading) -> list[str]:
    """A reading counts only if every field that could have given it lies on the same side of the criterion."""
    if place.signal == "wanted":
        criterion, margin_db = "emed", reading.normalised_dbuv_m - survey.context.emed.emed_dbuv_m
    else:
        criterion, margin_db = "threshold", reading.field_dbuv_m - survey.context.interference.threshold_dbuv_m
    if margin_db < 0:
        return [say("sign_decides")] if margin_db + reading.may_be_higher_db >= 0 else []
    if reading.upper_bound_only:
        return [say(f"{reading.bound_cause}_reaches_{criterion}")]
    return [say("averaging_decides")] if margin_db < reading.may_be_lower_db else []


def counted_once(places: Sequence[PlaceResult]) -> list[PlaceResult]:
    """One name, one spot and one set of sweeps each have one vote. A name's is that of its latest valid measurement."""
    valid = sorted((place for place in places if place.is_valid), key=by_time)
    latest = {id(place) for place in {(place.signal, folded_name(place.name)): place for place in valid}.values()}
    votes, counted = _Votes(valid), []
    for place in places:
        is_superseded = place.is_valid and id(place) not in latest
        reason = say("measured_again") if is_superseded else votes.refusal(place) if place.is_valid else None
        update = reason and {"status": "rejected", "reasons": (reason,), "faults": (fault_of(reason),)}
        counted.append(place.model_copy(update=update | {"superseded": is_superseded}) if update else place)
    return counted


class _Votes:
    """The sweeps and the spots that count so far. Spots lie in a grid, so that the work grows only linearly."""

    def __init__(self, places: Sequence[PlaceResult]) -> None:
        positions = [position for place in places if (position := place.position)]
        self._centre = median_position(positions) if positions else Position(0, 0)
        self._owners: dict[object, str] = {}
        self._spots: defaultdict[tuple[str, int, int], list[PlaceResult]] = defaultdict(list)

    def refusal(self, place: PlaceResult) -> str | None:
        """None if the place counts, and from then on it does."""
        contents = [*(file.sha256 for file in place.files), *filter(None, [place.sweeps_sha256])]
        for sentence, keys in (("file_counted", place.files), ("same_sweeps", contents)):
            if owners := [self._owners[key] for key in keys if key in self._owners]:
                return say(sentence, place=owners[0])
        if position := place.position:
            column, row = (math.floor(m / (2 * _SAME_SPOT_M)) for m in local_offset_m(self._centre, position))
            for cell in product([place.signal], range(column - 1, column + 2), range(row - 1, row + 2)):
                for other in self._spots.get(cell, ()):
                    if round(spacing_m(position, other.position), 3) <= _SAME_SPOT_M:
                        return say("same_spot", place=other.name)
            self._spots[place.signal, column, row].append(place)
        self._owners |= dict.fromkeys((*place.files, *contents), place.name)
        return None


def zone_faults(wanted: Sequence[PlaceResult], spread_m: float) -> tuple[Fault, ...]:
    return tuple(map(fault_of, _zone_reasons(wanted, spread_m)))


def _zone_reasons(wanted: Sequence[PlaceResult], spread_m: float) -> Iterator[str]:
    if spread_m > _WIDEST_ZONE_M:
        yield say("no_small_zone", size=math.ceil(spread_m))
    valid, covered = sum(place.is_valid for place in wanted), sum(place.status == "covered" for place in wanted)
    if wanted and valid < PLACES_A_ZONE:
        yield say("too_few_places", count=valid)
    elif wanted and 2 * covered == valid:
        yield say("tie")
