"""Measuring from the page: what to take, the live trace, the prompts, and the stop."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from fastapi import Request, Response

from bandwarden.errors import BadInputError
from bandwarden.sentences.simulated import says_simulated
from bandwarden.units import UnitError, parse_power_dbm
from bandwarden_console.language import _, figures, sentence
from bandwarden_console.thinned_plots import thinned
from bandwarden_console.workbench.context import (
    JobDep,
    Posted,
    PostedDep,
    Workbench,
    WorkbenchDep,
    done,
    in_words,
    routers,
    url_of,
)
from bandwarden_console.workbench.forms import Field, as_json, values_of
from bandwarden_console.workbench.job_pages import StretchDep, job_page
from bandwarden_console.workbench.measurement_fields import measurement_fields, no_path_text
from bandwarden_console.workbench.run_wording import as_on_the_page, line_in_words, prompt_of
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.emissions.planning.conditions import trace_test
from bandwarden_emc.land_mobile.planning.requirements import RECEIVER_TESTS
from bandwarden_workflows.jobs import measuring
from bandwarden_workflows.jobs.checklist import checklist_of, is_radiated, required_of
from bandwarden_workflows.jobs.job import STALE, Job, blank_for
from bandwarden_workflows.jobs.plan_text import Table

pages, api = routers()
_SIMULATOR = "simulator"
_MOST_LINES = 200


def _analysers(workbench: Workbench) -> list[Table]:
    instruments = workbench.book.read()["instrument"] if workbench.opens_instruments else []
    return [one for one in instruments if one.get("address") and one.get("role", "analyser") == "analyser"]


def _choice_fields(plan: Plan) -> list[Field]:
    dc_hint = _("Many analysers need it under 10 MHz. A DC voltage then destroys the input.")
    safe_hint = _("No generator goes over it, and none is used without it.")
    safe = Field("safe_dbm", example="0 dBm", unit="dBm", title=_("Safe level of the generators"), hint=safe_hint)
    return [
        Field("dc_coupling", "flag", title=_("DC coupling"), hint=dc_hint),
        *[safe] * ("land-mobile" in plan.pack.methods()),
        Field("reference_dbm", example="-10 dBm", unit="dBm", title=_("Reference level"), is_rare=True),
        Field("preamplifier", "flag", title=_("Preamplifier"), is_rare=True),
        Field(
            "check_carrier", "flag", title=_("Stop if the carrier is not seen"), hint=_("If empty: yes."), is_rare=True
        ),
    ]


def _test_fields(job: Job, workbench: Workbench, plan: Plan, test: str) -> list[Field]:
    first = ["corrections", *["distance"] * is_radiated(plan, test), "uncertainty"]
    if plan.pack.tests[test].method == "land-mobile":
        first += ["substitution", *["calibration"] * (test in RECEIVER_TESTS and test != "receiver-spurious")]
    elif trace_test(plan.pack, test).retuning:
        first.append("to_frequency")
    return [field for field in measurement_fields(job, workbench.book, plan, test, first) if not field.is_rare]


@pages.get("/jobs/{job_name}/measure")
def measure_page(request: Request, workbench: WorkbenchDep, job: JobDep) -> Response:
    plan, run, tests = job.plan(), workbench.run_of(job), []
    to_do = [(one.test, one.condition) for test in checklist_of(plan, job.judged().verdict).tests for one in test.to_do]
    required = required_of(plan)
    for test in dict.fromkeys(one.test for one in required if plan.pack.tests[one.test].method != "immunity"):
        last: Table = next((one for one in reversed(plan.head.measurement) if one["test"] == test), {})
        cases = [(one.condition, (test, one.condition) in to_do) for one in required if one.test == test]
        fields = _test_fields(job, workbench, plan, test)
        tests.append((test, cases, fields, {field.key: last[field.key] for field in fields if field.key in last}))
    return job_page(
        request,
        workbench,
        job,
        "measure",
        tests=tests,
        analysers=_analysers(workbench),
        opens_instruments=workbench.opens_instruments,
        choice_fields=_choice_fields(plan),
        run=run,
        run_error=run and run.error and _error_in_words(run.error),
        obstacles=[line_in_words(plan, text) for text in run.obstacles] if run else [],
        can_resume=measuring.unfinished_run(job) is not None,
    )


def _error_in_words(error: Exception) -> str:
    return in_words(error if isinstance(error, BadInputError) else Exception(as_on_the_page(str(error))))


def _tables(workbench: Workbench, job: Job, posted: Posted) -> list[Table]:
    plan, tables = job.plan(), []
    for item in required_of(plan):
        table = {"test": item.test, **item.condition}
        if as_json([item.test, item.condition]) in posted.texts.get("wanted", []):
            listed = blank_for(plan.head.measurement, table)
            keys = values_of(_test_fields(job, workbench, plan, item.test), posted, item.test)
            tables.append(({} if listed is None else plan.head.measurement[listed]) | table | keys)
    if not tables:
        raise BadInputError(_("Tick what to measure."))
    return tables


def _choices(plan: Plan, posted: Posted) -> dict[str, Any]:
    choices = values_of(_choice_fields(plan), posted, "choices")
    try:
        return {key: parse_power_dbm(one) if key.endswith("_dbm") else one is True for key, one in choices.items()}
    except UnitError as error:
        raise BadInputError(str(error)) from None


def _addresses(workbench: Workbench, job: Job, posted: Posted, tables: list[Table]) -> list[str]:
    """The chosen analyser, and the lab's other instruments that the job lists."""
    analyser = next((one for one in _analysers(workbench) if one["address"] == posted.text("analyser")), None)
    if analyser is None:
        raise BadInputError(STALE)
    plan = job.plan()
    for test in (one["test"] for one in tables if plan.pack.tests[one["test"]].method == "traces"):
        if any(one["test"] == test and not one.get("corrections") for one in tables):
            title = sentence(plan.pack.tests[test].title)
            raise BadInputError(f"{title}: {no_path_text()}")
    listed = {(one.name, one.serial) for one in plan.instruments}
    if (analyser["name"], analyser.get("serial")) not in listed:
        with job.editing() as text:
            text.append("instrument", workbench.book.for_a_plan(analyser))
    others = [one for one in workbench.book.read()["instrument"] if (one["name"], one.get("serial")) in listed]
    others = [one for one in others if one.get("address") and one.get("role", "analyser") != "analyser"]
    return [f"{one.get('role', 'analyser')}={one['address']}" for one in (analyser, *others)]


