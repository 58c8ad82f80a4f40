"""`bandwarden submit`: sends a plan, a survey or a trace file over the bus."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from bandwarden.bus.client import Bus
from bandwarden.errors import BadInputError
from bandwarden.events.base import Event
from bandwarden.events.verdicts import PlanJudged
from bandwarden.files import FileOpener, OriginalFile, opener_in_folder, read_original
from bandwarden_acquisition.entries import events_of, kind_of
from bandwarden_acquisition.plans import measure_plan
from bandwarden_cli.bus_access import on_the_bus
from bandwarden_cli.options import JsonFlag, Language, MissingIsSea, NatsUrl, Origin, ReportPath, TerrainDir, new_app
from bandwarden_cli.output import print_json, printable
from bandwarden_cli.terminal import TERMINAL
from bandwarden_cli.verdict_output import exit_with_verdict, write_test_report
from bandwarden_workflows.exporting.formats import write_pdf

app = new_app()


@dataclass(frozen=True)
class _Request:
    file: OriginalFile
    open_file: FileOpener
    nats: str | None
    origin: str | None
    wait: bool
    timeout_s: float
    report: Path | None
    language: Language
    as_json: bool
    terrain: Path | None
    missing_is_sea: bool


@app.command()
def submit(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A plan, a survey, or a trace file to archive.")],
    nats: NatsUrl = None,
    origin: Origin = None,
    wait: Annotated[bool, typer.Option("--wait", help="Print what `check` or `survey` would.")] = False,
    timeout: Annotated[float, typer.Option(min=0, help="Seconds to wait for the result.")] = 120,
    report: ReportPath = None,
    language: Language = "en",
    as_json: JsonFlag = False,
    terrain: TerrainDir = None,
    missing_is_sea: MissingIsSea = False,
) -> None:
    """Send a file with all that it names. Sending the same again changes nothing."""
    if report and not wait:
        raise BadInputError("--report needs the result", cure="Add --wait.")
    file = read_original(path)
    request = _Request(
        file,
        opener_in_folder(path.parent),
        nats,
        origin,
        wait,
        timeout,
        report,
        language,
        as_json,
        terrain,
        missing_is_sea,
    )
    {"plan": _submit_plan, "survey": _submit_survey, "file": _submit_file}[kind_of(file)](request)


def _submit_plan(request: _Request) -> None:
    measured = measure_plan(request.file, request.open_file)
    if not request.wait:
        from bandwarden_emc.judge import judge_plan

        # Nobody will be listening for a refusal, so find bad input now.
        judge_plan(measured)
        _send(request, measured)
        return

    async def send_and_wait(bus: Bus) -> PlanJudged:
        origin = bus.settings.own_origin
        return await bus.wait_for(PlanJudged, origin, await bus.publish(measured, origin), request.timeout_s)

    judged = on_the_bus(request.nats, request.origin, send_and_wait)
    if request.report:
        write_test_report(judged, request.report, request.language)
    exit_with_verdict(judged.verdict, request.as_json)


def _submit_survey(request: _Request) -> None:
    from bandwarden.terrain.ground import open_terrain
    from bandwarden_cli.survey_output import print_survey
    from bandwarden_workflows.surveys import SurveyOutcome, submit_survey

    terrain = open_terrain(request.terrain, missing_is_sea=request.missing_is_sea) if request.terrain else None
    outcome = on_the_bus(
        request.nats,
        request.origin,
        lambda bus: submit_survey(
            bus,
            bus.settings.own_origin,
            request.file,
            request.open_file,
            request.wait,
            request.timeout_s,
            TERMINAL,
            terrain,
        ),
    )
    if request.report and isinstance(outcome, SurveyOutcome):
        write_pdf(request.report, outcome.protocol(request.language, operator=TERMINAL))
    print_survey(outcome, request.as_json)


def _submit_file(request: _Request) -> None:
    (measured,) = events_of(request.file, request.open_file)
    if request.wait:
        cure = "Name it in a plan, judge it with `bandwarden check FILE --test ...`, or leave out --wait to archive it."
        raise BadInputError("a lone file gets no verdict to wait for", file=request.file.name, cure=cure)
    _send(request, measured)


def _send(request: _Request, event: Event) -> None:
    identity = on_the_bus(request.nats, request.origin, lambda bus: bus.publish(event, bus.settings.own_origin))
    if request.as_json:
        print_json({"id": identity, "file": request.file.name})
    else:
        print(f"Sent {printable(request.file.name)}, id {identity}")
