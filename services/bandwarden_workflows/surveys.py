"""Evaluating a survey, with no server or over the bus, and joining its coverage with its interference."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bandwarden.cases import Case, Finding
from bandwarden.errors import BadInputError
from bandwarden.events.surveys import PlaceMeasured, SurveyEvaluated, SurveyLogged
from bandwarden.files import FileOpener, OriginalFile, opener_in_folder, read_original
from bandwarden.inputs.survey_plan import is_survey, parse_survey
from bandwarden.register.table import read_survey_register
from bandwarden.stations import Register, Station
from bandwarden.survey_measurements import SurveySetup
from bandwarden.survey_results import SurveyResult
from bandwarden.terrain.ground import Terrain, open_terrain
from bandwarden_acquisition.surveys import read_setup, survey_events
from bandwarden_coverage.results import evaluate_survey
from bandwarden_coverage.survey import needs_register, prepare_survey
from bandwarden_workflows.operator import UNATTENDED, Operator, stop_if_asked

if TYPE_CHECKING:
    from bandwarden.bus.client import Bus
    from bandwarden.predictions import Comparison

_PLACES_AT_ONCE = 16
_PROGRESS_INTERVAL_S = 3.0
_ZONES_A_PROGRESS_LINE = 25


@dataclass(frozen=True)
class SurveyOutcome:
    result: SurveyResult
    findings: list[Finding]
    cases: list[Case]
    comparison: Comparison | str | None = None
    """With the prediction, where terrain is given; or why there is none."""
    terrain: Terrain | None = None

    def document(self) -> dict[str, Any]:
        document = {**self.result.document(), "interference": self.findings, "cases": self.cases}
        if isinstance(self.comparison, str):
            return document | {"prediction": {"error": self.comparison}}
        return document | ({"prediction": self.comparison.document()} if self.comparison else {})

    def protocol(
        self, language: str, lab_name: str | None = None, logo: bytes | None = None, operator: Operator = UNATTENDED
    ) -> bytes:
        """The PDF."""
        from bandwarden.documents.prediction_report import SurveyPrediction
        from bandwarden.documents.survey_protocol import render_survey_protocol

        show = partial(_show_zones_drawn, operator)
        prediction = SurveyPrediction(self.comparison, self.terrain) if self.comparison and self.terrain else None
        return render_survey_protocol(self.result, language, lab_name, logo, self.findings, show, prediction)


def _show_zones_drawn(operator: Operator, done: int, total: int) -> None:
    stop_if_asked(operator)
    if done % _ZONES_A_PROGRESS_LINE == 0:
        operator.progress(f"Drew {done:,} of {total:,} zones", done, total)


@dataclass(frozen=True)
class SurveySent:
    id: str
    name: str
    places: int

    def document(self) -> dict[str, Any]:
        return {"id": self.id, "survey": self.name, "places": self.places}


def survey(
    path: str | Path,
    *,
    with_spectra: bool = True,
    operator: Operator = UNATTENDED,
    terrain: Terrain | str | Path | None = None,
) -> SurveyOutcome:
    """Evaluates the survey at `path`. Only the protocol needs the places' spectra. `terrain` adds the prediction."""
    path = Path(path)
    file, open_file = read_original(path), opener_in_folder(path.parent)
    if not is_survey(file):
        raise BadInputError("has no [survey] table", file=file.name, cure="For a test plan, use `bandwarden check`.")
    terrain = open_terrain(terrain) if isinstance(terrain, str | Path) else terrain
    result = evaluate_survey(_events_with_progress(file, open_file, operator), with_spectra=with_spectra)
    return outcome_of(result, file, open_file, terrain)


def evaluated_survey(
    survey: OriginalFile, open_file: FileOpener, station: Station | None = None, operator: Operator = UNATTENDED
) -> SurveyOutcome:
    """`station` stands in for the system's register, for a survey that only names its station."""

    def events() -> Iterator[PlaceMeasured | SurveyLogged]:
        for event in _events_with_progress(survey, open_file, operator):
            if station is None or event.setup.registered_station:
                yield event
            else:
                yield event.model_copy(update={"setup": event.setup.model_copy(update={"registered_station": station})})

    return outcome_of(evaluate_survey(events()), survey, open_file)


