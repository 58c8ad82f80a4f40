"""A job laid over an earlier one, or over its own withdrawn measurements."""

from __future__ import annotations

from fastapi import Request, Response
from starlette.exceptions import HTTPException

from bandwarden.errors import BadInputError
from bandwarden.events.verdicts import PlanJudged
from bandwarden.verdicts import Curve, Plot
from bandwarden_console.language import _, sentence
from bandwarden_console.thinned_plots import ThinnedPlot
from bandwarden_console.workbench.context import JobDep, Workbench, WorkbenchDep, in_words, routers
from bandwarden_console.workbench.job_pages import StretchDep, job_page
from bandwarden_console.workbench.shelf_pages import listed_job
from bandwarden_workflows.jobs.comparing import pairs_of, withdrawn_run
from bandwarden_workflows.jobs.job import STALE, Job

pages, api = routers()
_WITHDRAWN = ".withdrawn"
"""No job's name starts with a dot."""


def _earlier(workbench: Workbench, job: Job, before: str) -> PlanJudged:
    if before == _WITHDRAWN:
        return withdrawn_run(job)
    if (other := workbench.shelf.job(before)) is None:
        raise HTTPException(404, _("There is no such job."))
    return other.judged()


@pages.get("/jobs/{job_name}/compare")
def compare_page(request: Request, workbench: WorkbenchDep, job: JobDep, before: str = "") -> Response:
    others = [listed_job(other) for other in workbench.shelf.jobs() if other != job]
    choices = [(one["job"].name, f"{one['name']} · {one['regulation']} · {one['job'].name[:10]}") for one in others]
    if any("withdrawn" in table for table in job.plan().head.measurement):
        choices.insert(0, (_WITHDRAWN, _("Withdrawn measurements")))
    pairs, problem = [], None
    try:
        pairs = pairs_of(_earlier(workbench, job, before), job.judged()) if before else []
    except BadInputError as error:
        problem = in_words(error, with_place=True)
    return job_page(request, workbench, job, "compare", choices=choices, before=before, pairs=pairs, problem=problem)


@api.get("/jobs/{job_name}/compare/{before}/{pair}/{number}")
def overlay(
    workbench: WorkbenchDep, job: JobDep, before: str, pair: int, number: int, stretch: StretchDep
) -> ThinnedPlot:
    try:
        old, new = pairs_of(_earlier(workbench, job, before), job.judged())[pair].plots[number]
    except IndexError:
        raise BadInputError(STALE) from None
    own_limits = [(curve.x.tobytes(), curve.y.tobytes()) for curve in new.curves if curve.role == "limit"]
    other_limits = [
        curve.model_copy(update={"role": "guide", "label": _("Before") + ": " + sentence(curve.label)})
        for curve in old.curves
        if curve.role == "limit" and (curve.x.tobytes(), curve.y.tobytes()) not in own_limits
    ]
    limits = [curve for curve in new.curves if curve.role in ("limit", "guide")]
    curves = (*_measured(old, _("Before")), *_measured(new, _("After")), *other_limits, *limits)
    return stretch.of(new.model_copy(update={"curves": curves}))


def _measured(plot: Plot, label: str) -> list[Curve]:
    """Curves with one label are drawn in one colour."""
    return [curve.model_copy(update={"label": label}) for curve in plot.curves if curve.role in ("trace", "points")]
