"""A TCP relay on loopback that stands where a van's mobile link would be."""

import asyncio
from contextlib import suppress

from tests.support.processes import free_port


class Link:
    def __init__(self, far_port):
        self.port = free_port()
        self.url = f"nats://127.0.0.1:{self.port}"
        self._far_port = far_port
        self._server = None
        self._writers = []
        self._relays = set()

    async def restore(self):
        self._server = self._server or await asyncio.start_server(self._relay, "127.0.0.1", self.port)

    async def cut(self):
        if self._server:
            self._server.close()
            self._server = None
        while self._writers:
            self._writers.pop().transport.abort()
        if self._relays:
            await asyncio.wait(self._relays, timeout=5)
            self._relays = {relay for relay in self._relays if not relay.done()}

    async def _relay(self, near_reader, near_writer):
        self._relays.add(asyncio.current_task())
        self._writers.append(near_writer)
        with suppress(OSError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._far_port)
            self._writers.append(far_writer)
            await asyncio.gather(_copy(near_reader, far_writer), _copy(far_reader, near_writer))
        near_writer.close()


async def _copy(reader, writer):
    with suppress(OSError):
        while data := await reader.read(65536):
            writer.write(data)
            await writer.drain()
    writer.close()