def _refuse_if_busy(workbench: Workbench) -> None:
    if workbench.run and workbench.run.state == "running":
        raise BadInputError(_("The bench is busy with the job {name}.", name=workbench.run.job.name))


@api.post("/jobs/{job_name}/measure")
def start(workbench: WorkbenchDep, job: JobDep, posted: PostedDep) -> Response:
    with workbench.starting:
        _refuse_if_busy(workbench)
        tables, choices, notes = _tables(workbench, job, posted), _choices(job.plan(), posted), []
        is_simulated = posted.text("analyser") == _SIMULATOR
        addresses = [] if is_simulated else _addresses(workbench, job, posted, tables)
        if is_simulated and not says_simulated(job.plan().equipment.name):
            # A rehearsal also makes up declarations. The English word in its name labels every document of it.
            job, real = workbench.shelf.repeat(job, _("rehearsal") + ", simulated"), job
            tables = [
                measuring.with_files_copied(real, job, workbench.book.with_path_copied(real, one)) for one in tables
            ]
            notes.append(("plain", _("This is a copy of the job, so that no simulated trace mixes with real ones.")))
        order = measuring.Order([workbench.book.with_path_copied(job, one) for one in tables], addresses, choices)
        job.judged(job.file_with(order.tables))
        workbench.run = measuring.Run(job, measuring.new_run_folder(job, order), order)
    return done(f"{url_of(job)}/measure", *notes)


def _unfinished(job: Job) -> tuple[Path, measuring.Order]:
    if (unfinished := measuring.unfinished_run(job)) is None:
        raise BadInputError(STALE)
    return unfinished


@api.post("/jobs/{job_name}/run")
def control(workbench: WorkbenchDep, job: JobDep, posted: PostedDep) -> Response:
    run, action = workbench.run_of(job), posted.text("action")
    if run and action == "stop":
        run.stop()
    elif run and action == "answer" and posted.text("question").isdecimal():
        run.answer(int(posted.text("question")), posted.text("word") or posted.text("answer"))
    elif action in ("resume", "close"):
        with workbench.starting:
            _refuse_if_busy(workbench)
            folder, order = _unfinished(job)
            if action == "close":
                measuring.close_run(job, folder, is_simulated=not order.addresses)
            elif order.addresses and not workbench.opens_instruments:
                raise BadInputError(STALE)
            workbench.run = measuring.Run(job, folder, order) if action == "resume" else None
    return done()


@api.get("/jobs/{job_name}/run")
def run_state(workbench: WorkbenchDep, job: JobDep) -> dict[str, Any]:
    if (run := workbench.run_of(job)) is None:
        return {"state": "none"}
    plan, question = job.plan(), run.question
    return {
        "state": run.state,
        "heading": line_in_words(plan, run.heading),
        "done": run.done,
        "total": run.total,
        "sweeps": run.sweeps,
        "is_stopping": run.wants_to_stop(),
        "lines": [line_in_words(plan, line) for line in run.lines[-_MOST_LINES:]],
        "question": question and prompt_of(plan, *question),
    }


@api.get("/jobs/{job_name}/run/plot")
def live_plot(workbench: WorkbenchDep, job: JobDep, stretch: StretchDep) -> Any:
    """Only the span of the last sweep."""
    if (run := workbench.run_of(job)) is None or run.preview is None:
        return None
    plot = run.preview.plot
    start_hz, stop_hz = plot.curves[0].x[[0, -1]].tolist()
    shown = thinned(plot, start_hz, stop_hz, stretch.columns).model_dump(mode="json")
    shown["curves"][0]["label"] = figures(plot.curves[0].label)
    return shown | {"span": [start_hz, stop_hz], "is_corrected": run.preview.is_corrected}
