import asyncio
import os
from pathlib import Path

import pytest

from bandwarden.bus.client import connect
from bandwarden.runtime.runner import Runner
from tests.support.processes import Daemon, NatsServer, run_cli


@pytest.fixture
def corpus():
    """The folder of files that real instruments wrote."""
    if not os.environ.get("BANDWARDEN_CORPUS"):
        pytest.skip("BANDWARDEN_CORPUS is not set")
    return Path(os.environ["BANDWARDEN_CORPUS"])


@pytest.fixture
def cli():
    return run_cli


@pytest.fixture
def nats_server(tmp_path_factory):
    server = NatsServer(tmp_path_factory.mktemp("nats")).start()
    yield server
    server.kill()


@pytest.fixture
async def bus(nats_server):
    async with connect(nats_server.settings()) as connected:
        await connected.ensure_streams()
        yield connected


@pytest.fixture
async def run_service(nats_server):
    """`stop = await run_service(build)` runs a copy of a service in this process; `await stop()` ends it."""
    stoppers = []

    async def start(build):
        stop, prepared = asyncio.Event(), asyncio.Event()

        async def run():
            try:
                async with connect(nats_server.settings()) as own_bus:
                    runner = await Runner.prepare(own_bus, build, stop)
                    prepared.set()
                    await runner.run()
            finally:
                prepared.set()

        async def stopper():
            stop.set()
            await task

        task = asyncio.create_task(run())
        await prepared.wait()
        if task.done():
            task.result()
        stoppers.append(stopper)
        return stopper

    yield start
    await asyncio.gather(*(stopper() for stopper in stoppers))


@pytest.fixture
def daemon(tmp_path_factory):
    """`daemon("serve", "emc", nats_url=...)` starts a command as a process, and waits until it is ready."""
    started = []

    def start(*arguments, **settings):
        started.append(Daemon(tmp_path_factory.mktemp("daemon") / "log", *arguments, **settings))
        return started[-1].start()

    yield start
    for each in reversed(started):
        if each.process:
            each.stop()
