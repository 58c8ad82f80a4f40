import numpy as np
import pytest

from bandwarden.errors import BadInputError
from bandwarden_emc.land_mobile.readings.iq import filtered_power_db
from tests.emc.land_mobile.bench import judge, result, says, sigmf, table

MS = np.arange(-200, 6001) / 100
HEADER = "Time (ms),Power (dBm),Frequency offset (kHz)"
ALL_THREE = ["20 %", "250 Hz", "5 dB"]


def record(power_dbm, offset_khz=0.3, ms=MS):
    return table(HEADER, ms, power_dbm, np.broadcast_to(offset_khz, ms.shape))


def timed(test, text, **keys):
    return result(test, files={"r.csv": text}, **{"file": "r.csv", "uncertainty": "20 %"} | keys)


def rise(ms=MS):
    return np.interp(ms, [1, 3], [-40, 37])


def between(start_ms, stop_ms):
    return (start_ms <= MS) & (stop_ms > MS)


@pytest.mark.parametrize(("settled_ms", "outcome"), [(25, "pass"), (25.02, "fail")])
@pytest.mark.parametrize(("step_db", "step_khz"), [(1.51, 0), (-1.01, 0), (0, 1.01), (0, -1.01)])
def test_attack_time_ends_when_the_later_of_power_and_frequency_has_settled(settled_ms, outcome, step_db, step_khz):
    astray = between(20, settled_ms)
    found = timed("attack-time", record(rise() + step_db * astray, 0.3 + step_khz * astray))
    assert (found.outcome, found.margin) == (outcome, pytest.approx(0.025 - settled_ms / 1e3, abs=1.1e-5))


@pytest.mark.parametrize(("step_db", "step_khz"), [(1.5, 1), (-1, -1)])
def test_the_edges_of_the_bands_count_as_settled(step_db, step_khz):
    astray = between(30, 35)
    assert timed("attack-time", record(rise() + step_db * astray, 0.3 + step_khz * astray)).outcome == "pass"


def test_modulation_that_cannot_be_switched_off_adds_half_a_channel():
    def outcome(step_khz):
        text = record(rise(), step_khz * between(30, 35))
        return timed("attack-time", text, radio={"unmodulated_carrier": False}).outcome

    assert (outcome(13.5), outcome(13.6)) == ("pass", "fail")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (record(rise(MS[:2000]), ms=MS[:2000]), "too short"),
        (record(rise(MS[:3200]), MS[:3200] * 0.09, MS[:3200]), "too short"),
        (record(np.full(MS.size, -40)), "coming on"),
        (record(np.where(between(2, 40), 37, -40)), "coming on"),
        (record(np.where((MS > 1) & (MS % 4 < 2.5), 37, -40)), "several bursts"),
        (record(rise(MS[::300]), ms=MS[::300]), "too far apart"),
        (record(rise(MS[~between(30, 40)]), ms=MS[~between(30, 40)]), "has gaps"),
        (record(np.where(between(30, 31), np.nan, rise())), "has gaps"),
        (table("Time (ms),Power (dBm)", MS, rise()), "holds no frequency"),
    ],
    ids=[
        "short",
        "drifting",
        "never on",
        "off again",
        "bursts",
        "coarse",
        "rows skipped",
        "no readings",
        "no frequency",
    ],
)
def test_a_record_that_does_not_show_settling_says_what_to_measure(text, words):
    found = timed("attack-time", text)
    assert (found.outcome, says(found, words)) == ("inconclusive", True)


@pytest.mark.parametrize("uncertainty", ["21 %", ["5 %", "251 Hz"]])
def test_keying_needs_uncertainties_within_table_2(uncertainty):
    assert timed("attack-time", record(rise()), uncertainty=uncertainty).outcome == "inconclusive"


def test_the_guard_band_of_a_time_is_a_share_of_it():
    def outcome(settled_ms):
        return timed("attack-time", record(rise(), 5 * (settled_ms > MS)), rule="guard-band").outcome

    assert [outcome(each) for each in (20.8, 20.9, 31.2, 31.3)] == ["pass", "inconclusive", "inconclusive", "fail"]


def fall(until_ms, tail_dbm, floor_dbm=-60):
    return record(np.where(MS < 1, 37, np.where(until_ms > MS, tail_dbm, floor_dbm)))


