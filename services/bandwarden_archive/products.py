"""Documents and exports of archived records, for the command line and the API alike."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from datetime import datetime
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeVar

import pydantic_core
from sqlalchemy import Connection

from bandwarden.cases import Case, Finding
from bandwarden.errors import BadInputError
from bandwarden.events.base import Event
from bandwarden.events.cases import CaseRevised, FindingRevised
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.events.surveys import PlaceEvaluated, SurveyEvaluated, ZoneRevised
from bandwarden.events.verdicts import PlanJudged
from bandwarden.exports import results
from bandwarden.exports.geography import to_geojson, to_kml
from bandwarden.exports.sm1809 import to_sm1809
from bandwarden.files import read_original
from bandwarden.geography.map_features import case_features, survey_features
from bandwarden.inputs.names import name_key
from bandwarden.letters import Grounds, Letter, grounds_among
from bandwarden.survey_results import SurveyResult
from bandwarden_archive.settings import ArchiveSettings
from bandwarden_archive.store import records
from bandwarden_archive.store.listing import Filters, every_record
from bandwarden_archive.store.records import NotFoundError, Record

if TYPE_CHECKING:
    from bandwarden.documents.prediction_report import SurveyPrediction

Format = Literal["csv", "xlsx", "json", "geojson", "kml"]
ReportFormat = Literal["pdf", "docx"]

FORMATS_OF_TYPE: dict[str, tuple[Format, ...]] = {
    PlanJudged.TYPE: ("xlsx", "csv", "json"),
    SurveyEvaluated.TYPE: ("xlsx", "csv", "json", "geojson", "kml"),
    ZoneRevised.TYPE: ("xlsx", "csv", "json", "geojson", "kml"),
    CaseRevised.TYPE: ("json", "geojson", "kml"),
}
"""These types also have a PDF document."""
BUNDLED_TYPES = (PlanJudged.TYPE, SurveyEvaluated.TYPE, CaseRevised.TYPE)
_MOST_SWEEP_BYTES = 128 * 2**20

T = TypeVar("T")


class Product(NamedTuple):
    file_name: str
    content: bytes


class Letterhead(NamedTuple):
    name: str | None = None
    logo: bytes | None = None

    @classmethod
    def of(cls, settings: ArchiveSettings) -> Letterhead:
        return cls(settings.lab_name, read_original(settings.lab_logo).content if settings.lab_logo else None)


def from_record(settings: ArchiveSettings, record_id: str, make: Callable[[Connection, Record], T]) -> T:
    """For a process that has not opened the archive."""
    with closing(settings.database()) as database, database.reading() as connection:
        return make(connection, records.find(connection, record_id))


def report(
    connection: Connection,
    record: Record,
    language: str,
    lab: Letterhead,
    predict: Callable[[SurveyResult], SurveyPrediction] | None = None,
    letter: Letter | None = None,
    file_format: ReportFormat = "pdf",
) -> Product:
    """`predict` adds the predicted coverage to a protocol, and `letter` addresses an interference report."""
    from bandwarden.documents.interference_report import render_interference_report
    from bandwarden.documents.survey_protocol import render_survey_protocol
    from bandwarden.documents.test_report import render_test_report, render_test_report_docx

    event = _result(connection, record)
    if isinstance(event, PlanJudged):
        lab = Letterhead() if event.verdict.lab.name else lab
        render = render_test_report if file_format == "pdf" else render_test_report_docx
        name, content = "test-report", render(event, language, *lab)
    elif file_format != "pdf":
        raise BadInputError("only a test report can be a Word file", cure="Ask for a PDF.")
    elif isinstance(event, CaseRevised):
        cited = records.with_ids(connection, event.facts().cites)
        files = [file for each in cited for file in records.detail(connection, each).files]
        unique = list({(file.name, file.sha256): file for file in files}.values())
        grounds = _grounds(connection, event.case, cited)
        name, content = (
            "interference-report",
            render_interference_report(event.case, language, *lab, unique, letter, grounds),
        )
    else:
        survey = survey_of(event)
        findings = findings_of(connection, record, survey)
        prediction = predict(survey) if predict else None
        name, content = "survey-protocol", render_survey_protocol(survey, language, *lab, findings, None, prediction)
    return Product(f"{name}-{record.id[:12]}-{language}.{file_format}", content)


def _grounds(connection: Connection, case: Case, cited: Sequence[Record]) -> dict[str, Grounds]:
    """A fixed station's finding cites first the sweep that opened it."""
    by_id = {record.id: record for record in cited}
    evaluated = records.all_citing(connection, list(by_id), PlaceEvaluated.TYPE)
    grounds = grounds_among(case, (records.read_as(connection, each, PlaceEvaluated) for each in evaluated))
    for finding in case.findings:
        if finding.source == "station" and finding.cites and (record := by_id.get(finding.cites[0])):
            with suppress(NotFoundError):
                grounds[finding.key] = Grounds(sweep=records.read_as(connection, record, SweepMeasured))
    return grounds


