"""What the workbench's routes share: its folders, the run in hand, a posted form, and the answer to one."""

from __future__ import annotations

import re
import threading
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import JSONResponse
from fastapi.routing import APIRoute
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException

from bandwarden.documents.plan_keys import key_label
from bandwarden.documents.translation import capitalised
from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.inputs.size_limits import MAX_FILE_BYTES, refuse_above
from bandwarden_console.language import _, sentence, translator
from bandwarden_console.web import WORKBENCH_API
from bandwarden_workflows.jobs.job import Job
from bandwarden_workflows.jobs.lab_book import LabBook
from bandwarden_workflows.jobs.measuring import Run
from bandwarden_workflows.jobs.shelf import Shelf

_MOST_PARTS = 20_000
_TABLES = "equipment|conditions|declarations|lab|limit|instrument|measurement"
_PLACE_IN_PLAN = re.compile(
    rf"(?:(?P<table>{_TABLES})(?: (?P<number>\d+))?|(?=uncertainty))(?: ?(?P<key>[a-z_]+)[^:]*)?: "
)


@dataclass
class Workbench:
    shelf: Shelf
    book: LabBook
    opens_instruments: bool
    """False where people on other machines can type an instrument's address."""
    run: Run | None = None
    """The last one. There is one bench, so only one runs at a time."""
    starting: threading.Lock = field(default_factory=threading.Lock)

    def run_of(self, job: Job) -> Run | None:
        return self.run if self.run and self.run.job == job else None


@dataclass
class Posted:
    texts: dict[str, list[str]]
    files: dict[str, list[OriginalFile]]

    def text(self, name: str) -> str:
        return self.texts.get(name, [""])[0]

    def file(self, name: str) -> OriginalFile | None:
        return next(iter(self.files.get(name, [])), None)


def _workbench(request: Request) -> Workbench:
    workbench: Workbench = request.app.state.workbench
    return workbench


WorkbenchDep = Annotated[Workbench, Depends(_workbench)]


def _job(workbench: WorkbenchDep, job_name: str) -> Job:
    if (job := workbench.shelf.job(job_name)) is None:
        raise HTTPException(404, _("There is no such job."))
    return job


async def _posted(request: Request) -> Posted:
    posted = Posted({}, {})
    async with request.form(max_files=_MOST_PARTS, max_fields=_MOST_PARTS) as form:
        for name, value in form.multi_items():
            if not isinstance(value, UploadFile):
                posted.texts.setdefault(name, []).append(value.strip())
            elif value.filename:
                refuse_above(value.size or 0, MAX_FILE_BYTES, "bytes a file", value.filename)
                posted.files.setdefault(name, []).append(OriginalFile.of(value.filename, await value.read()))
    return posted


JobDep = Annotated[Job, Depends(_job)]
PostedDep = Annotated[Posted, Depends(_posted)]


def url_of(job: Job, *, api: bool = False) -> str:
    return f"{WORKBENCH_API if api else '/workbench'}/jobs/{quote(job.name, safe='')}"


def done(go: str = "", *notes: tuple[str, str]) -> Response:
    """The page to show next, by default the same again, and what to say on it: each a tone and a text."""
    return JSONResponse({"go": go, "notes": notes})


def in_words(error: Exception, *, with_place: bool = False) -> str:
    """For someone who fills in a form, and so has no plan and no line to look at."""
    if not isinstance(error, BadInputError):
        return sentence(capitalised(str(error)))
    is_of_plan, cause, places = (error.file or ".toml").endswith(".toml"), error.cause, []
    if error.file and (with_place or not is_of_plan):
        places += [error.file, *([_("line {number}", number=error.line)] if error.line else [])]
    if is_of_plan and (place := _PLACE_IN_PLAN.match(cause)):
        cause = cause[place.end() :]
        places += [_("Measurement {number}", number=place["number"])] if with_place and place["number"] else []
        if key := place["key"]:
            places.append(_("Path") if key == "corrections" else capitalised(key_label(translator(), key)))
    cause = sentence(cause).rstrip(".")
    text = f"{', '.join(places)}: {cause}" if places else capitalised(cause)
    return f"{text}. {sentence(error.cure)}" if error.cure else f"{text}."


class _FormRoute(APIRoute):
    """Its refusal also names the field at fault."""

    def get_route_handler(self) -> Callable[[Request], Awaitable[Response]]:  # type: ignore[override]
        handle = super().get_route_handler()

        async def handle_in_words(request: Request) -> Response:
            try:
                return await handle(request)
            except BadInputError as error:
                place = _PLACE_IN_PLAN.match(error.cause)
                key = place and place["key"] and f"{place['table'] or 'measurement'}.{place['key']}"
                return JSONResponse({"error": in_words(error).encode(errors="replace").decode(), "key": key}, 400)

        return handle_in_words


def routers() -> tuple[APIRouter, APIRouter]:
    """For a module's pages, and for what they post and fetch."""
    return APIRouter(prefix="/workbench"), APIRouter(prefix=WORKBENCH_API, route_class=_FormRoute)
