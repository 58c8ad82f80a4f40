import csv
import io
from itertools import pairwise

import pytest
import tomli_w

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile, opener_of_files
from bandwarden_emc.immunity.record import HEADER, blank_rows, format_record
from bandwarden_emc.immunity.schedule import describe_step, schedules_of
from bandwarden_emc.plan import read_plan
from tests.emc.land_mobile.bench import says, verdict_of

MAINS = {"name": "mains", "kind": "ac"}
TESTS = ("radiated-field", "fast-transients", "conducted-rf", "dips", "surges")


def document(ports=(MAINS,), **equipment):
    return {"regulation": "vn-dvbt", "equipment": {"frequency": "650 MHz", "port": list(ports), **equipment}}


def schedules(test, ports=(MAINS,)):
    plan = read_plan(OriginalFile.of("plan.toml", tomli_w.dumps(document(ports)).encode()), opener_of_files([]))
    return schedules_of(plan, test)


def done(test):
    """The record of an operator who applied every step and saw no fault."""
    rows = [dict(zip(HEADER, row, strict=True)) for row in blank_rows(schedules(test))]
    return [row | {"Level": row["Required"], "Met": "yes"} for row in rows]


def judged(test, rows, **equipment):
    files = {"record.csv": format_record([list(row.values()) for row in rows])}
    plan = document(**equipment) | {"measurement": [{"test": test, "record": "record.csv"}]}
    return verdict_of(plan, files).results[0]


def changed(test, index, **cells):
    rows = done(test)
    rows[index] |= {key.replace("Duration", "Duration (ms)"): value for key, value in cells.items()}
    return rows


@pytest.mark.parametrize(
    ("kind", "transients", "surges"),
    [
        ("ac", ["±2 kV"], ["±1 kV, line to line", "±2 kV, line to earth"]), ("dc", ["±1 kV"], []),
        ("modulation", ["±1 kV"], []), ("data", ["±1 kV"], []), ("signal", ["0.5 kV"], []),
        ("control", ["0.5 kV"], []), ("telecom", ["±1 kV"], ["±2 kV, line to earth"]),
    ],
)  # fmt: skip
def test_each_kind_of_port_has_its_levels_and_a_short_cable_spares_all_but_the_mains(kind, transients, surges):
    def steps(test, length):
        ports = [{"name": "p", "kind": kind, "cable_length": length}]
        return [describe_step(step) for each in schedules(test, ports) for step in each.steps]

    assert (steps("fast-transients", "3.01 m"), steps("conducted-rf", "3.01 m")) == (transients, ["10 V"])
    assert bool(steps("fast-transients", "3 m")) == bool(steps("conducted-rf", "3 m")) == (kind == "ac")
    assert steps("surges", "1 m") == surges
    assert steps("dips", "9 m") == ["30 %, 10 ms", "60 %, 100 ms", "95 %, 5000 ms"] * (kind == "ac")


def test_the_field_steps_by_1_percent_from_80_to_1000_mhz_less_the_channel():
    frequencies_hz = schedules("radiated-field")[0].frequencies_hz()
    assert (frequencies_hz[:3], frequencies_hz[-1]) == ([80e6, 80.8e6, 81.608e6], 1e9)
    (jump_hz,) = [pair for pair in pairwise(frequencies_hz) if pair[1] > pair[0] * 1.0100001]
    assert jump_hz == pytest.approx((80e6 * 1.01**209, 80e6 * 1.01**212))
    assert 646e6 / 1.01 < jump_hz[0] < 646e6 and 654e6 < jump_hz[1] < 654e6 * 1.01


def test_every_scheduled_frequency_beside_the_channel_is_needed():
    rows = done("radiated-field")
    for skipped in (row for row in rows if 620e6 < float(row["Frequency (Hz)"]) < 680e6):
        assert judged("radiated-field", [row for row in rows if row is not skipped]).outcome == "inconclusive"


@pytest.mark.parametrize(("backup", "outcome"), [(True, "fail"), (None, "inconclusive"), (False, "pass")])
@pytest.mark.parametrize(("level", "duration_ms"), [("40 %", "50"), ("60 %", "10"), ("95 %", "1000")])
def test_a_failure_under_a_milder_dip_than_a_required_one_counts(backup, outcome, level, duration_ms):
    extra = changed("dips", 0, Level=level, Duration=duration_ms, Met="no")[0]
    declared = {} if backup is None else {"backup_supply": backup}
    assert judged("dips", [*done("dips"), extra], **declared).outcome == outcome


def test_with_no_backup_a_deeper_dip_that_stops_the_transmitter_still_does_its_step():
    assert judged("dips", changed("dips", 1, Level="62 %", Met="no"), backup_supply=False).outcome == "pass"


def test_conducted_rf_steps_by_50_khz_to_5_mhz_and_then_by_1_percent():
    frequencies_hz = schedules("conducted-rf")[0].frequencies_hz()
    assert frequencies_hz[:99] == [*range(150_000, 5_000_001, 50_000), 5_050_000]
    assert (len(frequencies_hz), frequencies_hz[-1]) == (98 + 279, 80e6)  # ln 16 / ln 1.01 = 278.6


