"""A zone is measured again, with the same names for its places, after its case was opened."""

from bandwarden_interference.cases.building import build_cases
from bandwarden_interference.cases.findings import assess_survey
from tests.coverage.surveys import Draft
from tests.interference.cases.samples import day, decision

OVER, UNDER = 60, 30


def visited(*visits):
    """Each visit is a zone, a day and a field. The two zones' bearings cross east of A."""
    draft = Draft()
    for zone, number, field in visits:
        where = {"A": {"distance_m": 20_000, "compass": 90}, "B": {"distance_m": 50_000, "compass": 45}}[zone]
        for place in range(10):
            time = day(number).isoformat()
            draft.add(field, zone, place=place, time=time, signal="interferer", wanted_transmitter="off", **where)
    return assess_survey(draft.result())


def test_the_case_keeps_its_id():
    (before,) = build_cases(visited(("A", 0, OVER), ("B", 1, OVER)))
    (after,) = build_cases(visited(("A", 0, OVER), ("B", 1, OVER), ("A", 9, OVER)))
    assert after.id == before.id


def test_the_case_keeps_its_opening_time_whether_it_reopens_or_not():
    (first,) = build_cases(visited(("A", 0, OVER)))
    resolved = [decision(first.id, "resolved", day(5))]
    for field, reopening in ((OVER, [("open", day(9))]), (UNDER, [])):
        (case,) = build_cases(visited(("A", 0, OVER), ("A", 9, field)), decisions=resolved)
        history = [(change.state, change.time) for change in case.history]
        assert history == [("open", day(0)), ("resolved", day(5)), *reopening]
