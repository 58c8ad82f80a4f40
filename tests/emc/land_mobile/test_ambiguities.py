import numpy as np
import pytest

from bandwarden.errors import BadInputError
from tests.emc.land_mobile.bench import judge, result, says, table

BETWEEN = [{"temperature": "36 °C"}, {"temperature": "14 °C"}, {"temperature": "-19 °C"}, {"supply": "low"}]


def sides(level):
    return [{"offset": offset, "level": level} for offset in ("25 kHz", "-25 kHz")]


@pytest.mark.parametrize("condition", BETWEEN)
@pytest.mark.parametrize(
    ("test", "readings", "meets_both", "meets_extreme", "meets_neither"),
    [
        ("adjacent-channel-power", sides, "-70 dBc", "-65 dBc", "-64.9 dBc"),
        ("selectivity", sides, "82.4 dBuV/m", "72.4 dBuV/m", "72.3 dBuV/m"),
        ("sensitivity", lambda level: [level] * 8, "19.5 dBuV/m", "25.5 dBuV/m", "25.6 dBuV/m"),
    ],
)
def test_only_an_extreme_temperature_earns_the_extreme_limit(
    condition, test, readings, meets_both, meets_extreme, meets_neither
):
    def outcome(level, **keys):
        return result(test, readings=readings(level), uncertainty="3 dB", **keys).outcome

    outcomes = [outcome(level, **condition) for level in (meets_both, meets_extreme, meets_neither)]
    assert outcomes == ["pass", "inconclusive", "fail"]
    assert outcome(meets_extreme, temperature="55 °C") == "pass"


def test_power_read_on_a_site_that_is_too_warm_is_open_and_the_rest_is_still_judged():
    power = {"test": "radiated-power", "readings": ["37 dBm"] * 8, "uncertainty": "3 dB"}
    error = {"test": "frequency-error", "measured": "160.0021 MHz", "uncertainty": "10 Hz"}
    verdict = judge(power, error, radio={"average_power": "37 dBm"}, conditions={"temperature": "36 °C"})
    assert [each.outcome for each in verdict.results] == ["inconclusive", "fail"]


@pytest.mark.parametrize(("field", "outcome"), [(15.2, "pass"), (15.4, "inconclusive"), (27.1, "fail")])
def test_a_class_that_its_length_contradicts_decides_only_where_both_classes_agree(field, outcome):
    """Class A allows 27.0. At 45 cm the antenna is of class C, which allows 19.5 − 20 log(65 / 40) = 15.28."""
    radio = {"antenna_class": "A", "antenna_length": "45 cm"}
    found = result("sensitivity", radio=radio, readings=[f"{field} dBuV/m"] * 8, uncertainty="3 dB")
    assert (found.outcome, found.limit, says(found, "class C")) == (outcome, 27.0, True)


@pytest.mark.parametrize(("count", "outcome"), [(4, "inconclusive"), (8, "pass")])
def test_a_measurement_that_is_pasted_twice_counts_once(count, outcome):
    measurement = {"test": "sensitivity", "readings": ["15 dBuV/m"] * count, "uncertainty": "3 dB"}
    assert judge(measurement, measurement).outcome == outcome


def test_one_file_under_two_set_ups_counts_for_the_first():
    ms = np.arange(-20, 600) / 10
    files = {"r.csv": table("Time (ms),Power (dBm)", ms, np.where(ms < 5, 37, -40))}
    highest = {"test": "release-time", "file": "r.csv", "uncertainty": "5 %"}
    verdict = judge(highest, highest | {"power_setting": "lowest"}, radio={"lowest_power": "1 W"}, files=files)
    assert [each.measurements for each in verdict.results] == [(1,)]
    assert {"power_setting": "lowest"} in [item.condition for item in verdict.missing if item.test == "release-time"]


def test_a_full_count_settles_what_a_short_one_left_open_but_hides_no_failure():
    def outcome(lost):
        full = [{"ratio": ratio, "messages": 100, "lost": 0} for ratio in ("30 dB", "100 dB")]
        short = {"ratio": "100 dB", "messages": 20, "lost": lost}
        return result("high-level-errors", readings=[*full, short], uncertainty="3 dB").outcome

    assert (outcome(0), outcome(2)) == ("pass", "fail")


def test_a_tail_just_over_minus_50_dbc_fails_once_the_record_shows_a_quiet_end():
    ms = np.arange(-20, 600) / 10
    files = {"r.csv": table("Time (ms),Power (dBm)", ms, np.select([ms < 4, ms <= 30], [37, -11], -15))}
    found = result("release-time", files=files, file="r.csv", uncertainty="5 %")
    assert (found.outcome, found.margin) == ("fail", pytest.approx(-0.010))


def test_noise_that_touches_minus_50_dbc_is_no_failure():
    ms = np.arange(-20, 600) / 10
    noise_dbm = np.where(ms == 30, -12.5, -18 + 4 * np.sin(7 * ms))
    files = {"r.csv": table("Time (ms),Power (dBm)", ms, np.where(ms < 4, 37, noise_dbm))}
    assert result("release-time", files=files, file="r.csv", uncertainty="5 %").outcome == "inconclusive"


@pytest.mark.parametrize(
    ("uncertainty", "outcome"), [(1e-7, "pass"), ("1e-7", "pass"), ("±5E-8", "pass"), (1.1e-7, "inconclusive")]
)
def test_a_frequency_error_may_be_an_offset_with_table_2s_bare_ratio(uncertainty, outcome):
    found = result("frequency-error", offset="-1.7 kHz", uncertainty=uncertainty)
    assert (found.outcome, found.margin) == (outcome, 300)


@pytest.mark.parametrize(
    ("test", "keys", "words"),
    [
        ("frequency-error", {"measured": "300 Hz"}, 'offset = "300 Hz"'),
        ("frequency-error", {"measured": "160 MHz", "offset": "1 Hz"}, "one of the two"),
        ("frequency-error", {"measured": "160 MHz", "uncertainty": "1.2.3e-7"}, "unknown unit"),
        ("frequency-error", {"voltage": "10.8 V"}, "of: supply."),
        ("frequency-error", {"condition": "extreme"}, "of: temperature."),
        ("frequency-error", {"supply": "nominal"}, '"normal", "low", "high"'),
        ("radiated-power", {"measured": "37 dBm"}, "of: readings."),
        ("attack-time", {"measured": "12 ms"}, "of: file."),
        ("spurious", {"standby": True}, "of: mode."),
        ("high-level-errors", {"readings": [{"level": "30 dB"}]}, "of: ratio."),
    ],
)
def test_a_guess_by_analogy_is_told_the_right_key(test, keys, words):
    with pytest.raises(BadInputError) as refusal:
        result(test, **keys)
    assert words in str(refusal.value)
