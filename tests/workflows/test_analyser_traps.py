"""What real analysers do, each of which once gave a wrong verdict. Levels are set from the regulation's limits."""

import pytest

from bandwarden_acquisition.instruments import InstrumentError, SweepSettings, open_analyser
from bandwarden_acquisition.simulator import Line, Scene, Spectrum
from bandwarden_acquisition.simulator.makers import MAKERS
from bandwarden_acquisition.simulator.scpi import SimulatedAnalyser
from bandwarden_acquisition.simulator.server import serving
from bandwarden_workflows.rig.sweep_choice import Stretch, final_sweep
from tests.acquisition.instruments.benches import simulator, transmitter
from tests.workflows.test_acquire import MAINS, SPURIOUS, acquire

DBUV = -106.99
L1 = MAINS.format("L1")


def without(respond, header):
    return lambda line: respond(line.replace(header, "NONE"))


@pytest.mark.parametrize(
    ("dialect", "left_on"),
    [("keysight", {"external_gain_db": 20.0}), *((dialect, {"table_db": -20.0}) for dialect in MAKERS)],
)
def test_a_gain_or_a_table_that_outlives_the_preset_hides_no_failure(tmp_path, dialect, left_on):
    scene = Scene(lines=(Line(12.3456e6, 60 + DBUV),))  # The average limit is 50 dBµV.
    (result,) = acquire(tmp_path, simulator(scene, dialect, **left_on), L1)[0].results
    assert (result.outcome, result.margin) == ("fail", pytest.approx(-10, abs=0.5))


def test_a_gain_that_cannot_be_cleared_stops_the_run():
    respond = without(simulator(Scene(), "keysight", external_gain_db=20.0), "GAIN 0")
    with serving(respond) as address, pytest.raises(InstrumentError, match="external gain"), open_analyser(address):
        pass


def test_a_gain_that_cannot_be_read_is_a_stated_doubt(tmp_path):
    verdict, _ = acquire(tmp_path, without(simulator(Scene(), "keysight"), "SA:GAIN"), L1)
    assert "did not report its external gain" in verdict.results[0].notes[0]


@pytest.mark.parametrize("dialect", ["rohde-schwarz", "keysight"])
def test_ac_coupling_leaves_a_gap_and_dc_is_never_chosen_unasked(tmp_path, dialect):
    respond, sent = simulator(transmitter(Line(20e3, -28.0)), dialect, ac_corner_hz=100e3), []
    verdict, obstacles = acquire(tmp_path, lambda line: sent.append(line) or respond(line))
    assert (verdict.outcome, verdict.results[0].open_stretches[0].start_hz) == ("inconclusive", 9e3)
    assert "--dc-coupling" in obstacles[0]
    assert not any("COUP DC" in line for line in sent)
    (result,) = acquire(tmp_path, respond, dc_coupling=True)[0].results
    assert (result.outcome, result.margin) == ("fail", pytest.approx(-8, abs=0.5))


@pytest.mark.parametrize("dialect", MAKERS)
@pytest.mark.parametrize(("excess_db", "outcome"), [(-4, "pass"), (2, "fail")])
def test_mains_pulses_are_averaged_over_many_periods(tmp_path, dialect, excess_db, outcome):
    # At 100 Hz with a duty of a fifth, the average lies 14 dB under the pulse. The quasi-peak limit is met.
    pulses = Line(12.3456e6, 50 + excess_db + 13.98 + DBUV, duty=0.2, period_s=0.01)
    verdict, _ = acquire(tmp_path, simulator(Scene(lines=(pulses,)), dialect), L1)
    (result,) = verdict.results
    average = next(one for one in result.emissions if one.detector == "average")
    assert (result.outcome, average.margin, result.assumes) == (outcome, pytest.approx(-excess_db, abs=0.5), ())
    is_doubted = any("CISPR average" in note for note in result.notes)
    assert is_doubted == (dialect in ("siglent", "rigol"))


def test_keysights_cispr_mode_is_entered_twice_and_left():
    quasi_peak = SweepSettings(0.95e6, 1.05e6, 9e3, "quasi-peak", emi_filter=True)
    others = [SweepSettings(1e6, 2e6, 9e3, emi_filter=True), SweepSettings(1e6, 2e6, 10e3, "rms")]
    with serving(simulator(Scene(), "keysight")) as address, open_analyser(address) as analyser:
        widths_hz = [analyser.sweep(one).rbw_hz for other in others for one in (quasi_peak, quasi_peak, other)]
    assert widths_hz == [9e3] * 5 + [10e3]


