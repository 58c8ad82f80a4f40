import json
import os
import pty
import re
import signal
import subprocess
import tomllib

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.verdicts import PlanJudged
from bandwarden_acquisition.simulator import Line, Scene
from bandwarden_acquisition.simulator.makers import MAKERS
from bandwarden_acquisition.simulator.server import serving
from bandwarden_emc.service import build as emc_service
from bandwarden_workflows.rig import acquiring
from bandwarden_workflows.rig.campaign import Campaign, Choices
from tests.acquisition.instruments.benches import failing_after, simulator, transmitter
from tests.support.processes import BANDWARDEN, environment

HEAD = 'regulation = "vn-dvbt"\n[equipment]\nfrequency = "650 MHz"\npower = "1 kW"\nac_power = "150 VA"\n'
SPURIOUS, MASK = '[[measurement]]\ntest = "spurious"\n', '[[measurement]]\ntest = "out-of-band"\n'
MAINS = '[[measurement]]\ntest = "conducted"\nline = "{}"\n'


def write_plan(folder, tables=SPURIOUS + MASK, head=HEAD):
    (folder / "plan.toml").write_text(head + tables)
    return folder / "plan.toml"


def acquire(folder, respond, tables=SPURIOUS, head=HEAD, **choices):
    with serving(respond) as address:
        done = acquiring.acquire(write_plan(folder, tables, head), address, folder / "out", choices=Choices(**choices))
    return done.verdict, done.obstacles


def simulate(daemon, *flags):
    return re.search(r"TCPIP\S+", daemon("simulate", "--port", 0, *flags).ready_line())[0]


def traces_in(folder):
    return {path.name: path.read_bytes() for path in folder.glob("traces/*/*.csv")}


def without_acquisition(result):
    return {key: value for key, value in result.json.items() if key != "acquisition"}


def test_the_default_simulated_transmitter_passes_with_no_human_step_and_check_agrees(cli, daemon, tmp_path):
    out = tmp_path / "out"
    result = cli("acquire", write_plan(tmp_path), "--instrument", simulate(daemon), "--out", out, "--json")
    assert result.returncode == 0, result.stderr
    assert [(one["test"], one["outcome"]) for one in result.json["results"]] == [
        ("spurious", "pass"),
        ("out-of-band", "pass"),
    ]
    assert "simulated" in result.json["instruments"][0]["name"]
    assert "prescan: 174 MHz to 400 MHz, peak, RBW 3 kHz" in result.stderr
    assert cli("check", out / "plan.toml", "--json").json == without_acquisition(result)


@pytest.mark.campaign
def test_a_spur_planted_with_the_simulators_flag_fails_the_transmitter(cli, daemon, tmp_path):
    address = simulate(daemon, "--spur", "1300.0123 MHz:-22.5 dBm", "--dialect", "keysight", "--loss", "30 dB")
    plan = write_plan(tmp_path, SPURIOUS + 'corrections = ["30 dB"]\n')
    result = cli("acquire", plan, "--instrument", address, "--out", tmp_path / "out", "--json")
    (spurious,) = result.json["results"]
    assert (result.returncode, spurious["margin"]) == (1, pytest.approx(-7.5, abs=0.5))
    assert spurious["frequency_hz"] == pytest.approx(1300.0123e6, abs=20e3)


# Table 1 at 1 kW: each range, less one bandwidth at its ends, with its limit and its reference bandwidth.
RANGES = [
    (70e3, 173.9e6, -36, 100e3), (174.004e6, 399.996e6, -66, 4e3), (400.1e6, 637.9e6, -36, 100e3),
    (790.004e6, 861.996e6, -60, 4e3), (862.1e6, 999.9e6, -36, 100e3), (1000.2e6, 4500e6, -30, 100e3),
]  # fmt: skip


