"""Carries what a van's own server has stored to the hub, and frees it only when the hub has stored it too."""

from __future__ import annotations

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from nats.js.errors import NotFoundError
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
from bandwarden_acquisition.van.task_relay import TaskRelay
from bandwarden_acquisition.van.uplink import Uplink

_STREAMS: tuple[Stream, ...] = ("measurement", "sweep")
_HOUSEKEEPING_S = 2.0
_BATCH = 64
_CONNECT_TIMEOUT_S = 10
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
        self._uplink: Uplink | None = None
        self._connecting = asyncio.Lock()
        self._is_stopping = False
        # Of the batches in hand, so that the next attempt sends only the rest.
        self._stored_ids: set[str] = set()

    async def forward(self, batch: Sequence[Received[Event]]) -> None:
        rest = [each for each in batch if each.id not in self._stored_ids]
        named = [(each, self.name_at_hub(each.origin)) for each in rest]
        urgency = int(batch[0].event.STREAM != "measurement")
        await (await self._connected()).send(named, urgency, self._stored_ids)
        self._stored_ids.difference_update(each.id for each in batch)

    def name_at_hub(self, origin: str) -> str:
        return origin if self._keeps_origins else self._name

    async def hub(self) -> Bus:
        return (await self._connected()).hub

    async def hang_up_at(self, stop: asyncio.Event) -> None:
        """A batch may need minutes of a slow link, and a stop does not wait for that."""
        await stop.wait()
        self._is_stopping = True
        await self.close()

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
        client = (await self._connected()).client
        with suppress(*BUS_ERRORS):
            status = OutboxStatus(waiting=await self._stored_messages(_STREAMS), oldest_s=await self._longest_wait_s())
            await client.publish(status_subject(self._name), status.model_dump_json().encode())

    async def close(self) -> None:
        if self._uplink:
            await self._uplink.close()

    async def _longest_wait_s(self) -> float:
        waits_s = [0.0]
        for stream in _STREAMS:
            with suppress(NotFoundError):
                oldest = await self._van.connection.jetstream.get_msg(STREAM_NAMES[stream], 1, ">", next=True)
                waits_s += [(datetime.now(UTC) - oldest.time).total_seconds()] if oldest.time else []
        return max(waits_s)

    async def _stored_messages(self, streams: Sequence[Stream]) -> int:
        jetstream = self._van.connection.jetstream
        return sum([(await jetstream.stream_info(STREAM_NAMES[stream])).state.messages for stream in streams])

    async def _connected(self) -> Uplink:
        async with self._connecting:
            if not self._is_stopping and not (self._uplink and self._uplink.is_up):
                await self.close()
                connection = Connection(self._hub_settings)
                try:
                    await connection.open(_CONNECT_TIMEOUT_S)
                except BadInputError as error:
                    # A wrong setting is no fault of the messages, which must wait and not be set aside.
                    raise UnavailableError(str(error)) from None
                self._uplink = Uplink(Bus(connection))
            if self._is_stopping or self._uplink is None:
                raise UnavailableError("the forwarder is stopping")
            return self._uplink


def _consumer_name(stream: Stream) -> str:
    return f"forwarder-{stream}s"


async def build(bus: Bus) -> Service:
    hub = load_settings(HubSettings)
    if hub.hub_ca_file:
        read_original(hub.hub_ca_file)  # So that a mistyped name shows now, and not when the link returns.
    forwarder = Forwarder(bus, hub)
    return Service(
        "forwarder",
        [
            Subscription.batches(_consumer_name(stream), stream, forwarder.forward, _BATCH, has_long_outages=True)
            for stream in _STREAMS
        ],
        background=[
            forwarder.hang_up_at,
            TaskRelay(bus, forwarder.hub, forwarder.name_at_hub).run,
            every(_HOUSEKEEPING_S, forwarder.free_space),
            every(10, forwarder.report_to_hub),
        ],
        close=forwarder.close,
    )
