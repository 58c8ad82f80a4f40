import re

import pytest

from bandwarden.errors import BadInputError, UnavailableError
from bandwarden_acquisition.simulator import Line, Scene
from bandwarden_acquisition.simulator.makers import MAKERS
from bandwarden_acquisition.simulator.server import serving
from bandwarden_workflows.rig.instrument_check import check_instrument
from tests.acquisition.instruments.benches import failing_after, simulator, transmitter
from tests.workflows.test_acquire import MAINS, MASK, acquire


def check(folder, respond, **options):
    with serving(respond) as address:
        found = check_instrument(address, folder / "transcript.txt", **options)
    return found, (folder / "transcript.txt").read_text()


def not_ok(found):
    """This simulator has no IQ mode. That trial is tested with the radio's bench."""
    outcomes = {step.name: step.outcome for step in found.steps if step.outcome != "ok"}
    assert outcomes.pop("IQ record", "not-tried") == "not-tried"
    return outcomes


def headers(commands):
    return {re.sub(r" [-\d].*", "", command) for command in commands}


@pytest.mark.parametrize("dialect", MAKERS)
def test_every_command_that_a_measurement_sends_is_tried_and_written_down(tmp_path, dialect):
    quiet, tried = simulator(Scene(), dialect, ac_corner_hz=100e3), []
    found, transcript = check(tmp_path, lambda line: tried.append(line) or quiet(line), dc_coupling=True)
    assert not_ok(found) == {}
    assert re.findall(r"\d > (.*)", transcript) == tried
    assert f"< {MAKERS[dialect].identity}" in transcript

    busy, sent = simulator(transmitter(Line(12e6, -40.0)), dialect, ac_corner_hz=100e3), []
    acquire(tmp_path, lambda line: sent.append(line) or busy(line), MASK + MAINS.format("L1"), dc_coupling=True)
    assert headers(sent) <= headers(tried)


def test_what_could_harm_the_analyser_is_not_tried(tmp_path):
    found, transcript = check(tmp_path, simulator(Scene(lines=(Line(1e9, 0.0),)), ac_corner_hz=100e3))
    assert (found.is_ok, not_ok(found)) == (True, {"preamplifier": "not-tried", "DC coupling": "not-tried"})
    assert not re.search("COUP DC|GAIN:STAT ON", transcript)


def test_an_rms_detector_that_averages_voltages_is_found_out(tmp_path):
    respond = simulator(Scene(), "siglent")

    def with_one_scale(line):
        respond(":AVER:TYPE VOLT" if line == ":INIT:IMM" else "")
        return respond(line)

    assert not_ok(check(tmp_path, with_one_scale)[0]) == {"RMS against average": "refused"}


def test_the_check_goes_on_after_a_missing_option_and_after_nonsense(cli, tmp_path):
    respond = simulator(Scene(), "keysight")

    def odd(line):
        return b"banana\n" if line == ":POW:ATT?" else respond(line.replace("EAV", "NONE"))

    with serving(odd) as address:
        result = cli("instrument", "check", address, "--out", tmp_path / "sent.txt", "--json")
    found = {step["name"]: step["outcome"] for step in result.json["steps"] if step["outcome"] != "ok"}
    assert found.pop("IQ record") == "not-tried"
    assert (result.returncode, found) == (1, {"attenuator": "failed", "CISPR average detector": "refused"})
    assert "< banana" in (tmp_path / "sent.txt").read_text()


def test_an_instrument_that_drops_out_leaves_its_transcript(tmp_path):
    respond, lost = failing_after(simulator(Scene()), traces=2), []

    def until_lost(line):
        try:
            return None if lost else respond(line)
        except ConnectionError:
            lost.append(line)

    with pytest.raises(UnavailableError, match="transcript so far"):
        check(tmp_path, until_lost, timeout_s=2.0)
    assert "# failed: " in (tmp_path / "transcript.txt").read_text()


def test_an_unknown_instrument_is_asked_only_for_its_name(tmp_path):
    with pytest.raises(UnavailableError, match="no driver"):
        check(tmp_path, lambda line: b"ACME,Scope\x1b[2J,1,1\n")
    transcript = (tmp_path / "transcript.txt").read_text()
    assert (re.findall(r"\d > (.*)", transcript), "\x1b" in transcript) == (["*IDN?"], False)


def test_another_file_is_not_replaced(tmp_path):
    (tmp_path / "transcript.txt").write_text("my plan")
    with pytest.raises(BadInputError, match="another name"):
        check(tmp_path, simulator(Scene()))
    assert (tmp_path / "transcript.txt").read_text() == "my plan"
