"""Carries what a van's own server has stored to the hub, and frees it only when the hub has stored it too."""

from __future__ import annotations

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from pydantic import SecretStr

from bandwarden.bus.client import Bus
from bandwarden.bus.connection import BUS_ERRORS, Connection
from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.bus.subjects import source_name
from bandwarden.bus.trim import trim_acknowledged
from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.base import Event, Stream
from bandwarden.files import read_original
from bandwarden.runtime.service import Received, Service, Subscription, every
from bandwarden.settings import BusSettings, EnvironmentSettings, load_settings
from bandwarden_acquisition.van.fleet import OutboxStatus, status_subject

_STREAMS: tuple[Stream, ...] = ("measurement", "sweep")
_HOUSEKEEPING_S = 2.0
# Far longer than a publisher ever pauses between two chunks of one event.
_CHUNKS_QUIET = timedelta(minutes=10)


class HubSettings(EnvironmentSettings):
    hub_url: SecretStr
    hub_user: str | None = None
    hub_password: SecretStr | None = None
    hub_ca_file: Path | None = None


class Forwarder:
    def __init__(self, van: Bus, hub: HubSettings) -> None:
        self._van = van
        self._name = source_name(hub.hub_user or van.settings.own_origin)
        # With credentials the hub accepts only their own origin.
        self._keeps_origins = hub.hub_user is None and van.settings.origin is None
        self._hub_settings = BusSettings(
            nats_url=hub.hub_url,
            nats_user=hub.hub_user,
            nats_password=hub.hub_password,
            nats_ca_file=hub.hub_ca_file,
            origin=self._name,
            patience_s=2,
        )
        self._hub: Bus | None = None
        self._connecting = asyncio.Lock()

    async def forward(self, batch: Sequence[Received[Event]]) -> None:
        hub = await self._connected_hub()
        outcomes = await asyncio.gather(
            *(
                hub.publish_encoded(each.event, each.payload, each.origin if self._keeps_origins else self._name)
                for each in batch
            ),
            return_exceptions=True,
        )
        for outcome in outcomes:
            if isinstance(outcome, BaseException):
                raise outcome

    async def free_space(self) -> None:
        for stream in _STREAMS:
            await trim_acknowledged(self._van, stream, _consumer_name(stream))
        jetstream = self._van.connection.jetstream
        with suppress(*BUS_ERRORS):
            chunks = (await jetstream.stream_info(STREAM_NAMES["chunk"])).state
            if not chunks.messages or await self._stored_messages((*_STREAMS, "dead")):
                return
            newest = await jetstream.get_msg(STREAM_NAMES["chunk"], seq=chunks.last_seq)
            if newest.time and datetime.now(UTC) - newest.time > _CHUNKS_QUIET:
                await jetstream.purge_stream(STREAM_NAMES["chunk"], seq=chunks.last_seq + 1)

    async def report_to_hub(self) -> None:
        client = (await self._connected_hub()).connection.client
        with suppress(*BUS_ERRORS):
            if client.is_connected:
                status = OutboxStatus(waiting=await self._stored_messages(_STREAMS))
                await client.publish(status_subject(self._name), status.model_dump_json().encode())

    async def close(self) -> None:
        if self._hub:
            await self._hub.connection.close()

    async def _stored_messages(self, streams: Sequence[Stream]) -> int:
        jetstream = self._van.connection.jetstream
        return sum([(await jetstream.stream_info(STREAM_NAMES[stream])).state.messages for stream in streams])

    async def _connected_hub(self) -> Bus:
        async with self._connecting:
            if self._hub is None or self._hub.connection.client.is_closed:
                connection = Connection(self._hub_settings)
                try:
                    await connection.open()
                except BadInputError as error:
                    # A wrong setting is no fault of the messages, which must wait and not be set aside.
                    raise UnavailableError(str(error)) from None
                self._hub = Bus(connection)
            return self._hub


def _consumer_name(stream: Stream) -> str:
    return f"forwarder-{stream}s"


async def build(bus: Bus) -> Service:
    hub = load_settings(HubSettings)
    if hub.hub_ca_file:
        read_original(hub.hub_ca_file)  # So that a mistyped name shows now, and not when the link returns.
    forwarder = Forwarder(bus, hub)
    return Service(
        "forwarder",
        # Small batches, so that a slow link carries each within its time-out.
        [
            Subscription.batches(_consumer_name(stream), stream, forwarder.forward, batch_size=8, has_long_outages=True)
            for stream in _STREAMS
        ],
        background=[every(_HOUSEKEEPING_S, forwarder.free_space), every(10, forwarder.report_to_hub)],
        close=forwarder.close,
    )
