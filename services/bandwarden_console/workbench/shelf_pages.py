"""The list of jobs, a new job, and the lab's own details."""

from __future__ import annotations

from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from fastapi import Request, Response

from bandwarden.errors import BadInputError
from bandwarden.inputs.own_limits import names_own_limits
from bandwarden_console.language import _
from bandwarden_console.rendering import page
from bandwarden_console.workbench import head_fields
from bandwarden_console.workbench.context import JobDep, Posted, PostedDep, WorkbenchDep, done, routers, url_of
from bandwarden_console.workbench.forms import Field, as_json, values_of
from bandwarden_emc.pack import Pack, built_in_ids, built_in_pack
from bandwarden_workflows.jobs.job import PLAN_NAME, Job
from bandwarden_workflows.jobs.kept_files import base_name, keep
from bandwarden_workflows.jobs.plan_text import Table

pages, api = routers()
_OWN = "own"
_SHORT_NAMES = {
    "vn-dvbt": "DVB-T",
    "cispr-32": "CISPR 32",
    "fcc-15b": "FCC 15B",
    "qcvn-44": "QCVN 44",
    "tcn-68-246": "TCN 68-246",
}


@pages.get("")
def jobs_page(request: Request, workbench: WorkbenchDep) -> Response:
    packs = [built_in_pack(name).head for name in built_in_ids()]
    jobs = [listed_job(job) for job in workbench.shelf.jobs()]
    has_lab = bool(workbench.book.read()["lab"])
    return page(
        request,
        "workbench/jobs",
        jobs=jobs,
        packs=packs,
        names=_SHORT_NAMES,
        has_lab=has_lab,
        folder=workbench.shelf.folder,
    )


def listed_job(job: Job) -> dict[str, Any]:
    changed = datetime.fromtimestamp((job.folder / PLAN_NAME).stat().st_mtime, UTC)
    listed = {"job": job, "url": url_of(job), "name": job.name, "regulation": "", "changed": changed}
    with suppress(BadInputError, AttributeError):  # Its own page says what is wrong with it.
        document = job.document()
        listed["name"] = document.get("equipment", {}).get("name") or job.name
        regulation = str(document.get("regulation", ""))
        listed["regulation"] = _SHORT_NAMES.get(regulation) or base_name(regulation)
    return listed | {"summary": job.summary()}


def _pack_of(regulation: str) -> Pack | None:
    return None if regulation == _OWN else built_in_pack(regulation)


@pages.get("/new")
def new_page(request: Request, workbench: WorkbenchDep, regulation: str = _OWN) -> Response:
    pack = _pack_of(regulation)
    return page(
        request,
        "workbench/new",
        regulation=regulation,
        pack=pack,
        fields=head_fields.equipment_fields(pack),
        limit_fields=head_fields.limit_fields(),
        instruments=instrument_ticks(workbench.book.instruments_for_plans(), []),
    )


def instrument_ticks(in_book: list[Table], in_plan: list[Table]) -> list[tuple[str, Table, bool]]:
    """Each with the value of its tick, and whether the plan lists it."""
    listed = {as_json(one): one for one in in_plan}
    return [(value, one, value in listed) for value, one in (listed | {as_json(one): one for one in in_book}).items()]


def ticked_instruments(posted: Posted, known: list[Table]) -> list[Table]:
    return list({as_json(one): one for one in known if as_json(one) in posted.texts.get("instrument", [])}.values())


@api.post("/jobs")
def create_job(workbench: WorkbenchDep, posted: PostedDep) -> Response:
    regulation, limits, book = posted.text("regulation"), posted.file("limits"), workbench.book
    pack = _pack_of(regulation)
    if pack is None and not (limits and names_own_limits(limits.name)):
        raise BadInputError(_("Choose a limit line as CSV or xlsx, or a pack as TOML."))
    head = {
        "regulation": regulation,
        "equipment": values_of(head_fields.equipment_fields(pack), posted, "equipment"),
        "limit": values_of(head_fields.limit_fields(), posted, "limit"),
        "lab": book.read()["lab"],
        "instrument": ticked_instruments(posted, book.instruments_for_plans()),
    }
    return done(url_of(workbench.shelf.create(head, None if pack else limits, book.logo())))


@api.post("/plans")
def open_plan(workbench: WorkbenchDep, posted: PostedDep) -> Response:
    return done(url_of(workbench.shelf.take_in(posted.files.get("files", []))))


@api.post("/jobs/{job_name}/repeat")
def repeat_job(workbench: WorkbenchDep, job: JobDep) -> Response:
    return done(url_of(workbench.shelf.repeat(job, _("repeated"))))


def _instruments_field() -> Field:
    roles = [
        ("analyser", _("analyser")),
        ("generator", _("generator")),
        ("turntable", _("turntable")),
        ("mast", _("mast")),
    ]
    columns = [
        Field("name"),
        Field("serial"),
        Field("calibrated_until", "date", title=_("Calibrated until")),
        Field("role", choices=roles, title=_("Controlled as")),
        Field("address", example="TCPIP::192.168.0.10::INSTR", title=_("VISA address")),
    ]
    return Field("instrument", "rows", columns=columns, title=" ")


def _path_fields() -> list[Field]:
    return [
        Field("name", is_needed=True, example=_("Antenna 1 with cable 2")),
        Field("constants", "list", "30 dB; 18 dB/m", unit="dB", title=_("Constants"), hint=_("Added to the reading.")),
        Field("uncertainty", example="2.5 dB", unit="dB"),
    ]


@pages.get("/lab")
def lab_page(request: Request, workbench: WorkbenchDep) -> Response:
    return page(
        request,
        "workbench/lab",
        book=workbench.book.read(),
        lab_fields=head_fields.lab_fields(),
        instruments_field=_instruments_field(),
        path_fields=_path_fields(),
        today=f"{datetime.now(UTC):%Y-%m-%d}",
    )


@api.post("/lab")
def save_lab(workbench: WorkbenchDep, posted: PostedDep) -> Response:
    with workbench.book.editing() as book:
        logo = None if posted.text("no_logo") else book["lab"].get("logo")
        if picture := posted.file("logo"):
            from bandwarden.documents.typesetting import logo_as_png

            logo_as_png(picture.content)
            logo = keep(workbench.book.folder, picture)[0]
        book["lab"] = values_of(head_fields.lab_fields(), posted, "lab") | ({"logo": logo} if logo else {})
    return done("", ("good", _("Saved.")))


@api.post("/lab/instruments")
def save_instruments(workbench: WorkbenchDep, posted: PostedDep) -> Response:
    with workbench.book.editing() as book:
        field = _instruments_field().fitted(book["instrument"])
        book["instrument"] = values_of([field], posted, "book").get("instrument", [])
    return done("", ("good", _("Saved.")))


@api.post("/lab/paths")
def save_path(workbench: WorkbenchDep, posted: PostedDep) -> Response:
    with workbench.book.editing() as book:
        old = next((one for one in book["path"] if one["name"] == posted.text("was")), None)
        kept = [name for name in (old or {}).get("tables", []) if name in posted.texts.get("kept", [])]
        tables = dict.fromkeys([*kept, *workbench.book.keep_tables(posted.files.get("tables", []))])
        new = values_of(_path_fields(), posted, "path") | {"tables": list(tables)}
        paths = [new if one is old else one for one in book["path"]] if old else [*book["path"], new]
        book["path"] = [one for one in paths if not (one is new and posted.text("remove"))]
    return done("", ("good", _("Saved.")))
