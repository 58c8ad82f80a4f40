"""The workbench inside the console, and alone."""

from __future__ import annotations

from fastapi import FastAPI
from fastapi.responses import RedirectResponse

from bandwarden_console.shell import answer_failure, guarded
from bandwarden_console.web import WebSettings, is_public
from bandwarden_console.workbench import compare_pages, job_pages, measure_pages, measurement_pages, shelf_pages
from bandwarden_console.workbench.context import Workbench
from bandwarden_workflows.jobs.lab_book import LabBook
from bandwarden_workflows.jobs.shelf import Shelf


def add_workbench(app: FastAPI, settings: WebSettings) -> None:
    folder = settings.data_dir.resolve()
    app.state.workbench = Workbench(Shelf(folder / "jobs"), LabBook(folder / "lab"), not is_public(settings))
    for part in (shelf_pages, job_pages, measurement_pages, measure_pages, compare_pages):
        app.include_router(part.pages, include_in_schema=False)
        app.include_router(part.api, include_in_schema=False)


def create_lab_app(settings: WebSettings) -> FastAPI:
    """It has no accounts, so it must listen only on loopback."""
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.state.doorkeeper, app.state.page_values = None, {"has_archive": False}
    app.add_api_route("/", lambda: RedirectResponse("/workbench", 303))
    add_workbench(app, settings)
    return guarded(app, settings, answer_failure)