@pytest.mark.campaign
@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.sampled_from(RANGES), st.floats(0, 1), st.sampled_from([-8, -0.6, 0.6, 15]), st.sampled_from(list(MAKERS)))
@example((1300e6, 1300e6, -30, 100e3), 0, 5, "rohde-schwarz")
@example((250.00123e6, 250.00123e6, -66, 4e3), 0, 0.3, "siglent")
@example((173.99e6, 173.99e6, -36, 100e3), 0, -4, "rigol")
@example((400.02e6, 400.02e6, -36, 100e3), 0, -4, "keysight")
def test_a_planted_spur_is_found_within_half_a_decibel(tmp_path_factory, band, share, excess_db, dialect):
    start_hz, stop_hz, limit_dbm, bandwidth_hz = band
    spur = Line(start_hz + share * (stop_hz - start_hz), limit_dbm + excess_db)
    (result,) = acquire(tmp_path_factory.mktemp("spur"), simulator(transmitter(spur), dialect))[0].results
    assert result.outcome == ("fail" if excess_db > 0 else "pass")
    assert result.measured == pytest.approx(spur.level_dbm, abs=0.5)
    assert result.frequency_hz == pytest.approx(spur.frequency_hz, abs=bandwidth_hz / 2)


def test_a_pulsed_spur_whose_peak_is_over_the_limit_passes_on_its_rms_reading(tmp_path):
    (result,) = acquire(tmp_path, simulator(transmitter(Line(1.95e9, -25.0, duty=0.1))))[0].results
    assert (result.outcome, result.measured) == ("pass", pytest.approx(-35.0, abs=0.5))


@pytest.mark.parametrize("dialect", ["rohde-schwarz", "rigol"])
def test_shoulders_over_the_mask_fail_against_the_measured_channel_power(tmp_path, dialect):
    (result,) = acquire(tmp_path, simulator(transmitter(shoulder_rise_db=22.0), dialect), MASK)[0].results
    # The simulated shoulder is 34 dB down at 4.2 MHz, where the mask is 40.2 dB down.
    assert (result.outcome, result.margin) == ("fail", pytest.approx(-6.2, abs=1.5))
    assert any("measured channel power, 60.0" in note for note in result.notes)


def test_the_mains_are_measured_again_with_the_quasi_peak_and_the_average_detector(tmp_path):
    # 62 dBµV at its peak, 57 quasi-peak and 42 average, where the limits are 60 and 50.
    scene = Scene(lines=(Line(12.3456e6, 62 - 106.99, duty=0.1),))
    verdict, _ = acquire(tmp_path, simulator(scene), MAINS.format("L1"))
    assert (verdict.outcome, verdict.results[0].margin) == ("pass", pytest.approx(3.0, abs=0.5))
    assert {one.settings["detector"] for one in verdict.measurements} == {"peak", "quasi-peak", "average"}


@pytest.mark.parametrize(("harmonic_dbm", "outcome"), [(-39.0, "pass"), (-33.0, "fail")])
def test_a_land_mobile_radios_spurious_radiation_is_measured_by_its_peak(tmp_path, harmonic_dbm, outcome):
    head = 'regulation = "qcvn-44"\n[equipment]\nfrequency = "160 MHz"\npower = "5 W"\nchannel_spacing = "12.5 kHz"\n'
    table = SPURIOUS + 'uncertainty = "4 dB"\npolarisation = "vertical"\ncorrections = ["40 dB"]\n'
    scene = Scene(lines=(Line(160e6, 37.0 - 40), Line(320e6, harmonic_dbm - 40)), floor_dbm_per_hz=-165.0)
    (result,) = acquire(tmp_path, simulator(scene), table, head)[0].results
    # The limit is 0.25 µW, or −36 dBm.
    assert (result.outcome, result.margin) == (outcome, pytest.approx(-36 - harmonic_dbm, abs=0.5))


def test_an_analyser_with_no_cispr_filters_prescans_in_the_next_wider_one(tmp_path):
    respond = simulator(Scene(lines=(Line(12e6, 40 - 106.99),)), "rigol")
    verdict, obstacles = acquire(tmp_path, lambda line: respond(line.replace("EMIF", "NONE")), MAINS.format("L1"))
    assert (verdict.outcome, verdict.measurements[0].settings["rbw"]) == ("pass", "10 kHz")
    assert "quasi-peak" in obstacles[0]


def test_muting_stays_missing_with_no_operator(tmp_path):
    head = 'regulation = "tcn-68-246"\n[equipment]\nchannel = 43\npower = "1 kW"\n'
    verdict, obstacles = acquire(
        tmp_path, simulator(transmitter()), SPURIOUS + '[[measurement]]\ntest = "muting"\n', head
    )
    assert [(result.test, result.outcome) for result in verdict.results] == [("spurious", "pass")]
    assert "muting" in {item.test for item in verdict.missing}
    assert "while retuning" in obstacles[0]


