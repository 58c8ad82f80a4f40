"""The test report of a plan with very many results."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pypdf
import tomli_w

from benchmarks.commands import BANDWARDEN, cost_of
from benchmarks.figures import Figure, Run, growth, require

_POINTS = 1001


def measure(run: Run) -> list[Figure]:
    """One run of each size: CPU time and peak memory vary little, and the full size takes minutes."""
    results, costs = run.sized(2000, at_least=10), []
    for count in (results // 10, results):
        plan = _write_plan(run.folder / str(count), count)
        costs.append(cost_of([BANDWARDEN, "check", plan, "--report", plan.with_name("report.pdf")]))
        pdf = pypdf.PdfReader(plan.with_name("report.pdf"))
        sections = max(len(item) for item in pdf.outline if isinstance(item, list))
        require(sections == count, f"the report has {sections} sections for {count} results")
    tenth, full = costs
    return [
        Figure(f"{results:,} results on {len(pdf.pages):,} pages: peak memory", full.peak_mb, "MB", at_most=500),
        growth("CPU time", "s", full.cpu_s, tenth.cpu_s),
    ]


def _write_plan(folder: Path, results: int) -> Path:
    """Each result has its own noisy trace, and so its own plot. One in ten fails."""
    folder.mkdir()
    noise, frequencies_mhz = np.random.default_rng(1), np.linspace(100, 150, _POINTS)
    limit = {"from": "100 MHz", "to": "150 MHz", "level": "-36 dBm"}
    test = {"clause": "7.1", "detector": "rms", "bandwidth": "100 kHz", "limit": [limit]}
    settings = {"rbw": "100 kHz", "detector": "rms", "uncertainty": "2.5 dB"}
    names = [f"port-{number}" for number in range(results)]
    for number, name in enumerate(names):
        levels_dbm = noise.normal(-70, 1, _POINTS)
        levels_dbm[noise.integers(10, _POINTS - 10)] = -50 if number % 10 else -25
        rows = map("{:.2f},{:.2f}\n".format, frequencies_mhz, levels_dbm)
        (folder / f"{name}.csv").write_text("Frequency (MHz),Level (dBm)\n" + "".join(rows))
    pack = {"id": "own", "version": "1", "title": "House limits", "test": dict.fromkeys(names, test)}
    measurements = [{"test": name, "file": f"{name}.csv", **settings} for name in names]
    plan = {"regulation": "own.toml", "equipment": {"name": "Simulated rack"}, "measurement": measurements}
    (folder / "own.toml").write_text(tomli_w.dumps(pack))
    (folder / "plan.toml").write_text(tomli_w.dumps(plan))
    return folder / "plan.toml"
