"""`bandwarden check` on a simulated scan, whose one spur is over the limit by a known amount."""

from __future__ import annotations

import json
import math
from pathlib import Path

import numpy as np

from benchmarks.commands import BANDWARDEN, Command, Cost, median_costs, python
from benchmarks.figures import Figure, Run, growth, require

_START_HZ = 1.1e9
_REFERENCE_HZ = 100e3
_SPUR_DBM = -20.0
_LOADTXT = "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)"
_PLAN = """\
regulation = "vn-dvbt"

[equipment]
name = "Simulated transmitter"
frequency = "650 MHz"
power = "1 kW"

[[measurement]]
test = "spurious"
file = "scan.csv"
rbw = "{rbw_hz:.0f} Hz"
detector = "rms"
"""


def large(run: Run) -> list[Figure]:
    points = run.sized(2_000_000, at_least=10_000)
    full, tenth = (write_scan(run.folder / str(size), size, rbw_hz=1e3) for size in (points, points // 10))
    commands = [_check(full), python(_LOADTXT, full.with_name("scan.csv")), _check(tenth)]
    check, loadtxt, smaller = median_costs(commands, run.repeats)
    _require_the_spur(check)
    _require_the_spur(smaller)
    return [
        Figure(f"{points:,} points, against numpy.loadtxt", check.wall_s, "s", loadtxt.wall_s, at_most=1.5),
        Figure("CPU time", check.cpu_s, "s", loadtxt.cpu_s),
        Figure("peak memory", check.peak_mb, "MB", at_most=500),
        growth("time", "s", check.wall_s, smaller.wall_s),
        growth("memory", "MB", check.peak_mb, smaller.peak_mb),
    ]


def small(run: Run) -> list[Figure]:
    plan = write_scan(run.folder / "small", 1001, rbw_hz=_REFERENCE_HZ)
    commands = [_check(plan), python("import numpy; from pydantic import BaseModel")]
    check, imports = median_costs(commands, 3 * run.repeats)
    _require_the_spur(check)
    return [
        Figure("1,001 points, against importing numpy and pydantic", check.wall_s, "s", imports.wall_s, at_most=1.8),
        Figure("CPU time", check.cpu_s, "s", imports.cpu_s),
    ]


def write_scan(folder: Path, points: int, rbw_hz: float) -> Path:
    """One point for each RBW. In a narrow RBW the spur is over the limit only once it is summed. Returns the plan."""
    levels_dbm = np.random.default_rng(1).normal(-90, 1, points)
    spur_points = round(_REFERENCE_HZ / rbw_hz)
    levels_dbm[points // 2 : points // 2 + spur_points] = _SPUR_DBM - 10 * math.log10(spur_points)
    rows = map("{:.0f},{:.2f}\n".format, (_START_HZ + rbw_hz * np.arange(points)).tolist(), levels_dbm.tolist())
    folder.mkdir()
    with (folder / "scan.csv").open("w") as file:
        file.write("Frequency (Hz),Level (dBm)\n")
        file.writelines(rows)
    (folder / "plan.toml").write_text(_PLAN.format(rbw_hz=rbw_hz))
    return folder / "plan.toml"


def _check(plan: Path) -> Command:
    return [BANDWARDEN, "check", plan, "--json"]


def _require_the_spur(cost: Cost) -> None:
    result = json.loads(cost.output)["results"][0]
    is_right = result["outcome"] == "fail" and abs(result["measured"] - _SPUR_DBM) < 1
    require(is_right, f"a spur of {_SPUR_DBM} dBm gave {result['outcome']} at {result['measured']}")
