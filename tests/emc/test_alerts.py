from datetime import UTC, datetime
from itertools import permutations

import pytest

from bandwarden_emc.alerts import history_key, trial_of, with_trial
from bandwarden_emc.judge import judge_plan
from tests.emc.bench import measured, pack, sweep

FAIL, PASS, OPEN = (-20, "rms"), (-50, "rms"), (-20, "peak")


def plan(sequence, time=None, **modes):
    traces = [
        (sweep(100, 110, 101, level, 100e3, detector, time=time), {"mode": mode})
        for mode, (level, detector) in modes.items()
    ]
    judged = judge_plan(measured("t", traces, regulation=pack()), f"plan{sequence}")
    return judged.input_id, trial_of(judged, f"verdict{sequence}", sequence)


def cleared_by(*plans):
    history, published = None, []
    for plan_id, trial in plans:
        history = with_trial(history, plan_id, trial, "own")
        assert with_trial(history, plan_id, trial, "own") == history
        published += history.cleared_with(plan_id)
    return published


def test_a_later_pass_clears_the_same_alert_with_one_event_in_any_order_and_however_often():
    failure, retest = plan(1, a=FAIL, b=PASS), plan(2, a=PASS, c=FAIL)
    events = [event for order in permutations([failure, retest] * 2) for event in cleared_by(*order)]
    assert len(events) >= 24
    assert all(event == events[0] for event in events)
    assert (events[0].alert_key, events[0].revision) == (failure[1].alert.alert_key, 1)


@pytest.mark.parametrize("modes", [{"a": PASS}, {"a": PASS, "b": OPEN}, {"a": PASS, "b": FAIL}, {"c": PASS}])
def test_a_plan_that_does_not_pass_all_that_failed_clears_nothing(modes):
    assert cleared_by(plan(1, a=FAIL, b=FAIL), plan(2, **modes)) == []


def test_an_earlier_pass_clears_nothing_even_if_it_is_sent_again_or_sent_late():
    plan_id, earlier = plan(1, a=PASS)
    assert cleared_by((plan_id, earlier), plan(2, a=FAIL), (plan_id, earlier.model_copy(update={"sequence": 3}))) == []
    may, june = datetime(2026, 5, 1, tzinfo=UTC), datetime(2026, 6, 1, tzinfo=UTC)
    assert cleared_by(plan(1, june, a=FAIL), plan(2, may, a=PASS)) == []


def test_a_firing_alert_outlasts_any_number_of_other_plans():
    _, other = plan(2, b=PASS)
    others = [(f"other{number}", other) for number in range(210)]
    assert len(cleared_by(plan(1, a=FAIL), *others, plan(3, a=PASS))) == 1


def test_equipment_with_neither_name_nor_serial_has_no_history():
    assert history_key("lab", judge_plan(measured("t", [], regulation=pack(), equipment={})).verdict) is None
