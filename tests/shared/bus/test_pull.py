import pytest
from nats.js.api import ConsumerConfig

from bandwarden.bus.connection import BUS_ERRORS
from bandwarden.bus.pull import Puller

SUBJECT = "bandwarden.sweep.roof.sweep-measured.x"


@pytest.fixture
async def puller(bus):
    await bus.ensure_streams()
    await bus.connection.jetstream.add_consumer("SWEEPS", ConsumerConfig(durable_name="test", ack_wait=3600))
    return Puller(bus.connection.client, "SWEEPS", "test")


async def test_a_pull_gives_what_is_there_in_order_and_does_not_wait_for_a_full_batch(bus, puller):
    assert await puller.pull(3, 0.01) == []
    for data in (b"a", b"", b"c", b"d", b"e"):
        await bus.store(SUBJECT, data, {"Status": "404"})
    pulls = [[message.data for message in await puller.pull(3, 3600)] for _ in range(2)]
    assert pulls == [[b"a", b"", b"c"], [b"d", b"e"]]


async def test_large_messages_come_in_several_pulls_and_none_is_dropped(bus, puller):
    for _ in range(50):
        await bus.store(SUBJECT, bytes(750_000), {})
    first, second = await puller.pull(512, 3600), await puller.pull(512, 3600)
    assert [message.metadata.sequence.stream for message in first + second] == list(range(1, 51))


async def test_a_pull_from_a_consumer_that_is_gone_is_an_error_and_not_an_empty_batch(bus, puller):
    await bus.connection.jetstream.delete_consumer("SWEEPS", "test")
    with pytest.raises(BUS_ERRORS):
        await puller.pull(1, 5)
