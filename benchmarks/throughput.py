"""Sweeps published, judged and archived as fast as they go, against nats-py alone with the same bytes."""

from __future__ import annotations

import asyncio
import sys
import time
from collections.abc import Awaitable, Callable, Iterable, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median
from typing import NamedTuple, TypeVar

import nats

from bandwarden.bus.subjects import Subject
from bandwarden.events.codec import encode
from bandwarden.events.monitoring import SweepMeasured
from benchmarks import bare_consumer
from benchmarks.commands import ROOT
from benchmarks.figures import Figure, Run, growth, progress, require
from benchmarks.network import INTERVAL_S, Network
from benchmarks.system import System, running
from tests.support.processes import NatsServer

T = TypeVar("T")

_IN_FLIGHT = 64
_SWEEPS_A_STATION = 20
_ROUNDS = 3

_Sweeps = Sequence[tuple[SweepMeasured, str]]


class _Lap(NamedTuple):
    wall_s: float
    cpu_s: dict[str, float]
    memory_mb: float


def measure(run: Run) -> list[Figure]:
    stations = run.sized(1000, at_least=10)
    count = stations * _SWEEPS_A_STATION
    rounds = min(run.repeats, _ROUNDS)
    laps, bare_s = asyncio.run(_race(run.folder / "full", stations, rounds))
    tenths, _ = asyncio.run(_race(run.folder / "tenth", stations // 10, rounds))
    wall_s = median(lap.wall_s for lap in laps)
    cpu_us = {name: median(lap.cpu_s[name] for lap in laps) / count * 1e6 for name in laps[0].cpu_s}
    return [
        Figure(f"{count:,} sweeps, against bare nats-py", count / wall_s, "/s", count / median(bare_s), at_least=0.4),
        *(Figure(f"CPU a sweep at full speed: {name}", value, "µs") for name, value in cpu_us.items()),
        growth("time", "s", wall_s, median(lap.wall_s for lap in tenths)),
        growth("memory", "MB", laps[-1].memory_mb, tenths[-1].memory_mb),
    ]


async def _race(folder: Path, stations: int, rounds: int) -> tuple[list[_Lap], list[float]]:
    """The two take turns. Each station's first sweep, which sets the station up, is not timed."""
    network, laps, bare_s = Network(stations), [], []
    start = datetime.now(UTC).replace(minute=0, second=0) - timedelta(hours=1)

    def sweeps(numbers: range) -> _Sweeps:
        return [
            (network.sweep(station, number, start + timedelta(seconds=INTERVAL_S * number)), origin)
            for number in numbers
            for station, origin in enumerate(network.origins)
        ]

    with running(folder) as system:
        await system.load_register(network.register())
        await _through_the_product(system, sweeps(range(1)))
        for first in range(1, rounds * _SWEEPS_A_STATION + 1, _SWEEPS_A_STATION):
            timed = sweeps(range(first, first + _SWEEPS_A_STATION))
            laps.append(await _through_the_product(system, timed))
            bare_s.append(await _through_bare_nats(folder / f"bare-{first}", timed))
            progress(f"{len(timed):,} sweeps in {laps[-1].wall_s:.2f} s, and bare in {bare_s[-1]:.2f} s")
    return laps, bare_s


async def _through_the_product(system: System, sweeps: _Sweeps) -> _Lap:
    async with system.bus() as bus:
        total = system.sweeps_done() + len(sweeps)
        before_s, start_s = system.cpu_s() | {"publisher": time.process_time()}, time.perf_counter()
        await _pipelined(lambda each: bus.publish(*each), sweeps)
        await system.wait_for_sweeps(total)
        wall_s, after_s = time.perf_counter() - start_s, system.cpu_s() | {"publisher": time.process_time()}
    return _Lap(wall_s, {name: after_s[name] - before_s[name] for name in after_s}, sum(system.memory_mb().values()))


async def _through_bare_nats(folder: Path, sweeps: _Sweeps) -> float:
    """On a server of its own with the same configuration. The bytes are encoded before the clock starts."""
    messages = [(str(Subject.of(SweepMeasured, origin, sweep.key())), encode(sweep)) for sweep, origin in sweeps]
    server = NatsServer(folder).start()
    try:
        async with await nats.connect(server.url) as client:
            jetstream = client.jetstream(timeout=60)
            await jetstream.add_stream(name=bare_consumer.STREAM, subjects=["bandwarden.sweep.>"])
            command = [sys.executable, "-m", bare_consumer.__name__, server.url, str(len(messages))]
            consumer = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE, cwd=ROOT)
            require(consumer.stdout and await consumer.stdout.readline(), "the bare consumer did not start")
            start_s = time.perf_counter()
            await _pipelined(lambda each: jetstream.publish(*each), messages)
            require(consumer.stdout and await consumer.stdout.readline(), "the bare consumer did not finish")
            wall_s = time.perf_counter() - start_s
            await consumer.wait()
    finally:
        server.kill()
    return wall_s


async def _pipelined(publish: Callable[[T], Awaitable[object]], items: Iterable[T]) -> None:
    waiting = iter(items)

    async def lane() -> None:
        for item in waiting:
            await publish(item)

    await asyncio.gather(*(lane() for _ in range(_IN_FLIGHT)))
