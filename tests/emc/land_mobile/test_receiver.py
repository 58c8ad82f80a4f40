import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.errors import BadInputError
from bandwarden_emc.land_mobile.readings.radiated import mean_sensitivity_dbuv_m
from tests.emc.land_mobile.bench import COLD, judge, result, says

TABLES_9_AND_10 = [
    *((kind, *row) for kind in "AD" for row in [(400, 27), (400.1, 28.5), (750, 28.5), (750.1, 30)]),
    ("B", 130, 18), ("B", 130.1, 19.5), ("B", 300, 19.5), ("B", 300.1, 21.5), ("B", 440, 21.5), ("B", 440.1, 23.5),
    ("B", 600, 23.5), ("B", 600.1, 25.5), ("B", 800, 25.5), ("B", 800.1, 28), ("B", 1000, 28),
]  # fmt: skip
BLOCKING_MHZ = (-10, -5, -2, -1, 1, 2, 5, 10)
DESIGN = {"local_oscillator": "181.4 MHz", "intermediate_frequencies": ["21.4 MHz"], "switching_range": "10 MHz"}


def sensitivity(level, radio=None, count=8, **keys):
    keys = {"readings": [f"{level} dBuV/m"] * count, "uncertainty": "3 dB"} | keys
    return result("sensitivity", radio=radio, **keys)


@pytest.mark.parametrize(("kind", "mhz", "limit"), TABLES_9_AND_10)
def test_sensitivity_may_reach_its_table_and_no_more(kind, mhz, limit):
    radio = {"antenna_class": kind, "frequency": f"{mhz} MHz"}
    assert [sensitivity(limit + step, radio).outcome for step in (0, 0.01)] == ["pass", "fail"]


@pytest.mark.parametrize(
    ("mhz", "length_cm", "limit"), [(150, 60, 13.479), (150, 79.9, 11.550), (150, 80, 19.5), (376, 21, 21.5)]
)
def test_class_c_is_corrected_only_while_the_antenna_is_short_for_its_frequency(mhz, length_cm, limit):
    radio = {"antenna_class": "C", "frequency": f"{mhz} MHz", "antenna_length": f"{length_cm} cm"}
    assert sensitivity(0, radio).limit == pytest.approx(limit, abs=0.001)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.floats(-20, 60), st.floats(0, 100))
def test_one_deaf_direction_costs_at_most_0_58_db(level, worse_db):
    assert -1e-9 <= mean_sensitivity_dbuv_m([level] * 7 + [level + worse_db]) - level <= 10 * math.log10(8 / 7) + 1e-9


def test_sensitivity_needs_8_directions_and_an_uncertainty_of_3_db():
    assert sensitivity(0, count=7).outcome == sensitivity(0, uncertainty="3.1 dB").outcome == "inconclusive"


@pytest.mark.parametrize(("change_db", "outcome"), [(7.5, "pass"), (7.51, "fail")])
def test_the_change_in_the_fixture_is_added_to_the_normal_sensitivity(change_db, outcome):
    normal = {"test": "sensitivity", "readings": ["18 dBuV/m"] * 8, "uncertainty": "3 dB"}
    cold = {"test": "sensitivity", **COLD, "change": f"{change_db} dB", "uncertainty": "3 dB"}
    assert judge(cold, normal).results[0].outcome == outcome
    assert judge(cold).outcome == "inconclusive"


# The search ends at 14. The changes after it lead to 13, 14, 13, 14, 13, 14, 13, 14, 13, 14, 13.
SEARCH = [(10, 0), (12, 1), (12, 0), (14, 1), (14, 1), (14, 1)]
TRACKING = [(13, 0), (14, 1), (14, 1), (14, 1)] * 5


def logged(trials):
    rows = [f"{angle},{level},{'yes' if ok else 'no'}" for angle in range(0, 360, 45) for level, ok in trials]
    files = {"log.csv": "\n".join(["Direction (deg),Level (dBuV/m),Received", *rows])}
    return result("sensitivity", trials="log.csv", files=files, uncertainty="3 dB")


def test_the_up_down_method_averages_the_levels_at_each_change():
    assert logged(SEARCH + TRACKING).measured == pytest.approx(13.5)


