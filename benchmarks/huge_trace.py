"""Other stations' alerts, while one source sends a huge plan or a huge sweep again and again."""

from __future__ import annotations

import asyncio
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from bandwarden.bus.client import connect
from bandwarden.events.monitoring import Site, SweepMeasured
from bandwarden.events.verdicts import PlanJudged
from bandwarden.files import opener_in_folder, read_original
from bandwarden.inputs.size_limits import MAX_TRACE_POINTS
from bandwarden.settings import BusSettings
from bandwarden.traces import Trace
from bandwarden_acquisition.plans import measure_plan
from benchmarks.check import write_scan
from benchmarks.commands import ROOT
from benchmarks.figures import Figure, Run, require
from benchmarks.system import running
from benchmarks.traffic import Traffic, percentile

_SECONDS = 20


def measure(run: Run) -> list[Figure]:
    plan_points, sweep_points = run.sized(5_000_000, 1000), min(run.sized(MAX_TRACE_POINTS, 1000), MAX_TRACE_POINTS)
    plan = write_scan(run.folder / "scan", plan_points, rbw_hz=500)
    figures = []
    for kind, points, argument in (("plan", plan_points, plan), ("sweep", sweep_points, sweep_points)):
        traffic = Traffic(run.sized(200, at_least=5), min(_SECONDS, run.seconds))
        delays_s, done = asyncio.run(_disturbed(run.folder / kind, traffic, kind, str(argument)))
        name = f"beside {done} {kind}s of {points:,} points: 99 % of {len(delays_s)} alerts within"
        figures.append(Figure(name, percentile(delays_s, 99), "s", at_most=1))
    return figures


async def _disturbed(folder: Path, traffic: Traffic, kind: str, argument: str) -> tuple[list[float], int]:
    with traffic.webhook() as url, running(folder, webhook_url=url) as system:
        command, pipe = [sys.executable, "-m", __name__, system.nats_url, kind, argument], asyncio.subprocess.PIPE
        source = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe, cwd=ROOT)
        try:
            require(source.stdout and await source.stdout.readline(), f"the huge {kind} was not made")
            async with system.bus() as bus:
                await system.load_register(traffic.network.register())
                await traffic.send(bus)
        finally:
            done = len((await source.communicate(b"stop\n"))[0].splitlines())
        require(source.returncode == 0, f"the huge {kind} was not sent")
        await system.wait_for_sweeps(traffic.sent + (done if kind == "sweep" else 0))
        return await traffic.delays_s(), done


async def _send_until_told(url: str, kind: str, argument: str) -> None:
    """Runs in a process of its own. It prints a line when it is ready, and one for each event that it has sent."""
    if kind == "plan":
        plan = measure_plan(read_original(Path(argument)), opener_in_folder(Path(argument).parent))
    else:
        axis_hz = np.linspace(470e6, 862e6, int(argument))
        trace = Trace(frequencies_hz=axis_hz, levels=np.random.default_rng(1).normal(-90, 1, axis_hz.size), unit="dBm")
        sweep = SweepMeasured.of(Site(name="Huge", simulated=True), trace, datetime.now(UTC))
    print("ready", flush=True)
    told, number = asyncio.ensure_future(asyncio.to_thread(sys.stdin.readline)), 0
    async with connect(BusSettings.model_validate({"nats_url": url})) as bus:
        while not (number and told.done()):
            number += 1
            if kind == "plan":
                origin = f"lab-{number}"
                await bus.wait_for(PlanJudged, origin, await bus.publish(plan, origin), timeout_s=120)
            else:
                await bus.publish(sweep.model_copy(update={"time": datetime.now(UTC)}), "huge")
            print(number, flush=True)
            await asyncio.wait([told], timeout=2)


if __name__ == "__main__":
    asyncio.run(_send_until_told(*sys.argv[1:]))
