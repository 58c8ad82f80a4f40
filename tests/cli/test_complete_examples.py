import tomllib

import pytest

from bandwarden.files import opener_in_folder, read_original
from bandwarden_acquisition.plans import measure_plan
from bandwarden_emc.judge import judge_plan
from tests.cli.test_plan_commands import EXAMPLES, REGULATIONS
from tests.cli.test_up import start_system
from tests.emc.land_mobile.bench import verdict_of


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    system = start_system(tmp_path_factory.mktemp("lab"), "--profile", "lab")
    yield system
    system.stop()


@pytest.mark.parametrize("regulation", REGULATIONS)
def test_the_bus_gives_the_verdict_that_check_gives(lab, cli, regulation):
    plan = EXAMPLES / regulation / "plan.toml"
    sent, checked = cli("submit", plan, "--wait", *lab.nats, "--json"), cli("check", plan, "--json")
    assert (sent.returncode, sent.stdout, sent.json["conformant"]) == (0, checked.stdout, True)


@pytest.mark.parametrize("regulation", REGULATIONS)
def test_every_measurement_is_needed(regulation):
    folder = EXAMPLES / regulation
    files = {path.name: path.read_bytes() for path in folder.iterdir() if path.name != "plan.toml"}
    plan = tomllib.loads((folder / "plan.toml").read_text(encoding="utf-8"))
    for test in dict.fromkeys(each["test"] for each in plan["measurement"]):
        own = [each for each in plan["measurement"] if each["test"] == test]
        for removed in own:
            verdict = verdict_of(plan | {"measurement": [each for each in own if each is not removed]}, files)
            is_missing = any(item.test == test for item in verdict.missing)
            assert is_missing or verdict.outcome == "inconclusive", removed
        verdict = verdict_of(plan | {"measurement": own}, files)
        assert (verdict.outcome, [item for item in verdict.missing if item.test == test]) == ("pass", [])


def test_the_adjacent_channels_are_plotted_with_their_limit():
    path = EXAMPLES / "qcvn-44" / "plan.toml"
    judged = judge_plan(measure_plan(read_original(path), opener_in_folder(path.parent)))
    (plot,) = [each for each in judged.plots if judged.verdict.results[each.result].test == "adjacent-channel-power"]
    limits = [(*(curve.x - 160e6), *curve.y) for curve in plot.curves if curve.role == "limit"]
    assert limits == [(-16750, -8250, -60, -60), (8250, 16750, -60, -60)]
