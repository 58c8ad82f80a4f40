"""Sweeps published, judged and archived as fast as they go, against nats-py alone with the same bytes."""

from __future__ import annotations

import asyncio
import sys
import time
from collections.abc import Awaitable, Callable, Iterable, Sequence
from datetime import UTC, datetime, timedelta
from statistics import median
from typing import NamedTuple, TypeVar

import nats

from bandwarden.events.codec import encode
from bandwarden.events.monitoring import SweepMeasured
from benchmarks import bare_consumer
from benchmarks.cluster import REPLICAS, running_cluster
from benchmarks.commands import ROOT
from benchmarks.figures import Figure, Run, growth, progress, require
from benchmarks.network import INTERVAL_S, Network
from benchmarks.system import SPLIT, System, running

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
    stations, rounds = run.sized(1000, at_least=10), min(run.repeats, _ROUNDS)
    with running(run.folder / "full", **SPLIT) as system:
        laps, bare_s = asyncio.run(_race(system, stations, rounds, replicas=1))
    with running(run.folder / "tenth", **SPLIT) as system:
        tenths, _ = asyncio.run(_race(system, stations // 10, rounds, replicas=1))
    return [
        *_figures(laps, bare_s, stations, at_least=1.2),
        growth("time", "s", median(lap.wall_s for lap in laps), median(lap.wall_s for lap in tenths)),
        growth("memory", "MB", laps[-1].memory_mb, tenths[-1].memory_mb),
    ]


def measure_cluster(run: Run) -> list[Figure]:
    stations = run.sized(1000, at_least=10)
    with running_cluster(run.folder / "cluster", **SPLIT) as system:
        laps, bare_s = asyncio.run(_race(system, stations, min(run.repeats, _ROUNDS), REPLICAS))
    return _figures(laps, bare_s, stations, at_least=0.6)


def _figures(laps: list[_Lap], bare_s: list[float], stations: int, at_least: float) -> list[Figure]:
    count = stations * _SWEEPS_A_STATION
    rate, bare_rate = count / median(lap.wall_s for lap in laps), count / median(bare_s)
    cpu_us = {name: median(lap.cpu_s[name] for lap in laps) / count * 1e6 for name in laps[0].cpu_s}
    return [
        Figure(f"{count:,} sweeps, against bare nats-py", rate, "/s", bare_rate, at_least=at_least),
        *(Figure(f"CPU a sweep at full speed: {name}", value, "µs") for name, value in cpu_us.items()),
    ]


async def _race(system: System, stations: int, rounds: int, replicas: int) -> tuple[list[_Lap], list[float]]:
    """The two take turns on the same servers. Each station's first sweep, which sets the station up, is not timed."""
    network, laps, bare_s = Network(stations), [], []
    start = datetime.now(UTC).replace(minute=0, second=0) - timedelta(hours=1)

    def sweeps(numbers: range) -> _Sweeps:
        return [
            (network.sweep(station, number, start + timedelta(seconds=INTERVAL_S * number)), origin)
            for number in numbers
            for station, origin in enumerate(network.origins)
        ]

    await system.load_register(network.register())
    await _through_the_product(system, sweeps(range(1)))
    for first in range(1, rounds * _SWEEPS_A_STATION + 1, _SWEEPS_A_STATION):
        timed = sweeps(range(first, first + _SWEEPS_A_STATION))
        await system.wait_until_idle()
        laps.append(await _through_the_product(system, timed))
        await system.wait_until_idle()
        bare_s.append(await _through_bare_nats(system.nats_url, replicas, timed))
        progress(f"{len(timed):,} sweeps in {laps[-1].wall_s:.2f} s, and bare in {bare_s[-1]:.2f} s")
    return laps, bare_s


async def _through_the_product(system: System, sweeps: _Sweeps) -> _Lap:
    async with system.bus(spread_sweeps=True) as bus:
        total = system.sweeps_done() + len(sweeps)
        before_s, start_s = system.cpu_s() | {"publisher": time.process_time()}, time.perf_counter()
        await _pipelined(lambda each: bus.publish(*each), sweeps)
        await system.wait_for_sweeps(total)
        wall_s, after_s = time.perf_counter() - start_s, system.cpu_s() | {"publisher": time.process_time()}
    return _Lap(wall_s, {name: after_s[name] - before_s[name] for name in after_s}, sum(system.memory_mb().values()))


async def _through_bare_nats(url: str, replicas: int, sweeps: _Sweeps) -> float:
    """Into one stream of its own. The bytes are encoded before the clock starts."""
    messages = [(f"bare.{origin}.{sweep.key()}", encode(sweep)) for sweep, origin in sweeps]
    async with await nats.connect(url.split(",")) as client:
        jetstream = client.jetstream(timeout=60)
        await jetstream.add_stream(name=bare_consumer.STREAM, subjects=["bare.>"], num_replicas=replicas)
        command = [sys.executable, "-m", bare_consumer.__name__, url, str(len(messages))]
        consumer = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE, cwd=ROOT)
        require(consumer.stdout and await consumer.stdout.readline(), "the bare consumer did not start")
        start_s = time.perf_counter()
        await _pipelined(lambda each: jetstream.publish(*each), messages)
        require(consumer.stdout and await consumer.stdout.readline(), "the bare consumer did not finish")
        wall_s = time.perf_counter() - start_s
        await consumer.wait()
        await jetstream.delete_stream(bare_consumer.STREAM)
    return wall_s


async def _pipelined(publish: Callable[[T], Awaitable[object]], items: Iterable[T]) -> None:
    waiting = iter(items)

    async def lane() -> None:
        for item in waiting:
            await publish(item)

    await asyncio.gather(*(lane() for _ in range(_IN_FLIGHT)))
