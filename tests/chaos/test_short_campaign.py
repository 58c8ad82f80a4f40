import pytest

from tests.chaos.campaign import nothing_was_lost, run_campaign
from tests.chaos.faults import DECK, ONCE
from tests.support.deployment import PROGRAMS
from tests.support.postgres import find_programs


@pytest.mark.campaign
@pytest.mark.timeout(1800)
@pytest.mark.skipif(
    not find_programs() or not PROGRAMS["prom/alertmanager"][0], reason="needs PostgreSQL, Alertmanager"
)
async def test_every_acknowledged_measurement_has_one_archived_result_after_each_kind_of_fault(tmp_path):
    report = await run_campaign(tmp_path, len(DECK) + len(ONCE), seed=7)
    assert set(report["faults"]) == {*DECK, *ONCE}
    assert report["measurements"].keys() >= {"plan-measured", "place-measured", "sweep-measured"}
    assert report["against_a_calm_run"]["zones"]["calm"] and report["against_a_calm_run"]["cases"]["calm"]
    assert nothing_was_lost(report), report
