"""One connection from a van to the hub, over a link of any speed."""

from __future__ import annotations

import asyncio
import itertools
from collections.abc import Coroutine, Iterable, Sequence
from contextlib import suppress
from typing import Any

from nats.js.api import Header
from nats.js.errors import APIError

from bandwarden.bus.client import SMALL_CHUNK_BYTES, Bus, Outgoing, messages_of
from bandwarden.bus.connection import BUS_ERRORS
from bandwarden.errors import UnavailableError
from bandwarden.events.codec import event_id
from bandwarden.runtime.service import Received
from bandwarden_acquisition.van.window import Rank, Window

_STALLED_AFTER_S = 30.0
_NO_TIME_LIMIT_S = 86_400.0
_ENVELOPE_BYTES = 300
_WORTH_ASKING_BYTES = 4096
_NO_SUCH_SEQUENCE = {Header.EXPECTED_LAST_SUBJECT_SEQUENCE.value: str(2**62)}
_WRONG_SEQUENCE = 10071


class Uplink:
    """No message has a time limit of its own, since it may stand behind others. A link that stalls is given up."""

    def __init__(self, hub: Bus) -> None:
        self.client = hub.connection.client
        # The client would reconnect with its old bytes still queued, and say nothing of the lost answers.
        self.client.options["allow_reconnect"] = False
        self.hub = hub
        self._window = Window()
        self._numbers = itertools.count()
        self._is_given_up = False

    @property
    def is_up(self) -> bool:
        return self.client.is_connected and not self._is_given_up

    async def send(self, batch: Sequence[tuple[Received[Any], str]], urgency: int, stored: set[str]) -> None:
        """Sends each event under its origin, in order, and adds its id to `stored`. A lower urgency goes first."""
        turns = [asyncio.Event() for _ in range(len(batch) + 1)]
        turns[0].set()

        async def send_one(index: int, rank: Rank) -> None:
            received, origin = batch[index]
            await self._send_event(received, origin, rank, turns[index], turns[index + 1])
            stored.add(received.id)

        sends = [send_one(index, (urgency, next(self._numbers))) for index in range(len(batch))]
        sending = asyncio.ensure_future(_all(sends))
        try:
            while not (await asyncio.wait([sending], timeout=0.25))[0]:
                if self._window.stalled_s() > _STALLED_AFTER_S:
                    error = self.hub.connection.silence_explained(_STALLED_AFTER_S)
                    await self.close()
                    raise error
                if not self.is_up:
                    raise UnavailableError("the link to the hub is down")
            await sending
        finally:
            sending.cancel()
            await asyncio.gather(sending, return_exceptions=True)

    async def close(self) -> None:
        self._is_given_up = True
        # Closing waits for the queued bytes, which a dead link never takes.
        with suppress(*BUS_ERRORS, OSError):
            await asyncio.wait_for(self.client.close(), 3)

    async def _send_event(
        self, received: Received[Any], origin: str, rank: Rank, own_turn: asyncio.Event, next_turn: asyncio.Event
    ) -> None:
        payload = received.payload
        identity = received.id if origin == received.origin else event_id(origin, payload)
        payload = self.hub.for_the_link(payload)
        chunk_bytes = len(payload) if len(payload) <= self._window.size_bytes else SMALL_CHUNK_BYTES
        spread = self.hub.settings.spread_sweeps
        *chunks, last = messages_of(received.event, payload, origin, identity, chunk_bytes, spread=spread)
        if chunks:
            is_begun = await self._hub_holds(chunks[0], rank)
            await _all(self._send_chunk(chunk, rank, is_begun) for chunk in chunks)
        is_there = received.event.ONCE and len(last.data) > _WORTH_ASKING_BYTES and await self._hub_holds(last, rank)
        # The order matters: a later log corrects an earlier one, and a station's sweeps are followed in time.
        await own_turn.wait()
        if is_there:
            next_turn.set()
            return
        async with self._window.turn(rank, len(last.data) + _ENVELOPE_BYTES):
            next_turn.set()
            await self.hub.store(last.subject, bytes(last.data), last.headers, _NO_TIME_LIMIT_S)

    async def _send_chunk(self, chunk: Outgoing, rank: Rank, may_be_there: bool) -> None:
        if not (may_be_there and await self._hub_holds(chunk, rank)):
            async with self._window.turn(rank, len(chunk.data) + _ENVELOPE_BYTES):
                await self.hub.store(chunk.subject, bytes(chunk.data), chunk.headers, _NO_TIME_LIMIT_S)

    async def _hub_holds(self, message: Outgoing, rank: Rank) -> bool:
        """A source may not read the hub's streams. But the refusal of an empty message names the subject's last number.

        The hub is asked each time, since a van's own notes would be wrong after a restore of the hub.
        """
        jetstream = self.hub.connection.jetstream
        async with self._window.turn(rank, _ENVELOPE_BYTES):
            # Whatever else is wrong, the message itself will meet it too and name it.
            with suppress(*BUS_ERRORS):
                try:
                    await jetstream.publish(message.subject, b"", _NO_TIME_LIMIT_S, headers=dict(_NO_SUCH_SEQUENCE))
                except APIError as error:
                    number = (error.description or "").rpartition(" ")[2]
                    return error.err_code == _WRONG_SEQUENCE and number.isdigit() and int(number) > 0
        return False


async def _all(work: Iterable[Coroutine[Any, Any, None]]) -> None:
    """Stops the rest at the first failure, and raises that."""
    try:
        async with asyncio.TaskGroup() as group:
            for each in work:
                group.create_task(each)
    except ExceptionGroup as failures:
        raise failures.exceptions[0] from None
