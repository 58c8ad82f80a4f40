"""The remote control of the lab's generators, its positioner and its analyser's IQ mode.

The commands are written out apart from the drivers', so that each checks the other.
"""

from __future__ import annotations

import math
import re

import numpy as np

from bandwarden_acquisition.simulator.radio_lab.world import Source, World
from bandwarden_acquisition.simulator.scpi import SimulatedAnalyser

_NO_ERROR, _UNDEFINED, _OUT_OF_RANGE = '0,"No error"', '-113,"Undefined header"', '-222,"Data out of range"'
_LOWEST_DBM, _HIGHEST_DBM, _HIGHEST_HZ = -144.0, 19.0, 12.75e9
_GENERATORS = {
    "rohde-schwarz": ("Rohde&Schwarz,SMB100A", {"POW:LIM": "30", "LFO:FREQ": "1000"}),
    "keysight": (
        "Agilent Technologies, N5183B",
        {"POW:USER:MAX": "30", "POW:USER:ENAB": "0", "FM:INT:FUNC:FREQ": "400", "OUTP:MOD:STAT": "1"},
    ),
}
_GENERATOR_PRESET = {
    "OUTP:STAT": "0", "FREQ": "1e9", "POW": "-30", "POW:OFFS": "0", "UNIT:POW": "DBM", "FM:STAT": "0",
    "FM:SOUR": "INT", "FM:DEV": "1000",
}  # fmt: skip
_IQ_SETTINGS = {
    "rohde-schwarz": ("TRAC:IQ:DATA:FORM", "TRAC:IQ:SRAT", "TRAC:IQ:RLEN", "TRIG:SOUR", "TRIG:SLOP", "TRIG:HOLD"),
    "keysight": (
        "CONF:WAV", "WAV:AVER", "WAV:DIF:FILT:TYPE", "WAV:DIF:BAND", "WAV:SWE:TIME", "TRIG:WAV:SOUR", "TRIG:EXT1:SLOP",
        "TRIG:EXT1:DEL", "TRIG:EXT1:DEL:STAT",
    ),
}  # fmt: skip
_IQ_FLOOR_MW_PER_HZ = 1e-15


def _commands(line: str) -> list[tuple[str, str]]:
    parts = (part.strip().partition(" ") for part in line.upper().split(";"))
    return [(header.lstrip(":"), argument.strip()) for header, _, argument in parts if header]


def _joined(answers: list[bytes]) -> bytes | None:
    return b";".join(answers) + b"\n" if answers else None


class SimulatedGenerator:
    def __init__(self, source: Source, maker: str) -> None:
        self._source, (self._model, kept) = source, _GENERATORS[maker]
        self.settings = _GENERATOR_PRESET | kept
        self._errors: list[str] = []

    def answer(self, line: str) -> bytes | None:
        answers = [self._obey(header.removeprefix("SOUR:"), argument) for header, argument in _commands(line)]
        settings, source = self.settings, self._source
        limit = settings["POW:USER:MAX"] if settings.get("POW:USER:ENAB") == "1" else settings.get("POW:LIM", "inf")
        source.is_on, source.frequency_hz = settings["OUTP:STAT"] == "1", float(settings["FREQ"])
        # The limit holds the output down, and leaves the level that is shown as it was set.
        source.level_dbm = min(float(settings["POW"]) - float(settings["POW:OFFS"]), float(limit))
        source.carries_data = settings["FM:STAT"] == "1" and settings["FM:SOUR"].startswith("EXT")
        if source.is_on:
            source.highest_emitted_dbm = max(source.highest_emitted_dbm, source.level_dbm)
        return _joined([answer.encode() for answer in answers if answer])

    def _obey(self, header: str, argument: str) -> str | None:
        fixed = {
            ("*IDN?", ""): f"{self._model},simulated,Bandwarden",
            ("*OPC?", ""): "1",
            ("POW?", "MIN"): str(_LOWEST_DBM),
            ("POW?", "MAX"): str(_HIGHEST_DBM),
        }
        if answer := fixed.get((header, argument)):
            return answer
        if header == "SYST:ERR?":
            return self._errors.pop(0) if self._errors else _NO_ERROR
        if header == "*RST":
            self.settings |= _GENERATOR_PRESET
        elif header == "*CLS":
            self._errors.clear()
        elif header.removesuffix("?") not in self.settings:
            self._errors.append(_UNDEFINED)
        elif header.endswith("?"):
            return self.settings[header[:-1]]
        elif (ends := {"POW": (_LOWEST_DBM, _HIGHEST_DBM), "FREQ": (9e3, _HIGHEST_HZ)}.get(header)) and not (
            ends[0] <= float(argument) <= ends[1]
        ):
            self._errors.append(_OUT_OF_RANGE)
        else:
            self.settings[header] = {"ON": "1", "OFF": "0"}.get(argument, argument)
        return None


