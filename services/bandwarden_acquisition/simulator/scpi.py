"""The simulated analyser's remote control: its state, and each maker's commands for it."""

from __future__ import annotations

import math
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bandwarden.traces import Detector
from bandwarden.units import HZ_PER
from bandwarden_acquisition.instruments.settings import SweepSettings
from bandwarden_acquisition.simulator.makers import Maker
from bandwarden_acquisition.simulator.scene import Scene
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


@dataclass(frozen=True)
class Hardware:
    highest_hz: float = 7e9
    mixer_limit_dbm: float = math.inf
    """More than this after the attenuator overloads it."""
    time_scale: float = 0.0
    """1 makes a sweep take as long as a real one."""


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


def _nearest(value_hz: float, ladder_hz: tuple[float, ...]) -> float:
    return min(ladder_hz, key=lambda rung_hz: abs(math.log(rung_hz / value_hz)))


class SimulatedAnalyser:
    def __init__(self, scene: Scene, maker: Maker, hardware: Hardware | None = None, seed: int = 0) -> None:
        self.scene = scene
        self._maker = maker
        self._hardware = hardware or Hardware()
        self._random = np.random.default_rng(seed)
        self._errors: list[str] = []
        self._reset()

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
        self._words = {name: words[0] for name, words in self._maker.words.items()}
        self._numbers = {
            "start": 0.0, "stop": self._hardware.highest_hz, "rbw": 1e6, "vbw": 1e6, "reference": 0.0,
            "points": float(self._maker.points_at_reset), "time": 0.0, "attenuation": math.nan,
        }  # fmt: skip
        self._levels = np.full(self._maker.points_at_reset, _NEVER_SWEPT_DBM)
        self._overloaded = False

    def _obey(self, name: str, argument: str) -> None:
        numbers = self._numbers
        actions: dict[str, Callable[[], object]] = {
            "*RST": self._reset,
            "*CLS": self._errors.clear,
            "sweep": self._sweep,
            "accepted": lambda: None,
            "full span": partial(numbers.update, start=0.0, stop=self._hardware.highest_hz),
            "auto time": partial(numbers.update, time=0.0),
            "auto attenuation": partial(numbers.update, attenuation=math.nan),
        }
        if name in actions:
            actions[name]()
        elif name in self._words:
            word = next((word for word in self._maker.words[name] if argument.startswith(word)), None)
            if word is None:
                raise ScpiError('-224,"Illegal parameter value"')
            self._words[name] = word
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

    def _set(self, name: str, value: float) -> None:
        highest_hz, numbers = self._hardware.highest_hz, self._numbers
        lowest, highest = {
            "start": (0.0, highest_hz - 10), "stop": (10.0, highest_hz), "rbw": (1.0, 1e7), "vbw": (1.0, 1e7),
            "reference": (-130.0, 100.0), "points": (101.0, 100001.0), "time": (1e-6, 16000.0),
            "attenuation": (0.0, _MOST_ATTENUATION_DB),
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
            "overload": self._maker.overload_state * self._overloaded,
        }  # fmt: skip
        if name in numbers:
            return f"{numbers[name]:.12g}"
        if name in self._words:
            return {"ON": "1", "OFF": "0"}.get(self._words[name], self._words[name])
        if name == "*IDN":
            return self._maker.identity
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
        normal_hz = tuple(round(step * 10.0**power, 1) for power in range(7) for step in maker.rbw_steps)
        widths_hz = _EMI_BANDWIDTHS_HZ if emi_filter else _CHANNEL_BANDWIDTHS_HZ if channel_filter else normal_hz
        rbw_hz = _nearest(numbers["rbw"], widths_hz)
        points = round(numbers["points"])
        return SweepSettings(
            numbers["start"],
            numbers["stop"],
            rbw_hz,
            self._detector(),
            points,
            None,
            emi_filter,
            numbers["time"] / points,
            channel_filter,
        )

    def _detector(self) -> Detector:
        word = self._words["detector"]
        if word == "AVER" and self._words.get("averaging") in ("RMS", "POW"):
            return "rms"
        detectors: dict[str, Detector] = {"POS": "peak", "SAMP": "sample", "RMS": "rms", "AVER": "average"}
        return (detectors | {"VAV": detectors["AVER"]}).get(word, "quasi-peak")

    def _duration_s(self) -> float:
        return max(1e-4, sweep_time_s(self._settings()) * self._hardware.time_scale)

    def _attenuation_db(self) -> float:
        if not math.isnan(self._numbers["attenuation"]):
            return self._numbers["attenuation"]
        needed_db = self._numbers["reference"] - self._hardware.mixer_limit_dbm
        return min(max(needed_db, _LEAST_ATTENUATION_DB), _MOST_ATTENUATION_DB)

    def _sweep(self) -> None:
        time.sleep(self._duration_s())
        attenuation_db = self._attenuation_db()
        floor_dbm_per_hz = self.scene.floor_dbm_per_hz + attenuation_db - _LEAST_ATTENUATION_DB
        trace = simulate_sweep(replace(self.scene, floor_dbm_per_hz=floor_dbm_per_hz), self._settings(), self._random)
        excess_db = 10 * math.log10(self.scene.power_mw() or 1e-30) - attenuation_db - self._hardware.mixer_limit_dbm
        self._overloaded = excess_db > 0
        # An overloaded mixer compresses, so that everything reads low.
        self._levels = trace.levels - max(excess_db, 0.0)

    def _trace_data(self) -> str | bytes:
        if self._words["format"] == "ASC":
            return ",".join(f"{level:.6e}" for level in self._levels) + self._maker.after_last_level
        block = self._levels.astype(">f4" if self._words.get("byte order") == "NORM" else "<f4").tobytes()
        return f"#{len(str(len(block)))}{len(block)}".encode() + block
