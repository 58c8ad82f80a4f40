"""Runs the console beside the archive service, on that service's event loop."""

from __future__ import annotations

import asyncio
from collections.abc import Iterator
from contextlib import closing, contextmanager

import structlog
import uvicorn

from bandwarden.background.tile_file import TileFile
from bandwarden.bus.client import Bus
from bandwarden.errors import BadInputError
from bandwarden.exports.bundle import parse_json
from bandwarden.files import read_original
from bandwarden.runtime.service import Background
from bandwarden.runtime.workers import Limits, Workers
from bandwarden_archive.accounts import has_users
from bandwarden_archive.products import Letterhead
from bandwarden_archive.store.database import Database
from bandwarden_console.app import create_app
from bandwarden_console.context import Console
from bandwarden_console.listening import configuration, listen
from bandwarden_console.settings import ConsoleSettings
from bandwarden_console.web import is_public

_CURE = "Choose another with --http-port or BANDWARDEN_HTTP_HOST."
_GEOJSON_TYPES = ("FeatureCollection", "Feature", "GeometryCollection", "Polygon", "LineString")
_LARGE_DOCUMENT_CURE = (
    "Make it with `bandwarden archive`, or raise BANDWARDEN_DOCUMENT_MEMORY_MB or BANDWARDEN_DOCUMENT_SECONDS."
)


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The runtime handles signals, and says when to stop."""
        yield


async def console_server(bus: Bus, settings: ConsoleSettings) -> Background:
    """Listens at once, so that a wrong setting stops the service before it says that it is ready."""
    # Its own connections, so that no number of readers can starve the writer.
    database = settings.database()
    await asyncio.to_thread(_refuse_public_without_users, database, settings)
    workers = Workers(Limits(settings.document_memory_mb, settings.document_seconds), _LARGE_DOCUMENT_CURE)
    console = Console(
        database, bus, settings, Letterhead.of(settings), _read_borders(settings), workers, TileFile.of(settings)
    )
    server, listener = _Server(configuration(create_app(console), settings)), listen(settings, _CURE)
    structlog.get_logger().info("console listening", host=settings.http_host, port=listener.getsockname()[1])

    async def serve(stop: asyncio.Event) -> None:
        stopping = asyncio.ensure_future(stop.wait())
        stopping.add_done_callback(lambda _: setattr(server, "should_exit", True))
        with closing(database), listener:
            await server.serve([listener])

    return serve


def _refuse_public_without_users(database: Database, settings: ConsoleSettings) -> None:
    with database.reading() as connection:
        if is_public(settings) and not has_users(connection):
            cure = "Add one with `bandwarden users add NAME --role operator`."
            raise BadInputError("the console is open beyond loopback only once it has a user", cure=cure)


def _read_borders(settings: ConsoleSettings) -> bytes | None:
    if settings.borders_file is None:
        return None
    file = read_original(settings.borders_file)
    content = file.content.removeprefix(b"\xef\xbb\xbf")
    borders = parse_json(content, "content", file.name)
    if not (isinstance(borders, dict) and str(borders.get("type")).removeprefix("Multi") in _GEOJSON_TYPES):
        raise BadInputError("holds no GeoJSON lines or polygons", file=file.name, cure="Save it as GeoJSON in WGS 84.")
    return content
