"""Analysers on real loopback sockets: the simulator, and a player of transcripts."""

import math
import re
from pathlib import Path

import numpy as np

from bandwarden_acquisition.simulator import Scene, dvbt_spectrum
from bandwarden_acquisition.simulator.makers import MAKERS
from bandwarden_acquisition.simulator.scpi import Hardware, SimulatedAnalyser

TRANSCRIPTS = Path(__file__).parent / "transcripts"


def transmitter(*lines, power_dbm=60.0, shoulder_rise_db=0.0, floor=-150.0):
    return Scene((dvbt_spectrum(650e6, power_dbm, shoulder_rise_db=shoulder_rise_db),), lines, floor)


def simulator(scene, dialect="rohde-schwarz", seed=0, **hardware):
    return SimulatedAnalyser(scene, MAKERS[dialect], Hardware(**hardware), seed).answer


def channel_power_dbm(trace):
    step_hz = trace.frequencies_hz[1] - trace.frequencies_hz[0]
    return 10 * math.log10(np.sum(10 ** (trace.levels / 10)) * step_hz / (1.065 * trace.rbw_hz))


def levels_full_of_newlines(count):
    """Each value's lowest byte is 0x0A, which ends any read that stops at the terminator."""
    bits = np.linspace(-90, -60, count).astype("<f4").view("<u4")
    return ((bits & 0xFFFFFF00) | 0x0A).astype("<u4").view("<f4")


class Transcript:
    """Lines that start with > must arrive in order, and those with < are the answers. They are model-written."""

    def __init__(self, text):
        self.lines = text.splitlines()
        self.unexpected = []

    def __call__(self, command):
        if not self.lines or self.lines[0] != f"> {command}":
            self.unexpected.append(command)
            return None
        self.lines.pop(0)
        if self.lines and self.lines[0].startswith("<"):
            return re.sub(rb"\{(\d+) (floats|numbers)\}", _levels, self.lines.pop(0)[2:].encode()) + b"\n"
        return None


def _levels(match):
    levels = levels_full_of_newlines(int(match[1]))
    return levels.tobytes() if match[2] == b"floats" else ",".join(map(repr, levels.tolist())).encode()


def failing_after(respond, traces, nonsense=None):
    """Hands over so many traces, and then hangs up or answers nonsense when asked for one."""
    left = [traces]

    def respond_until_then(command):
        if command.startswith(":TRAC"):
            left[0] -= 1
            if left[0] < 0 and nonsense is None:
                raise ConnectionError
            if left[0] < 0:
                return nonsense
        return respond(command)

    return respond_until_then