@pytest.mark.parametrize(
    ("until_ms", "tail_dbm", "outcome"), [(20, -12.9, "pass"), (20.02, -12.9, "fail"), (40, -13, "pass")]
)
def test_release_time_ends_when_power_stays_50_db_down(until_ms, tail_dbm, outcome):
    assert timed("release-time", fall(until_ms, tail_dbm)).outcome == outcome


def test_a_floor_that_hides_minus_50_db_decides_nothing_unless_it_is_known_to_be_the_transmitter():
    hidden = timed("release-time", fall(5, 0, floor_dbm=-8))
    assert (hidden.outcome, says(hidden, "hides -50 dBc")) == ("inconclusive", True)
    assert timed("release-time", fall(5, 0, floor_dbm=-8), noise_floor="-60 dBm").outcome == "fail"
    assert timed("release-time", fall(30, 10, floor_dbm=-8)).outcome == "fail"
    assert timed("release-time", fall(0, 37, floor_dbm=37)).outcome == "fail"


def test_a_release_record_that_ends_before_the_limit_is_inconclusive():
    ms = MS[:1500]
    assert timed("release-time", record(np.where(ms < 1, 37, -60), ms=ms)).outcome == "inconclusive"


def test_an_oscilloscopes_volts_need_their_scales():
    volts = (rise() + 40) / 40, np.where(MS < 12, 0.5, 0.03)
    text = table("x-axis,1,2\nsecond,Volt,Volt", MS / 1e3, *volts)
    with pytest.raises(BadInputError, match="Add detector ="):
        timed("attack-time", text)
    detector = {"channel": "1", "scale": [["0 V", "-40 dBm"], ["1 V", "0 dBm"]]}
    discriminator = {"channel": "CH2", "scale": [["0 V", "0 Hz"], ["100 mV", "1 kHz"]]}
    assert timed("attack-time", text, detector=detector, discriminator=discriminator).measured == pytest.approx(0.012)


def transients(ramp_ms=1.0, offset_khz=0.0, dip_db=0.0, adjacent_dbc=-70, radio=None, edges=2, spacing_khz=25):
    ms = np.arange(-400, 8001) / 200
    on = np.interp(ms, [1, 2, 2 + ramp_ms, 4], [-50, 7, 31, 37]) - dip_db * (ms == 2.5)
    off = np.interp(ms, [1, 2, 3, 4], [37, 31, 7, -50])
    files = {"on.csv": record(on, np.where(ms <= 2, 40, offset_khz * (ms < 3)), ms), "off.csv": record(off, 0, ms)}
    places = [(edge, sign * spacing_khz) for edge in ("key-on", "key-off") for sign in (1, -1)]
    peaks = [{"edge": edge, "offset": f"{khz} kHz", "level": f"{adjacent_dbc} dBc"} for edge, khz in places]
    measurements = [{"file": name} for name in files][:edges] + [{"readings": peaks}] * (adjacent_dbc is not None)
    measurements = [{"test": "transients", "uncertainty": ALL_THREE, **keys} for keys in measurements]
    radio = {"channel_spacing": f"{spacing_khz} kHz"} | (radio or {})
    return judge(*measurements, files=files, radio=radio).outcome


@pytest.mark.parametrize(
    ("good", "bad", "keys"),
    [
        ({"ramp_ms": 0.2}, {"ramp_ms": 0.19}, {}),
        ({"offset_khz": 12.5}, {"offset_khz": -12.51}, {}),
        ({"offset_khz": 6.25}, {"offset_khz": 6.26}, {"spacing_khz": 12.5}),
        ({"offset_khz": 25}, {"offset_khz": 25.01}, {"radio": {"unmodulated_carrier": False}}),
        ({"dip_db": 0.6}, {"dip_db": 0.7}, {}),
        ({"adjacent_dbc": -60}, {"adjacent_dbc": -59.9}, {}),
        ({"adjacent_dbc": -50}, {"adjacent_dbc": -49.9}, {"spacing_khz": 12.5}),
        ({"adjacent_dbc": -40}, {"adjacent_dbc": -39.9}, {"radio": {"power": "20 mW"}}),
    ],
)
def test_each_limit_on_transients_has_two_sides(good, bad, keys):
    assert (transients(**good, **keys), transients(**bad, **keys)) == ("pass", "fail")