@pytest.mark.parametrize(
    ("trials", "words"),
    [
        (SEARCH + TRACKING[:19], "19 trials follow"),
        (SEARCH + TRACKING + [(13, 1)], "21 trials follow"),
        (SEARCH[:5], "never reaches"),
        (SEARCH[3:] + TRACKING, "must start where messages fail"),
        ([(11, 0), *SEARCH[1:], *TRACKING], "line 3 is at 12, where the method leads to 13"),
        ([*SEARCH, (13, 0), (13, 1), *TRACKING[2:]], "line 9 is at 13, where the method leads to 14"),
    ],
)
def test_a_log_that_departs_from_the_method_gives_no_level(trials, words):
    found = logged(trials)
    assert (found.outcome, says(found, words)) == ("inconclusive", True)


def test_in_the_other_tests_the_unwanted_level_moves_the_opposite_way():
    rows = [f"{khz},{90 - level},{ok}" for khz in (25, -25) for level, ok in SEARCH + TRACKING]
    files = {"log.csv": "\n".join(["Offset (kHz),Level (dBuV),Result", *rows])}
    found = result("selectivity", trials="log.csv", files=files, calibration="10 dB", uncertainty="4 dB")
    assert (found.outcome, found.measured) == ("pass", pytest.approx(86.5))


@pytest.mark.parametrize(
    ("count", "outcome"),
    [
        ({"bit_error_ratio": 1e-4, "duration": "3 min"}, "pass"),
        ({"bit_error_ratio": 1.01e-4, "duration": "3 min"}, "fail"),
        ({"bit_error_ratio": 0.0, "duration": "179 s"}, "inconclusive"),
        ({"messages": 100, "lost": 1}, "pass"),
        ({"messages": 100, "lost": 2}, "fail"),
        ({"messages": 99, "lost": 0}, "inconclusive"),
        ({"messages": 200, "lost": 2}, "pass"),
        ({"messages": 199, "lost": 2}, "fail"),
        ({"messages": 100, "lost": 0, "ratio": "90 dB"}, "inconclusive"),
    ],
)
def test_errors_are_counted_in_full_at_30_and_at_100_db(count, outcome):
    readings = [{"ratio": "30 dB", "messages": 100, "lost": 0}, {"ratio": "100 dB"} | count]
    assert result("high-level-errors", readings=readings, uncertainty="3 dB").outcome == outcome


@pytest.mark.parametrize(("spacing_khz", "least_db"), [(25, -8), (12.5, -12)])
def test_co_channel_rejection_lies_between_its_limit_and_zero(spacing_khz, least_db):
    def found(last_db, count=3):
        places = [(0, -5), (0.12 * spacing_khz, -6), (-0.12 * spacing_khz, last_db)][:count]
        readings = [{"offset": f"{khz} kHz", "ratio": f"{ratio} dB"} for khz, ratio in places]
        radio = {"channel_spacing": f"{spacing_khz} kHz"}
        return result("co-channel-rejection", radio=radio, readings=readings, uncertainty="4 dB")

    assert [found(each).outcome for each in (least_db - 0.1, least_db, 0, 0.1)] == ["fail", "pass", "pass", "fail"]
    assert (found(-1).measured, found(-1).margin) == (-6, 1)
    assert found(-5, count=2).outcome == "inconclusive"


def withstood(test, offsets_mhz, level, radio=None, **keys):
    readings = [{"offset": f"{offset} MHz", "level": level} for offset in offsets_mhz]
    return result(test, radio=radio, **{"readings": readings, "uncertainty": "3 dB"} | keys)


