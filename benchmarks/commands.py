"""The time and memory of whole processes."""

from __future__ import annotations

import compileall
import json
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.figures import require
from tests.support.processes import environment

ROOT = Path(__file__).parent.parent
BANDWARDEN = Path(sysconfig.get_path("scripts"), "bandwarden")

Command = Sequence[str | Path]

# A child inherits its parent's peak memory, so a bare interpreter starts it and reports on it.
_STOPWATCH = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
cpu_s, peak = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(f"\\n[{time.perf_counter() - start}, {cpu_s}, {peak / 1e6}]", file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float
    output: bytes


def compile_bytecode() -> None:
    """As an installer does, and whatever PYTHONDONTWRITEBYTECODE says."""
    for folder in (ROOT / "shared", ROOT / "services", sysconfig.get_path("purelib")):
        compileall.compile_dir(folder, quiet=2)


def python(code: str, *arguments: str | Path) -> Command:
    return [sys.executable, "-c", code, *arguments]


def cost_of(command: Command) -> Cost:
    stopwatch = [sys.executable, "-S", "-c", _STOPWATCH, *command]
    done = subprocess.run(stopwatch, capture_output=True, cwd=ROOT, env=environment())
    errors = done.stderr.decode(errors="replace")
    # A verdict of fail is 1, and of inconclusive 3.
    require(done.returncode in (0, 1, 3) and "Traceback" not in errors, f"{command[:2]} failed: {errors[-2000:]}")
    wall_s, cpu_s, peak_mb = json.loads(errors.splitlines()[-1])
    return Cost(wall_s, cpu_s, peak_mb, done.stdout)


def median_costs(commands: Sequence[Command], repeats: int) -> list[Cost]:
    """They take turns, so that a busy moment falls on all alike."""
    rounds = [[cost_of(command) for command in commands] for _ in range(repeats)]
    return [
        Cost(
            median(run.wall_s for run in runs),
            median(run.cpu_s for run in runs),
            max(run.peak_mb for run in runs),
            runs[-1].output,
        )
        for runs in zip(*rounds, strict=True)
    ]