@pytest.mark.parametrize("test", TESTS)
def test_a_record_passes_only_whole_and_fails_on_one_row(test):
    assert judged(test, done(test)).outcome == "pass"
    assert judged(test, changed(test, 0, Met="no")).outcome == "fail"
    for index in (0, len(done(test)) // 2, -1):
        assert judged(test, changed(test, index, Met="")).outcome == "inconclusive"
    assert judged(test, [row | {"Level": "", "Met": ""} for row in done(test)]).outcome == "inconclusive"


@pytest.mark.parametrize(
    ("test", "cells", "outcome"),
    [
        ("radiated-field", {"Level": "9.9 V/m"}, "inconclusive"), ("radiated-field", {"Level": "12 V/m"}, "pass"),
        ("radiated-field", {"Level": "9 V/m", "Met": "no"}, "fail"),
        ("radiated-field", {"Level": "20 V/m", "Met": "no"}, "inconclusive"),
        ("conducted-rf", {"Level": "9.9 V"}, "inconclusive"), ("fast-transients", {"Level": "±1999 V"}, "inconclusive"),
        ("fast-transients", {"Level": "+2 kV"}, "inconclusive"), ("fast-transients", {"Level": "+/-2000 V"}, "pass"),
        ("dips", {"Level": "29 %"}, "inconclusive"), ("dips", {"Duration": "9"}, "inconclusive"),
        ("surges", {"Coupling": "line-to-earth"}, "inconclusive"),
    ],
)  # fmt: skip
def test_a_step_counts_at_its_level_or_above(test, cells, outcome):
    assert judged(test, changed(test, 0, **cells)).outcome == outcome


def test_two_rows_may_give_the_two_polarities():
    rows = [done("fast-transients")[0] | {"Level": level} for level in ("2 kV", "-2 kV")]
    assert judged("fast-transients", rows).outcome == "pass"


@pytest.mark.parametrize(("backup", "outcome"), [(True, "fail"), (False, "pass"), (None, "inconclusive")])
def test_the_long_dips_have_a_criterion_only_with_a_backup_supply(backup, outcome):
    declared = {} if backup is None else {"backup_supply": backup}
    assert judged("dips", changed("dips", 1, Met="no"), **declared).outcome == outcome
    assert judged("dips", changed("dips", 2, Level="100 %", Met="no"), **declared).outcome == outcome
    assert judged("dips", done("dips")[:2], **declared).outcome == "inconclusive"


def test_a_labs_own_frequencies_do_if_no_step_is_wider_and_a_fault_in_the_channel_does_not_count():
    def outcome(ratio):
        frequencies_hz = [80e6 * ratio**step for step in range(600) if ratio ** (step - 1) < 12.5]
        row = done("radiated-field")[0]
        rows = [
            row | {"Frequency (Hz)": f"{hz:.0f}", "Met": "no" if 646e6 < hz < 654e6 else "yes"} for hz in frequencies_hz
        ]
        return judged("radiated-field", rows)

    assert (outcome(1.005).outcome, outcome(1.01).outcome, outcome(1.011).outcome) == ("pass", "pass", "inconclusive")
    assert says(outcome(1.005), "Frequencies used, in MHz: 80, 80.4, ")


@pytest.mark.parametrize(
    "cells", [{"Port": "mians"}, {"Test": "surge"}, {"Met": "maybe"}, {"Level": "2 V/m"}, {"Level": ""}]
)
def test_a_row_that_cannot_be_read_is_refused_with_its_line(cells):
    with pytest.raises(BadInputError, match=r"record\.csv, line 2"):
        judged("surges", changed("surges", 0, **cells))


def test_one_row_never_stands_for_two_ports():
    plan = document([MAINS, {"name": "spare", "kind": "ac"}])
    plan["measurement"] = [{"test": "fast-transients", "record": "r.csv"}]
    with pytest.raises(BadInputError, match="Test and Port"):
        verdict_of(plan, {"r.csv": "Level,Met\n±2 kV,yes\n"})


def test_missing_names_each_test_and_port():
    ports = [MAINS, {"name": "net", "kind": "telecom", "cable_length": "2 m"}, {"name": "asi", "kind": "modulation"}]
    missing = [
        (item.test, item.condition["port"]) for item in verdict_of(document(ports)).missing if item.test in TESTS
    ]
    assert missing == [
        ("radiated-field", "enclosure"), ("fast-transients", "mains"), ("fast-transients", "asi"),
        ("conducted-rf", "mains"), ("conducted-rf", "asi"), ("dips", "mains"), ("surges", "mains"), ("surges", "net"),
    ]  # fmt: skip


@pytest.mark.parametrize(("ports", "is_asked"), [({}, True), ({"port": []}, False)])
def test_an_empty_list_declares_that_there_is_no_port_but_the_power_input(ports, is_asked):
    plan = {"regulation": "vn-dvbt", "equipment": {"frequency": "650 MHz", "ac_power": "1 kVA", **ports}}
    assert any("first list every port" in item.text for item in verdict_of(plan).missing) == is_asked


def test_a_ports_name_is_no_formula_in_the_blank_record():
    text = format_record(blank_rows(schedules("dips", [{"name": "=1+1", "kind": "ac"}]))).decode("utf-8-sig")
    assert list(csv.reader(io.StringIO(text)))[1][1] == "'=1+1"
