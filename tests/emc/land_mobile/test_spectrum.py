import numpy as np
import pytest

from tests.emc.land_mobile.bench import COLD, result, says, table


def adjacent(upper_dbc, spacing_khz, radio=None, **keys):
    readings = [
        {"offset": f"{spacing_khz} kHz", "level": f"{upper_dbc} dBc"},
        {"offset": f"-{spacing_khz} kHz", "level": "-90 dBc"},
    ]
    radio = {"channel_spacing": f"{spacing_khz} kHz"} | (radio or {})
    return result("adjacent-channel-power", radio=radio, **{"readings": readings, "uncertainty": "5 dB"} | keys)


@pytest.mark.parametrize(
    ("spacing_khz", "power", "keys", "limit_dbc"),
    [
        (25, "37 dBm", {}, -70), (12.5, "37 dBm", {}, -60), (25, "0.2 W", {}, -60), (12.5, "20 mW", {}, -50),
        (25, "20 mW", COLD, -65), (12.5, "20 mW", COLD, -55),
    ],
)  # fmt: skip
def test_adjacent_power_has_a_floor_of_0_2_uw_only_in_normal_conditions(spacing_khz, power, keys, limit_dbc):
    outcomes = [adjacent(limit_dbc + step, spacing_khz, {"power": power}, **keys).outcome for step in (0, 0.01)]
    assert outcomes == ["pass", "fail"]


def test_one_side_or_too_much_uncertainty_proves_nothing():
    assert says(adjacent(0, 25, readings=[{"offset": "25 kHz", "level": "-80 dBc"}]), "-25 kHz")
    assert adjacent(0, 25, readings=[{"offset": "25 kHz", "level": "-80 dBc"}]).outcome == "inconclusive"
    assert adjacent(-80, 25, uncertainty="5.1 dB").outcome == "inconclusive"


def from_spectrum(skirt_db=-80, start_khz=-70, carrier_db=0, **keys):
    offsets_hz = np.arange(start_khz * 1e3 + 50, 70e3, 100)
    levels = np.where(np.abs(offsets_hz) < 4e3, carrier_db, skirt_db)
    files = {"a.csv": "\n".join(["Frequency (Hz),Level (dBm)", *map("{:.0f},{}".format, 160e6 + offsets_hz, levels)])}
    keys = {"file": "a.csv", "rbw": "300 Hz", "detector": "rms", "uncertainty": "2 dB"} | keys
    return result("adjacent-channel-power", files=files, **keys)


def test_a_spectrum_is_summed_over_16_khz_against_the_radios_own_channel():
    found = from_spectrum()
    assert (found.outcome, found.measured) == ("pass", pytest.approx(-80 + 10 * np.log10(16 / 8), abs=0.01))
    assert says(found, "alternate channel at +50 kHz holds -77.0 dBc")


@pytest.mark.parametrize(
    "keys",
    [
        {"detector": "peak"}, {"rbw": "3 kHz"}, {"max_hold": True}, {"start_khz": -30}, {"carrier_db": -80},
        {"skirt_db": -70, "noise_floor": "-72 dBm"}, {"skirt_db": -74, "averaging": "log"},
    ],
)  # fmt: skip
def test_a_spectrum_that_cannot_give_the_ratio_is_inconclusive(keys):
    assert from_spectrum(**keys).outcome == "inconclusive"


def spurious(test, line_mhz=None, level=0, stop_mhz=4000, radio=None, **keys):
    megahertz = np.arange(30, stop_mhz + 1, 10.0)
    files = {"s.csv": table("Frequency (MHz),Level (dBm)", megahertz, np.where(megahertz == line_mhz, level, -90))}
    keys = {"file": "s.csv", "rbw": "100 kHz", "detector": "peak", "uncertainty": "6 dB"} | keys
    return result(test, files=files, radio=radio, **keys)


@pytest.mark.parametrize(
    ("test", "keys", "low_dbm", "high_dbm"),
    [("spurious", {}, -36, -30), ("spurious", {"mode": "standby"}, -57, -47), ("receiver-spurious", {}, -57, -47)],
)
def test_a_peak_reading_decides_against_tables_5_and_12(test, keys, low_dbm, high_dbm):
    for line_mhz, limit_dbm in ((990, low_dbm), (1010, high_dbm)):
        assert [spurious(test, line_mhz, limit_dbm + step, **keys).outcome for step in (0, 0.1)] == ["pass", "fail"]


def test_over_470_mhz_the_scan_must_reach_12_75_ghz():
    def outcome(mhz, stop_mhz):
        return spurious("receiver-spurious", stop_mhz=stop_mhz, radio={"frequency": f"{mhz} MHz"}).outcome

    assert [outcome(470, 4000), outcome(470.1, 4000), outcome(470.1, 12750)] == ["pass", "inconclusive", "pass"]


@pytest.mark.parametrize("rule", ["simple", "guard-band"])
def test_spurious_emissions_need_their_uncertainty(rule):
    assert spurious("spurious", 500, 0, uncertainty="6.1 dB", rule=rule).outcome == "inconclusive"
    assert (
        result("spurious", readings=[{"frequency": "320 MHz", "level": "0 dBm"}], rule=rule).outcome == "inconclusive"
    )


@pytest.mark.parametrize(("offset_khz", "outcome"), [(61, "pass"), (64, "fail")])
def test_the_stretch_within_2_5_channels_is_not_judged(offset_khz, outcome):
    line = {"offset": f"{offset_khz} kHz", "generator": "-20 dBm", "cable_loss": "2 dB", "antenna_gain": "0 dBd"}
    assert spurious("spurious", readings=[line], rbw="1 kHz").outcome == outcome


def test_the_carrier_in_a_coarse_scan_is_no_spurious_emission():
    found = spurious("spurious", 160, 37)
    assert found.outcome == "inconclusive"
    assert {stretch.settings.rbw_hz for stretch in found.open_stretches} == {1e3, 10e3, 100e3}
