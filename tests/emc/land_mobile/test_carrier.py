import pytest

from bandwarden.errors import BadInputError
from tests.emc.land_mobile.bench import COLD, judge, result, says

# Table 3, on both sides of each edge: MHz, then the limit in Hz for 25 and for 12.5 kHz.
TABLE_3 = [
    (30, 600, 600), (46.999, 600, 600), (47, 1350, 1000), (137, 1350, 1000), (137.001, 2000, 1500), (300, 2000, 1500),
    (300.001, 2000, 1500), (500, 2000, 1500), (500.001, 2500, None), (1000, 2500, None),
]  # fmt: skip


def error(mhz, error_hz, spacing="25 kHz", radio=None, **keys):
    radio = {"frequency": f"{mhz} MHz", "channel_spacing": spacing} | (radio or {})
    keys = {"measured": f"{mhz * 1e6 + error_hz:.1f} Hz", "uncertainty": "2 Hz"} | keys
    return result("frequency-error", radio=radio, **keys)


@pytest.mark.parametrize(("mhz", "wide_hz", "narrow_hz"), TABLE_3)
def test_frequency_error_may_reach_table_3_and_no_more(mhz, wide_hz, narrow_hz):
    for spacing, limit_hz in (("25 kHz", wide_hz), ("12.5 kHz", narrow_hz)):
        if limit_hz is None:
            assert error(mhz, 9000, spacing).outcome == "not-applicable"
            continue
        outcomes = [error(mhz, each, spacing).outcome for each in (limit_hz, -limit_hz, limit_hz + 1, -limit_hz - 1)]
        assert outcomes == ["pass", "pass", "fail", "fail"]


@pytest.mark.parametrize(
    ("mhz", "spacing", "celsius", "limit_hz"),
    [
        (446, "12.5 kHz", -0.1, 2500), (446, "12.5 kHz", 0, 1500), (446, "12.5 kHz", 30, 1500),
        (446, "12.5 kHz", 30.1, 2500), (300, "12.5 kHz", -20, 1500), (446, "25 kHz", -20, 2000),
        (800, "25 kHz", 55, 3000), (800, "25 kHz", 23, 2500),
    ],
)  # fmt: skip
def test_a_handportable_has_a_wider_limit_only_in_the_starred_cells(mhz, spacing, celsius, limit_hz):
    assert error(mhz, 0, spacing, {"handportable": True}, temperature=f"{celsius} °C").limit == limit_hz


def test_other_radios_keep_the_narrow_limit_in_the_cold():
    assert error(446, 0, "12.5 kHz", temperature="-20 °C").limit == 1500
    assert error(446, 0, "12.5 kHz", {"handportable": True, "supply": "mains"}, temperature="-20 °C").limit == 1500


@pytest.mark.parametrize(
    ("uncertainty", "outcome"),
    [
        ("16 Hz", "fail"),
        ("±0.1 ppm", "fail"),
        ("16.1 Hz", "inconclusive"),
        ("0.11 ppm", "inconclusive"),
        ("1 dB", "inconclusive"),
    ],
)
def test_even_a_failure_needs_an_uncertainty_within_table_2(uncertainty, outcome):
    assert error(160, 5000, uncertainty=uncertainty).outcome == outcome


@pytest.mark.parametrize(
    ("error_hz", "outcome"), [(1990, "pass"), (1991, "inconclusive"), (2010, "inconclusive"), (2011, "fail")]
)
def test_a_guard_band_leaves_one_uncertainty_open_on_each_side(error_hz, outcome):
    assert error(160, error_hz, uncertainty="10 Hz", rule="guard-band").outcome == outcome


def power(levels_dbm, radio=None, **keys):
    keys = {"readings": [f"{level} dBm" for level in levels_dbm], "uncertainty": "6 dB"} | keys
    return result("radiated-power", radio={"average_power": "37 dBm"} | (radio or {}), **keys)


@pytest.mark.parametrize(("level", "outcome"), [(43.25, "pass"), (43.27, "fail"), (30.75, "pass"), (30.73, "fail")])
def test_an_uncertainty_of_6_db_gives_a_tolerance_of_6_26_db(level, outcome):
    assert power([level] * 8).outcome == outcome


def test_the_mean_is_taken_in_watts():
    found = power([37] + [-100] * 7)
    assert (found.outcome, found.measured) == ("fail", pytest.approx(37 - 9.031, abs=0.001))


def test_the_ceiling_holds_whatever_the_tolerance():
    assert [power([level] * 8, {"power_ceiling": "38 dBm"}).outcome for level in (38, 38.1)] == ["pass", "fail"]


def test_substitution_takes_off_the_cable_and_adds_the_gain_over_a_dipole():
    reading = {"generator": "36 dBm", "cable_loss": "3 dB", "antenna_gain": "7.15 dBi"}
    assert power([], readings=[reading] * 8).measured == pytest.approx(38)


def test_incomplete_power_readings_never_pass_but_may_fail():
    assert says(power([37] * 7), "7 of 8 directions")
    assert [power([level] * 7).outcome for level in (20, 37, 44)] == ["inconclusive", "inconclusive", "fail"]
    assert power([37] * 8, polarisation="vertical").outcome == "inconclusive"
    assert power([], readings=[{"level": "37 dBm", "direction": "0 deg"}] * 8).outcome == "inconclusive"
    assert result("radiated-power", readings=["37 dBm"] * 8, uncertainty="6 dB").outcome == "inconclusive"
    assert power([37] * 8, uncertainty="6.1 dB").outcome == "inconclusive"


def test_the_mean_comes_from_the_polarisation_with_the_maximum():
    measurements = [
        {"test": "radiated-power", "polarisation": name, "readings": [level] * 8, "uncertainty": "6 dB"}
        for name, level in (("vertical", "10 dBm"), ("horizontal", "37 dBm"))
    ]
    (found,) = judge(*measurements, radio={"average_power": "37 dBm"}).results
    assert (found.outcome, found.margin) == ("pass", pytest.approx(6.26, abs=0.005))


@pytest.mark.parametrize(
    ("change", "uncertainty", "outcome"),
    [(2, 0.75, "pass"), (2.01, 0.75, "fail"), (-3, 0.75, "pass"), (-3.01, 0.75, "fail"), (0, 0.76, "inconclusive")],
)
def test_extreme_conditions_change_the_power_by_plus_2_to_minus_3_db(change, uncertainty, outcome):
    assert result("radiated-power", **COLD, change=f"{change} dB", uncertainty=f"{uncertainty} dB").outcome == outcome


@pytest.mark.parametrize("keys", [{"change": "1 dB"}, {"readings": ["37 dBuV/m"] * 8}, {"readings": ["37 dBm"] * 9}])
def test_data_that_does_not_fit_the_power_test_is_refused(keys):
    with pytest.raises(BadInputError, match=r"plan\.toml, line"):
        result("radiated-power", **keys)