def outcome_of(
    result: SurveyResult, survey: OriginalFile, open_file: FileOpener, terrain: Terrain | None = None
) -> SurveyOutcome:
    """Its cases rest on this survey and its own register alone. The system's cases also draw on other surveys."""
    if terrain is None and not result.zones_with_interferer():
        return SurveyOutcome(result, [], [])
    from bandwarden_coverage.prediction.levels import field_predictor
    from bandwarden_interference.cases.building import build_cases
    from bandwarden_interference.cases.findings import assess_survey

    reading = read_survey_register(parse_survey(survey).survey, open_file)
    findings = assess_survey(result)
    register = reading.register if reading else None
    cases = build_cases(findings, register, predictor=field_predictor(terrain or Terrain()))
    return SurveyOutcome(result, findings, cases, _comparison(result, terrain, register) if terrain else None, terrain)


def _comparison(result: SurveyResult, terrain: Terrain, register: Register | None) -> Comparison | str:
    """A prediction that cannot be made must not cost the measured result."""
    from bandwarden_workflows.predicting.comparing import compared_survey

    try:
        return compared_survey(result, terrain, register)
    except BadInputError as error:
        return str(error)


def _events_with_progress(
    survey: OriginalFile, open_file: FileOpener, operator: Operator, setup: SurveySetup | None = None
) -> Iterator[PlaceMeasured | SurveyLogged]:
    shown_at = time.monotonic()

    def show(done: int, total: int) -> None:
        nonlocal shown_at
        stop_if_asked(operator)
        if time.monotonic() - shown_at > _PROGRESS_INTERVAL_S:
            shown_at = time.monotonic()
            operator.progress(f"Read {done:,} of {total:,} rows of the log", done, total)

    if reading := read_survey_register(parse_survey(survey).survey, open_file):
        for remark in reading.remarks():
            operator.tell(f"The register: {remark}")
    return survey_events(survey, open_file, show, setup)


async def submit_survey(
    bus: Bus,
    origin: str,
    survey: OriginalFile,
    open_file: FileOpener,
    wait: bool,
    timeout_s: float,
    operator: Operator = UNATTENDED,
    terrain: Terrain | None = None,
) -> SurveyOutcome | SurveySent:
    """Sends every place and then the log. With `wait`, gives the services' result."""
    events = _events_with_progress(survey, open_file, operator, await _checked_setup(bus, survey, open_file))
    while True:
        batch = await asyncio.to_thread(list, islice(events, _PLACES_AT_ONCE))
        await asyncio.gather(*(bus.publish(event, origin) for event in batch if isinstance(event, PlaceMeasured)))
        if isinstance(log := batch[-1], SurveyLogged):
            break
    log_id = await bus.publish(log, origin)
    if not wait:
        return SurveySent(log_id, log.name, len(log.entries))
    answer = await bus.wait_for(SurveyEvaluated, origin, log_id, timeout_s)
    return await asyncio.to_thread(outcome_of, answer.result, survey, open_file, terrain)


async def _checked_setup(bus: Bus, survey: OriginalFile, open_file: FileOpener) -> SurveySetup:
    """A fault in the survey's file is refused here, and not once for every place in the dead letters."""
    from bandwarden.register.store import RegisterStore

    setup, station = read_setup(survey, open_file), parse_survey(survey).station
    if setup.registered_station is None and needs_register(station):
        if bus.settings.nats_user is not None:
            # A source with credentials may not read the register, so the coverage service looks the station up.
            return setup
        register = await RegisterStore(bus).load()
        setup = setup.model_copy(update={"registered_station": register.named(station.name, station.centre_hz)})
    prepare_survey(setup)
    return setup
