"""Rehearsals. `make rehearsals` runs this file: every dialect, coupler and seed on a clean transmitter."""

import itertools
import sys
import tempfile
from collections import Counter
from pathlib import Path

from bandwarden_acquisition.simulator.makers import MAKERS
from bandwarden_workflows.rig.acquiring import acquire
from bandwarden_workflows.rig.simulated_bench import Rehearsal

OUTPUT_TESTS = {"vn-dvbt": ("spurious", "out-of-band"), "tcn-68-246": ("spurious", "out-of-band", "muting")}
GRID = list(itertools.product(OUTPUT_TESTS, MAKERS, (30, 40, 50, 60), range(10)))


def rehearse(folder, plan_text, **rehearsal):
    (folder / "plan.toml").write_text(plan_text)
    return acquire(folder / "plan.toml", None, folder / "out", simulated=Rehearsal(**rehearsal))


def outcomes_behind_a_coupler(regulation, dialect, coupler_db, seed):
    """Of the tests at the output of a clean 1 kW transmitter."""
    plan = f'regulation = "{regulation}"\n[equipment]\nfrequency = "650 MHz"\npower = "1 kW"\n'
    for test in OUTPUT_TESTS[regulation]:
        plan += f'[[measurement]]\ntest = "{test}"\ncorrections = ["{coupler_db} dB"]\n'
    with tempfile.TemporaryDirectory() as folder:
        results = rehearse(Path(folder), plan, dialect=dialect, seed=seed).verdict.results
    return {result.test: result.outcome for result in results}


if __name__ == "__main__":
    counts = Counter()
    for regulation, dialect, coupler_db, seed in sorted(GRID, key=lambda case: case[-1]):
        outcomes = outcomes_behind_a_coupler(regulation, dialect, coupler_db, seed)
        print(regulation, dialect, f"{coupler_db} dB", f"seed {seed}", outcomes, flush=True)
        counts.update((regulation, test, coupler_db, outcome) for test, outcome in outcomes.items())
    for key, count in sorted(counts.items()):
        print(*key, count)
    sys.exit(any(key[-1] == "fail" for key in counts))
