"""Expected values follow from the parts of the hand-built radio, by the formula beside each."""

import math
import os
import re
import signal
import subprocess
import threading
import tomllib

import pytest

from bandwarden.errors import BadInputError, UnavailableError
from bandwarden_acquisition.simulator.radio_lab.transmitter import Emission
from bandwarden_workflows.operator import UNATTENDED, StoppedError
from bandwarden_workflows.plans import check
from bandwarden_workflows.rig.instrument_check import check_instrument
from tests.support.processes import BANDWARDEN, environment
from tests.workflows.radio_bench.labs import Technician, after, hang_up, lab_of, measurement, world_of

CALIBRATED = 'calibration = "20 dB"'
COLD = 'temperature = "-20 °C"\nsupply = "low"'
FREQUENCY = measurement("frequency-error", uncertainty='"10 Hz"')
CO_CHANNEL, SELECTIVITY = measurement("co-channel-rejection", CALIBRATED), measurement("selectivity")
SUBSTITUTION = 'substitution = { cable_loss = "1.8 dB", antenna_gain = "2.15 dBi" }'


def saved_tables(folder):
    return tomllib.loads((folder / "out/plan.toml").read_text())["measurement"]


@pytest.mark.campaign
def test_the_operator_is_told_each_position_and_substitution_gives_the_radiated_power(tmp_path):
    world = world_of({"erp_dbm": 35.3})
    with lab_of(world, tmp_path, positioner=False) as lab:
        (result,) = lab.acquire(measurement("radiated-power", SUBSTITUTION), safe_dbm=0.0).verdict.results
    vertical, horizontal = saved_tables(tmp_path)
    levels = [float(reading["generator"].split()[0]) - 1.8 for reading in vertical["readings"]]
    assert (result.outcome, max(levels)) == ("pass", pytest.approx(35.3, abs=0.1))
    # The pattern's voltage is 1.25 in front and 0.75 behind.
    assert levels[0] - levels[4] == pytest.approx(20 * math.log10(1.25 / 0.75), abs=0.1)
    assert float(vertical["readings"][0]["direction"].split()[0]) == pytest.approx(77, abs=5)
    assert (horizontal["polarisation"], world.sources[0].highest_emitted_dbm) == ("horizontal", 0.0)


@pytest.mark.parametrize(("counts_bits", "ratio"), [(False, 0.0087), (True, 0.01)])
def test_sensitivity_is_that_of_thermal_noise_at_a_dipole(tmp_path, counts_bits, ratio):
    world = world_of(pattern_depth=0.0, antenna_efficiency_db=-15.0)
    with lab_of(world, tmp_path) as lab:
        done = lab.acquire(measurement("sensitivity", CALIBRATED), Technician(world, counts_bits=counts_bits))
    # kTB in 8 kHz, a noise figure of 5 dB, FSK's SNR, and E = P + 20 log f + 77.2 − G in dBi.
    needed_dbm = -174 + 10 * math.log10(8e3) + 5 + 10 * math.log10(-2 * math.log(2 * ratio))
    field = needed_dbm + 20 * math.log10(160) + 77.2 - (2.15 - 15)
    assert done.verdict.results[0].measured == pytest.approx(field, abs=0.3)
    assert ("trials" in saved_tables(tmp_path)[0]) != counts_bits


def test_extremes_are_prompted_for_after_their_reference_and_the_soak_time_is_recorded(tmp_path):
    world = world_of()
    technician = Technician(world, soaked=["soon", "", "n", "1.5 h"])
    tables = measurement("radiated-power", COLD) + measurement("frequency-error", COLD, '"10 Hz"')
    with lab_of(world, tmp_path) as lab:
        power, frequency = lab.acquire(tables, technician).verdict.results
    assert [table["soak_time"] for table in saved_tables(tmp_path)] == ["90 min", "90 min"]
    assert sum("chamber" in question for question in technician.questions) == 1
    assert any("1 h is needed" in question for question in technician.questions)
    # 43 °C colder, and 85 % of the supply.
    assert power.measured == pytest.approx(43 * 0.012 + 0.6 * 20 * math.log10(0.85), abs=0.05)
    assert frequency.measured == pytest.approx(160 * (0.3 + 43 * 0.012), abs=2)


