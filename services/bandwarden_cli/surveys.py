"""What `survey` and `submit` share: joining coverage with interference, and sending a survey over the bus."""

from __future__ import annotations

import asyncio
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any

from bandwarden.cases import Case, Finding
from bandwarden.events.surveys import PlaceMeasured, SurveyEvaluated, SurveyLogged
from bandwarden.files import FileOpener, OriginalFile
from bandwarden.register_table import read_survey_register
from bandwarden.survey_measurements import SurveySetup
from bandwarden.survey_plan import parse_survey
from bandwarden.survey_results import SurveyResult
from bandwarden_acquisition.surveys import read_setup, survey_events
from bandwarden_cli.output import printable
from bandwarden_coverage.survey import needs_register, prepare_survey

if TYPE_CHECKING:
    from bandwarden.bus.client import Bus

_PLACES_AT_ONCE = 16
_PROGRESS_INTERVAL_S = 3.0
_ZONES_A_PROGRESS_LINE = 25


@dataclass(frozen=True)
class SurveyOutcome:
    result: SurveyResult
    findings: list[Finding]
    cases: list[Case]

    def document(self) -> dict[str, Any]:
        return {**self.result.document(), "interference": self.findings, "cases": self.cases}

    def protocol(self, language: str, lab_name: str | None = None, logo: bytes | None = None) -> bytes:
        """The PDF."""
        from bandwarden.documents.survey_protocol import render_survey_protocol

        return render_survey_protocol(self.result, language, lab_name, logo, self.findings, _show_zones_drawn)


def _show_zones_drawn(done: int, total: int) -> None:
    if done % _ZONES_A_PROGRESS_LINE == 0:
        print(f"Drew {done:,} of {total:,} zones", file=sys.stderr)


@dataclass(frozen=True)
class SurveySent:
    id: str
    name: str
    places: int

    def document(self) -> dict[str, Any]:
        return {"id": self.id, "survey": self.name, "places": self.places}


def outcome_of(result: SurveyResult, survey: OriginalFile, open_file: FileOpener) -> SurveyOutcome:
    """Its cases rest on this survey and its own register alone. The system's cases also draw on other surveys."""
    if not result.zones_with_interferer():
        return SurveyOutcome(result, [], [])
    from bandwarden_interference.casework import build_cases
    from bandwarden_interference.findings import assess_survey

    reading = read_survey_register(parse_survey(survey).survey, open_file)
    findings = assess_survey(result)
    return SurveyOutcome(result, findings, build_cases(findings, reading.register if reading else None))


def events_with_progress(
    survey: OriginalFile, open_file: FileOpener, setup: SurveySetup | None = None
) -> Iterator[PlaceMeasured | SurveyLogged]:
    shown_at = time.monotonic()

    def show(done: int, total: int) -> None:
        nonlocal shown_at
        if time.monotonic() - shown_at > _PROGRESS_INTERVAL_S:
            shown_at = time.monotonic()
            print(f"Read {done:,} of {total:,} rows of the log", file=sys.stderr)

    if reading := read_survey_register(parse_survey(survey).survey, open_file):
        for remark in reading.remarks():
            print(printable(f"The register: {remark}"), file=sys.stderr)
    return survey_events(survey, open_file, show, setup)


async def submit_survey(
    bus: Bus, origin: str, survey: OriginalFile, open_file: FileOpener, wait: bool, timeout_s: float
) -> SurveyOutcome | SurveySent:
    """`bandwarden_cli.survey_output.print_survey` prints either."""
    events = events_with_progress(survey, open_file, await _checked_setup(bus, survey, open_file))
    while True:
        batch = await asyncio.to_thread(list, islice(events, _PLACES_AT_ONCE))
        await asyncio.gather(*(bus.publish(event, origin) for event in batch if isinstance(event, PlaceMeasured)))
        if isinstance(log := batch[-1], SurveyLogged):
            break
    log_id = await bus.publish(log, origin)
    if not wait:
        return SurveySent(log_id, log.name, len(log.entries))
    answer = await bus.wait_for(SurveyEvaluated, origin, log_id, timeout_s)
    return outcome_of(answer.result, survey, open_file)


async def _checked_setup(bus: Bus, survey: OriginalFile, open_file: FileOpener) -> SurveySetup:
    """A fault in the survey's file is refused here, and not once for every place in the dead letters."""
    from bandwarden.register_store import RegisterStore

    setup, station = read_setup(survey, open_file), parse_survey(survey).station
    if setup.registered_station is None and needs_register(station):
        if bus.settings.nats_user is not None:
            # A source with credentials may not read the register, so the coverage service looks the station up.
            return setup
        register = await RegisterStore(bus).load()
        setup = setup.model_copy(update={"registered_station": register.named(station.name, station.centre_hz)})
    prepare_survey(setup)
    return setup
