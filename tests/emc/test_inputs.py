import pytest
from pytest import approx

from bandwarden.errors import BadInputError
from tests.emc.bench import MHZ, against, causes, pack, result, sweep, table, trace, verdict

FIELD = pack("peak", level="50 dBuV/m")
ANTENNA = table({50: 10, 150: 10}, "antenna-factor")


def flat(level=-60, unit="dBm", detector="peak", rbw_hz=100e3, **settings):
    return sweep(100, 110, 201, level, rbw_hz, detector, unit=unit, **settings)


@pytest.mark.parametrize(
    ("limits", "reading", "keys", "level"),
    [
        (pack(), flat(), {"corrections": ["3 dB", table({100: 0, 110: 10})]}, -47),
        (pack(), flat(), {"corrections": [table({50: -20, 150: -20}, "s21")]}, -40),
        (pack(), flat(), {"filter": table({50: -20, 150: -20}, "s21")}, -80),
        (pack(), flat(), {"filter": table({50: -20, 150: -20})}, -80),
        (pack(), flat(), {"filter": table({50: 20, 150: 20})}, -80),
        (pack(), flat(), {"corrections": [table({11: 0, 1100: 20}, interpolation="log")]}, -50),
        (pack(), flat(40, "dBuV"), {}, -66.99),
        (pack(), flat(40, "dBuV"), {"impedance": "75 ohm"}, -68.75),
        (pack(), flat(-20, "dB"), {"calibration": "-30 dBm"}, -50),
        (FIELD, flat(-80), {"corrections": [ANTENNA]}, 36.99),
        (FIELD, flat(20, "dBuV"), {"corrections": ["12 dB/m"]}, 32),
    ],
)
def test_corrections_and_units_reach_the_limit(limits, reading, keys, level):
    assert against(limits, reading, **keys).measured == approx(level, abs=0.01)


def test_a_table_is_never_extrapolated():
    judged = against(pack(), flat(), corrections=[table({100: 0, 108: 0})])
    assert causes(judged) == {"outside-table"}
    assert [(one.start_hz, one.stop_hz) for one in judged.open_stretches] == [(108 * MHZ, 110 * MHZ)]


@pytest.mark.parametrize(
    ("limits", "reading", "keys", "words"),
    [
        (FIELD, flat(), {}, "Add an antenna factor"),
        (FIELD, flat(20, "dBuV/m"), {"corrections": [ANTENNA]}, "already in dBµV/m"),
        (FIELD, flat(), {"corrections": [ANTENNA, "3 dB/m"]}, "two antenna factors"),
        (pack(), flat(20, "dBuV/m"), {}, "cannot reach"),
        (pack(), flat(), {"corrections": [ANTENNA]}, "cannot reach"),
        (pack(), flat(0, "dB"), {}, "calibration"),
        (pack(), flat(), {"corrections": ["3 dBm"]}, "no correction"),
        (pack(), flat(), {"filter": table({50: -20, 150: 20})}, "neither"),
        (pack(), flat(rbw_hz=None), {}, "key 'rbw'"),
        (pack(), flat(detector=None), {}, "key 'detector'"),
        (pack(), flat(unit=None), {}, "key 'unit'"),
        (pack(), flat(), {"rbw": "10 kHz"}, "says 100 kHz"),
        (pack(), flat(), {"detector": "rms"}, "says peak"),
        (pack(), flat(), {"unit": "dBuV"}, "says dBm"),
        (pack(), flat(), {"nbw": "100 MHz"}, "does not fit"),
        (pack(), flat(is_spectrum=False), {}, "not a spectrum"),
        (pack(), flat(), {"noise_floor": flat(rbw_hz=1e3)}, "settings of the trace"),
        (pack(), flat(), {"noise_floor": "10 dBuV/m"}, "before corrections"),
        (pack(), flat(), {"trace": 2}, "no such trace"),
        (pack(), [flat(), sweep(100, 110, 301, -60, 100e3, "peak")], {}, "key 'trace'"),
        (pack(), flat(), {"detecter": "rms"}, "Did you mean 'detector'"),
        (pack(), flat(), {"distance": "3 m"}, "does not apply"),
        (pack(), flat(), {"head": {"decision_rule": "guard-band"}}, "key 'uncertainty'"),
        (pack(level="-60 dBc"), flat(), {"equipment": {"name": "T"}}, "key 'power'"),
        (pack(level="__import__('os')"), flat(), {}, "own.toml.*not a number"),
        (pack(level="general"), flat(), {}, "own.toml.*neither a level"),
        (pack(limit=[{"from": "1 MHz", "to": "200 MHz", "level": "0 dBm"}] * 2), flat(), {}, "overlap"),
        (pack(method="os"), flat(), {}, "unknown method"),
    ],
)
def test_bad_input_names_its_cause(limits, reading, keys, words):
    with pytest.raises(BadInputError, match=words):
        against(limits, reading, **keys)


def test_a_file_of_several_traces_is_used_whole_or_by_choice():
    traces = [flat(-30, name="Max"), flat(-40, detector="rms")]
    assert against(pack(), traces).margin == against(pack(), traces, detector="rms").margin == approx(4)
    assert against(pack(), traces, trace=1).outcome == against(pack(), traces, trace="max").outcome == "inconclusive"


def test_a_quiet_sweep_in_the_same_file_never_hides_a_loud_one():
    assert against(pack(), [flat(), flat(spurs={105: -20}), flat()]).outcome == "inconclusive"


def test_modes_are_judged_apart():
    judged = verdict("t", [(flat(-20), {"mode": "loud"}), (flat(), {"mode": "quiet"})], regulation=pack())
    assert [one.outcome for one in judged.results] == ["inconclusive", "pass"]


def test_a_plan_with_no_measurements_is_never_a_pass():
    judged = verdict("", [])
    assert (judged.outcome, judged.conformant) == ("inconclusive", False)


def test_equipment_that_no_row_fits_has_no_limit():
    rows = [{"from": "100 MHz", "to": "110 MHz", "level": "0 dBm", "when": {"power_over": "1 kW"}}]
    assert against(pack(limit=rows), flat()).outcome == "not-applicable"


def test_an_ac_output_wired_to_the_input_is_exempt():
    equipment = {"power_port": [{"name": "out", "kind": "ac", "power": "1 kVA", "wired_to_input": True}]}
    assert result("conducted", [trace(1, 99, 9e3, "average", "dBuV")], equipment=equipment).outcome == "not-applicable"
