"""The result of a whole log."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from bandwarden.errors import BadInputError
from bandwarden.events.surveys import PlaceMeasured, SurveyLogged
from bandwarden.files import OriginalFile
from bandwarden.survey_context import SurveyContext
from bandwarden.survey_results import PlaceResult, SurveyResult
from bandwarden_coverage.field import kit_faults
from bandwarden_coverage.places import evaluate_place
from bandwarden_coverage.spacing import with_spacings
from bandwarden_coverage.survey import Survey, prepare_survey
from bandwarden_coverage.zones import evaluate_zone


def evaluate_survey(events: Iterable[PlaceMeasured | SurveyLogged], *, with_spectra: bool = True) -> SurveyResult:
    """With no server, from the events of one log. Each place's sweeps are let go as soon as it is evaluated."""
    survey: Survey | None = None
    places: list[PlaceResult] = []
    for event in events:
        survey = survey or prepare_survey(event.setup)
        if isinstance(event, SurveyLogged):
            return survey_result(survey.context, places, event.files)
        places.append(evaluate_place(survey, event, with_spectrum=with_spectra))
    raise ValueError("the events end without their log")


def survey_result(context: SurveyContext, places: Sequence[PlaceResult], files: Iterable[OriginalFile]) -> SurveyResult:
    _refuse_an_unusable_kit(context, places)
    by_zone: defaultdict[str, list[PlaceResult]] = defaultdict(list)
    for place in places:
        by_zone[place.zone].append(place)
    zones = list(with_spacings([evaluate_zone(context, name, found) for name, found in by_zone.items()]))
    return SurveyResult(
        emed_dbuv_m=context.emed.emed_dbuv_m,
        survey=context,
        zones=tuple(sorted((zone for zone in zones if zone.places), key=lambda zone: zone.places[0].order)),
        interferer_only_zones=tuple(zone for zone in zones if not zone.places),
        files=tuple(file.hash() for file in files),
    )


def _refuse_an_unusable_kit(context: SurveyContext, places: Sequence[PlaceResult]) -> None:
    """A fault that leaves no place with a field lies in the survey's file, not in the sweeps."""
    if all(place.field_dbuv_m is None for place in places):
        faults = kit_faults()
        if fault := next((reason for place in places for reason in place.reasons if reason in faults), None):
            raise BadInputError(fault, file=context.files[0].name)
