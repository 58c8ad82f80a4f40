"""Measurements that were not made as the regulation asks. The traces are drawn from the tables' own figures."""

from datetime import UTC, datetime
from math import log10

import numpy as np
import pytest
from pytest import approx

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden_emc.judge import judge_plan
from tests.emc.bench import against, measured, pack, result, sweep, table, trace, verdict

KILOWATT = {"frequency": "650 MHz", "power": "1 kW"}
SMALL = {"frequency": "650 MHz", "power": "20 W"}
MHZ = np.linspace(637.9, 662.1, 12101)
QUIET_MAINS = sweep(0.1, 31, 501, 20, 9e3, "peak", unit="dBuV")


def dvbt(power_dbm, beside_dbc=-125.0, part=slice(None), detector="rms", **settings):
    """7.61 MHz of flat spectrum, and a flat level in 4 kHz beside it."""
    levels = power_dbm + np.where(np.abs(MHZ - 650) < 3.795, 10 * log10(4 / 7590), beside_dbc)
    return trace(MHZ[part], levels[part], 4e3, detector, nbw_hz=4e3, **settings)


def mask(*measurements, equipment=KILOWATT, **options):
    return result("out-of-band", measurements, equipment=equipment, **options)


def flat(level, **settings):
    return sweep(99, 111, 241, level, 100e3, "peak", **settings)


def told(judged):
    return judged.outcome, sorted({fault.kind for fault in judged.faults})


@pytest.mark.parametrize(
    ("power_dbm", "is_valid"), [(30, False), (56.9, False), (57.1, True), (62.9, True), (63.1, False)]
)
def test_a_channel_power_over_3_db_from_the_declared_one_cannot_pass(power_dbm, is_valid):
    judged = mask(dvbt(power_dbm))
    assert told(judged) == (("pass", []) if is_valid else ("inconclusive", ["power-off"]))
    assert (judged.margin is not None) == is_valid


@pytest.mark.parametrize("equipment", [KILOWATT, SMALL])
@pytest.mark.parametrize("detector", ["rms", "peak"])
def test_a_forgotten_coupler_shows_in_two_half_sweeps_too(equipment, detector):
    halves = [dvbt(13, part=part, detector=detector) for part in (slice(6100), slice(6000, None))]
    assert told(mask(*halves, equipment=equipment)) == ("inconclusive", ["power-off"])


def test_a_failure_stands_where_the_power_cannot_explain_it():
    assert told(mask(dvbt(30, -100))) == ("fail", ["power-off"])
    # 20 W is 43 dBm, and its mask ends at -66 dBm.
    assert mask(dvbt(33, -90), equipment=SMALL).outcome == "fail"
    assert mask(dvbt(53, -114), equipment=SMALL).outcome == "inconclusive"
    assert mask(dvbt(53, -100), equipment=SMALL).outcome == "fail"


def test_a_trace_that_lacks_its_coupler_does_not_fail_the_one_that_has_it():
    assert told(mask(dvbt(30), dvbt(60))) == ("inconclusive", ["power-off"])


@pytest.mark.parametrize("regulation", ["vn-dvbt", "tcn-68-246"])
@pytest.mark.parametrize("equipment", [KILOWATT, SMALL, KILOWATT | {"measured_power": "1 kW"}])
@pytest.mark.parametrize(("detector", "level"), [("rms", -110), ("peak", -110), ("rms", 0)])
def test_a_transmitter_that_is_off_neither_passes_nor_fails(regulation, equipment, detector, level):
    noise = sweep(629, 671, 4201, level, 30e3, detector)
    assert told(mask(noise, equipment=equipment, regulation=regulation)) == ("inconclusive", ["no-channel"])


def test_an_output_filter_does_not_turn_noise_into_a_channel():
    response = table({630: -100, 646: -100, 646.2: 0, 653.8: 0, 654: -100, 670: -100}, "s21")
    noise = sweep(637, 663, 2601, -100, 30e3, "rms")
    assert told(mask(noise, filter=response, measured_power="1 kW")) == ("inconclusive", ["no-channel"])


