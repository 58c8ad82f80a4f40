"""What surrounds the routes of the console and of the workbench: static files, the guard, and each failure's answer."""

from __future__ import annotations

import importlib.util
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

import structlog
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.staticfiles import StaticFiles

from bandwarden.errors import BadInputError, UnavailableError
from bandwarden_console.guard import Guard
from bandwarden_console.language import sentence, zone_names
from bandwarden_console.rendering import page, refusal
from bandwarden_console.web import WebSettings

# The distributions that carry other authors' built files. They are located, and never imported.
_LIBRARIES = {"leaflet": ("js_lib_leaflet", "static/js_lib_leaflet")}


def add_map_files(app: FastAPI) -> None:
    """What map.js needs. Call it before `guarded`."""
    for name, (package, folder) in _LIBRARIES.items():
        app.mount(f"/static/{name}", StaticFiles(directory=_folder_of(package) / folder))
    app.add_api_route("/api/sentence", _sentence, include_in_schema=False)


def _sentence(english: str) -> str:
    """A map's features are GeoJSON for programs too, so their sentences come in English."""
    return sentence(english)


def _folder_of(package: str) -> Path:
    found = importlib.util.find_spec(package)
    if found is None or found.origin is None:
        raise BadInputError(f"the console needs the package {package}", cure="Install the extra 'all'.")
    return Path(found.origin).parent


def guarded(app: FastAPI, settings: WebSettings, answer: Callable[[Request, Exception], Response]) -> FastAPI:
    app.state.page_values["settings"] = settings
    app.add_api_route("/preferences", _preferences, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for kind in (BadInputError, UnavailableError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, answer)
    app.add_middleware(Guard, settings=settings, answer_failure=answer)
    return app


def _preferences(request: Request) -> Response:
    return page(request, "preferences", zones=zone_names(), now=datetime.now(UTC))


def answer_failure(request: Request, error: Exception) -> Response:
    match error:
        case HTTPException():
            return refusal(request, error.status_code, error.detail, error.headers)
        case RequestValidationError():
            first = error.errors()[0]
            return refusal(request, 400, f"{'.'.join(map(str, first['loc'][1:])) or 'body':.100}: {first['msg']}")
        case BadInputError():
            return refusal(request, 400, str(error))
        case UnavailableError():
            # The cause names hosts and paths, which are for the log.
            structlog.get_logger().error("request failed", cause=str(error))
            return refusal(request, 503, "The database or the bus is out of reach. Try again.", {"Retry-After": "5"})
    structlog.get_logger().error("request failed", path=request.scope["path"], exc_info=error)
    return refusal(request, 500, "Something went wrong. The log has the details.")