def test_keysights_quasi_peak_is_the_same_after_an_rms_sweep():
    quasi_peak = SweepSettings(0.95e6, 1.05e6, 9e3, "quasi-peak", emi_filter=True, dwell_s=0.1)
    respond = simulator(Scene(lines=(Line(1e6, -30.0, duty=0.1),)), "keysight")
    with serving(respond) as address:
        with open_analyser(address) as analyser:
            first_dbm = analyser.sweep(quasi_peak).levels.max()
        with open_analyser(address) as analyser:
            analyser.sweep(SweepSettings(1e6, 2e6, 10e3, "rms"))
            assert analyser.sweep(quasi_peak).levels.max() == pytest.approx(first_dbm, abs=0.1)


def test_the_analysers_own_noise_behind_a_50_db_coupler_fails_nothing(tmp_path):
    # The limit of −66 dBm in 4 kHz is −116 dBm at the input, where the noise is −114 dBm.
    respond = simulator(transmitter(power_dbm=10.0), "keysight", seed=3)
    verdict, obstacles = acquire(tmp_path, respond, SPURIOUS + 'corrections = ["50 dB"]\n')
    assert verdict.outcome == "inconclusive"
    assert "own noise" in obstacles[0]


@pytest.mark.parametrize(("excess_db", "outcome"), [(-3, "pass"), (2, "fail")])
@pytest.mark.parametrize("dialect", ["keysight", "rigol"])
def test_a_spur_that_pulses_with_the_mains_is_read_by_its_mean_power(tmp_path, dialect, excess_db, outcome):
    # On for a tenth of the time, it is 10 dB over its mean power. The limit is −30 dBm.
    respond = simulator(transmitter(Line(1.9512e9, -30 + excess_db + 10, duty=0.1, period_s=0.01)), dialect)
    (result,) = acquire(tmp_path, respond)[0].results
    assert (result.outcome, result.margin) == (outcome, pytest.approx(-excess_db, abs=0.5))


def test_no_final_reading_strays_into_the_range_of_a_narrower_bandwidth():
    for ends_hz in [(174e6 - 1, 174e6), (400e6, 400e6 + 1), (173e6, 174e6)]:
        room_hz = (9e3, 174e6) if ends_hz[0] < 174e6 else (400e6, 638e6)
        final = final_sweep(Stretch("rms", 100e3, 100e3, *ends_hz, room_hz))
        assert room_hz[0] < final.start_hz < final.stop_hz < room_hz[1]
        assert final.dwell_s * final.nbw_hz >= 1000


def test_the_worst_emission_has_a_final_reading_behind_many_that_only_the_prescan_shows_higher(tmp_path):
    pulsed = [Line(1.1e9 + n * 0.2e9, -33.0, duty=0.01) for n in range(8)]
    verdict, _ = acquire(tmp_path, simulator(transmitter(*pulsed, Line(3.3003e9, -40.0))))
    (result,) = verdict.results
    assert (result.measured, result.frequency_hz) == (pytest.approx(-40, abs=0.2), pytest.approx(3.3003e9, abs=20e3))
    assert verdict.measurements[result.emissions[0].measurement - 1].settings["detector"] == "rms"


@pytest.mark.parametrize("has_option", [True, False])
def test_a_receiver_reads_a_wide_hump_in_the_time_domain_if_it_has_the_option(tmp_path, has_option):
    # Noise at 44 dBµV in the filter's 6,777 Hz: its peak is over the average limit of 50, and its average at 42.95.
    hump = Spectrum((6e6, 29e6), (44 + DBUV - 38.31,) * 2)
    receiver = SimulatedAnalyser(Scene((hump,)), MAKERS["rohde-schwarz-esr"])
    verdict, obstacles = acquire(tmp_path, receiver.answer if has_option else without(receiver.answer, "TDOM"), L1)
    (result,) = verdict.results
    assert (result.outcome, receiver.sweeping_s < 600) == ("pass", has_option)
    if has_option:
        assert (result.measured, obstacles) == (pytest.approx(42.95, abs=1.0), [])
    else:
        assert ["prescan's upper bound" in obstacle for obstacle in obstacles] == [True]