def test_transients_need_both_edges_and_the_adjacent_channels():
    assert (transients(edges=1), transients(adjacent_dbc=None)) == ("inconclusive", "inconclusive")


@pytest.mark.parametrize(("distance_khz", "loss_db"), [(0, 0), (-5, 2), (8, 6), (-9.25, 26)])
def test_the_adjacent_channel_filter_follows_table_b1(distance_khz, loss_db):
    tone = np.exp(2j * np.pi * (25e3 + distance_khz * 1e3) * np.arange(2000) / 100e3)
    response = [(5e3, 2), (8e3, 6), (9.25e3, 26), (13.25e3, 90)]
    assert filtered_power_db(tone, 100e3, 25e3, response)[1000] == pytest.approx(-loss_db, abs=1.5 + loss_db / 20)


def iq_transients(click_dbc=-200, rate_hz=200e3, seconds=0.11, tuned_off_hz=0.0, noise=1e-6):
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    amplitude = np.sin(np.pi / 2 * np.clip(np.minimum(times_s - 7e-3, 70e-3 - times_s) / 3e-3, 0, 1)) ** 2
    click = 10 ** (click_dbc / 20) * np.exp(-(((times_s - 0.02) / 1e-3) ** 2) - 2j * np.pi * 25e3 * times_s)
    samples = (amplitude + click) * np.exp(-2j * np.pi * tuned_off_hz * times_s)
    samples += np.random.default_rng(1).normal(0, noise, (times_s.size, 2)) @ [1, 1j]
    keys = {"file": "iq.sigmf-meta", "key_on": "5 ms", "key_off": "65 ms", "uncertainty": ALL_THREE}
    return result("transients", files=sigmf(samples, rate_hz, 160e6 + tuned_off_hz), **keys)


@pytest.mark.parametrize("tuned_off_hz", [0, 30e3])
def test_a_click_planted_in_the_adjacent_channel_is_measured_from_iq(tuned_off_hz):
    assert iq_transients(-61, tuned_off_hz=tuned_off_hz).outcome == "pass"
    found = iq_transients(-59, tuned_off_hz=tuned_off_hz)
    assert (found.outcome, found.measured) == ("fail", pytest.approx(-59, abs=0.2))


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"rate_hz": 50e3}, "too narrow"), ({"seconds": 0.09}, "35 ms after"), ({"noise": 1.5e-3}, "noise floor")],
)
def test_iq_that_is_too_narrow_short_or_noisy_is_inconclusive(keys, words):
    found = iq_transients(**keys)
    assert (found.outcome, says(found, words)) == ("inconclusive", True)


@pytest.mark.parametrize("name", ["scope_keysight.csv", "scope_rigol_ds1054z.csv"])
def test_real_scope_exports_of_a_few_microseconds_prove_no_attack_time(corpus, name):
    detector = {"channel": "1", "scale": [["0 V", "-40 dBm"], ["1 V", "0 dBm"]]}
    text = (corpus / "time-domain" / name).read_bytes()
    assert timed("attack-time", text, detector=detector).outcome == "inconclusive"


def test_one_burst_of_a_real_dmr_call_is_timed_and_the_whole_call_is_not(corpus):
    files = {path.name: path.read_bytes() for path in (corpus / "time-domain").glob("dmr_*")}
    radio = {"frequency": "446.00625 MHz", "channel_spacing": "12.5 kHz", "unmodulated_carrier": False}
    keys = {"file": "dmr_pmr446.sigmf-meta", "files": files, "radio": radio, "uncertainty": "5 %"}
    assert result("attack-time", **keys).outcome == result("transients", **keys).outcome == "inconclusive"
    keys |= {"key_on": "344 ms", "key_off": "374 ms", "span": ["334 ms", "402 ms"]}
    # Averaged over 1 ms, this burst's power comes up at 348 ms and is gone at 377 ms.
    assert result("attack-time", **keys).measured == pytest.approx(4e-3, abs=1e-3)
    assert result("release-time", **keys).measured == pytest.approx(3e-3, abs=1e-3)
