import re

import pytest

from bandwarden.files import OriginalFile
from bandwarden_cli.verdict_output import print_verdict
from bandwarden_emc.judge import judge_plan
from tests.emc.bench import measured, pack, sweep, trace, verdict

SPOT = trace(100, 0, 120e3, "peak", "dBuV/m")
MAINS = trace(1, 0, 9e3, "peak", "dBuV")
FIXED = {"channel": 43, "channel_range": [43, 43], "power": "1 kW"}
AGILE = {"channel_range": [21, 48], "power": "1 kW"}


def lacking(test, measurements, **options):
    """Without the keys that measurements leave unstated."""
    missing = verdict(test, measurements, **options).missing
    return [item.condition for item in missing if item.test == test and " measurements 1" not in item.text]


def test_an_agile_transmitter_is_tested_at_its_lowest_middle_and_highest_frequency():
    assert lacking("enclosure", [], equipment=AGILE) == [{"frequency": f"{mhz} MHz"} for mhz in (474, 578, 690)]
    for middle in ({"channel": 34}, {"channel": 35}, {"frequency": "582 MHz"}):
        assert lacking("enclosure", [(SPOT, {"channel": 21}), (SPOT, middle)], equipment=AGILE) == [
            {"frequency": "690 MHz"}
        ]
    assert len(lacking("enclosure", [(SPOT, {"channel": 36})], equipment=AGILE)) == 3


def test_one_polarisation_asks_for_the_other():
    assert lacking("enclosure", [SPOT], equipment=FIXED) == []
    assert lacking("enclosure", [SPOT], equipment=FIXED, polarisation="H") == [
        {"frequency": "650 MHz", "polarisation": "vertical"}
    ]


def test_one_frequency_is_enough_only_for_equipment_that_is_declared_fixed():
    undeclared = verdict("enclosure", [SPOT], equipment={"channel": 43, "power": "1 kW"})
    (item,) = (item for item in undeclared.missing if item.test == "enclosure" and "declare" in item.text)
    assert "lowest, middle and highest" in item.text


def test_every_line_of_every_power_port_is_required():
    equipment = {"ac_power": "1 kVA", "dc_power": "100 W"}
    held = [(MAINS, {"port": "ac", "line": "l"}), (MAINS, {"port": "dc", "line": "+"}), (MAINS, {"port": "dc"})]
    assert lacking("conducted", held, equipment=equipment) == [{"port": "ac", "line": "N"}, {"port": "dc", "line": "-"}]
    assert [item["line"] for item in lacking("conducted", [MAINS], line="L2")] == ["L1", "L3", "N"]


def test_undeclared_ports_are_missing_too():
    assert lacking("conducted", [], equipment={"name": "T"}) == [{}]
    only_for_immunity = {"ac_power": "1 kVA", "port": [{"name": "battery", "kind": "dc"}]}
    assert {} in lacking("conducted", [], equipment=only_for_immunity)


def test_the_analogue_standard_requires_its_four_tests():
    assert [item.test for item in verdict("", [], regulation="tcn-68-246", equipment=FIXED).missing] == [
        "spurious",
        "out-of-band",
        "muting",
        "enclosure",
    ]


def test_a_pass_is_conformant_only_with_nothing_missing():
    clean, one = [sweep(100, 110, 101, -70, 100e3, "peak")], pack()
    two = one | {"test": one["test"] | {"other": one["test"]["t"]}}
    assert verdict("t", clean, regulation=one).conformant
    partly = verdict("t", clean, regulation=two)
    assert (partly.outcome, partly.conformant) == ("pass", False)


def test_a_measurement_with_no_file_is_missing_even_where_the_pack_does_not_require_it():
    clean = sweep(100, 110, 101, -70, 100e3, "peak")
    blank = measured("t", [clean, (clean, {"mode": "standby"})], regulation=pack())
    text = blank.plan.content.decode()
    assert text.count('file = "file1.csv"') == 1
    plan = OriginalFile.of("plan.toml", re.sub(r'file = "file1.csv",?', "", text).encode())
    half = judge_plan(blank.model_copy(update={"plan": plan})).verdict
    assert (half.outcome, half.conformant) == ("pass", False)
    assert [(item.condition["mode"], "measurement 2" in item.text) for item in half.missing] == [("standby", True)]


@pytest.mark.parametrize("regulation", ["vn-dvbt", "tcn-68-246"])
def test_a_blank_plan_is_inconclusive_and_lacks_what_a_plan_with_no_tables_lacks(cli, tmp_path, regulation):
    blank = cli("new", regulation, "--frequency", "650MHz", "--power", "1kW").stdout
    (tmp_path / "blank.toml").write_text(blank)
    (tmp_path / "bare.toml").write_text(blank.partition("\n[[measurement]]")[0])
    checked = cli("check", tmp_path / "blank.toml", "--json")
    assert (checked.returncode, checked.json["results"]) == (3, [])
    assert checked.json["missing"] == cli("check", tmp_path / "bare.toml", "--json").json["missing"]


def test_the_terminal_names_a_shared_cause_once(capsys):
    judged = verdict("", [])
    print_verdict(judged)
    (line,) = (line for line in capsys.readouterr().out.splitlines() if "first list every port" in line)
    sharing = [item.clause for item in judged.missing if "first list every port" in item.text]
    assert len(sharing) == 4
    assert all(clause in line for clause in sharing)
