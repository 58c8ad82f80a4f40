"""A job's checklist and results, its details, and its report."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from fastapi import Depends, Request, Response
from fastapi.responses import RedirectResponse
from starlette.exceptions import HTTPException

from bandwarden.documents.translation import Language
from bandwarden.errors import BadInputError
from bandwarden.sentences.simulated import verdict_is_simulated
from bandwarden.verdicts import Plot
from bandwarden_console.language import _
from bandwarden_console.rendering import download, page
from bandwarden_console.thinned_plots import Columns, ThinnedPlot, thinned
from bandwarden_console.workbench import head_fields
from bandwarden_console.workbench.context import (
    JobDep,
    PostedDep,
    Workbench,
    WorkbenchDep,
    done,
    in_words,
    routers,
    url_of,
)
from bandwarden_console.workbench.forms import Field, as_json, changes_of
from bandwarden_console.workbench.measurement_fields import condition_text, path_text
from bandwarden_console.workbench.shelf_pages import instrument_ticks, ticked_instruments
from bandwarden_console.workbench.to_state import to_state_lines
from bandwarden_console.workbench.waiting_cards import cards_of
from bandwarden_emc.checked_plan import Plan
from bandwarden_workflows.exporting.formats import Letterhead, plan_as
from bandwarden_workflows.jobs.checklist import checklist_of
from bandwarden_workflows.jobs.dropping import waiting_of
from bandwarden_workflows.jobs.job import STALE, Job
from bandwarden_workflows.jobs.kept_files import base_name, keep

pages, api = routers()


@dataclass(frozen=True)
class Stretch:
    """What of a plot is on the screen."""

    start: float = -math.inf
    stop: float = math.inf
    columns: Columns = 1000

    def of(self, plot: Plot) -> ThinnedPlot:
        return thinned(plot, self.start, self.stop, self.columns)


StretchDep = Annotated[Stretch, Depends()]


def job_page(request: Request, workbench: Workbench, job: Job, template: str, **values: Any) -> Response:
    """With what the head of every page of a job shows. A plan that cannot be judged has no `verdict`."""
    fault, run = job.fault(), workbench.run_of(job)
    verdict = None if fault else job.judged().verdict
    try:
        plan: Plan | None = job.plan()
    except BadInputError:
        plan = None
    return page(
        request,
        f"workbench/{template}",
        job=job,
        url=url_of(job),
        api=url_of(job, api=True),
        plan=plan,
        verdict=verdict,
        fault=fault and in_words(fault, with_place=True),
        is_simulated=verdict and verdict_is_simulated(verdict),
        is_measuring=run and run.state == "running",
        condition_text=condition_text,
        path_text=path_text,
        base_name=base_name,
        as_json=as_json,
        **values,
    )


@pages.get("/jobs/{job_name}")
def checklist_page(request: Request, workbench: WorkbenchDep, job: JobDep) -> Response:
    if job.fault():
        return job_page(request, workbench, job, "job")
    judged, plan = job.judged(), job.plan()
    checklist, cards = checklist_of(plan, judged.verdict), cards_of(job, workbench.book, plan)
    return job_page(
        request,
        workbench,
        job,
        "job",
        checklist=checklist,
        to_state=to_state_lines(checklist.to_state),
        plots=judged.plots,
        cards=cards,
    )


@api.get("/jobs/{job_name}/plots/{number}")
def result_plot(job: JobDep, number: int, stretch: StretchDep) -> ThinnedPlot:
    plots = job.judged().plots
    if not 0 <= number < len(plots):
        raise HTTPException(404, STALE)
    return stretch.of(plots[number])


def _tables_of(plan: Plan) -> list[tuple[str, str, list[Field], dict[str, Any]]]:
    """Each table's name, heading, fields and values."""
    head, pack, own = plan.head, plan.pack, head_fields.with_own_keys
    tables = [
        (
            "equipment",
            _("Equipment under test"),
            own(head_fields.equipment_fields(pack), head.equipment),
            head.equipment,
        ),
        ("limit", _("Limit"), head_fields.limit_fields() if head.limit else [], head.limit),
        ("conditions", _("Test conditions"), own(head_fields.condition_fields(pack), head.conditions), head.conditions),
        (
            "declarations",
            _("Maker's declarations"),
            own(head_fields.declaration_fields(pack), head.declarations),
            head.declarations,
        ),
        ("lab", _("Laboratory and customer"), head_fields.report_fields(), head.lab),
        (
            "",
            _("Judging"),
            head_fields.rule_fields(),
            head.model_dump(include={"decision_rule", "strict"}, exclude_unset=True),
        ),
    ]
    return [table for table in tables if table[2]]


@pages.get("/jobs/{job_name}/details")
def details_page(request: Request, workbench: WorkbenchDep, job: JobDep) -> Response:
    plan, book = job.plan(), workbench.book
    # A job that was started before the lab had entered its details is offered them.
    offered = {} if "name" in plan.head.lab else book.read()["lab"]
    tables = [(*rest, offered | values if rest[0] == "lab" else values) for *rest, values in _tables_of(plan)]
    instruments = instrument_ticks(book.instruments_for_plans(), plan.head.instrument)
    return job_page(request, workbench, job, "details", tables=tables, instruments=instruments)


@api.post("/jobs/{job_name}/details")
def save_details(workbench: WorkbenchDep, job: JobDep, posted: PostedDep) -> Response:
    with job.editing() as text:
        plan, book = job.plan(), workbench.book
        for name, _heading, fields, values in _tables_of(plan):
            text.update(name, changes_of(fields, posted, name, values))
        is_the_labs = posted.text("lab.name") == book.read()["lab"].get("name")
        if is_the_labs and not plan.head.lab.keys() & {"name", "logo"} and (logo := book.logo()):
            text.update("lab", {"logo": keep(job.folder, logo)[0]})
        listed = plan.head.instrument
        ticked = ticked_instruments(posted, [*book.instruments_for_plans(), *listed])
        for index in reversed([index for index, one in enumerate(listed) if one not in ticked]):
            text.remove("instrument", index)
        for instrument in (one for one in ticked if one not in listed):
            text.append("instrument", instrument)
        # Unlike most changes, these must leave a plan that can be read, or this page could not be opened again.
        job.plan(text.file())
    return done(url_of(job), ("good", _("Saved.")))


@pages.get("/jobs/{job_name}/report")
def report_page(request: Request, workbench: WorkbenchDep, job: JobDep) -> Response:
    if job.fault():
        return RedirectResponse(url_of(job), 303)
    checklist = checklist_of(job.plan(), job.judged().verdict)
    return job_page(
        request,
        workbench,
        job,
        "report",
        checklist=checklist,
        to_state=to_state_lines(checklist.to_state),
        waiting=len(waiting_of(job)["file"]),
    )


@pages.get("/jobs/{job_name}/download")
def download_report(job: JobDep, format: Literal["pdf", "docx", "xlsx"], language: Language = "en") -> Response:
    return download(f"{job.name}-{language}.{format}", plan_as(format, job.judged(), Letterhead(language)))