def test_the_analysers_own_noise_over_the_limit_is_inconclusive_and_not_a_failure(tmp_path):
    # At 12 MHz the mask is at −50 dBm in 4 kHz, and this noise at −44 dBm.
    (result,) = acquire(tmp_path, simulator(transmitter(floor=-80.0)), MASK)[0].results
    assert (result.outcome, {stretch.cause for stretch in result.open_stretches}) == ("inconclusive", {"noise-floor"})


def test_an_analyser_that_ends_too_low_leaves_the_rest_open_and_says_why(tmp_path):
    verdict, obstacles = acquire(tmp_path, simulator(transmitter(), "siglent", highest_hz=3.2e9))
    assert (verdict.outcome, verdict.results[0].open_stretches[-1].stop_hz) == ("inconclusive", 4.5e9)
    assert "the analyser ends at 3.2 GHz" in obstacles[0]


def test_an_overloaded_analyser_never_passes(tmp_path):
    (result,) = acquire(tmp_path, simulator(transmitter(), mixer_limit_dbm=-20.0))[0].results
    assert (result.outcome, {stretch.cause for stretch in result.open_stretches}) == ("inconclusive", {"overloaded"})


def test_a_transmitter_that_is_off_is_not_passed(tmp_path):
    with pytest.raises(UnavailableError, match="sees no signal at 650 MHz"):
        acquire(tmp_path, simulator(Scene()))
    assert acquire(tmp_path, simulator(Scene()), check_carrier=False)[0].outcome == "pass"


def test_a_forgotten_coupler_is_written_into_the_plan(tmp_path):
    verdict, obstacles = acquire(tmp_path, simulator(transmitter(power_dbm=20.0)))
    assert "read 20.0 dBm, and 60.0 dBm is declared" in obstacles[0]
    assert all("read 20.0 dBm" in one.settings["comment"] for one in verdict.measurements)


@pytest.mark.campaign
@pytest.mark.parametrize(("nonsense", "message"), [(None, "no full answer"), (b"banana\n", "where a block of")])
def test_a_lost_or_senseless_analyser_keeps_the_finished_traces_and_the_next_run_resumes(
    cli, tmp_path, nonsense, message
):
    command = ["acquire", write_plan(tmp_path), "--out", tmp_path / "out", "--reference-level", "70 dBm", "--json"]
    with serving(failing_after(simulator(transmitter()), traces=4, nonsense=nonsense)) as address:
        broken = cli(*command, "--instrument", address, "--timeout", 1)
    assert (broken.returncode, message in broken.json["error"], "resume" in broken.stderr) == (2, True, True)
    kept = traces_in(tmp_path / "out")
    assert len(kept) == 3  # The first sweep was the carrier's.
    assert cli("check", tmp_path / "out" / "plan.toml").returncode == 3

    with serving(simulator(transmitter())) as address:
        resumed = cli(*command, "--instrument", address)
    assert (resumed.returncode, resumed.json["acquisition"]["reused"]) == (0, 3)
    assert kept.items() < traces_in(tmp_path / "out").items()


@pytest.mark.campaign
@pytest.mark.parametrize(("stop", "status"), [(signal.SIGTERM, 2), (signal.SIGKILL, -signal.SIGKILL)])
def test_a_run_that_is_stopped_in_mid_sweep_resumes(cli, tmp_path, stop, status):
    respond, out, running = simulator(transmitter()), tmp_path / "out", []

    def stop_after_two_traces(line):
        if line == ":INIT:IMM" and running and len(traces_in(out)) == 2:
            running.pop().send_signal(stop)
        return respond(line)

    with serving(stop_after_two_traces) as address:
        command = ["acquire", str(write_plan(tmp_path, SPURIOUS)), "--instrument", address, "--out", str(out)]
        with subprocess.Popen([*BANDWARDEN, *command], env=environment(), stderr=subprocess.DEVNULL) as process:
            running.append(process)
        assert process.returncode == status
        resumed = cli(*command, "--json")
    assert (resumed.returncode, resumed.json["acquisition"]["reused"]) == (0, 2)


