"""What vans say about their outboxes, as metrics at the hub. Prometheus cannot reach a van."""

from __future__ import annotations

import asyncio

from nats.aio.msg import Msg
from prometheus_client import Gauge
from pydantic import Field, ValidationError

from bandwarden.bus.client import Bus
from bandwarden.models import Model

MAX_LABELLED_VANS = 200

_WAITING = Gauge("bandwarden_van_backlog", "Messages in a van's outbox when it last reported", ["van"])
_OLDEST = Gauge("bandwarden_van_oldest_waiting_seconds", "How long the oldest of them had waited", ["van"])
_LAST_REPORT = Gauge("bandwarden_van_last_report_timestamp_seconds", "When a van last reported", ["van"])


class OutboxStatus(Model):
    waiting: int = Field(ge=0, lt=2**53)
    oldest_s: float = Field(default=0, ge=0, allow_inf_nan=False)


def status_subject(van: str) -> str:
    return f"bandwarden.status.{van}"


async def follow_fleet(bus: Bus, stop: asyncio.Event) -> None:
    labelled: set[str] = set()

    async def note(message: Msg) -> None:
        van = message.subject.rpartition(".")[2][:64]
        try:
            status = OutboxStatus.model_validate_json(message.data)
        except ValidationError:
            return
        if van in labelled or len(labelled) < MAX_LABELLED_VANS:
            labelled.add(van)
            _WAITING.labels(van).set(status.waiting)
            _OLDEST.labels(van).set(status.oldest_s)
            _LAST_REPORT.labels(van).set_to_current_time()

    await bus.connection.client.subscribe(status_subject("*"), cb=note)
    await stop.wait()
