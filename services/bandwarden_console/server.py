"""Runs the console beside the archive service, on that service's event loop."""

from __future__ import annotations

import asyncio
import socket
from collections.abc import Iterator
from contextlib import closing, contextmanager

import structlog
import uvicorn

from bandwarden.bus.client import Bus
from bandwarden.errors import BadInputError
from bandwarden.exports.bundle import parse_json
from bandwarden.files import read_original
from bandwarden.runtime.service import Background
from bandwarden_archive.accounts import has_users
from bandwarden_archive.products import Letterhead
from bandwarden_archive.store.database import Database
from bandwarden_console.app import create_app
from bandwarden_console.context import Console
from bandwarden_console.settings import ConsoleSettings
from bandwarden_console.sign_in import is_public

_GEOJSON_TYPES = ("FeatureCollection", "Feature", "GeometryCollection", "Polygon", "LineString")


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
    console = Console(database, bus, settings, Letterhead.of(settings), _read_borders(settings))
    server, listener = _Server(_configuration(console)), _listen(settings)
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


def _configuration(console: Console) -> uvicorn.Config:
    settings = console.settings
    if settings.http_key_file and not settings.http_cert_file:
        raise BadInputError("BANDWARDEN_HTTP_KEY_FILE needs BANDWARDEN_HTTP_CERT_FILE")
    config = uvicorn.Config(
        create_app(console),
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        timeout_graceful_shutdown=5,
        ssl_certfile=settings.http_cert_file,
        ssl_keyfile=settings.http_key_file,
    )
    try:
        config.load()
    except OSError as error:
        cure = "Give both in PEM, as BANDWARDEN_HTTP_CERT_FILE and BANDWARDEN_HTTP_KEY_FILE."
        raise BadInputError(f"the console's certificate or key is not usable ({error.strerror})", cure=cure) from None
    return config


def _listen(settings: ConsoleSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.http_host else socket.AF_INET
    try:
        listener = socket.create_server((settings.http_host, settings.http_port or 0), family=family)
    except OSError as error:
        cause = f"the console cannot listen on {settings.http_host}, port {settings.http_port} ({error.strerror})"
        raise BadInputError(cause, cure="Choose another with --http-port or BANDWARDEN_HTTP_HOST.") from None
    # Connections inherit this. Without it, each answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
