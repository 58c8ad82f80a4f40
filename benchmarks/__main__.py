"""python -m benchmarks [NAME ...] [--json]. It exits 1 if a target is missed, and 2 if a benchmark breaks."""

from __future__ import annotations

import argparse
import json
import os
import platform
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from benchmarks import (
    archive_bytes,
    check,
    documents,
    huge_trace,
    lists,
    overview,
    prediction,
    stations,
    survey,
    throughput,
    waterfall,
)
from benchmarks.commands import compile_bytecode
from benchmarks.figures import BenchmarkError, Figure, Run

BENCHMARKS: dict[str, Callable[[Run], list[Figure]]] = {
    "check-large": check.large,
    "check-small": check.small,
    "sweeps": throughput.measure,
    "cluster": throughput.measure_cluster,
    "stations": stations.measure,
    "wide-stations": stations.measure_wide,
    "archive-bytes": archive_bytes.measure,
    "survey": survey.measure,
    "prediction": prediction.measure,
    "lists": lists.measure,
    "overview": overview.measure,
    "waterfall": waterfall.measure,
    "huge-trace": huge_trace.measure,
    "pdf": documents.measure,
}


def main() -> int:
    options = _options()
    compile_bytecode()
    figures, broken = {}, {}
    for name in options.names or BENCHMARKS:
        print(name, file=sys.stderr, flush=True)
        with tempfile.TemporaryDirectory(prefix=".bench-", dir=options.folder) as folder:
            run = Run(Path(folder).resolve(), options.scale, options.seconds, options.repeats)
            try:
                figures[name] = BENCHMARKS[name](run)
            except BenchmarkError as error:
                broken[name] = str(error)
                print(f"  broke: {error}", file=sys.stderr)
    held = not broken and all(each.held is not False for found in figures.values() for each in found)
    setting = {"system": platform.platform(), "cores": os.cpu_count(), "python": platform.python_version()}
    setting |= {"scale": options.scale, "seconds": options.seconds}
    if options.json:
        results = {name: [each.as_json() for each in found] for name, found in figures.items()}
        print(json.dumps({**setting, "held": held, "broken": broken, "benchmarks": results}, indent=2))
    else:
        Console(width=150).print(_table(figures, broken))
        print(", ".join(f"{name} {value}" for name, value in setting.items()))
    return 2 if broken else int(not held)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(BENCHMARKS)}. Default: all.")
    parser.add_argument("--json", action="store_true", help="Print one JSON document.")
    parser.add_argument("--scale", type=float, default=1.0, help="Multiplies every size. The targets are set for 1.")
    parser.add_argument("--seconds", type=float, default=300.0, help="How long the stations run.")
    parser.add_argument("--repeats", type=int, default=5, help="Runs of each command, of which the median counts.")
    # The system's temporary folder may be in memory, where a sync costs nothing.
    parser.add_argument("--folder", type=Path, default=Path(), help="On the disk to measure. Default: this folder.")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {min(unknown)}: choose from {', '.join(BENCHMARKS)}")
    if min(options.scale, options.seconds, options.repeats) <= 0 or not options.folder.is_dir():
        parser.error("--scale, --seconds and --repeats must be above 0, and --folder must exist")
    return options


def _table(figures: dict[str, list[Figure]], broken: dict[str, str]) -> Table:
    table = Table("Benchmark", "Figure", "Measured", "Baseline", "Ratio", "Target", "Held", box=box.MARKDOWN)
    for name, found in figures.items():
        for each in found:
            bound = f"≥ {each.at_least}" if each.at_most is None else f"≤ {each.at_most:g}"
            table.add_row(
                name if each is found[0] else "",
                each.name,
                _amount(each.value, each.unit),
                _amount(each.baseline, each.unit),
                "" if each.ratio is None else f"{each.ratio:.2f}×",
                "" if each.held is None else bound + (f" {each.unit}" if each.ratio is None else "×"),
                {True: "yes", False: "NO", None: ""}[each.held],
            )
    for name in broken:
        table.add_row(name, "broke, as said above", "", "", "", "", "NO")
    return table


def _amount(value: float | None, unit: str) -> str:
    if value is None:
        return ""
    return f"{value:,.0f} {unit}" if abs(value) >= 100 else f"{value:.3g} {unit}"


if __name__ == "__main__":
    sys.exit(main())
