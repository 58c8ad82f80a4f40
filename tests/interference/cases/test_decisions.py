from bandwarden.cases import Period
from bandwarden_interference.cases.building import build_cases, case_id_of, closed_case, site_of
from bandwarden_interference.cases.decisions import decide
from tests.interference.cases.samples import day, finding

A = finding("A", 180)


def resolved(findings, now, earlier=()):
    (case,) = build_cases(findings, None, earlier)
    return decide(case, "resolved", now, None, "chief", None)


def test_a_place_dated_next_year_reopens_nothing_and_a_new_measurement_still_does():
    misdated = A.model_copy(update={"exceeded": (*A.exceeded, Period(start=day(365), end=day(365)))})
    decision = resolved([misdated], day(1))
    assert build_cases([misdated], None, [decision])[0].state == "resolved"
    (case,) = build_cases([misdated, finding("B", 240, measured=day(2))], None, [decision])
    assert [(each.state, each.time) for each in case.history[1:]] == [("resolved", day(1)), ("open", day(2))]


def test_a_decision_follows_one_whose_clock_was_ahead():
    first = resolved([A], day(365))
    second = decide(build_cases([A], None, [first])[0], "open", day(1), None, "chief", None)
    assert build_cases([A], None, [second, first])[0].state == "open"


def test_a_decided_case_keeps_its_id_and_state_when_its_survey_is_renamed():
    emptied = A.model_copy(update={"status": "undetermined", "latitude_deg": None, "exceeded": ()})
    renamed = finding("Mended", 180)
    (case,) = build_cases([emptied, renamed], None, [resolved([A], day(1))])
    assert (case.id, case.state, case.findings) == (case_id_of(A), "resolved", (renamed,))
    site = site_of(build_cases([A])[0])
    assert closed_case(case.id, emptied, build_cases([emptied, renamed]), site).merged_into == case_id_of(renamed)


def test_a_decision_stays_at_its_site_when_another_zone_takes_the_name():
    elsewhere, moved = finding("A", 90, turned_deg=180), finding("A ‹2›", 180)
    cases = {case.findings: case for case in build_cases([elsewhere, moved], None, [resolved([A], day(1))])}
    assert (cases[moved,].id, cases[moved,].state) == (case_id_of(A), "resolved")
    assert (cases[elsewhere,].id != case_id_of(A), cases[elsewhere,].state) == (True, "open")


def test_a_login_goes_before_the_name_that_is_given():
    change = decide(build_cases([A])[0], "reported", day(1), "ana", "The minister", None).in_history()
    assert (change.by, change.authenticated, change.stated_by) == ("ana", True, "The minister")
