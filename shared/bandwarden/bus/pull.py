"""Pulling from a consumer.

The client's own `fetch` starts two tasks and a timer for every message, waits for a full batch, and can drop a message
that arrives as its timeout ends. That message would wait for its redelivery.
"""

from __future__ import annotations

import asyncio
import json
from contextlib import suppress

from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.aio.subscription import Subscription
from nats.js.api import Header
from nats.js.errors import APIError

# Well under the 128 MB at which the client drops what it has not yet handed over.
_BATCH_BYTES = 32 * 2**20
_ANSWER_WITHIN_S = 1.0
_NO_MORE_MESSAGES = ("404", "408")


class Puller:
    def __init__(self, client: Client, stream: str, consumer: str) -> None:
        self._client = client
        self._subject = f"$JS.API.CONSUMER.MSG.NEXT.{stream}.{consumer}"
        self._inbox = client.new_inbox()
        self._subscription: Subscription | None = None
        self._arrived: list[Msg] = []
        self._requests = self._wanted = 0
        self._answered = asyncio.Event()
        self._status: Msg | None = None

    async def pull(self, at_most: int, wait_s: float) -> list[Msg]:
        """Waits for one message, and takes those that are there with it. One that comes late is in the next pull."""
        if not self._arrived:
            await self._request(at_most, wait_s)
        messages, self._arrived = self._arrived[:at_most], self._arrived[at_most:]
        return messages

    async def close(self) -> None:
        if self._subscription:
            await self._subscription.unsubscribe()

    async def _request(self, at_most: int, wait_s: float) -> None:
        if not self._client.is_connected:
            raise ConnectionError("the link is down")
        self._subscription = self._subscription or await self._client.subscribe(f"{self._inbox}.*", cb=self._receive)
        self._requests, self._wanted, self._status = self._requests + 1, at_most, None
        self._answered.clear()
        # With both `expires` and `no_wait`, the server waits only for the first message.
        request = {"batch": at_most, "max_bytes": _BATCH_BYTES, "expires": round(wait_s * 1e9), "no_wait": True}
        await self._client.publish(self._subject, json.dumps(request).encode(), f"{self._inbox}.{self._requests}")
        with suppress(TimeoutError):
            async with asyncio.timeout(wait_s + _ANSWER_WITHIN_S):
                await self._answered.wait()
        self._raise_if_refused()

    def _raise_if_refused(self) -> None:
        headers = (self._status and self._status.headers) or {}
        if not self._arrived and (code := headers.get(Header.STATUS)) and code not in _NO_MORE_MESSAGES:
            raise APIError(code=int(code), description=headers.get(Header.DESCRIPTION))

    async def _receive(self, message: Msg) -> None:
        if message.reply:
            self._arrived.append(message)
            if len(self._arrived) >= self._wanted:
                self._answered.set()
        elif message.subject == f"{self._inbox}.{self._requests}":
            self._status = message
            self._answered.set()
