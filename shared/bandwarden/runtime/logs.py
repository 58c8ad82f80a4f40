"""JSON logs on standard error, each line with its service and correlation id."""

from __future__ import annotations

import sys

import structlog
from structlog.typing import EventDict, WrappedLogger

from bandwarden.bus.correlation import correlation_id
from bandwarden.settings import without_credentials


def configure_logs(service: str, level: str) -> None:
    def add_context(_logger: WrappedLogger, _method: str, entry: EventDict) -> EventDict:
        entry["service"] = service
        if identity := correlation_id.get():
            entry["correlation_id"] = identity
        return {key: _safe(value) for key, value in entry.items()}

    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            add_context,
            structlog.processors.JSONRenderer(),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )


def _safe(value: object) -> object:
    return without_credentials(value) if isinstance(value, str) and "://" in value else value
