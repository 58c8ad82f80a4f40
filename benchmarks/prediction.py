"""`bandwarden predict coverage` as a whole process, with its three exports, on simulated hills."""

from __future__ import annotations

import json
from pathlib import Path

from bandwarden.geography.geodesy import Position, destination
from bandwarden.terrain.simulated import write_simulated_terrain
from benchmarks.commands import BANDWARDEN, Command, median_costs
from benchmarks.figures import Figure, Run, require

_CENTRE = Position(21.5, 105.5)
_SPACING_M = 18e3


def measure(run: Run) -> list[Figure]:
    """All stations share one channel and lie close together, so each must be weighed against the others."""
    radials, radius_km = run.sized(360, at_least=8), run.sized(45, at_least=2)
    write_simulated_terrain(run.folder / "terrain", _CENTRE, 3e3 * radius_km + 5e3, step_m=90, relief_m=70)

    def command(stations: int) -> Command:
        register = _write_register(run.folder / f"{stations}.csv", stations, _SPACING_M * radius_km / 45)
        size = ["--radials", str(radials), "--radius", f"{radius_km} km", "--step", "100 m"]
        places = ["--terrain", run.folder / "terrain", "--out", run.folder / f"maps-{stations}"]
        return [BANDWARDEN, "predict", "coverage", register, *size, *places, "--json"]

    counts = (1, 2, 10, 20)
    one, two, ten, twenty = costs = median_costs([command(count) for count in counts], run.repeats)
    for count, cost in zip(counts, costs, strict=True):
        maps = json.loads(cost.output)["stations"]
        is_whole = all(each["covered_km2"] and not each["unknown_km2"] for each in maps)
        require(len(maps) == count and is_whole, f"not all of {count} stations got a whole map")
        require(all(len(each["interferers"]) == count - 1 for each in maps), "an interferer was left out")
    return [
        Figure(f"a map of {radials} radials to {radius_km} km at 100 m", one.wall_s, "s", at_most=3),
        Figure("its CPU time", one.cpu_s, "s"),
        Figure("its peak memory", one.peak_mb, "MB", at_most=500),
        Figure("10 stations against 1, CPU time", ten.cpu_s, "s", one.cpu_s, at_most=10),
        Figure("20 stations against 2, CPU time", twenty.cpu_s, "s", two.cpu_s, at_most=10),
        Figure("20 stations against 2, memory", twenty.peak_mb, "MB", two.peak_mb, at_most=10),
    ]


def _write_register(path: Path, count: int, spacing_m: float) -> Path:
    rows = ["name,latitude,longitude,channel,erp (kW),antenna height (m),mode"]
    for number in range(count):
        latitude_deg, longitude_deg = destination(_CENTRE, 137.5 * number, spacing_m * number**0.5)
        rows.append(f"Simulated {number},{latitude_deg:.5f},{longitude_deg:.5f},43,2,150,DVB-T 64-QAM 2/3")
    path.write_text("\n".join(rows))
    return path