@pytest.mark.campaign
def test_with_no_operator_a_command_answers_and_whatever_needs_hands_is_left_out(tmp_path):
    world = world_of(receiver={"capture_db": 3.0}, antenna_efficiency_db=0.0)
    world.wiring = "fixture-generators"
    tables = measurement("selectivity", f"{COLD}\n{CALIBRATED}") + measurement("sensitivity", CALIBRATED)
    with lab_of(world, tmp_path, positioner=False) as lab:
        done = lab.acquire(tables + measurement("high-level-errors"), UNATTENDED, radio_command=lab.radio_command)
    assert [(result.test, result.outcome) for result in done.verdict.results] == [("high-level-errors", "pass")]
    assert "an operator for extreme conditions" in done.obstacles[0] and "a turntable" in done.obstacles[1]
    assert "No operator confirmed" in saved_tables(tmp_path)[-1]["comment"]
    assert world.mode == "off"


def test_a_plan_cannot_name_a_command(tmp_path):
    with lab_of(world_of(), tmp_path) as lab, pytest.raises(BadInputError, match="unknown key"):
        lab.acquire(measurement("selectivity", 'radio_command = "true"'))


def test_no_generator_is_driven_without_a_safe_level(tmp_path):
    world = world_of()
    with lab_of(world, tmp_path) as lab, pytest.raises(BadInputError, match="a safe level"):
        lab.acquire(CO_CHANNEL, safe_dbm=None)
    assert all(source.highest_emitted_dbm == -math.inf for source in world.sources)


def test_a_safe_level_under_the_limit_leaves_a_gap_and_a_higher_one_fills_it(tmp_path):
    # The limit of 72.4 dBµV/m is an emf of 52.4 dBµV, or −60.6 dBm.
    world, tables = world_of(), measurement("selectivity", CALIBRATED)
    generators = "".join(f'[[instrument]]\nname = "{n}"\nrole = "generator"\nsafe_level = "-63 dBm"\n' for n in "AB")
    with lab_of(world, tmp_path) as lab:
        done = lab.acquire(tables + generators)
        assert max(source.highest_emitted_dbm for source in world.sources) == -63
        assert not done.verdict.results and "2.4 dB short of the limit" in done.obstacles[0]
        (result,) = lab.acquire(tables, safe_dbm=-55.0).verdict.results
    assert (result.outcome, result.margin) == ("pass", pytest.approx(5.6, abs=0.1))
    assert "withstood the highest level" in saved_tables(tmp_path)[0]["comment"]


def test_a_loose_cable_of_the_unwanted_signal_is_no_pass(tmp_path):
    world = world_of()
    with lab_of(world, tmp_path) as lab:
        del world.sources[1]
        done = lab.acquire(measurement("selectivity", CALIBRATED))
    assert not done.verdict.results and "generator 2 does not disturb" in done.obstacles[0]


def test_a_radio_that_always_says_yes_is_no_pass(tmp_path):
    with lab_of(world_of(), tmp_path) as lab:
        done = lab.acquire(measurement("high-level-errors", CALIBRATED), radio_command="sh -c 'echo yes'")
    assert not done.verdict.results and "while every generator is off" in done.obstacles[0]


def test_an_operator_measures_the_scheduled_responses_and_the_search_stays_open(tmp_path):
    world = world_of(receiver={"image_rejection_db": 75.0}, antenna_efficiency_db=0.0)
    with lab_of(world, tmp_path) as lab:
        done = lab.acquire(measurement("spurious-response", f'{CALIBRATED}\nset_up = "fixture"'))
    (result,) = done.verdict.results
    # The wanted 22.5 dBµV/m, less FSK's 9.1 dB, plus the capture effect and the rejection.
    assert (result.outcome, result.measured) == ("inconclusive", pytest.approx(22.5 - 9.1 + 6.5 + 75, abs=0.5))
    assert "needs --radio-command" in done.obstacles[0]


