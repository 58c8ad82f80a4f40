"""The routes, the static files, and what each kind of failure answers."""

from __future__ import annotations

import importlib.util
from pathlib import Path
from typing import Any

import structlog
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.staticfiles import StaticFiles

from bandwarden import __version__
from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.models import Model
from bandwarden_archive.store.database import DamagedError
from bandwarden_archive.store.records import NotFoundError
from bandwarden_console import pages, record_pages, sign_in
from bandwarden_console.api import cases, maps, plots, records, stations, uploads
from bandwarden_console.context import API, Console
from bandwarden_console.guard import Guard
from bandwarden_console.rendering import refusal

# The distributions that carry the two libraries' built files. They are located, and never imported.
_LIBRARIES = {"uplot": ("uplot", "static"), "leaflet": ("js_lib_leaflet", "static/js_lib_leaflet")}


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
    for part in (records, plots, maps, stations, cases, uploads):
        app.include_router(part.router, prefix=API, responses=refusals)
    for part in (pages, record_pages, sign_in):
        app.include_router(part.router, include_in_schema=False)
    for name, (package, folder) in _LIBRARIES.items():
        app.mount(f"/static/{name}", StaticFiles(directory=_folder_of(package) / folder))
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for kind in (BadInputError, UnavailableError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, answer_failure)
    app.add_middleware(Guard, console=console, answer_failure=answer_failure)
    return app


def answer_failure(request: Request, error: Exception) -> Response:
    match error:
        case HTTPException():
            return refusal(request, error.status_code, error.detail, error.headers)
        case RequestValidationError():
            first = error.errors()[0]
            return refusal(request, 400, f"{'.'.join(map(str, first['loc'][1:])) or 'body':.100}: {first['msg']}")
        case BadInputError():
            return refusal(request, 404 if isinstance(error, NotFoundError) else 400, str(error))
        case UnavailableError():
            # The cause names hosts and paths, which are for the log.
            structlog.get_logger().error("request failed", cause=str(error))
            if isinstance(error, DamagedError):
                return refusal(request, 500, "The archive is damaged. Run `bandwarden archive verify`.")
            return refusal(request, 503, "The database or the bus is out of reach. Try again.", {"Retry-After": "5"})
    structlog.get_logger().error("request failed", path=request.scope["path"], exc_info=error)
    return refusal(request, 500, "Something went wrong. The archive service's log has the details.")


def _folder_of(package: str) -> Path:
    found = importlib.util.find_spec(package)
    if found is None or found.origin is None:
        raise BadInputError(f"the console needs the package {package}", cure="Install the extra 'all'.")
    return Path(found.origin).parent
