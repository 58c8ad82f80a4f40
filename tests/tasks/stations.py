"""Real stations in this process, each on a simulated analyser behind a socket."""

import asyncio
from contextlib import AsyncExitStack
from pathlib import Path

import pytest

from bandwarden.bus.client import connect
from bandwarden.events.monitoring import SweepMeasured
from bandwarden.files import OriginalFile, opener_in_folder
from bandwarden.tasks.giving import TaskOrder, give
from bandwarden.tasks.store import TaskStore
from bandwarden_acquisition.simulator import Line, Scene, dvbt_spectrum
from bandwarden_acquisition.simulator.makers import MAKERS
from bandwarden_acquisition.simulator.scpi import Hardware, SimulatedAnalyser
from bandwarden_acquisition.simulator.server import serving
from bandwarden_acquisition.station import tasked
from bandwarden_acquisition.station.conversion import Converter
from bandwarden_acquisition.station.publisher import Publisher
from tests.support.processes import eventually
from tests.support.streams import stored

SCENE = Scene((dvbt_spectrum(650e6, -60),), (Line(100e6, -40),))
CARRIER = {"start_hz": 99e6, "stop_hz": 101e6, "rbw_hz": 10e3}


def simulated_analyser(scene=SCENE):
    return serving(SimulatedAnalyser(scene, MAKERS["keysight"], Hardware(time_scale=1e-3), 0).answer)


def station_file(address, name="Roof", latitude=21.0, interval="200 ms", more=""):
    return (
        f'[station]\nname = "{name}"\nlatitude = {latitude}\nlongitude = 105.8\ninterval = "{interval}"\n'
        f'groups = ["North"]\n[analyser]\naddress = "{address}"\nstart = "630 MHz"\nstop = "670 MHz"\n'
        f'rbw = "100 kHz"\npoints = 201\nreference_level = "-30 dBm"\n{more}'
    )


@pytest.fixture
async def start_station(monkeypatch):
    """`stop = await start_station(settings)` returns after its first sweep."""
    monkeypatch.setattr(tasked, "POLL_S", 0.1)

    async def start(settings, scene=SCENE, **written):
        toml = station_file(running.enter_context(simulated_analyser(scene)), **written)
        converter = Converter(OriginalFile.of("station.toml", toml.encode()), opener_in_folder(Path()))
        bus, heard = await running.enter_async_context(connect(settings)), asyncio.Event()
        publisher = Publisher(bus, asyncio.Event(), lambda _: heard.set(), print)
        work = asyncio.create_task(tasked.run_station(publisher, converter, converter.plan.analyser, None))
        work.add_done_callback(lambda _: heard.set())

        async def stop():
            publisher.stop.set()
            await work

        running.push_async_callback(stop)
        await heard.wait()
        return stop

    async with AsyncExitStack() as running:
        yield start


async def ask(bus, **order):
    target = {} if "group" in order else {"origin": "roof"}
    return await give(bus, TaskOrder(**target | CARRIER | order), "chief")


async def reaching(bus, task, *states):
    """With no state named, any end."""

    async def reached():
        status = await (await TaskStore.open(bus)).status(task.origin, task.id)
        return status if status and (status.state in states if states else not status.is_open) else None

    return await eventually(reached)


async def known(bus, count):
    async def enough():
        return len(await (await TaskStore.open(bus)).stations()) >= count

    await eventually(enough)


async def sweeps_of(bus, origin="roof"):
    return [sweep for source, sweep in await stored(bus, SweepMeasured) if source == origin]
