"""The routes, the static files, and what each kind of failure answers."""

from __future__ import annotations

from typing import Any

import structlog
from fastapi import FastAPI, Request, Response

from bandwarden import __version__
from bandwarden.events.tasks import FOLLOWED_ALERTS
from bandwarden.models import Model
from bandwarden_archive.products import BUNDLED_TYPES, FORMATS_OF_TYPE
from bandwarden_archive.store.database import DamagedError
from bandwarden_archive.store.records import NotFoundError
from bandwarden_console import occupancy_page, pages, record_pages, search_page, sign_in
from bandwarden_console.api import (
    alerts,
    cases,
    jobs,
    map_background,
    maps,
    occupancy,
    plots,
    predictions,
    records,
    register,
    roster,
    stations,
    tasks,
    uploads,
    waterfall,
)
from bandwarden_console.context import API, Console
from bandwarden_console.prediction import pages as prediction_pages
from bandwarden_console.register import pages as register_pages
from bandwarden_console.rendering import refusal
from bandwarden_console.shell import add_map_files, answer_failure, guarded
from bandwarden_console.tasking import pages as tasking_pages
from bandwarden_console.triage import pages as triage_pages
from bandwarden_console.workbench.app import add_workbench
from bandwarden_console.workbench.shelf_pages import jobs_page


class Refusal(Model):
    error: str


def create_app(console: Console) -> FastAPI:
    app = FastAPI(
        title="Bandwarden archive",
        version=__version__,
        description="Once the console has users, every call needs HTTP Basic authentication, and POST an operator.",
        openapi_url=f"{API}/openapi.json",
        docs_url=None,  # Both viewers load their scripts from the internet.
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.console, app.state.doorkeeper = console, sign_in.Doorkeeper(console)
    refusals: dict[int | str, dict[str, Any]] = {"4XX": {"model": Refusal}, "5XX": {"model": Refusal}}
    for part in (
        predictions,
        records,
        plots,
        maps,
        map_background,
        stations,
        occupancy,
        waterfall,
        cases,
        uploads,
        alerts,
        register,
        roster,
        tasks,
    ):
        app.include_router(part.router, prefix=API, responses=refusals)
    for part in (
        prediction_pages,
        pages,
        record_pages,
        occupancy_page,
        sign_in,
        triage_pages,
        register_pages,
        search_page,
        tasking_pages,
    ):
        app.include_router(part.router, include_in_schema=False)
    add_map_files(app)
    app.state.page_values = {"has_archive": True, "formats_of_type": FORMATS_OF_TYPE, "bundled_types": BUNDLED_TYPES}
    map_background.add_backdrop(app, console.settings, console.tile_file)
    app.state.page_values["followed_alerts"] = FOLLOWED_ALERTS
    add_workbench(app, console.settings)
    app.include_router(jobs.router, include_in_schema=False)
    app.add_api_route("/upload", jobs_page, include_in_schema=False)  # The address that 0.1.0 had for sending files.
    return guarded(app, console.settings, _answer_failure)


def _answer_failure(request: Request, error: Exception) -> Response:
    if isinstance(error, NotFoundError):
        return refusal(request, 404, str(error))
    if isinstance(error, DamagedError):
        structlog.get_logger().error("request failed", cause=str(error))
        return refusal(request, 500, "The archive is damaged. Run `bandwarden archive verify`.")
    return answer_failure(request, error)
