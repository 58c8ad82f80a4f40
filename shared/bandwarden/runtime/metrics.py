"""The pipeline's metrics, and the HTTP endpoint for /metrics and /health."""

from __future__ import annotations

import json
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, make_server

from prometheus_client import Counter, Gauge, Histogram, make_wsgi_app
from prometheus_client.exposition import ThreadingWSGIServer

from bandwarden.errors import BadInputError

MESSAGES = Counter("bandwarden_messages", "Messages by what became of them", ["consumer", "outcome"])
LATENCY = Histogram(
    "bandwarden_message_latency_seconds",
    "From being stored to being handled",
    ["consumer"],
    buckets=(0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60, 600, 3600),
)
BACKLOG = Gauge("bandwarden_consumer_backlog", "Messages stored and not yet acknowledged", ["consumer"])
STREAM_MESSAGES = Gauge("bandwarden_stream_messages", "Messages that a stream holds", ["stream"])
STREAM_BYTES = Gauge("bandwarden_stream_bytes", "Bytes that a stream holds", ["stream"])
HEALTHY = Gauge("bandwarden_healthy", "1 while the service can do its work", ["service"])


class _QuietHandler(WSGIRequestHandler):
    timeout = 10

    def log_message(self, format: str, *args: Any) -> None:
        """Scrapes would drown the service's own log."""


@contextmanager
def serve_metrics(service: str, host: str, port: int, problems: Callable[[], list[str]]) -> Iterator[int]:
    """Serves from a thread, and gives the port. /health answers 503 while there are problems."""
    metrics_app = make_wsgi_app()
    HEALTHY.labels(service).set_function(lambda: float(not problems()))

    def app(environ: dict[str, Any], start_response: Callable[..., Any]) -> Iterable[bytes]:
        if environ["PATH_INFO"] == "/metrics":
            return list(metrics_app(environ, start_response))
        if environ["PATH_INFO"] != "/health":
            start_response("404 Not Found", [("Content-Type", "text/plain")])
            return [b"This service answers at /health and /metrics.\n"]
        found = problems()
        start_response("503 Service Unavailable" if found else "200 OK", [("Content-Type", "application/json")])
        return [json.dumps({"service": service, "healthy": not found, "problems": found}).encode()]

    try:
        server = make_server(host, port, app, ThreadingWSGIServer, _QuietHandler)
    except OSError as error:
        cause = f"cannot serve metrics on {host}:{port} ({error.strerror})"
        raise BadInputError(cause, cure="Choose another port.") from None
    threading.Thread(target=server.serve_forever, args=(0.2,), daemon=True).start()
    try:
        yield server.server_port
    finally:
        server.shutdown()
        server.server_close()
