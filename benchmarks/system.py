"""The whole product as `bandwarden up` runs it, and what can be read from outside of how it is doing."""

from __future__ import annotations

import asyncio
import json
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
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
_PATIENCE_S = 120


class System:
    def __init__(self, folder: Path, ready: dict[str, Any]) -> None:
        self.folder, self.nats_url, self.console_url = folder, ready["nats"], ready["console"]
        self._services = ready["services"]
        pids = {"nats": ready["nats_pid"]} | {name: each["pid"] for name, each in self._services.items()}
        self._processes = {name: psutil.Process(pids[name]) for name in SWEEP_PATH}

    @asynccontextmanager
    async def bus(self) -> AsyncIterator[Bus]:
        async with connect(BusSettings.model_validate({"nats_url": self.nats_url})) as bus:
            yield bus

    def cpu_s(self) -> dict[str, float]:
        return {name: sum(process.cpu_times()[:2]) for name, process in self._processes.items()}

    def memory_mb(self) -> dict[str, float]:
        return {name: process.memory_info().rss / 1e6 for name, process in self._processes.items()}

    def archive_bytes(self) -> int:
        return (self.folder / "archive.sqlite").stat().st_size

    def sweeps_done(self) -> int:
        """Those that are both judged and archived."""
        judged = self._metric("interference", 'bandwarden_sweeps_total{outcome="judged"}')
        return min(judged, self._metric("archive", 'bandwarden_archive_appended_total{stream="sweep"}'))

    async def wait_for_sweeps(self, count: int) -> None:
        await _reach(self.sweeps_done, count, "sweeps were judged and archived")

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


async def _reach(read: Callable[[], int], count: int, what: str) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    while (done := await asyncio.to_thread(read)) < count:
        require(time.monotonic() < deadline, f"only {done} of {count} {what}")
        await asyncio.sleep(0.03)


@contextmanager
def running(folder: Path, **settings: object) -> Iterator[System]:
    folder.mkdir(exist_ok=True)
    ports = ("--port", free_port(), "--http-port", free_port())
    up = Daemon(folder / "up.log", "up", "--json", "--data", folder, *ports, **settings)
    try:
        yield System(folder, json.loads(up.start().ready_line()))
    except psutil.NoSuchProcess:
        raise BenchmarkError(f"a service died: {up.log()[-2000:]}") from None
    finally:
        up.stop()
