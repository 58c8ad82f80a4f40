"""Steady, simulated work from a rig, a van and a fixed station. Each notes the ids that the server acknowledged."""

import asyncio
import itertools
from collections import defaultdict
from datetime import UTC, datetime

import numpy as np

from bandwarden.errors import UnavailableError
from bandwarden.events.codec import decode, encode, event_id
from bandwarden.events.monitoring import Site, SweepMeasured
from bandwarden.files import OriginalFile, opener_in_folder, opener_of_files, read_original, write_atomically
from bandwarden.traces import Trace
from bandwarden_acquisition.plans import measure_plan
from bandwarden_acquisition.surveys import survey_events
from bandwarden_acquisition.surveys.simulated import write_border_survey

PLAN = """regulation = "vn-dvbt"
[equipment]
name = "Simulated {name}"
frequency = "650 MHz"
power = "1 kW"
[[measurement]]
test = "spurious"
file = "trace.csv"
rbw = "100 kHz"
detector = "rms"
"""


def plans(source):
    """Every third fails and so raises an alert. Every twentieth is larger than one message."""
    for number in itertools.count():
        frequencies_mhz = np.linspace(1001, 1101, 40_001 if number % 20 == 19 else 1001)
        level_dbm = -20 if number % 3 == 0 else -60
        rows = "".join(f"{frequency:.4f},{level_dbm}\n" for frequency in frequencies_mhz)
        trace = OriginalFile.of("trace.csv", f"Frequency (MHz),Level (dBm)\n{rows}".encode())
        plan = OriginalFile.of("plan.toml", PLAN.format(name=f"{source} {number}").encode())
        yield measure_plan(plan, opener_of_files([trace]))


def surveys(folder):
    for seed in itertools.count(1):
        path = write_border_survey(folder / str(seed), seed)
        path.write_text(path.read_text().replace('name = "', f'name = "{seed} ', 1))
        yield from survey_events(read_original(path), opener_in_folder(path.parent))


def sweeps():
    site, random = Site(name="Simulated station", simulated=True), np.random.default_rng(1)
    while True:
        levels = random.normal(10, 0.5, 1001)
        trace = Trace(frequencies_hz=np.linspace(600e6, 700e6, 1001), levels=levels, unit="dBuV/m", rbw_hz=100e3)
        yield SweepMeasured.of(site, trace, datetime.now(UTC))


class Load:
    def __init__(self, folder=None):
        """With a folder, each source keeps a copy of what it has sent, as it would keep its files."""
        self.acknowledged = defaultdict(set)
        self.origins = {}
        """By id, in the order of the acknowledgements."""
        self._folder = folder
        self._stop = asyncio.Event()
        self._senders = []

    def send(self, bus, origin, events, per_second):
        self._senders.append(asyncio.create_task(self._keep_sending(bus, origin, events, per_second)))

    def copy_of(self, identity):
        return decode((self._folder / identity).read_bytes())

    async def stop(self):
        self._stop.set()
        await asyncio.gather(*self._senders)

    async def _keep_sending(self, bus, origin, events, per_second):
        while not self._stop.is_set():
            event = await asyncio.to_thread(next, events)
            if self._folder:
                payload = encode(event)
                write_atomically(self._folder / event_id(origin, payload), payload)
            identity = await publish_until_acknowledged(bus, event, origin)
            self.acknowledged[event.TYPE].add(identity)
            self.origins[identity] = origin
            await asyncio.sleep(1 / per_second)


async def publish_until_acknowledged(bus, event, origin):
    while True:
        try:
            return await bus.publish(event, origin)
        except UnavailableError:
            await asyncio.sleep(0.5)