def export(connection: Connection, record: Record, file_format: str) -> Product:
    event = _result(connection, record)
    if file_format not in FORMATS_OF_TYPE[record.type]:
        cure = f"Use one of: {', '.join(FORMATS_OF_TYPE[record.type])}."
        raise BadInputError(f"a {record.type} record cannot be exported as '{file_format}'", cure=cure)
    makers: dict[str, Callable[[], bytes]]
    if isinstance(event, PlanJudged):
        verdict = event.verdict
        makers = {
            "xlsx": lambda: results.verdict_xlsx(verdict),
            "csv": lambda: results.verdict_csv(verdict),
            "json": lambda: _json(verdict),
        }
    elif isinstance(event, CaseRevised):
        case = event.case
        makers = {
            "json": lambda: _json(case),
            "geojson": lambda: to_geojson(case_features(case)),
            "kml": lambda: to_kml(case_features(case), record.title),
        }
    else:
        survey = survey_of(event)
        makers = {
            "xlsx": lambda: results.survey_xlsx(survey, findings_of(connection, record, survey)),
            "csv": lambda: results.survey_csv(survey),
            "json": lambda: _json(survey.document()),
            "geojson": lambda: to_geojson(survey_features(survey)),
            "kml": lambda: to_kml(survey_features(survey), record.title),
        }
    return Product(f"{record.type.partition('-')[0]}-{record.id[:12]}.{file_format}", makers[file_format]())


def export_sweeps(
    connection: Connection, origin: str, site: str | None, since: datetime | None, until: datetime | None
) -> Product:
    """As ITU-R SM.1809. Those that retention has removed are left out."""
    sweeps, size = [], 0
    filters = Filters(type=(SweepMeasured.TYPE,), origin=origin, place=site, since=since, until=until)
    for record in every_record(connection, filters):
        with suppress(NotFoundError):
            sweeps.append(records.read_as(connection, record, SweepMeasured))
            size += record.size
        if size > _MOST_SWEEP_BYTES:
            raise BadInputError("these are too many sweeps for one file", cure="Choose a shorter time span.")
    # A task's measurement has other settings, and a file holds one set.
    return Product(f"sweeps-{origin}.txt", to_sm1809([each for each in sweeps if not each.task_id] or sweeps))


def survey_of(event: Event) -> SurveyResult:
    """A zone counts as a survey of that one zone."""
    if isinstance(event, SurveyEvaluated):
        return event.result
    if not isinstance(event, ZoneRevised):
        raise TypeError(f"{event.TYPE} holds no survey")
    wanted, others = ((event.zone,), ()) if event.zone.places else ((), (event.zone,))
    emed_dbuv_m = event.survey.emed.emed_dbuv_m
    return SurveyResult(emed_dbuv_m=emed_dbuv_m, survey=event.survey, zones=wanted, interferer_only_zones=others)


def findings_of(connection: Connection, record: Record, survey: SurveyResult) -> list[Finding]:
    """For each zone, the revision of its finding that rests most nearly on this record's own measurements.

    A later van's places therefore do not change the protocol of an earlier log.
    """
    own = {record.id, *records.detail(connection, record).cites}
    related = [
        records.read_as(connection, each, FindingRevised).finding
        for each in records.all_citing(connection, sorted(own), FindingRevised.TYPE)
    ]
    by_zone: defaultdict[str, list[Finding]] = defaultdict(list)
    for finding in related:
        by_zone[_logged_name(finding.zone)].append(finding)
    return [
        max(found, key=lambda f: (len(own.intersection(f.cites)), -len(f.cites), -f.revision)).model_copy(
            update={"zone": zone.name}
        )
        for zone in survey.zones_with_interferer()
        if (found := by_zone.get(_logged_name(zone.name)))
    ]


def _logged_name(zone_name: str) -> str:
    """The network may spell a zone as another log does, and numbers the zones that share a name."""
    return name_key(re.sub(r" ‹\d+›$", "", zone_name))


def _result(connection: Connection, record: Record) -> Event:
    if record.type not in FORMATS_OF_TYPE:
        cure = f"Name a record of one of these types: {', '.join(FORMATS_OF_TYPE)}."
        raise BadInputError(f"a {record.type} record has no document and no export", cure=cure)
    return records.read_event(connection, record)


def _json(document: object) -> bytes:
    return pydantic_core.to_json(document, indent=2, inf_nan_mode="null") + b"\n"