def test_a_power_meter_makes_an_uncalibrated_path_valid_only_for_a_ratio():
    assert told(mask(dvbt(10), measured_power="900 W")) == ("pass", [])
    assert told(mask(dvbt(10), equipment=KILOWATT | {"measured_power": "900 W"})) == ("pass", [])
    assert told(mask(dvbt(10), measured_power="400 W")) == ("inconclusive", ["meter-off", "power-off"])
    assert told(mask(dvbt(10), equipment=SMALL, measured_power="20 W")) == ("inconclusive", ["power-off"])


def test_the_analogue_mask_stands_on_its_own_trace_when_the_path_is_uncalibrated():
    mhz = np.linspace(629, 671, 3361)

    def judged(beside_dbc, **keys):
        # 0 dBm in the channel, so peak sync is 2.5 dBm. At 30 dBW the mask ends at -81.5 dB.
        levels = np.where(np.abs(mhz - 650) < 3.5, 10 * log10(50 / 7000), 2.5 + beside_dbc)
        return mask(trace(mhz, levels, 50e3, "rms", nbw_hz=50e3), regulation="tcn-68-246", **keys)

    assert told(judged(-79)) == ("inconclusive", ["power-off"])
    assert [judged(dbc, measured_power="1 kW").outcome for dbc in (-79, -84)] == ["fail", "pass"]


@pytest.mark.parametrize(("measured_power", "limit_dbm"), [("58 dBm", -32), ("62 dBm", -30)])
def test_a_limit_follows_the_less_favourable_of_the_declared_and_the_measured_power(measured_power, limit_dbm):
    for key in ("measured_power", "reference"):
        judged = against(pack(level="-90 dBc"), flat(-40), equipment=KILOWATT, **{key: measured_power})
        assert judged.limit == approx(limit_dbm)


def test_the_channel_power_of_a_mask_is_a_measured_power_for_the_other_tests():
    line = (sweep(300, 300.1, 101, -67, 4e3, "rms"), {"test": "spurious"})
    outcomes = [verdict("out-of-band", [dvbt(dbm), line], equipment=KILOWATT).results[1].outcome for dbm in (60, 58)]
    assert outcomes == ["inconclusive", "fail"]


@pytest.mark.parametrize("conditions", [{"site_certificate_valid": False}, {"nsa": "Not met"}, {"vswr_ok": "no"}])
def test_a_check_that_the_plan_records_as_not_met_makes_any_regulation_s_result_invalid(conditions):
    for level in (-60, 0):
        assert told(against(pack(detector="peak"), flat(level), head={"conditions": conditions})) == (
            "inconclusive",
            ["check-not-met"],
        )
    assert against(pack(), flat(-60), head={"conditions": {"rain": False, "nsa_met": True}}).outcome == "pass"


@pytest.mark.parametrize(
    ("until", "outcome"),
    [("2025-03-14", "pass"), ("2025-03-13", "inconclusive"), ("13.03.2025", "inconclusive"), ("03/2025", "pass")],
)
def test_a_calibration_is_held_against_the_day_of_the_measurement(until, outcome):
    head = {"instrument": [{"name": "Analyser", "calibrated_until": until}]}
    assert against(pack(), flat(-60, time=datetime(2025, 3, 14, 23, tzinfo=UTC)), head=head).outcome == outcome
    assert against(pack(), flat(-60), head=head | {"conditions": {"date": "2025-03-14"}}).outcome == outcome
    assert against(pack(), flat(-60), head=head, date="2025-03-14").outcome == outcome


@pytest.mark.parametrize(("until", "date"), [("2020-01-01", "one Monday"), ("soon", "2025-03-14")])
def test_a_calibration_that_cannot_be_compared_is_missing(until, date):
    head = {"instrument": [{"name": "Analyser", "calibrated_until": until}], "conditions": {"date": date}}
    judged = verdict("t", [flat(-60)], regulation=pack(), head=head)
    assert (judged.outcome, len(judged.missing)) == ("pass", 1)


def test_an_expired_instrument_spoils_only_its_own_tests():
    def outcome(test):
        head = {"instrument": [{"name": "LISN", "calibrated_until": "2020", "tests": [test]}]}
        return mask(dvbt(60), head=head, date="2025-03-14").outcome

    assert (outcome("conducted"), outcome("out-of-band")) == ("pass", "inconclusive")


