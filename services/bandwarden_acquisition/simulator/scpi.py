"""The simulated analyser's remote control: its state, and each maker's commands for it."""

from __future__ import annotations

import math
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from bandwarden.traces import Detector
from bandwarden.units import HZ_PER, dbuv_minus_dbm
from bandwarden_acquisition.instruments.settings import SweepSettings
from bandwarden_acquisition.simulator.makers import Maker
from bandwarden_acquisition.simulator.scene import Line, Scene
from bandwarden_acquisition.simulator.sweeping import simulate_sweep, sweep_time_s

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d{1,2})?)\s*([A-Z]*)")
_SCALE_OF_SUFFIX = {unit.upper(): scale for unit, scale in HZ_PER.items()} | dict.fromkeys(("", "DB", "DBM", "S"), 1.0)
_OPTIONAL_NODES = {"SENS", "RES", "DATA", "IMM", "SCAL", "RF", "SEL", "NEXT", "EVEN", "FUNC"}
_BANDWIDTHS_HZ = tuple(step * 10.0**power for power in range(7) for step in (1, 3))
_CHANNEL_BANDWIDTHS_HZ = (1e3, 2e3, 3e3, 4e3, 5e3, 10e3, 12.5e3, 25e3, 100e3, 200e3, 1e6)
_EMI_BANDWIDTHS_HZ = (200.0, 9e3, 120e3, 1e6)
_LEAST_ATTENUATION_DB, _MOST_ATTENUATION_DB = 10.0, 70.0
_NEVER_SWEPT_DBM = -893.0103
_COMMAND_ERROR_BIT = 32
_TIME_DOMAIN_POINTS_AT_ONCE = 500
_CISPR_DETECTORS = ("QPE", "EAV", "CAV")
_DETECTOR_OF_WORD: dict[str, Detector] = {
    "POS": "peak", "SAMP": "sample", "RMS": "rms", "QPE": "quasi-peak", "QUAS": "quasi-peak",
}  # fmt: skip


@dataclass(frozen=True)
class Hardware:
    highest_hz: float = 7e9
    mixer_limit_dbm: float = math.inf
    """More than this after the attenuator overloads it."""
    time_scale: float = 0.0
    """1 makes a sweep take as long as a real one."""
    ac_corner_hz: float = 0.0
    """Of the AC coupling that a preset selects, where the maker has a switch for it. At 0 the input is always DC."""
    external_gain_db: float = 0.0
    table_db: float = 0.0
    """These two were left on by the last user, and outlive a preset. Only Keysight's dialect has the gain."""


class ScpiError(Exception):
    pass


def _short_header(header: str) -> str:
    """SCPI's rule: four letters, or three where the fourth is a vowel."""
    nodes = (node.rstrip("0123456789") for node in header.strip(":").split(":"))
    short = (node if len(node) <= 4 or node[0] == "*" else node[: 3 if node[3] in "AEIOU" else 4] for node in nodes)
    return ":".join(node for node in short if node not in _OPTIONAL_NODES)


def _number(text: str) -> float:
    match = _NUMBER.fullmatch(text)
    if match is None or match[2] not in _SCALE_OF_SUFFIX:
        raise ScpiError('-104,"Data type error"')
    return float(match[1]) * _SCALE_OF_SUFFIX[match[2]]


