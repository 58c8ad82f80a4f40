from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.cases import Period
from bandwarden.geography import geodesy
from bandwarden.stations import Register
from bandwarden_interference.cases.building import build_cases, case_id_of
from tests.interference.cases.samples import SOURCE, day, decision, finding, station

A, B, C = finding("A", 180), finding("B", 240, measured=day(1)), finding("C", 130, measured=day(2))
ELSEWHERE = finding("D", 180, turned_deg=150, range_m=45e3)
NO_BEARING = {"bearing_deg": None, "bearing_sigma_deg": None, "status": "suspected"}


def zones_of(cases):
    return sorted(sorted(each.zone for each in case.findings) for case in cases)


def states_of(case):
    return [(change.state, change.time, change.by) for change in case.history]


def test_findings_on_one_channel_from_one_source_form_one_case():
    other_channel, offset = finding("E", 180, frequency_hz=722e6), finding("F", 200, frequency_hz=714.166e6)
    assert zones_of(build_cases([A, B, C, ELSEWHERE, other_channel, offset])) == [["A", "B", "C", "F"], ["D"], ["E"]]


def test_two_sources_seen_from_three_zones_each_are_told_apart():
    second = geodesy.destination(SOURCE, 90, 70e3)
    of_second = [finding(name, side, source=second) for name, side in (("X", 180), ("Y", 230), ("Z", 130))]
    assert zones_of(build_cases([A, B, C, *of_second])) == [["A", "B", "C"], ["X", "Y", "Z"]]


def test_neighbouring_zones_whose_bearings_diverge_each_say_so():
    cases = build_cases([A, ELSEWHERE])
    assert [case.no_position for case in cases] == ["diverging", "diverging"]
    assert all("the bearings diverge" in case.notes[0] for case in cases)


def test_a_field_under_the_threshold_opens_no_case_but_lends_its_bearing():
    under = finding("U", 250, status="below-threshold")
    assert build_cases([under]) == []
    (case,) = build_cases([A, under])
    assert case.position is not None
    assert case.items.zone == "A"


def test_a_finding_with_no_bearing_joins_a_case_nearby_and_not_one_far_away():
    near, far = finding("near", 170, **NO_BEARING), finding("far", 180, range_m=300e3, **NO_BEARING)
    assert zones_of(build_cases([A, near, far])) == [["A", "near"], ["far"]]


def test_a_case_records_who_changed_it_and_when():
    decisions = [decision(case_id_of(A), "resolved", day(4), "head"), decision(case_id_of(A), "reported", day(3))]
    (case,) = build_cases([A, B], decisions=decisions)
    assert states_of(case) == [
        ("open", day(0), None),
        ("reported", day(3), "duty officer"),
        ("resolved", day(4), "head"),
    ]


def test_only_interference_measured_after_the_resolution_reopens_a_case():
    def case_with(late):
        (case,) = build_cases([A, late], decisions=[decision(case_id_of(A), "resolved", day(5))])
        return case

    assert case_with(finding("late", 240, measured=day(5))).state == "resolved"
    assert case_with(finding("late", 240, measured=day(6), status="below-threshold")).state == "resolved"
    assert states_of(case_with(finding("late", 240, measured=day(6))))[-1] == ("open", day(6), None)
    lasting = finding("late", 240).model_copy(update={"exceeded": (Period(start=day(4), end=day(6)),)})
    assert states_of(case_with(lasting))[-1] == ("open", day(5), None)


def test_an_older_finding_does_not_rename_a_case_that_was_reported():
    (case,) = build_cases([A, B], decisions=[decision(case_id_of(B), "reported", day(3))])
    assert (case.id, case.state) == (case_id_of(B), "reported")


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.data())
def test_the_order_of_findings_and_decisions_does_not_matter(data):
    findings = [A, B, C, ELSEWHERE, finding("near", 170, **NO_BEARING)]
    decisions = [decision(case_id_of(A), state, day(1.5)) for state in ("reported", "resolved")]
    shuffled = data.draw(st.permutations(findings)), None, data.draw(st.permutations(decisions * 2))
    assert build_cases(*shuffled) == build_cases(findings, None, decisions)


def test_candidates_are_the_channels_other_stations_with_the_likeliest_first():
    register = Register(
        stations=(
            station("Off to the side", geodesy.destination(SOURCE, 90, 60e3), erp_dbm=80),
            station("At the crossing", geodesy.destination(SOURCE, 0, 1e3), erp_dbm=50),
            station("HILLTOP", SOURCE),
            station("Another channel", SOURCE, 722e6),
            station("Another continent", (10, 106)),
        )
    )
    (case,) = build_cases([A, B, C], register)
    ranked = [(each.name, each.inside_ellipse, each.fits_bearings) for each in case.candidates]
    assert ranked == [("At the crossing", True, True), ("Off to the side", False, False)]


def test_a_report_is_a_draft_that_names_what_it_lacks():
    (whole,) = build_cases([A])
    assert (whole.draft, whole.missing, whole.items.altitude_m) == (False, (), 0)
    lacking = finding("A", 180, altitude_m=None, wanted_field_dbuv_m=None, instruments=" ")
    (draft,) = build_cases([lacking])
    assert (draft.draft, draft.missing) == (True, ("altitude", "wanted-field", "instruments"))
    assert build_cases([lacking, B])[0].items.zone == "B"