@pytest.mark.parametrize(
    ("level", "expected"), [(-47, ("pass", [])), (-40, ("inconclusive", ["unknown-sign"])), (-20, ("fail", []))]
)
def test_a_correction_of_unknown_sign_must_pass_both_ways(level, expected):
    limiter = table({90: -10, 120: -10}, sign_is_unknown=True)
    assert told(against(pack(detector="peak"), flat(level), corrections=[limiter])) == expected


def test_a_narrow_video_filter_cannot_pass_but_can_fail():
    smoothed = flat(-60, vbw_hz=10e3)
    assert told(against(pack(), smoothed)) == ("inconclusive", ["narrow-video"])
    assert told(against(pack(), smoothed, flat(-58, vbw_hz=100e3))) == ("pass", [])
    assert against(pack(detector="peak"), flat(-20, vbw_hz=10e3)).outcome == "fail"


def test_a_withdrawn_measurement_is_listed_and_in_no_result():
    loud = (sweep(99, 111, 241, -10, 100e3, "rms"), {"withdrawn": "A loose cable"})
    judged = verdict("t", [loud, flat(-60)], regulation=pack())
    assert (judged.conformant, judged.results[0].measurements) == (True, (2,))
    assert [one.withdrawn for one in judged.measurements] == ["A loose cable", None]
    alone = verdict("t", [loud], regulation=pack())
    assert (alone.outcome, len(alone.missing)) == ("inconclusive", 1)
    for no_reason in (True, " "):
        with pytest.raises(BadInputError, match="needs the reason"):
            verdict("t", [flat(-60)], regulation=pack(), withdrawn=no_reason)


def with_one_content(plan):
    same = {name: OriginalFile.of(name, b"the same") for name in plan.files}
    files = {name: file.model_copy(update={"original": same[name]}) for name, file in plan.files.items()}
    return judge_plan(plan.model_copy(update={"files": files})).verdict


@pytest.mark.parametrize(
    ("first", "second"),
    [({"line": "L1"}, {"line": "N"}), ({"mode": "a"}, {"mode": "b"}), ({"channel": 21}, {"channel": 22})],
)
def test_a_file_s_bytes_count_for_one_set_up_whatever_its_name(first, second):
    judged = with_one_content(measured("conducted", [(QUIET_MAINS, first), (QUIET_MAINS, second)]))
    assert [one.measurements for one in judged.results] == [(1,)]
    assert any("the same as measurement 1" in item.text for item in judged.missing)


def test_one_file_may_hold_a_trace_for_each_line():
    both = [QUIET_MAINS, QUIET_MAINS]
    plan = measured("conducted", [(both, {"line": "L1", "trace": 1}), (both, {"line": "N", "trace": 2})])
    assert len(with_one_content(plan).results) == 2


@pytest.mark.parametrize("key", ["distance", "polarisation", "configuration", "mode", "signal", "corrections"])
def test_what_the_report_needs_is_missing_until_it_is_stated(key):
    test, data = "enclosure", sweep(30, 1000, 501, 10, 120e3, "peak", unit="dBuV/m")
    keys = {"distance": "10 m", "polarisation": "vertical"}
    if key == "corrections":
        test, data, keys = "conducted", QUIET_MAINS, {"corrections": ["0 dB"]}
    keys |= {"configuration": "Rack", "mode": "Rated power", "signal": "8K"}
    whole, bare = verdict(test, [data], **keys), verdict(test, [data], **{k: keys[k] for k in keys if k != key})
    (added,) = {item.text for item in bare.missing} - {item.text for item in whole.missing}
    assert key in added
    assert bare.outcome == whole.outcome


def test_an_analogue_transmitter_that_is_declared_not_to_mute_fails():
    head = {"declarations": {"mutes_on_unlock": False}}
    assert told(result("", [], regulation="tcn-68-246", equipment=KILOWATT, head=head)) == ("fail", ["does-not-mute"])
    assert verdict("", [], head=head).results == ()
