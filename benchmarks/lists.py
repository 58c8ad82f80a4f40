"""The console's and the API's lists over HTTP, on a large archive against one a hundredth of its size."""

from __future__ import annotations

import sys
import time
from datetime import timedelta
from pathlib import Path
from statistics import median

import httpx

from benchmarks import archive_filling
from benchmarks.commands import Cost, cost_of
from benchmarks.figures import Figure, Run, growth, progress, require
from benchmarks.system import running

_API = "/api/v1"
_LISTS = (
    f"{_API}/records",
    f"{_API}/records?cursor={{cursor}}",
    f"{_API}/records?until={{middle}}",
    f"{_API}/records?type=alert-raised&current=true",
    f"{_API}/records?place=station-7",
    f"{_API}/records?channel=23&outcome=cleared",
    f"{_API}/records?origin=station-7&equipment=Tower+2",
    f"{_API}/records?origin=station-7&outcome=cleared&limit=10",
    f"{_API}/records?origin=station-7&current=true&limit=10",
    f"{_API}/records?origin=_network",
    f"{_API}/sources",
    "/",
    "/records",
    "/records?type=sweep-measured&place=station-7&until={middle}",
    "/cases?state=open",
    "/sources",
    "/stations/station-7",
)


def measure(run: Run) -> list[Figure]:
    large = run.sized(1_000_000, at_least=4000)
    small = max(large // 100, 1000)
    with (
        running(run.folder / "large") as large_system,
        running(run.folder / "small") as small_system,
        httpx.Client(trust_env=False, timeout=60) as client,
    ):
        # After the start, at which a service would first copy the whole archive to its empty bus.
        full, tenth = _fill(run.folder / "large", large), _fill(run.folder / "tenth", large // 10)
        _fill(run.folder / "small", small)
        figures = []
        for path in _LISTS:
            urls = large_system.console_url + _halfway(path, large), small_system.console_url + _halfway(path, small)
            rounds = [[_time_ms(client, url) for url in urls] for _ in range(1 + 6 * run.repeats)]
            large_ms, small_ms = (median(times) for times in zip(*rounds[1:], strict=True))
            figures.append(Figure(path, large_ms, "ms", small_ms, at_most=2))
    worst = max(figures, key=lambda figure: figure.ratio or 0)
    return [
        Figure(f"{large:,} records against {small:,}: the worst list", worst.value, "ms", worst.baseline, at_most=2),
        *figures,
        Figure("time to fill, against a tenth of the size", full.wall_s, "s", tenth.wall_s, at_most=11),
        growth("memory to fill", "MB", full.peak_mb, tenth.peak_mb),
    ]


def _fill(folder: Path, records: int) -> Cost:
    progress(f"appending {records:,} records")
    cost = cost_of([sys.executable, "-m", archive_filling.__name__, folder, str(records)])
    require(int(cost.output) == records, f"{int(cost.output)} of {records} records were appended")
    return cost


def _halfway(path: str, records: int) -> str:
    middle = archive_filling.START + timedelta(seconds=records // 2)
    return path.format(middle=f"{middle:%Y-%m-%dT%H:%M:%S}", cursor=f"{middle.timestamp() * 1e6:.0f}_0")


def _time_ms(client: httpx.Client, url: str) -> float:
    start_s = time.perf_counter()
    response = client.get(url)
    elapsed_s = time.perf_counter() - start_s
    has_rows = "station-" in response.text or "Interference on" in response.text
    require(response.status_code == 200 and has_rows, f"{url} gave {response.status_code}: {response.text[:300]}")
    return elapsed_s * 1e3
