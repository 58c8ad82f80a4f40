"""When the certificate that each server shows to vans and stations runs out, as a metric."""

from __future__ import annotations

import asyncio
from contextlib import suppress

from prometheus_client import Gauge

from bandwarden.bus.tls import address_of, served_expiry_s
from bandwarden.settings import BusSettings

LOOK_EVERY_S = 300.0

_EXPIRY = Gauge("bandwarden_certificate_expiry_timestamp_seconds", "When a server's certificate runs out", ["server"])


async def note_expiries(settings: BusSettings) -> None:
    """A server that does not answer keeps its last value."""
    if settings.nats_ca_file is None:
        return
    for url in settings.nats_url.get_secret_value().split(","):
        with suppress(OSError, ValueError):
            host, port = address_of(url)
            expiry_s = await asyncio.to_thread(served_expiry_s, (host, port), settings.nats_ca_file)
            _EXPIRY.labels(f"{host}:{port}").set(expiry_s)
