import asyncio

from bandwarden.bus.client import connect
from tests.support.processes import eventually


async def test_a_closed_connection_stops_reconnecting_even_if_its_cancellation_is_lost(nats_server):
    async with connect(nats_server.settings()) as bus:
        client = bus.connection.client
        nats_server.kill()
        await eventually(lambda: client._reconnection_task_future is not None)
        attempts, client._reconnection_task = client._reconnection_task, None
    await asyncio.wait([attempts], timeout=60)
    assert attempts.done()
