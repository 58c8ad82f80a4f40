"""A lab that is set up by hand and knows nothing of the plan, with an operator who only reads the prompts."""

import re
import shlex
import sys
from contextlib import ExitStack, contextmanager

from bandwarden.units import parse_frequency_hz
from bandwarden_acquisition.simulator import Scene
from bandwarden_acquisition.simulator.makers import MAKERS
from bandwarden_acquisition.simulator.radio_lab.instruments import (
    AnalyserInTheLab,
    SimulatedGenerator,
    SimulatedPositioner,
)
from bandwarden_acquisition.simulator.radio_lab.receiver import Receiver
from bandwarden_acquisition.simulator.radio_lab.transmitter import Transmitter
from bandwarden_acquisition.simulator.radio_lab.world import SimulatedRadio, World
from bandwarden_acquisition.simulator.scpi import SimulatedAnalyser
from bandwarden_acquisition.simulator.server import serving
from bandwarden_workflows.operator import Unattended
from bandwarden_workflows.rig import acquiring
from bandwarden_workflows.rig.campaign import Choices

HEAD = """regulation = "qcvn-44"
[equipment]
frequency = "160 MHz"
channel_spacing = "12.5 kHz"
power = "5 W"
average_power = "35 dBm"
antenna_class = "B"
supply = "lithium"
supply_voltage = "7.4 V"
local_oscillator = "160.455 MHz"
intermediate_frequencies = ["455 kHz"]
switching_range = "0 Hz"
[conditions]
height = "1.5 m"
"""
_WIRINGS = {
    "test antenna to the analyser": "site-analyser", "substitution antenna in": "substitution",
    "generators to the test antenna": "site-generators", "fixture to the analyser": "fixture-analyser",
    "generators to the fixture": "fixture-generators",
}  # fmt: skip
_MODES = {"Switch the radio off": "off", "standby on": "standby", "receive on": "receive"}
_MODES |= {"no modulation": "carrier", "its test signal": "modulated"}
_RADIO_PROGRAM = """import socket, sys
with socket.create_connection(("127.0.0.1", int(sys.argv[1]))) as link:
    link.sendall(" ".join(sys.argv[2:]).encode() + b"\\n")
    print(link.makefile().readline().strip())
"""


def measurement(test, more="", uncertainty='"0.5 dB"'):
    return f'[[measurement]]\ntest = "{test}"\nuncertainty = {uncertainty}\n{more}\n'


def world_of(transmitter=None, receiver=None, **radio):
    parts = {"transmitter": Transmitter(**transmitter or {}), "receiver": Receiver(455e3, **receiver or {})}
    return World(SimulatedRadio(**parts, **radio))


class Technician(Unattended):
    def __init__(self, world, *, counts_bits=False, soaked=("75 min",)):
        self.world, self.questions, self.told = world, [], []
        self._counts_bits, self._soaked = counts_bits, list(soaked)

    def is_present(self):
        return True

    def tell(self, text):
        self.told.append(text)

    def ask(self, question):
        self.questions.append(question)
        world = self.world
        if "Was it received" in question:
            return f"{world.bit_error_ratio(1):.3e}" if self._counts_bits else "ny"[world.message()]
        if "How many were lost" in question:
            return str(sum(not world.message() for _ in range(100)))
        if "Count bit errors" in question:
            return f"{world.bit_error_ratio(180):.3e}"
        if "balance" in question:
            return self._soaked.pop(0) if len(self._soaked) > 1 else self._soaked[0]
        self._obey(question, world)
        return ""

    def _obey(self, text, world):
        for words, wiring in _WIRINGS.items():
            if words in text:
                assert world.mode in ("off", "standby") and not any(source.is_on for source in world.sources)
                world.wiring = wiring
        for mode in (mode for words, mode in _MODES.items() if words in text):
            tuned = re.search(r"on ([\d.]+ MHz)", text)
            world.switch(mode, parse_frequency_hz(tuned[1]) if tuned else world.tuned_hz, "highest")
        patterns = {
            "azimuth_deg": r"table to (\d+)°", "height_m": r"antenna to ([\d.]+) m", "temperature_c": r"to (-?\d+) °C",
        }  # fmt: skip
        for name, pattern in patterns.items():
            if found := re.search(pattern, text):
                setattr(world, name, float(found[1]))
        if found := re.search(r"polarisation (\w+)", text):
            world.polarisation = found[1]
        if found := re.search(r"supply to (?:([\d.]+) V|normal)", text):
            world.supply_ratio = float(found[1] or 7.4) / 7.4


class Lab:
    """`spoil` gets each instrument's role and responder, and may put a faulty responder in its place."""

    def __init__(self, world, folder, stack, spoil, maker, positioner):
        self.world, self.folder = world, folder
        analyser = AnalyserInTheLab(world, SimulatedAnalyser(Scene(), MAKERS[maker]), maker)
        generators = [SimulatedGenerator(source, maker.replace("rigol", "keysight")) for source in world.sources]
        roles = {"analyser": analyser} | {f"generator {number}": one for number, one in enumerate(generators, 1)}
        roles |= {"turntable": SimulatedPositioner(world)} if positioner else {}
        served = {role: stack.enter_context(serving(spoil(role, one.answer))) for role, one in roles.items()}
        served |= {"mast": served["turntable"]} if positioner else {}
        self.addresses = [f"{role.split()[0]}={address}" for role, address in served.items()]
        port = stack.enter_context(serving(self._as_the_radio)).split("::")[2]
        self.radio_command = shlex.join([sys.executable, "-S", "-c", _RADIO_PROGRAM, port])

    def plan(self, tables):
        (self.folder / "plan.toml").write_text(HEAD + tables)
        return self.folder / "plan.toml"

    def acquire(self, tables, operator=None, timeout_s=10.0, **choices):
        return acquiring.acquire(
            self.plan(tables),
            self.addresses,
            self.folder / "out",
            choices=Choices(**{"safe_dbm": 13.0} | choices),
            operator=operator or Technician(self.world),
            timeout_s=timeout_s,
        )

    def _as_the_radio(self, line):
        action, *words = line.split()
        if action == "message":
            return b"yes\n" if self.world.message() else b"no\n"
        self.world.switch(action, float(words[0]), words[1])
        return b"\n"


@contextmanager
def lab_of(world, folder, spoil=lambda role, respond: respond, maker="rohde-schwarz", *, positioner=True):
    with ExitStack() as stack:
        yield Lab(world, folder, stack, spoil, maker, positioner)


def after(count, word, respond, happen):
    """Calls `happen` at each line once so many lines with the word have come."""
    seen = []

    def counted(line):
        seen.extend([line] * (word in line))
        if len(seen) > count:
            happen()
        return respond(line)

    return counted


def hang_up():
    raise ConnectionError
