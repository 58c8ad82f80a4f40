"""Putting measurements into a job: dropped files, typed readings, the immunity record, and changes to one."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import cast, get_args

from fastapi import Request, Response

from bandwarden.errors import BadInputError
from bandwarden.units import format_frequency
from bandwarden_console.language import _
from bandwarden_console.thinned_plots import ThinnedPlot
from bandwarden_console.workbench.context import (
    JobDep,
    Posted,
    PostedDep,
    WorkbenchDep,
    done,
    in_words,
    routers,
    url_of,
)
from bandwarden_console.workbench.forms import Field, changes_of, values_of
from bandwarden_console.workbench.job_pages import StretchDep, job_page
from bandwarden_console.workbench.measurement_fields import (
    case_field,
    final_reading_fields,
    measurement_fields,
    no_path_text,
)
from bandwarden_console.workbench.waiting_cards import card_of
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.immunity.schedule import describe_step
from bandwarden_workflows.jobs import dropping, guessing, immunity
from bandwarden_workflows.jobs.checklist import is_radiated
from bandwarden_workflows.jobs.job import STALE, Job, add_measurements, is_made, mark_of
from bandwarden_workflows.jobs.kept_files import base_name, keep
from bandwarden_workflows.jobs.lab_book import LabBook
from bandwarden_workflows.jobs.plan_text import Table
from bandwarden_workflows.jobs.previews import preview_of, preview_over_time
from bandwarden_workflows.jobs.typed_readings import file_of_readings

pages, api = routers()


@api.post("/jobs/{job_name}/files")
def drop_files(job: JobDep, posted: PostedDep) -> Response:
    fates = dropping.drop(job, posted.files.get("files", []))
    notes = [("bad", in_words(one.error.located(one.name))) for one in fates if one.error]
    for became, tone, say in (
        ("measurement", "good", lambda names: _("Added and judged: {names}", names=names)),
        ("record", "good", lambda names: _("Added as the immunity record: {names}", names=names)),
        ("restored", "good", lambda names: _("Put where the plan looks for it: {names}", names=names)),
        ("table", "plain", lambda names: _("Kept as a correction table, to tick under Path: {names}", names=names)),
        ("repeated", "plain", lambda names: _("Already in this job: {names}", names=names)),
    ):
        if names := ", ".join(base_name(one.name) for one in fates if one.became == became):
            notes.append((tone, say(names)))  # type: ignore[no-untyped-call]
    return done("", *notes)


def _waiting(job: Job, mark: str) -> Table:
    for table in dropping.waiting_of(job)["file"]:
        if mark_of(table) == mark:
            return dict(table)
    raise BadInputError(STALE)


@api.get("/jobs/{job_name}/waiting/{mark}/plot")
def waiting_plot(job: JobDep, mark: str, stretch: StretchDep) -> ThinnedPlot:
    table = _waiting(job, mark)
    contents, label = dropping.contents_of(job, table["file"]), base_name(table["file"])
    if contents.time_record:
        return stretch.of(preview_over_time(contents.time_record, label).plot)
    return stretch.of(preview_of(job, dropping.as_measurement(table), guessing.spectra_of(contents), label).plot)


@api.post("/jobs/{job_name}/waiting/{mark}")
def answer_for_file(workbench: WorkbenchDep, job: JobDep, mark: str, posted: PostedDep) -> Response:
    table, action = _waiting(job, mark), posted.text("action")
    if action in ("table", "remove"):
        dropping.set_aside(job, table["file"], as_table=action == "table")
    elif posted.text("test") != table["test"]:
        dropping.choose_test(job, table["file"], posted.text("test"))
    else:
        plan = job.plan()
        answers = changes_of(card_of(job, workbench.book, plan, table, []).fields, posted, "measurement", table)
        given = {key: value for key, value in (table | answers).items() if value is not None}
        if "corrections" in guessing.lacking_keys(plan, dropping.contents_of(job, table["file"]), given):
            raise BadInputError("measurement corrections: " + no_path_text())
        answers |= workbench.book.with_path_copied(job, given)
        dropping.answer(job, table["file"], answers, for_others=bool(posted.text("for_others")))
    return done()


def _entry_fields(job: Job, book: LabBook, plan: Plan, test: str, case: Table) -> list[Field]:
    """For a measurement that is typed in."""
    if test not in plan.pack.tests or plan.pack.tests[test].method == "immunity":
        raise BadInputError(STALE)
    is_traces, is_extreme = plan.pack.tests[test].method == "traces", "temperature" in case
    first = ["polarisation"] * guessing.has_polarisation(plan, test) + ["distance"] * is_radiated(plan, test)
    if is_traces:
        own = measurement_fields(job, book, plan, test, [*first, "corrections", "uncertainty"])
        fields = [replace(one, is_needed=one.key in first) for one in own if not one.is_rare or one.key == "comment"]
        return [case_field(plan, test), *fields, *final_reading_fields()]
    keys = guessing.keys_of(plan, test)
    data = ["change"] if is_extreme and "change" in keys else ["measured", "searched", "readings"]
    data = ["file", "key_on", "key_off"] if "key_on" in keys else data
    first = [key for key in first if "change" not in data]
    return measurement_fields(job, book, plan, test, [*first, "uncertainty", *data])


def _case_in(text: str) -> Table:
    try:
        return {key: str(value) for key, value in json.loads(text or "{}").items()}
    except (ValueError, AttributeError):
        raise BadInputError(STALE) from None


@pages.get("/jobs/{job_name}/enter")
def entry_page(request: Request, workbench: WorkbenchDep, job: JobDep, test: str, case: str = "") -> Response:
    plan, keys = job.plan(), _case_in(case)
    fields, values = _entry_fields(job, workbench.book, plan, test, keys), dict(keys)
    if plan.pack.tests[test].method == "traces":
        cases, limits = guessing.cases_of(plan, test), guessing.limits_of(plan, test, keys)
        values["case"] = next((one for one in cases if one.items() <= keys.items()), None)
        fields[0] = replace(fields[0], is_needed=True, is_rare=len(cases) == 1)
        if limits and len(widths_hz := {one.bandwidth_hz for one in limits.segments}) == 1:
            values["rbw"] = format_frequency(widths_hz.pop())
    return job_page(
        request, workbench, job, "measurement", test=test, case=keys, fields=fields, values=values, number=None
    )


def _with_sent_file(job: Job, posted: Posted) -> Table:
    trials = posted.file("trials")
    return {"trials": keep(job.folder, trials)[0]} if trials else {}


@api.post("/jobs/{job_name}/measurements")
def enter_measurement(workbench: WorkbenchDep, job: JobDep, posted: PostedDep) -> Response:
    plan, test = job.plan(), posted.text("test")
    fields = _entry_fields(job, workbench.book, plan, test, _case_in(posted.text("case")))
    table: Table = {"test": test} | values_of(fields, posted, "measurement") | _with_sent_file(job, posted)
    if plan.pack.tests[test].method == "traces":
        if "corrections" not in table and table.get("unit") != "dBuV/m":
            raise BadInputError("measurement corrections: " + no_path_text())
        file = file_of_readings(test, table.pop("readings", []), table.pop("rbw", ""), table.pop("unit", ""))
        table = dropping.as_measurement(table | {"file": keep(job.folder, file)[0]})
    if not is_made(table):
        raise BadInputError(_("Enter what was measured."))
    with job.editing() as text:
        add_measurements(text, [workbench.book.with_path_copied(job, table)])
    return done(url_of(job), ("good", _("Saved.")))


def _change_fields(job: Job, book: LabBook, plan: Plan, table: Table) -> list[Field]:
    first = dict.fromkeys([*table, *(["corrections"] if "file" in table else []), "uncertainty", "comment"])
    withdrawn = Field(
        "withdrawn", title=_("Reason to withdraw it"), hint=_("It then counts in no result, and the report lists it.")
    )
    return [*measurement_fields(job, book, plan, table["test"], first), withdrawn]


@pages.get("/jobs/{job_name}/measurements/{number}")
def measurement_page(request: Request, workbench: WorkbenchDep, job: JobDep, number: int) -> Response:
    table = job.measurement(number)
    fields = _change_fields(job, workbench.book, job.plan(), table)
    shown = {"test": table["test"], "case": {}, "fields": fields, "values": table, "mark": mark_of(table)}
    return job_page(request, workbench, job, "measurement", number=number, **shown)


@api.post("/jobs/{job_name}/measurements/{number}")
def change_measurement(workbench: WorkbenchDep, job: JobDep, number: int, posted: PostedDep) -> Response:
    with job.editing() as text:
        table = job.measurement(number, posted.text("mark"))
        if posted.text("action") == "remove":
            text.remove("measurement", number - 1)
        else:
            fields = _change_fields(job, workbench.book, job.plan(), table)
            changes = changes_of(fields, posted, "measurement", table) | _with_sent_file(job, posted)
            if changes.get("corrections"):
                workbench.book.with_path_copied(job, changes)
            text.update_entry("measurement", number - 1, changes)
        job.plan(text.file())
    return done(url_of(job), ("good", _("Saved.")))


@pages.get("/jobs/{job_name}/immunity")
def immunity_page(request: Request, workbench: WorkbenchDep, job: JobDep) -> Response:
    steps, ticks = immunity.steps_of(job.plan()), immunity.ticks_of(job)
    rows = [(step, ticks.get(step.key, immunity.Ticks()), describe_step(step.rule)) for step in steps]
    return job_page(request, workbench, job, "immunity", rows=rows)


@api.post("/jobs/{job_name}/immunity")
def save_immunity(job: JobDep, posted: PostedDep) -> Response:
    ticks = {}
    for step in (one for one in immunity.steps_of(job.plan()) if not one.other_record):
        met, *texts = (posted.text(f"{step.key}.{name}") for name in immunity.Ticks._fields)
        if f"{step.key}.met" not in posted.texts or met not in get_args(immunity.Met):
            raise BadInputError(STALE)
        ticks[step.key] = immunity.Ticks(cast(immunity.Met, met), *texts)
    immunity.save_ticks(job, ticks)
    return done(url_of(job), ("good", _("Saved.")))