def test_traces_of_another_analyser_or_other_equipment_are_never_resumed(tmp_path):
    assert acquire(tmp_path, simulator(transmitter()))[0].outcome == "pass"
    faulty = transmitter(Line(1.3e9, -20.0))
    assert acquire(tmp_path, simulator(faulty, "keysight"))[0].outcome == "fail"
    assert acquire(tmp_path, simulator(faulty), head=HEAD + 'serial = "2"\n')[0].outcome == "fail"


def test_corrections_and_files_already_in_the_plan_are_carried_along(cli, tmp_path):
    (lab := tmp_path / "lab").mkdir()
    (tmp_path / "coupler.csv").write_text("Frequency (MHz),Loss (dB)\n0.001,40\n5000,40\n")
    (lab / "mains.csv").write_text(
        "Frequency (MHz),Level (dBuV)\n" + "".join(f"{0.1 + n / 10:g},20\n" for n in range(301))
    )
    given_file = MAINS.format("N") + 'file = "mains.csv"\nrbw = "9 kHz"\ndetector = "peak"\n'
    tables = given_file + SPURIOUS + 'corrections = ["../coupler.csv"]\nrbw = "1 MHz"\nnoise_floor = "-100 dBm"\n'
    acquire(lab, simulator(transmitter(Line(1.3e9, -65.0), power_dbm=20.0, floor=-160.0)), tables)
    moved = (lab / "out").rename(tmp_path / "elsewhere")
    (tmp_path / "coupler.csv").unlink()
    conducted, spurious = cli("check", moved / "plan.toml", "--json").json["results"]
    assert (conducted["outcome"], spurious["measured"]) == ("pass", pytest.approx(-25.0, abs=0.5))
    floors = {table.get("noise_floor") for table in tomllib.loads((moved / "plan.toml").read_text())["measurement"]}
    assert {"-110.00 dBm", "-125.23 dBm"} <= floors  # At 100 kHz and at 3 kHz.


def test_a_fault_in_the_plan_is_refused_before_the_analyser_is_touched(tmp_path):
    with pytest.raises(BadInputError, match=r"plan.toml, line 6.*antenna factor"):
        Campaign(write_plan(tmp_path, '[[measurement]]\ntest = "enclosure"\n'), tmp_path / "out", Choices())


def test_a_users_own_plan_is_never_replaced(tmp_path):
    plan = write_plan(tmp_path)
    (other := tmp_path / "other.toml").write_bytes(plan.read_bytes())
    for source in (plan, other):
        with pytest.raises(BadInputError, match="another folder"):
            Campaign(source, tmp_path, Choices())
    assert plan.read_bytes() == other.read_bytes()


@pytest.mark.campaign
def test_recabling_waits_for_the_operator_on_a_terminal_and_for_a_second_run_without_one(cli, tmp_path):
    plan = write_plan(tmp_path, MAINS.format("L1") + MAINS.format("N"))
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"\n\n")
    with serving(simulator(Scene())) as address:
        command = ["acquire", str(plan), "--instrument", address, "--json", "--out"]
        stopped = cli(*command, tmp_path / "unattended")
        so_far = cli("check", tmp_path / "unattended/plan.toml", "--json")
        resumed = cli(*command, tmp_path / "unattended")
        attended = subprocess.run(
            [*BANDWARDEN, *command, tmp_path / "attended"],
            stdin=terminal,
            capture_output=True,
            env=environment(),
            timeout=120,
        )
    os.close(keyboard)
    os.close(terminal)
    assert b"line = N. Press Enter" in attended.stderr
    assert not any("comment" in one["settings"] for one in json.loads(attended.stdout)["measurements"])
    assert (stopped.returncode, "line = N" in stopped.json["error"]) == (2, True)
    assert {one["settings"]["line"] for one in so_far.json["measurements"]} == {"L1"}
    assert {one["settings"]["line"] for one in resumed.json["measurements"]} == {"L1", "N"}


async def test_with_nats_the_services_give_the_same_verdict(cli, tmp_path, bus, nats_server, run_service):
    with serving(simulator(transmitter())) as address:
        flags = ["--out", tmp_path / "out", "--nats", nats_server.url, "--origin", "rig", "--json"]
        result = cli("acquire", write_plan(tmp_path, SPURIOUS), "--instrument", address, *flags)
    await run_service(emc_service)
    judged = await bus.wait_for(PlanJudged, "rig", result.json["acquisition"]["id"], 60)
    assert judged.verdict.model_dump(mode="json") == without_acquisition(result)