def test_a_transmitter_that_times_out_during_a_scan_stops_the_run(tmp_path):
    world = world_of()

    def spoil(role, respond):
        return after(30, "INIT:IMM", respond, lambda: setattr(world, "mode", "standby"))

    with lab_of(world, tmp_path, spoil) as lab, pytest.raises(UnavailableError, match="time-out timer"):
        lab.acquire(measurement("spurious", 'polarisation = "vertical"\ncorrections = ["20 dB"]'))


@pytest.mark.campaign
def test_a_line_is_read_at_its_maximum_and_an_ambient_signal_fails_nothing(tmp_path):
    ambient = Emission(98.1e6, -40.0, modes=("off", "receive"))
    world = world_of(emissions=(ambient, Emission(2.3456e9, -49.0, 23.0, ("receive",))))
    table = measurement("receiver-spurious", f'polarisation = "vertical"\ncorrections = ["20 dB"]\n{SUBSTITUTION}')
    with lab_of(world, tmp_path) as lab:
        (result,) = lab.acquire(table).verdict.results
    assert result.outcome == "inconclusive"
    line = saved_tables(tmp_path)[-1]["readings"][0]
    assert float(line["frequency"].split()[0]) == pytest.approx(2.3456e9, abs=200e3)
    assert float(line["generator"].split()[0]) - 1.8 == pytest.approx(-49.0, abs=0.5)


@pytest.mark.campaign
def test_a_generator_that_drops_out_gives_one_message_and_a_second_run_takes_only_the_rest(tmp_path):
    world, is_down = world_of(), [True]

    def spoil(role, respond):
        dropping = after(0, "160012500", respond, lambda: is_down[0] and hang_up())
        return dropping if role == "generator 2" else respond

    with lab_of(world, tmp_path, spoil) as lab:
        with pytest.raises(UnavailableError) as caught:
            lab.acquire(FREQUENCY + CO_CHANNEL + SELECTIVITY, timeout_s=1.0)
        message = str(caught.value)
        assert lab.addresses[2].partition("=")[2] in message and "\n" not in message
        assert "switch its RF off by hand" in message and "are kept" in message
        assert not world.sources[0].is_on
        kept = check(tmp_path / "out/plan.toml").verdict
        assert [result.test for result in kept.results] == ["frequency-error", "co-channel-rejection"]
        is_down[0], technician = False, Technician(world)
        world.mode, world.sources[1].is_on = "off", False
        done = lab.acquire(FREQUENCY + CO_CHANNEL + SELECTIVITY, technician)
    assert done.verdict.results[:2] == kept.results and done.verdict.results[2].outcome == "pass"
    assert done.reused == 2 and not any("analyser" in question for question in technician.questions)


@pytest.mark.parametrize("ending", [KeyboardInterrupt, RuntimeError, None])
def test_generators_are_off_however_the_run_ends(tmp_path, ending):
    world = world_of()

    class Leaving(Technician):
        def wants_to_stop(self):
            is_time = all(source.is_on for source in world.sources)
            if is_time and ending:
                raise ending
            return is_time

    with lab_of(world, tmp_path) as lab, pytest.raises(ending if ending is RuntimeError else StoppedError):
        lab.acquire(measurement("intermodulation", CALIBRATED), Leaving(world))
    assert not any(source.is_on for source in world.sources)


