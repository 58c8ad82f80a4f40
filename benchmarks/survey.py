"""`bandwarden survey` on the simulated border survey, repeated further and further north with new sweeps."""

from __future__ import annotations

import csv
import json
from itertools import count
from pathlib import Path

from bandwarden_acquisition.surveys.simulated import write_border_survey
from benchmarks.commands import BANDWARDEN, median_costs, python
from benchmarks.figures import Figure, Run, growth, require

_SHIFT_DEG = 0.005
_LOADTXT = """
import csv, pathlib, sys, numpy
folder = pathlib.Path(sys.argv[1])
for row in csv.DictReader((folder / "places.csv").open()):
    numpy.loadtxt(folder / row["file"], delimiter=",", skiprows=1)
"""


def measure(run: Run) -> list[Figure]:
    places = run.sized(1000, at_least=20)
    full, tenth = (_write_survey(run.folder / str(size), size) for size in (places, places // 10))
    commands = [[BANDWARDEN, "survey", each, "--json"] for each in (full, tenth)]
    survey, smaller, loadtxt = median_costs([*commands, python(_LOADTXT, full.parent)], run.repeats)
    result = json.loads(survey.output)
    evaluated = sum(len(zone["places"]) + len(zone["interferer_places"]) for zone in result["zones"])
    require(evaluated == places, f"{evaluated} of {places} places were evaluated")
    return [
        Figure(f"{places:,} places, against numpy.loadtxt", survey.wall_s, "s", loadtxt.wall_s, at_most=2),
        Figure("CPU time", survey.cpu_s, "s", loadtxt.cpu_s),
        growth("time", "s", survey.wall_s, smaller.wall_s),
        growth("memory", "MB", survey.peak_mb, smaller.peak_mb),
    ]


def _write_survey(folder: Path, places: int) -> Path:
    survey, rows = write_border_survey(folder), []
    for copy in count(1):
        with write_border_survey(folder / str(copy), seed=copy).with_name("places.csv").open() as log:
            for row in csv.DictReader(log):
                latitude = f"{float(row['latitude']) + copy * _SHIFT_DEG:.6f}"
                rows.append(row | {"zone": f"{row['zone']} {copy}", "file": f"{copy}/{row['file']}"})
                rows[-1]["latitude"] = latitude
        if len(rows) >= places:
            break
    with (folder / "places.csv").open("w", newline="") as log:
        writer = csv.DictWriter(log, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows[:places])
    return survey
