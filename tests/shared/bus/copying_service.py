"""A service for tests of the runtime: it answers each file with an alert. Run as a program, it can be killed."""

import asyncio
import os
from pathlib import Path

from bandwarden.bus.client import connect
from bandwarden.events.alerts import AlertRaised
from bandwarden.events.plans import FilesUploaded
from bandwarden.files import OriginalFile
from bandwarden.runtime.runner import Runner, stop_on_signals
from bandwarden.runtime.service import Service, Subscription
from bandwarden.settings import BusSettings


def upload(name, content=b"content"):
    return FilesUploaded(entry=name, files=(OriginalFile.of(name, content),))


def answering(before_answer=None, batch_size=None):
    async def build(bus):
        async def handle(received):
            if before_answer:
                await before_answer(received)
            sha256 = received.event.files[0].sha256
            alert = AlertRaised(alert_key=sha256, name="Test", severity="info", summary=received.event.entry)
            await bus.publish(alert, received.origin)

        async def handle_batch(batch):
            for received in batch:
                await handle(received)

        if batch_size:
            return Service("test", [Subscription.batches("test", "measurement", handle_batch, batch_size)])
        return Service("test", [Subscription.each("test", "measurement", handle, concurrency=1)])

    return build


async def main():
    async def wait_while_held(received):
        hold = Path(os.environ["BANDWARDEN_HOLD"])
        print("working on", received.event.entry, flush=True)
        while hold.exists():
            await asyncio.sleep(0.02)

    async with connect(BusSettings()) as bus:
        runner = await Runner.prepare(bus, answering(wait_while_held), stop_on_signals())
        print("ready", flush=True)
        await runner.run()


if __name__ == "__main__":
    asyncio.run(main())