@pytest.mark.parametrize(
    ("test", "offsets_mhz", "spacing", "keys", "flat", "sloped"),
    [
        ("selectivity", (-0.025, 0.025), "25 kHz", {}, 75, 38.3),
        ("selectivity", (-0.0125, 0.0125), "12.5 kHz", {}, 65, 28.3),
        ("selectivity", (-0.025, 0.025), "25 kHz", COLD, 65, 28.3),
        ("selectivity", (-0.0125, 0.0125), "12.5 kHz", COLD, 55, 18.3),
        ("intermodulation", (-0.05, 0.05), "25 kHz", {}, 70, 33.3),
        ("blocking", BLOCKING_MHZ, "25 kHz", {}, 89, 52.3),
    ],
)
def test_a_level_must_be_withstood_at_every_offset(test, offsets_mhz, spacing, keys, flat, sloped):
    # The highest unwanted frequency is 50 MHz, then 100 MHz, where 20 log f is 40.
    for top_mhz, limit in ((50, flat), (100, sloped + 40)):
        radio = {"frequency": f"{top_mhz - offsets_mhz[-1]} MHz", "channel_spacing": spacing}
        found = [withstood(test, offsets_mhz, f"{limit - step} dBuV/m", radio, **keys) for step in (0, 0.01)]
        assert [each.outcome for each in found] == ["pass", "fail"]
        assert withstood(test, offsets_mhz[1:], "120 dBuV/m", radio, **keys).outcome == "inconclusive"


@pytest.mark.parametrize(("unwanted_mhz", "limit"), [(68, 75), (68.001, 74.950), (1000, 98.3)])
def test_the_switch_at_68_mhz_follows_the_unwanted_frequency(unwanted_mhz, limit):
    found = withstood("spurious-response", [unwanted_mhz - 160], "60 dBuV/m")
    assert (found.outcome, found.limit) == ("fail", pytest.approx(limit, abs=0.001))


@pytest.mark.parametrize(
    ("test", "offsets_mhz", "keys", "most_db"),
    [
        ("selectivity", (-0.025, 0.025), {}, 4), ("selectivity", (-0.025, 0.025), {"set_up": "radiated"}, 6),
        ("blocking", BLOCKING_MHZ, {}, 6), ("blocking", BLOCKING_MHZ, {"set_up": "fixture"}, 4),
        ("intermodulation", (-0.1, 0.1), {}, 3),
    ],
)  # fmt: skip
def test_the_uncertainty_allowed_depends_on_the_set_up(test, offsets_mhz, keys, most_db):
    found = [
        withstood(test, offsets_mhz, "120 dBuV/m", uncertainty=f"{most_db + step} dB", **keys) for step in (0, 0.1)
    ]
    assert [each.outcome for each in found] == ["pass", "inconclusive"]


def test_a_ratio_is_added_to_a_wanted_level_3_db_over_the_sensitivity_limit():
    assert withstood("selectivity", (-0.025, 0.025), "70 dB").measured == 19.5 + 3 + 70


def test_an_emf_needs_a_calibration_that_reaches_its_frequency():
    files = {"fixture.csv": "Frequency (MHz),Correction (dB)\n150,10\n170,14\n"}
    keys = {"files": files, "calibration": "fixture.csv"}
    assert withstood("selectivity", (-0.025, 0.025), "80 dBuV", **keys).measured == pytest.approx(92, abs=0.01)
    with pytest.raises(BadInputError, match="not extrapolated"):
        withstood("spurious-response", [42.8], "80 dBuV", **keys)
    with pytest.raises(BadInputError, match="needs the key 'calibration'"):
        withstood("selectivity", (-0.025, 0.025), "80 dBuV")


def test_spurious_responses_need_the_search_and_every_computed_frequency():
    def outcome(megahertz, searched=("155 MHz", "207.8 MHz"), radio=DESIGN):
        offsets_mhz = [each - 160 for each in megahertz]
        return withstood("spurious-response", offsets_mhz, "100 dBuV/m", radio, searched=list(searched)).outcome

    computed = [202.8, 341.4, 384.2]
    assert outcome(computed) == "pass"
    assert outcome(computed[1:]) == outcome(computed[:2]) == outcome(computed, radio={}) == "inconclusive"
    assert (
        outcome(computed, ("155.1 MHz", "207.8 MHz")) == outcome(computed, ("155 MHz", "207.7 MHz")) == "inconclusive"
    )


def test_a_blocking_reading_on_the_image_does_not_count():
    radio = DESIGN | {"local_oscillator": "160.5 MHz", "intermediate_frequencies": ["500 kHz"]}
    assert withstood("blocking", BLOCKING_MHZ, "120 dBuV/m", radio).outcome == "inconclusive"
    assert withstood("blocking", (*BLOCKING_MHZ, 1.1), "120 dBuV/m", radio).outcome == "pass"