@lru_cache
def _ladder_hz(steps: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(round(step * 10.0**power, 1) for power in range(7) for step in steps)


@lru_cache
def _nearest(value_hz: float, ladder_hz: tuple[float, ...]) -> float:
    return min(ladder_hz, key=lambda rung_hz: abs(math.log(rung_hz / value_hz)))


class SimulatedAnalyser:
    def __init__(self, scene: Scene, maker: Maker, hardware: Hardware | None = None, seed: int = 0) -> None:
        self.scene = scene
        self.sweeping_s = 0.0
        """How long its sweeps so far would have taken on a real analyser."""
        self._maker = maker
        self._hardware = hardware or Hardware()
        self._random = np.random.default_rng(seed)
        self._errors: list[str] = []
        self._words = {"tables": "ON" if self._hardware.table_db else "OFF"}
        self._numbers = {"external gain": self._hardware.external_gain_db * ("CORR:SA:GAIN" in maker.headers)}
        self._reset()

    def let_pass(self, scene: Scene) -> None:
        """A scene that lasts for one sweep. An analyser that waits to be told to sweep misses it."""
        if self._words["continuous"] == "ON":
            self._sweep(scene)

    def answer(self, line: str) -> bytes | None:
        """Obeys one line of commands, and gives the answers to its queries with their terminator."""
        answers = []
        for command in filter(None, (part.strip() for part in line.upper().split(";"))):
            header, _, argument = command.partition(" ")
            name = self._maker.name_of(_short_header(header.removesuffix("?")))
            try:
                if header.endswith("?"):
                    answer = self._query(name)
                    answers.append(answer if isinstance(answer, bytes) else answer.encode())
                else:
                    self._obey(name, argument.strip())
            except ScpiError as error:
                self._errors = [*self._errors[:30], str(error)]
        return b";".join(answers) + b"\n" if answers else None

    def _reset(self) -> None:
        kept = {"tables": self._words["tables"], "coupling": "AC" if self._hardware.ac_corner_hz else "DC"}
        self._words = {name: words[0] for name, words in self._maker.words.items()} | kept
        self._numbers = {
            "start": 0.0, "stop": self._hardware.highest_hz, "rbw": 1e6, "vbw": 1e6, "reference": 0.0,
            "points": float(self._maker.points_at_reset), "time": 0.0, "attenuation": math.nan, "offset": 0.0,
            "external gain": self._numbers["external gain"], "impedance": 50.0, "measuring time": 1e-3,
        }  # fmt: skip
        self._levels = np.full(self._maker.points_at_reset, _NEVER_SWEPT_DBM)
        self._overloaded = False

    def _obey(self, name: str, argument: str) -> None:
        numbers = self._numbers
        actions: dict[str, Callable[[], object]] = {
            "*RST": self._reset,
            "*CLS": self._errors.clear,
            "sweep": lambda: self._sweep(self.scene, restart=True),
            "accepted": lambda: None,
            "full span": partial(numbers.update, start=0.0, stop=self._hardware.highest_hz),
            "auto time": partial(numbers.update, time=0.0),
            "auto attenuation": partial(numbers.update, attenuation=math.nan),
        }
        if name in actions:
            actions[name]()
        elif name == "tables" and argument.startswith("'"):
            pass  # R&S selects a table by its name, and the simulator has only one.
        elif name in self._words:
            self._choose(name, {"0": "OFF", "1": "ON"}.get(argument, argument))
        elif name in ("centre", "span"):
            tuning = self._tuning() | {name: _number(argument)}
            centre_hz = tuning["centre"]
            half_span_hz = min(tuning["span"] / 2, centre_hz, self._hardware.highest_hz - centre_hz)
            self._set("start", centre_hz - half_span_hz)
            self._set("stop", centre_hz + half_span_hz)
        elif name in numbers:
            self._set(name, _number(argument))
        else:
            raise ScpiError('-113,"Undefined header"')

    def _choose(self, name: str, argument: str) -> None:
        words = self._words
        word = next((word for word in self._maker.words[name] if argument.startswith(word)), None)
        if word is None:
            raise ScpiError('-224,"Illegal parameter value"')
        if name == "filter" and words.get("standard") == "CISP":
            raise ScpiError('-221,"Settings conflict; Filter type is fixed by the EMC standard"')
        if name == "continuous" and words["trace mode"] == "MAXH":
            self.let_pass(self.scene)
        words[name] = word
        if "standard" in words and words["detector"] in _CISPR_DETECTORS:
            words["standard"] = "CISP"

    def _set(self, name: str, value: float) -> None:
        highest_hz, numbers = self._hardware.highest_hz, self._numbers
        lowest, highest = {
            "start": (0.0, highest_hz - 10), "stop": (10.0, highest_hz), "rbw": (1.0, 1e7), "vbw": (1.0, 1e7),
            "reference": (-130.0, 100.0), "points": (101.0, 100001.0), "time": (1e-6, 16000.0),
            "attenuation": (0.0, _MOST_ATTENUATION_DB), "offset": (-200.0, 200.0), "external gain": (-120.0, 120.0),
            "impedance": (50.0, 75.0), "measuring time": (1e-5, 100.0),
        }[name]  # fmt: skip
        if not lowest <= value <= highest:
            raise ScpiError('-222,"Data out of range"')
        numbers[name] = value
        if name == "start":
            numbers["stop"] = max(numbers["stop"], value + 10)
        elif name == "stop":
            numbers["start"] = min(numbers["start"], value - 10)

    def _query(self, name: str) -> str | bytes:
        settings = self._settings()
        numbers = (self._numbers | self._tuning()) | {
            "rbw": settings.rbw_hz, "vbw": _nearest(self._numbers["vbw"], _BANDWIDTHS_HZ), "*OPC": 1.0,
            "time": self._duration_s(), "attenuation": self._attenuation_db(),
            "overload": self._maker.overload_state * self._overloaded, "step": settings.step_hz,
        }  # fmt: skip
        if name in numbers:
            return f"{numbers[name]:.12g}"
        if name in self._words:
            return {"ON": "1", "OFF": "0"}.get(self._words[name], self._words[name])
        texts = {"*IDN": self._maker.identity, "table name": "'Left on'" if self._words["tables"] == "ON" else "''"}
        if name in texts:
            return texts[name]
        if name == "trace":
            return self._trace_data()
        if name == "error":
            return self._errors.pop(0) if self._errors else '0,"No error"'
        if name == "*ESR":
            status, self._errors = _COMMAND_ERROR_BIT * bool(self._errors), []
            return str(status)
        raise ScpiError('-113,"Undefined header"')

    def _tuning(self) -> dict[str, float]:
        start_hz, stop_hz = self._numbers["start"], self._numbers["stop"]
        return {"centre": (start_hz + stop_hz) / 2, "span": stop_hz - start_hz}

    def _settings(self) -> SweepSettings:
        numbers, maker, channel_filter = self._numbers, self._maker, self._words["filter"] == "CFIL"
        emi_filter = self._words["filter"] != maker.words["filter"][0] and not channel_filter
        is_receiver = self._words.get("mode") == "REC"
        emi_filter |= is_receiver or self._words.get("standard") == "CISP"
        normal_hz = _ladder_hz(maker.rbw_steps)
        widths_hz = _EMI_BANDWIDTHS_HZ if emi_filter else _CHANNEL_BANDWIDTHS_HZ if channel_filter else normal_hz
        rbw_hz = _nearest(numbers["rbw"], widths_hz)
        points = round(numbers["points"])
        dwell_s = numbers["time"] / points
        if is_receiver:
            points = min(math.ceil(4 * (numbers["stop"] - numbers["start"]) / rbw_hz) + 1, 200_000)
            dwell_s = numbers["measuring time"]
        return SweepSettings(
            numbers["start"],
            numbers["stop"],
            rbw_hz,
            self._detector(),
            points,
            None,
            emi_filter,
            dwell_s,
            channel_filter,
        )

    def _detector(self) -> Detector:
        word = self._words["detector"]
        # Keysight's CISPR detectors are not CISPR's on a power scale. RMS stands in for what they then read.
        if word in ("AVER", "QPE", "EAV") and self._words.get("averaging") in ("RMS", "POW"):
            return "rms"
        return _DETECTOR_OF_WORD.get(word, "average")

    def _duration_s(self) -> float:
        return max(1e-4, self._real_duration_s() * self._hardware.time_scale)

    def _real_duration_s(self) -> float:
        settings = self._settings()
        if self._words.get("mode") == "REC" and self._words["scan type"] == "TDOM":
            return settings.dwell_s * math.ceil(settings.points / _TIME_DOMAIN_POINTS_AT_ONCE)
        return sweep_time_s(settings)

    def _attenuation_db(self) -> float:
        if not math.isnan(self._numbers["attenuation"]):
            return self._numbers["attenuation"]
        needed_db = self._numbers["reference"] - self._hardware.mixer_limit_dbm
        return min(max(needed_db, _LEAST_ATTENUATION_DB), _MOST_ATTENUATION_DB)

    def _sweep(self, scene: Scene, *, restart: bool = False) -> None:
        time.sleep(self._duration_s())
        self.sweeping_s += self._real_duration_s()
        hardware, words, attenuation_db = self._hardware, self._words, self._attenuation_db()
        floor_dbm_per_hz = scene.floor_dbm_per_hz + attenuation_db - _LEAST_ATTENUATION_DB
        seen = replace(scene, lines=tuple(map(self._coupled, scene.lines)), floor_dbm_per_hz=floor_dbm_per_hz)
        is_meter = words["detector"] in _CISPR_DETECTORS
        levels = simulate_sweep(seen, self._settings(), self._random, cispr_average=is_meter).levels
        excess_db = -math.inf
        if hardware.mixer_limit_dbm < math.inf:
            excess_db = 10 * math.log10(scene.power_mw() or 1e-30) - attenuation_db - hardware.mixer_limit_dbm
        # An overloaded mixer compresses, so that everything reads low.
        levels = levels - max(excess_db, 0.0) + self._numbers["offset"] - self._numbers["external gain"]
        levels += hardware.table_db * (words["tables"] == "ON")
        levels += dbuv_minus_dbm(50.0) * (words.get("mode") == "REC" and words["receiver unit"] == "DBUV")
        is_held = words["trace mode"] == "MAXH" and not restart and levels.size == self._levels.size
        self._overloaded = excess_db > 0 or (is_held and self._overloaded)
        self._levels = np.maximum(levels, self._levels) if is_held else levels

    def _coupled(self, line: Line) -> Line:
        if self._words["coupling"] == "DC" or "INP:COUP" not in self._maker.headers:
            return line
        loss_db = 10 * math.log10(1 + (self._hardware.ac_corner_hz / max(line.frequency_hz, 1.0)) ** 2)
        return replace(line, level_dbm=line.level_dbm - loss_db)

    def _trace_data(self) -> str | bytes:
        if self._words["format"] == "ASC":
            return ",".join(f"{level:.6e}" for level in self._levels) + self._maker.after_last_level
        block = self._levels.astype(">f4" if self._words.get("byte order") == "NORM" else "<f4").tobytes()
        return f"#{len(str(len(block)))}{len(block)}".encode() + block
