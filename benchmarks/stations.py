"""A network of fixed stations in real time: its backlog, its memory, its alerts' delay, and what a sweep costs."""

from __future__ import annotations

import asyncio
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from benchmarks.figures import Figure, Run, growth, progress
from benchmarks.system import SPLIT, SWEEP_PATH, running
from benchmarks.traffic import Traffic, percentile

_SAMPLES = 150
_FLAT_WITHIN = 1.1


class _Sample(NamedTuple):
    backlog: int
    """Sweeps that are sent, and not yet both judged and archived."""
    memory_mb: dict[str, float]


class _Outcome(NamedTuple):
    seconds: float
    sweeps: int
    samples: list[_Sample]
    delays_s: list[float]
    cpu_s: dict[str, float]
    bus_bytes: int
    archive_bytes: int

    def fifth(self, number: int) -> list[_Sample]:
        return self.samples[(number - 1) * len(self.samples) // 5 : number * len(self.samples) // 5]

    def backlog(self, fifth: int) -> float:
        return mean(sample.backlog for sample in self.fifth(fifth))

    def memory_mb(self, fifth: int, names: tuple[str, ...] = SWEEP_PATH) -> float:
        return mean(sum(sample.memory_mb[name] for name in names) for sample in self.fifth(fifth))

    @property
    def cores(self) -> float:
        return sum(self.cpu_s.values()) / self.seconds


def measure(run: Run) -> list[Figure]:
    stations = run.sized(3000, at_least=10)
    full = asyncio.run(_operate(run.folder / "full", Traffic(stations, run.seconds), run.seconds))
    tenth = asyncio.run(_operate(run.folder / "tenth", Traffic(stations // 10, run.seconds / 5), run.seconds / 5))
    return [
        *_figures(full, stations, within_s=0.25),
        growth("CPU", "cores", full.cores, tenth.cores),
        growth("memory", "MB", full.memory_mb(5), tenth.memory_mb(5)),
    ]


def measure_wide(run: Run) -> list[Figure]:
    traffic = Traffic(run.sized(200, at_least=5), run.seconds, points=250_000, interval_s=10)
    outcome = asyncio.run(_operate(run.folder / "wide", traffic, run.seconds, pack_sweeps=True))
    return _figures(outcome, traffic.stations, within_s=1)


def _figures(full: _Outcome, stations: int, within_s: float) -> list[Figure]:
    alerts = f"{stations:,} stations for {full.seconds:g} s: 99 % of {len(full.delays_s):,} alerts within"
    return [
        Figure(alerts, percentile(full.delays_s, 99), "s", at_most=within_s),
        Figure("half of the alerts within", percentile(full.delays_s, 50), "s"),
        Figure("the slowest alert", full.delays_s[-1], "s"),
        *(Figure(f"mean backlog in fifth {fifth} of the run", full.backlog(fifth), "sweeps") for fifth in range(1, 6)),
        Figure("backlog's rise from fifth 2 to 5", full.backlog(5) - full.backlog(2), "sweeps", at_most=stations / 10),
        *(Figure(f"mean memory in fifth {fifth} of the run", full.memory_mb(fifth), "MB") for fifth in range(1, 6)),
        *(
            Figure(f"memory in fifth 5 against 4: {name}", full.memory_mb(5, (name,)), "MB", before_mb, _FLAT_WITHIN)
            for name in SWEEP_PATH
            for before_mb in [full.memory_mb(4, (name,))]
        ),
        *(Figure(f"CPU a sweep: {name}", cpu_s / full.sweeps * 1e6, "µs") for name, cpu_s in full.cpu_s.items()),
        Figure("a sweep on the network, and in the stream", full.bus_bytes / full.sweeps, "bytes"),
        Figure("a sweep in the archive", full.archive_bytes / full.sweeps, "bytes"),
    ]


async def _operate(folder: Path, traffic: Traffic, seconds: float, pack_sweeps: bool = False) -> _Outcome:
    samples: list[_Sample] = []
    with traffic.webhook() as url, running(folder, webhook_url=url, **SPLIT) as system:
        async with system.bus(spread_sweeps=True, pack_sweeps=pack_sweeps) as bus:
            await system.load_register(traffic.network.register())
            before_s = system.cpu_s()
            sending = asyncio.create_task(traffic.send(bus))
            while not (await asyncio.wait([sending], timeout=seconds / _SAMPLES))[0]:
                done = await asyncio.to_thread(system.sweeps_done)
                samples.append(_Sample(traffic.sent - done, system.memory_mb()))
                if len(samples) % (_SAMPLES // 5) == 0:
                    progress(
                        f"{traffic.sent:,} sweeps from {traffic.stations:,} stations, backlog {samples[-1].backlog}"
                    )
            await sending
            await system.wait_for_sweeps(traffic.sent)
            delays_s = await traffic.delays_s()
            cpu_s = {name: after_s - before_s[name] for name, after_s in system.cpu_s().items()}
            names = (*await bus.stream_names("sweep"), *await bus.stream_names("chunk"))
            bus_bytes = sum([(await bus.connection.jetstream.stream_info(name)).state.bytes for name in names])
    return _Outcome(seconds, traffic.sent, samples, delays_s, cpu_s, bus_bytes, system.archive_bytes())