class SimulatedPositioner:
    """A mast as device 0 and a turntable as device 1. Each is in place at once."""

    def __init__(self, world: World, maker: str = "maturo") -> None:
        self._world, self._maker, self._device = world, maker, "0"

    def answer(self, line: str) -> bytes | None:
        world, is_mast = self._world, self._device == "0"
        answers = {
            "*IDN?": f"{self._maker},simulated,Bandwarden",
            "BU": "0",
            "WL": "200",
            "CP": f"{100 * world.height_m if is_mast else world.azimuth_deg:.1f}",
            "P?": str(int(world.polarisation == "vertical")),
        }
        if line in answers:
            return f"{answers[line]}\n".encode()
        is_obeyed = self._obey(line, is_mast=is_mast)
        return None if self._maker == "maturo" else b"1\n" if is_obeyed else b"E - V\n"

    def _obey(self, line: str, *, is_mast: bool) -> bool:
        world, move = self._world, re.fullmatch(r"LD (-?[\d.]+) (DG|CM) NP GO", line)
        if line in ("LD 0 DV", "LD 1 DV"):
            self._device = line[3]
        elif line in ("PV", "PH") and is_mast:
            world.polarisation = "vertical" if line == "PV" else "horizontal"
        elif move and is_mast and move[2] == "CM" and 100 <= float(move[1]) <= 400:
            world.height_m = float(move[1]) / 100
        elif move and not is_mast and move[2] == "DG" and abs(float(move[1])) <= 200:
            world.azimuth_deg = float(move[1])
        else:
            return line == "ST"
        return True


class AnalyserInTheLab:
    """A simulated analyser that sweeps what the lab gives it, and that has an IQ mode where its maker's has."""

    def __init__(self, world: World, analyser: SimulatedAnalyser, maker: str) -> None:
        self._world, self._analyser, self._maker = world, analyser, maker
        self._random = np.random.default_rng(world.seed)
        self._iq: dict[str, str] | None = None
        self._armed_at = 0

    def answer(self, line: str) -> bytes | None:
        answers = (self._obey(header, argument) for header, argument in _commands(line))
        return _joined([answer for answer in answers if answer])

    def _obey(self, header: str, argument: str) -> bytes | None:
        command = f"{header} {argument}".strip()
        if command == {"rohde-schwarz": "TRAC:IQ ON", "keysight": "INST:SEL BASIC"}.get(self._maker):
            self._iq = {}
            return None
        if command == "INST:SEL SA" or (header == "*RST" and self._maker != "keysight"):
            self._iq = None
        if self._iq is not None and (answer := self._obey_in_iq_mode(self._iq, header, argument)) is not None:
            return answer
        if header.startswith("INIT:IMM"):
            self._analyser.scene = self._world.scene()
        answer = self._analyser.answer(command if header.startswith("*") else f":{command}")
        return answer and answer[:-1]

    def _obey_in_iq_mode(self, iq: dict[str, str], header: str, argument: str) -> bytes | None:
        """None for a command that is the same in every mode."""
        if header in (*_IQ_SETTINGS[self._maker], "FREQ:CENT"):
            iq[header] = argument
            return b""
        if header.removesuffix("?") in iq:
            return iq[header[:-1]].encode()
        if header == "INIT:IMM":
            iq["armed"], self._armed_at = "", len(self._world.keying_edges)
            return b""
        if "armed" not in iq:
            return None
        rising = "POS" in (iq.get("TRIG:SLOP"), iq.get("TRIG:EXT1:SLOP"))
        is_free_running = "IMM" in (iq.get("TRIG:SOUR"), iq.get("TRIG:WAV:SOUR"))
        if not is_free_running and rising not in self._world.keying_edges[self._armed_at :]:
            return b"32" if header == "STAT:OPER:COND?" else b""
        rate_hz = float(iq.get("TRAC:IQ:SRAT") or 1.25 * float(iq["WAV:DIF:BAND"]))
        count = int(iq.get("TRAC:IQ:RLEN") or float(iq["WAV:SWE:TIME"]) * rate_hz + 1)
        if header == "FETC:WAV1?":
            return f"{1 / rate_hz:.9e},0,0,{count},0,0,0".encode()
        return self._block(iq, rate_hz, count, on=rising) if header in ("FETC:WAV0?", "TRAC:IQ:DATA:MEM?") else None

    def _block(self, iq: dict[str, str], rate_hz: float, count: int, *, on: bool) -> bytes:
        del iq["armed"]
        carrier = self._world.carrier()
        times_s = float(iq.get("TRIG:HOLD") or iq["TRIG:EXT1:DEL"]) + np.arange(count) / rate_hz
        envelope = self._world.radio.transmitter.keyed(times_s, carrier.frequency_hz - float(iq["FREQ:CENT"]), on=on)
        noise = self._random.normal(0, math.sqrt(_IQ_FLOOR_MW_PER_HZ * rate_hz / 2), 2 * count).view(np.complex128)
        volts = (envelope * 10 ** (carrier.level_dbm / 20) + noise) * math.sqrt(50 / 1e3)
        block = volts.astype("<c8").tobytes()
        return f"#{len(str(len(block)))}{len(block)}".encode() + block
