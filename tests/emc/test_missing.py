from tests.emc.bench import pack, sweep, trace, verdict

SPOT = trace(100, 0, 120e3, "peak", "dBuV/m")
MAINS = trace(1, 0, 9e3, "peak", "dBuV")
FIXED = {"channel": 43, "channel_range": [43, 43], "power": "1 kW"}
AGILE = {"channel_range": [21, 48], "power": "1 kW"}


def lacking(test, measurements, **options):
    return [item.condition for item in verdict(test, measurements, **options).missing if item.test == test]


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
    (item,) = (item for item in undeclared.missing if item.test == "enclosure")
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
