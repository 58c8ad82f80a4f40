"""Land mobile measurements that were not made as the regulation asks."""

import numpy as np
import pytest

from tests.emc.land_mobile.bench import COLD, judge, result, table
from tests.emc.land_mobile.test_keying import ALL_THREE, record, timed

MS = np.arange(-2000, 6001) / 100
SCAN = {"rbw": "1 MHz", "detector": "peak", "uncertainty": "5 dB"}


def kinds(found):
    return {fault.kind for fault in found.faults}


@pytest.mark.parametrize("test", ["attack-time", "transients"])
@pytest.mark.parametrize(("rises_ms", "is_early"), [(-5, True), (-1.5, True), (0, False)])
def test_a_carrier_that_is_up_before_key_on_is_invalid(test, rises_ms, is_early):
    text = record(np.interp(MS, [rises_ms, rises_ms + 2], [-40, 37]), ms=MS)
    found = timed(test, text, uncertainty=ALL_THREE, key_on="0 ms")
    assert ("up-before-key-on" in kinds(found)) == is_early
    assert test == "transients" or found.outcome == ("inconclusive" if is_early else "pass")


@pytest.mark.parametrize(("falls_ms", "floor_dbm"), [(-0.2, -40), (-3, -40), (-12, -40), (-12, 20)])
def test_a_carrier_that_is_down_before_key_off_is_invalid(falls_ms, floor_dbm):
    power_dbm = np.interp(MS, [falls_ms, falls_ms + 2, 5, 6], [37, floor_dbm, floor_dbm, -60])
    found = timed("release-time", record(power_dbm, ms=MS))
    assert (found.outcome, "down-before-key-off" in kinds(found)) == ("inconclusive", True)


def test_a_time_between_two_samples_is_a_bound():
    ms = np.arange(-20, 120) / 2
    early, late = (timed("release-time", record(np.where(ms < end, 37, -40), ms=ms)) for end in (5.2, 30.2))
    assert (early.outcome, early.bound, early.measured) == ("pass", "upper", 0.0055)
    assert result("frequency-error", offset="1 Hz", uncertainty="3 Hz").bound is None
    assert (late.outcome, late.bound, late.measured) == ("fail", "lower", 0.030)


@pytest.mark.parametrize(
    ("conditions", "outcome"), [({"fixture_loss": "45 dB"}, "fail"), ({"supply_drift": "9 %"}, "inconclusive")]
)
def test_a_frequency_error_fails_where_the_check_cannot_explain_it(conditions, outcome):
    assert (
        judge({"test": "frequency-error", "offset": "5 kHz", "uncertainty": "3 Hz"}, conditions=conditions).outcome
        == outcome
    )


def test_an_extreme_sensitivity_is_as_invalid_as_the_normal_one_that_it_rests_on():
    normal = {"test": "sensitivity", "readings": ["10 dBuV/m"] * 8, "uncertainty": "3 dB", "distance": "1 m"}
    cold = {"test": "sensitivity", "change": "1 dB", "uncertainty": "3 dB", **COLD}
    assert [each.outcome for each in judge(normal, cold).results] == ["inconclusive"] * 2


@pytest.mark.parametrize(("measured_dbm", "limit_dbc"), [(25, -62), (16, -57)])
def test_the_adjacent_floor_follows_the_higher_of_the_rated_and_the_measured_power(measured_dbm, limit_dbc):
    power = {"test": "radiated-power", "readings": [f"{measured_dbm} dBm"] * 8, "uncertainty": "6 dB"}
    sides = [{"offset": offset, "level": "-58 dBc"} for offset in ("-25 kHz", "25 kHz")]
    adjacent = {"test": "adjacent-channel-power", "readings": sides, "uncertainty": "3 dB"}
    found = judge(power, adjacent, radio={"power": "20 dBm"}).results[1]
    assert found.limit == pytest.approx(limit_dbc, abs=0.02)


@pytest.mark.parametrize(("level_dbm", "outcome"), [(-20, "fail"), (-60, "pass")])
def test_a_reading_past_the_required_scan_can_fail(level_dbm, outcome):
    mhz = np.linspace(20, 5000, 499)
    files = {"s.csv": table("Frequency (MHz),Level (dBm)", mhz, np.where(mhz == 4450, level_dbm, -80))}
    assert result("receiver-spurious", files=files, file="s.csv", **SCAN).outcome == outcome


@pytest.mark.parametrize(("line_dbm", "skirt_dbm", "count"), [(-20, -60, 1), (-40, -60, 0), (-20, -20, 0)])
def test_a_line_too_near_the_carrier_to_be_judged_is_named_beside_the_outcome(line_dbm, skirt_dbm, count):
    khz = np.arange(-120, 121) / 2
    files = {"s.csv": table("Frequency (kHz),Level (dBm)", 160e3 + khz, np.where(khz == 50, line_dbm, skirt_dbm))}
    verdict = judge({"test": "spurious", "file": "s.csv", **SCAN, "rbw": "1 kHz"}, files=files)
    assert verdict.outcome == "inconclusive"
    assert sum("160.05 MHz" in note for note in verdict.notes) == count


def test_a_radio_that_is_declared_not_to_mute_fails():
    assert judge(declarations={"mutes_on_unlock": False}).outcome == "fail"
    assert judge(declarations={"mutes_on_unlock": False}, radio={"role": "receiver"}).results == ()


def test_the_contents_of_the_report_are_missing_until_they_are_stated():
    def unstated(conditions, declarations, **keys):
        power = {"test": "radiated-power", "readings": ["37 dBm"] * 8, "uncertainty": "6 dB", **keys}
        missing = judge(power, conditions=conditions, declarations=declarations).missing
        return [item.text.split()[2].strip(",") for item in missing if item.text.startswith("The key")]

    assert unstated({}, {}) == ["temperature", "test_signals", "distance", "height", "polarisation"]
    site = {"temperature": "23 °C", "distance": "10 m", "height": "1.5 m"}
    assert unstated(site, {"test_signals": "D-M3"}, polarisation="vertical") == []
