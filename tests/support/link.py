"""A TCP relay on loopback that stands where a van's mobile link would be."""

import asyncio
import math
import socket
import time
from contextlib import suppress

from tests.support.processes import free_port


class Air:
    """The rate in each direction and the round trip. Links that share one share its rate."""

    def __init__(self, kbit_s=math.inf, round_trip_s=0.0):
        self.kbit_s, self.round_trip_s = kbit_s, round_trip_s
        self.sent_bytes = 0
        """Towards the far end, whether or not they arrive."""
        self._free_at = {True: 0.0, False: 0.0}

    async def carry(self, size, is_outward):
        """Waits while the bytes go on the air, and returns when they will arrive."""
        self.sent_bytes += size * is_outward
        # The slack lets a late event loop keep the rate.
        start = max(self._free_at[is_outward], time.monotonic() - 0.05)
        self._free_at[is_outward] = sent_at = start + size / (self.kbit_s * 125)
        await asyncio.sleep(max(0, sent_at - time.monotonic()))
        return sent_at + self.round_trip_s / 2


class Link:
    def __init__(self, far_port, air=None):
        self.port = free_port()
        self.url = f"nats://127.0.0.1:{self.port}"
        self.air = air or Air()
        self._far_port = far_port
        self._server = None
        self._relays = set()
        self._silenced = set()

    async def restore(self):
        if not self._server:
            listener = socket.create_server(("127.0.0.1", self.port))
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
            self._server = await asyncio.start_server(self._accept, sock=listener)

    async def cut(self):
        """Both ends see it at once, and what was on the way is lost."""
        if self._server:
            self._server.close()
            self._server = None
        for relay in self._relays:
            relay.cancel()
        await asyncio.gather(*self._relays, return_exceptions=True)

    def fall_silent(self):
        """The open connections lose everything from now on and are not told, as when a van gets a new address."""
        self._silenced |= self._relays

    def _accept(self, reader, writer):
        relay = asyncio.create_task(self._relay(reader, writer))
        self._relays.add(relay)
        relay.add_done_callback(self._relays.discard)
        relay.add_done_callback(lambda _: writer.transport.abort())

    async def _relay(self, near_reader, near_writer):
        with suppress(OSError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._far_port)
            relay = asyncio.current_task()
            try:
                async with asyncio.TaskGroup() as both:
                    for reader, writer in ((near_reader, far_writer), (far_reader, near_writer)):
                        line = asyncio.Queue()
                        both.create_task(self._send(reader, line, is_outward=reader is near_reader))
                        both.create_task(self._arrive(line, writer, relay))
            finally:
                far_writer.transport.abort()

    async def _send(self, reader, line, is_outward):
        with suppress(OSError):
            while data := await reader.read(int(min(65536, self.air.kbit_s * 16))):
                line.put_nowait((await self.air.carry(len(data), is_outward), data))
        line.put_nowait(None)

    async def _arrive(self, line, writer, relay):
        with suppress(OSError):
            while item := await line.get():
                await asyncio.sleep(max(0, item[0] - time.monotonic()))
                if relay not in self._silenced:
                    writer.write(item[1])
                    await writer.drain()
        writer.close()
