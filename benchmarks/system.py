"""The whole product as `bandwarden up` runs it, and what can be read from outside of how it is doing."""

from __future__ import annotations

import asyncio
import json
import math
import os
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

import psutil

from bandwarden.bus.client import Bus, connect
from bandwarden.files import OriginalFile
from bandwarden.register.store import RegisterStore
from bandwarden.settings import BusSettings
from bandwarden.stations import Register
from benchmarks.figures import BenchmarkError, require
from tests.support.processes import Daemon, free_port

SWEEP_PATH = ("nats", "interference", "archive")
SPLIT = {"sweep_streams": int(os.environ.get("BANDWARDEN_SWEEP_STREAMS", 4))}
"""The hub's setting for a large network."""
_PATIENCE_S = 120
_IDLE_CORES = 0.15


class System:
    def __init__(
        self,
        folder: Path,
        nats_url: str,
        services: dict[str, Any],
        servers: dict[str, list[int]],
        console_url: str = "",
    ) -> None:
        self.folder, self.nats_url, self.console_url, self._services = folder, nats_url, console_url, services
        pids = servers | {name: [each["pid"]] for name, each in services.items() if name in SWEEP_PATH}
        self._processes = {name: [psutil.Process(pid) for pid in each] for name, each in pids.items()}

    @asynccontextmanager
    async def bus(self, **settings: object) -> AsyncIterator[Bus]:
        async with connect(BusSettings.model_validate({"nats_url": self.nats_url, **settings})) as bus:
            yield bus

    def cpu_s(self) -> dict[str, float]:
        """With their children, since PostgreSQL works in those."""
        return {name: sum(map(_cpu_s, each)) for name, each in self._processes.items()}

    def memory_mb(self) -> dict[str, float]:
        return {name: sum(one.memory_info().rss for one in each) / 1e6 for name, each in self._processes.items()}

    def archive_bytes(self) -> int:
        return (self.folder / "archive.sqlite").stat().st_size

    def sweeps_done(self) -> int:
        """Those that are both judged and archived."""
        judged = self._metric("interference", 'bandwarden_sweeps_total{outcome="judged"}')
        return min(judged, self._metric("archive", 'bandwarden_archive_appended_total{stream="sweep"}'))

    async def wait_for_sweeps(self, count: int) -> None:
        await _reach(self.sweeps_done, count, "sweeps were judged and archived")

    async def wait_until_idle(self) -> None:
        """So that work left from one lap, such as the stations' checkpoints, does not slow the next."""
        before_s, deadline = -math.inf, time.monotonic() + _PATIENCE_S
        while (now_s := sum(self.cpu_s().values())) - before_s > _IDLE_CORES and time.monotonic() < deadline:
            before_s = now_s
            await asyncio.sleep(1)

    async def load_register(self, register: Register) -> None:
        """Returns once the interference service judges by it."""
        async with self.bus() as bus:
            await RegisterStore(bus).replace(register, OriginalFile.of("simulated.csv", b""))
        handled = 'bandwarden_messages_total{consumer="interference-cases",outcome="handled"}'
        await _reach(lambda: self._metric("interference", handled), 1, "registers were taken in")

    def _metric(self, service: str, name: str) -> int:
        with build_opener(ProxyHandler({})).open(self._services[service]["metrics"]) as response:
            lines = response.read().decode().splitlines()
        return next((int(float(line.split()[-1])) for line in lines if line.startswith(name)), 0)


def _cpu_s(process: psutil.Process) -> float:
    total_s = sum(process.cpu_times()[:4])
    for child in process.children():
        with suppress(psutil.NoSuchProcess):
            total_s += sum(child.cpu_times()[:2])
    return total_s


async def _reach(read: Callable[[], int], count: int, what: str) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    while (done := await asyncio.to_thread(read)) < count:
        require(time.monotonic() < deadline, f"only {done} of {count} {what}")
        await asyncio.sleep(0.06)


@contextmanager
def running(folder: Path, **settings: object) -> Iterator[System]:
    folder.mkdir(exist_ok=True)
    ports = ("--port", free_port(), "--http-port", free_port())
    up = Daemon(folder / "up.log", "up", "--json", "--data", folder, *ports, **settings)
    try:
        ready = json.loads(up.start().ready_line())
        yield System(folder, ready["nats"], ready["services"], {"nats": [ready["nats_pid"]]}, ready["console"])
    except psutil.NoSuchProcess:
        raise BenchmarkError(f"a service died: {up.log()[-2000:]}") from None
    finally:
        up.stop()
