"""A plan or a survey, evaluated as `check` and `survey` do it."""

from __future__ import annotations

from collections.abc import Iterator

from bandwarden.events.surveys import PlaceMeasured, SurveyLogged
from bandwarden.events.verdicts import PlanJudged
from bandwarden.files import FileOpener, OriginalFile
from bandwarden.stations import Station
from bandwarden_acquisition.plans import measure_plan
from bandwarden_cli.surveys import SurveyOutcome, events_with_progress, outcome_of
from bandwarden_coverage.results import evaluate_survey
from bandwarden_emc.judge import judge_plan


def judged_plan(plan: OriginalFile, open_file: FileOpener) -> PlanJudged:
    return judge_plan(measure_plan(plan, open_file))


def evaluated_survey(survey: OriginalFile, open_file: FileOpener, station: Station | None = None) -> SurveyOutcome:
    """`station` stands in for the system's register, for a survey that only names its station."""

    def events() -> Iterator[PlaceMeasured | SurveyLogged]:
        for event in events_with_progress(survey, open_file):
            if station is None or event.setup.registered_station:
                yield event
            else:
                yield event.model_copy(update={"setup": event.setup.model_copy(update={"registered_station": station})})

    return outcome_of(evaluate_survey(events()), survey, open_file)
