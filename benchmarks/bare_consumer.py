"""The baseline's consumer: python -m benchmarks.bare_consumer URL COUNT. It ends once all are acknowledged."""

import asyncio
import sys

import nats

STREAM = "BARE"
_BATCH_SIZE = 256


async def consume(url: str, count: int) -> None:
    client = await nats.connect(url.split(","))
    puller = await client.jetstream().pull_subscribe("bare.>", "bare", STREAM)
    print("ready", flush=True)
    while count:
        for message in await puller.fetch(min(_BATCH_SIZE, count), timeout=60):
            await message.ack()
            count -= 1
    await client.flush()
    print("done", flush=True)
    await client.close()


if __name__ == "__main__":
    asyncio.run(consume(sys.argv[1], int(sys.argv[2])))
