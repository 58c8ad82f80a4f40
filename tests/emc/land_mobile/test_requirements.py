from collections import Counter

import pytest

from bandwarden.errors import BadInputError
from tests.emc.land_mobile.bench import judge

BATTERY = {"supply": "lithium", "supply_voltage": "10 V"}
ON_FREQUENCY = {"test": "frequency-error", "measured": "160 MHz", "uncertainty": "5 Hz"}


def missing(*measurements, **radio):
    declarations = {"mutes_on_unlock": True, "test_signals": "D-M3"}
    conditions = {"temperature": "23 °C", "fixture_loss": "25 dB", "distance": "10 m", "height": "1.5 m"}
    verdict = judge(*measurements, radio=BATTERY | radio, declarations=declarations, conditions=conditions)
    return [item for item in verdict.missing if not item.text.startswith("The key polarisation")]


def counts(**radio):
    return Counter(item.test for item in missing(**radio))


def test_a_plain_radio_needs_15_tests_under_their_conditions():
    once = "adjacent-channel-power attack-time release-time transients high-level-errors co-channel-rejection"
    once += " spurious-response intermodulation blocking"
    several = {"frequency-error": 5, "radiated-power": 6, "spurious": 4, "sensitivity": 5, "selectivity": 5}
    assert counts() == dict.fromkeys(once.split(), 1) | several | {"receiver-spurious": 2}


@pytest.mark.parametrize(
    ("radio", "test", "count"),
    [
        ({"lowest_power": "1 W"}, "frequency-error", 10), ({"lowest_power": "1 W"}, "spurious", 6),
        ({"lowest_power": "1 W"}, "sensitivity", 5), ({"standby": False}, "spurious", 2),
        ({"unmodulated_carrier": False}, "adjacent-channel-power", 5), ({"handportable": True}, "frequency-error", 5),
        ({"handportable": True, "frequency": "800 MHz"}, "frequency-error", 9), ({"role": "receiver"}, "spurious", 0),
        ({"frequency": "800 MHz", "channel_spacing": "12.5 kHz"}, "frequency-error", 0),
    ],
)  # fmt: skip
def test_the_declaration_changes_what_is_required(radio, test, count):
    assert counts(**radio)[test] == count


@pytest.mark.parametrize(
    ("supply", "volts"),
    [
        ({"supply": "mains"}, ["9 V", "11 V"]), ({"supply": "lead-acid"}, ["9 V", "13 V"]),
        ({"supply": "leclanche"}, ["8.5 V", "10 V"]), ({"supply": "lithium"}, ["8.5 V", "10 V"]),
        ({"supply": "mercury"}, ["9 V", "10 V"]), ({"supply": "NiCd"}, ["9 V", "10 V"]),
        ({"supply": "other", "supply_range": ["7 V", "16 V"]}, ["7 V", "16 V"]),
    ],
)  # fmt: skip
def test_each_extreme_temperature_goes_with_both_supplies(supply, volts):
    conditions = [item.condition for item in missing(**supply) if item.test == "selectivity"]
    assert conditions == [{}, *({"temperature": t, "supply": v} for t in ("-20 °C", "55 °C") for v in volts)]


@pytest.mark.parametrize(
    ("keys", "fills"),
    [
        ({"temperature": "15 °C"}, 1), ({"temperature": "14.9 °C"}, 0), ({"temperature": "35 °C"}, 1),
        ({"temperature": "35.1 °C"}, 0), ({"supply": "10.1 V"}, 1), ({"supply": "9.8 V"}, 0),
        ({"temperature": "-20 °C", "supply": "8.58 V"}, 1), ({"temperature": "-20 °C", "supply": "8.6 V"}, 0),
        ({"temperature": "-19.9 °C", "supply": "low"}, 0), ({"temperature": "55 °C"}, 1),
        ({"temperature": "54.9 °C"}, 0), ({"frequency": "170 MHz"}, 0),
    ],
)  # fmt: skip
def test_a_measurement_fills_only_the_condition_that_it_was_made_under(keys, fills):
    assert len(missing()) - len(missing(ON_FREQUENCY | keys)) == fills


def test_a_lead_acid_batterys_normal_voltage_is_1_1_times_its_nominal_one():
    left = [len(missing(ON_FREQUENCY | {"supply": volts}, supply="lead-acid")) for volts in ("11 V", "10 V")]
    assert left[0] == left[1] - 1


def test_a_measurement_with_no_data_is_still_missing():
    assert missing({"test": "blocking", "uncertainty": "5 dB"}) == missing()


def test_the_supply_and_the_muting_must_be_declared():
    assert {"§2.1.2", "§2.2.7.1"} <= {item.clause for item in judge().missing}


@pytest.mark.parametrize(
    ("conditions", "outcome"),
    [
        ({"humidity": "20 %"}, "pass"), ({"humidity": "19 %"}, "inconclusive"), ({"humidity": "75 %"}, "pass"),
        ({"humidity": "76 %"}, "inconclusive"), ({"mains_frequency": "49 Hz"}, "pass"),
        ({"mains_frequency": "48.9 Hz"}, "inconclusive"), ({"mains_frequency": "51 Hz"}, "pass"),
        ({"mains_frequency": "51.1 Hz"}, "inconclusive"),
    ],
)  # fmt: skip
def test_humidity_and_mains_frequency_must_be_normal(conditions, outcome):
    assert judge(ON_FREQUENCY, conditions=conditions).outcome == outcome


SIZES = {"equipment_size": "1 m", "test_antenna_size": "1 m"}


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ({"fixture_loss": "30 dB"}, {"fixture_loss": "30.1 dB"}), ({"fixture_vswr": 1.5}, {"fixture_vswr": 1.51}),
        ({"fixture_loss": ["20 dB", "22 dB"]}, {"fixture_loss": ["20 dB", "22.1 dB"]}),
        ({"supply_drift": "1 %"}, {"supply_drift": "1.1 %"}), ({"distance": "3 m"}, {"distance": "2.9 m"}),
        ({"distance": "4.27 m", **SIZES}, {"distance": "4.26 m", **SIZES}),
        ({"site_certificate_valid": True}, {"site_certificate_valid": False}),
    ],
)  # fmt: skip
def test_a_site_check_that_is_not_met_keeps_its_result_from_passing(good, bad):
    on_site = {"test": "sensitivity", "readings": ["10 dBuV/m"] * 8, "uncertainty": "3 dB"}
    verdicts = [judge(ON_FREQUENCY, on_site, conditions=conditions) for conditions in (good, bad)]
    assert [verdict.outcome for verdict in verdicts] == ["pass", "inconclusive"]
    assert {fault.kind for each in verdicts[1].results for fault in each.faults} == {"check-not-met"}


@pytest.mark.parametrize(
    "radio",
    [
        {"frequency": "29.99 MHz"},
        {"frequency": "1000.01 MHz"},
        {"channel_spacing": "20 kHz"},
        {"receive_frequency": "2 GHz"},
    ],
)
def test_a_radio_outside_the_scope_is_refused_with_the_clause(radio):
    with pytest.raises(BadInputError, match=r"outside the scope of qcvn-44 \(§1\.1"):
        judge(radio=radio)
