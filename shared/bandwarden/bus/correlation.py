"""Apart from the client, so that a process that only logs does not load the bus."""

from __future__ import annotations

from contextvars import ContextVar

correlation_id: ContextVar[str | None] = ContextVar("correlation_id", default=None)
"""The id of the measurement that set off the current work. It follows every event derived from it."""
