import runpy
from pathlib import Path

import numpy as np
import pytest

from bandwarden.files import opener_in_folder, read_original
from bandwarden.sentences.simulated import verdict_is_simulated
from bandwarden_acquisition.plans import measure_plan
from bandwarden_emc.judge import judge_plan

EXAMPLES = Path(__file__).parents[2] / "examples" / "transmitters"
NOT_PASSING = {
    "passing": {},
    "failing": {"spurious": "fail", "out-of-band": "fail"},
    "inconclusive": {"spurious": "inconclusive", "conducted": "inconclusive"},
}


def measured(folder):
    return measure_plan(read_original(folder / "plan.toml"), opener_in_folder(folder))


@pytest.mark.parametrize("name", NOT_PASSING)
def test_each_example_gives_the_outcome_that_it_is_named_for(name):
    verdict = judge_plan(measured(EXAMPLES / name)).verdict
    assert {result.test for result in verdict.results} == {"spurious", "out-of-band", "enclosure", "conducted"}
    assert {one.test: one.outcome for one in verdict.results if one.outcome != "pass"} == NOT_PASSING[name]
    assert verdict_is_simulated(verdict)
    assert sum(path.stat().st_size for path in (EXAMPLES / name).iterdir()) < 250_000


@pytest.mark.parametrize("name", NOT_PASSING)
def test_each_example_is_what_its_script_writes(tmp_path, name):
    script = runpy.run_path(str(EXAMPLES / "generate.py"))
    script["write_example"](tmp_path, name, script["TRANSMITTERS"][name])
    fresh, stored = measured(tmp_path), measured(EXAMPLES / name)
    assert fresh.plan.content.split() == stored.plan.content.split()
    for file_name, file in stored.files.items():
        for kept, made in zip(file.traces, fresh.files[file_name].traces, strict=True):
            # numpy does not promise the same random numbers in every release.
            assert np.median(np.abs(kept.levels - made.levels)) < 2