def with_ctrl_c():
    """A job in a shell's background would ignore it."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.campaign
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_switches_the_generators_and_the_radio_off(tmp_path, number):
    world, is_on = world_of(), threading.Event()
    world.wiring = "fixture-generators"
    with lab_of(world, tmp_path, lambda role, respond: after(0, "OUTP:STAT ON", respond, is_on.set)) as lab:
        flags = [word for address in lab.addresses for word in ("--instrument", address)]
        flags += ["--radio-command", lab.radio_command, "--safe-level", "0 dBm", "--out", tmp_path / "out"]
        command = [*BANDWARDEN, "acquire", lab.plan(CO_CHANNEL), *flags]
        options = {"stdin": subprocess.DEVNULL, "stderr": subprocess.PIPE, "start_new_session": True}
        with subprocess.Popen(command, env=environment(), preexec_fn=with_ctrl_c, **options) as process:
            assert is_on.wait(120)
            # A terminal signals the whole group, with the radio's command in it.
            (os.kill if number == signal.SIGTERM else os.killpg)(process.pid, number)
            errors = process.communicate(timeout=120)[1].decode()
    assert process.returncode == 2 and "interrupted" in errors and "Traceback" not in errors
    assert world.mode == "off" and not any(source.is_on for source in world.sources)


def test_an_analyser_with_no_iq_leaves_the_keying_tests_and_takes_the_rest(tmp_path):
    with lab_of(world_of(), tmp_path, maker="rigol") as lab:
        done = lab.acquire(measurement("attack-time", uncertainty='"5 %"') + FREQUENCY)
    assert done.verdict.results[0].measured == pytest.approx(48, abs=2)
    assert "records IQ" in done.obstacles[0]


@pytest.mark.parametrize("maker", ["rohde-schwarz", "keysight"])
def test_attack_and_release_are_timed_from_the_keying_line(tmp_path, maker):
    world = world_of({"on_delay_s": 0.026, "off_delay_s": 0.011, "ramp_s": 0.001})
    tables = "".join(measurement(test, uncertainty='"5 %"') for test in ("attack-time", "release-time"))
    with lab_of(world, tmp_path, maker=maker) as lab:
        attack, release, frequency = lab.acquire(tables + FREQUENCY).verdict.results
    # A raised cosine is 1 dB down at 79 % of its time, and 50 dB down at 3.6 %.
    assert (attack.outcome, attack.measured) == ("fail", pytest.approx(0.02679, abs=5e-5))
    assert (release.outcome, release.measured) == ("pass", pytest.approx(0.01196, abs=5e-5))
    assert frequency.measured == pytest.approx(48, abs=2)


@pytest.mark.parametrize("maker", ["rohde-schwarz", "keysight"])
def test_instrument_check_tries_every_command_of_the_bench_and_harms_nothing(tmp_path, maker):
    world, lines = world_of(), {}
    world.azimuth_deg, world.height_m, world.polarisation = -30.0, 2.2, "vertical"

    def spoil(role, respond):
        return lambda line: lines.setdefault(role.split()[0], set()).add(re.sub(r"[-\d.e]+", "", line)) or respond(line)

    with lab_of(world, tmp_path, spoil, maker) as lab:
        for address in (lab.addresses[index].partition("=")[2] for index in (0, 1, 4)):
            found = check_instrument(address, tmp_path / "transcript.txt")
            assert {step.outcome for step in found.steps} == {"ok"}
        assert (world.azimuth_deg, world.height_m, world.polarisation) == (-30.0, 2.2, "vertical")
        assert (world.sources[0].is_on, world.sources[0].highest_emitted_dbm) == (False, -144)
        tried = {role: lines.pop(role) for role in list(lines)}
        lab.acquire(
            measurement("attack-time", uncertainty='"5 %"') + measurement("sensitivity", CALIBRATED) + CO_CHANNEL
        )
    untried = {line for role, sent in lines.items() for line in sent - tried[role]}
    # These two need an edge at the trigger input.
    assert untried <= {":STAT:OPER:COND?", ":TRIG:SLOP POS", ":TRIG:EXT:SLOP POS"}
