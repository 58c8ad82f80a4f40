import shlex
import sys

import pytest

from bandwarden.errors import BadInputError
from bandwarden_acquisition.instruments import InstrumentError, SettingRefusedError
from bandwarden_acquisition.instruments.generator import Fm, open_generator
from bandwarden_acquisition.instruments.positioner import open_positioner
from bandwarden_acquisition.instruments.radio_command import RadioCommand
from bandwarden_acquisition.simulator.radio_lab.instruments import SimulatedGenerator, SimulatedPositioner
from bandwarden_acquisition.simulator.radio_lab.world import SimulatedRadio, Source, World
from bandwarden_acquisition.simulator.server import serving

MAKERS = pytest.mark.parametrize("maker", ["rohde-schwarz", "keysight"])


@MAKERS
def test_a_generator_never_passes_its_safe_level_and_is_left_off_with_its_own_limit(maker):
    source = Source()
    simulated = SimulatedGenerator(source, maker)
    before = {key: value for key, value in simulated.settings.items() if "LIM" in key or "USER" in key}
    simulated.answer(":POW:OFFS -20")
    with serving(simulated.answer) as address, open_generator(address, -7.0) as generator:
        generator.modulate(Fm(1500.0, 1000.0))
        generator.emit(-7.0)
        assert (source.is_on, source.level_dbm) == (True, -7.0)
        for level_dbm in (-6.99, float("nan")):
            with pytest.raises(SettingRefusedError, match="may give -144 to -7 dBm"):
                generator.emit(level_dbm)
        simulated.answer(":POW 10")  # Someone turns its knob.
    assert (source.is_on, source.highest_emitted_dbm) == (False, -7.0)
    assert before.items() <= simulated.settings.items()


def test_a_lower_limit_that_the_lab_has_set_stays():
    simulated = SimulatedGenerator(Source(), "rohde-schwarz")
    simulated.answer(":POW:LIM -20")
    with serving(simulated.answer) as address, open_generator(address, 0.0) as generator:
        assert generator.highest_dbm == -20


def test_an_unknown_generator_is_sent_nothing_more():
    lines = []
    with (
        serving(lambda line: lines.append(line) or b"Acme,1,2,3\n") as address,
        pytest.raises(InstrumentError, match="no driver for the generator"),
        open_generator(address, 0.0),
    ):
        pass
    assert lines == ["*IDN?"]


@pytest.mark.parametrize("maker", ["maturo", "innco"])
def test_a_positioner_stays_in_its_range_and_says_when_it_cannot_move(maker):
    world = World(SimulatedRadio())
    with serving(SimulatedPositioner(world, maker).answer) as address, open_positioner(address, timeout_s=1) as mover:
        mover.turn_to(315)
        mover.raise_to(2.37)
        mover.polarise("vertical")
        assert (world.azimuth_deg, world.height_m, world.polarisation) == (-45, 2.37, "vertical")
        with pytest.raises(InstrumentError, match="Check its limits"):
            mover.raise_to(6.0)


def program(code):
    return RadioCommand(shlex.join([sys.executable, "-S", "-c", code]), timeout_s=60)


@pytest.mark.parametrize(("printed", "answer"), [("log\\nYes", True), ("no", False), ("2e-3", 0.002), ("0.0", 0.0)])
def test_the_last_line_of_the_radio_command_is_its_answer(printed, answer):
    given = program(f"print('{printed}')").message()
    assert (given, type(given)) == (answer, type(answer))


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("print(1)", "must be yes, no or"),
        ("print('nan')", "'nan'"),
        ("pass", "''"),
        ("raise SystemExit('no port')", "no port"),
    ],
)
def test_an_answer_that_could_be_misread_is_refused(code, words):
    with pytest.raises(InstrumentError, match=words):
        program(code).message()


@pytest.mark.parametrize("line", ["", "no-such-program-here", "python 'open"])
def test_a_radio_command_that_cannot_run_is_bad_input(line):
    with pytest.raises(BadInputError, match="--radio-command"):
        RadioCommand(line, 1.0)
