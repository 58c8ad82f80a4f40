"""Anritsu Spectrum Master and Site Master .spa files, and the CSV that Master Software Tools makes of them."""

from __future__ import annotations

import re

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.inputs.size_limits import refuse_above
from bandwarden.tables.numeric import CUT_OFF_CURE, MAX_TEXT_LINES
from bandwarden.traces import Trace
from bandwarden.units import HZ_PER, canonical_unit
from bandwarden_acquisition.readers import describe as words
from bandwarden_acquisition.readers.points import Fields, in_hertz, make_traces, require_points
from bandwarden_acquisition.readers.settings import Settings

_BEGIN = re.compile(r"# Begin TRACE (\w) (Setup|Data)")
_POINT = re.compile(r"P_(\d{1,9})[=,]\s*(\S+?)\s*,\s*([-+.\deE]+)[\s,]*([A-Za-z]+)[\s,]*")
_Point = tuple[float, float]


def read(text: str, file: str) -> list[Trace]:
    refuse_above(text.count("\n"), MAX_TEXT_LINES, "lines an Anritsu file", file)
    shared: dict[str, str] = {}
    setups: dict[str, dict[str, str]] = {}
    points: dict[str, list[_Point]] = {}
    setup, open_points = shared, None
    for number, line in enumerate(text.split("\n"), 1):
        line = line[:500].strip()
        if begin := _BEGIN.match(line):
            setup = setups.setdefault(begin[1], {})
            open_points = points.setdefault(begin[1], []) if begin[2] == "Data" else None
        elif line.startswith(("#", "<")):
            setup, open_points = shared, None
        elif line and open_points is not None:
            open_points.append(_point(line, len(open_points), file, number))
        elif pair := re.match(r"(\w+)[=,](.*)", line):
            setup.setdefault(pair[1], pair[2].strip(" ,"))
    traces = []
    for letter, found in points.items():
        stated = shared | setups[letter]
        if found:
            traces += _traces(letter, found, stated, is_closed=found is not open_points, file=file)
    return traces


def _point(line: str, index: int, file: str, number: int) -> _Point:
    match = _POINT.fullmatch(line)
    try:
        if match is None or int(match[1]) != index:
            raise ValueError
        return float(match[3]) * HZ_PER[canonical_unit(match[4]) or ""], float(match[2])
    except (ValueError, KeyError):
        raise BadInputError(f"this is not point P_{index}", file=file, line=number, cure=CUT_OFF_CURE) from None


def _traces(letter: str, points: list[_Point], stated: dict[str, str], *, is_closed: bool, file: str) -> list[Trace]:
    settings = Settings(file)
    for key, value in stated.items():
        settings.put(key, [value, "MHz"] if key in ("RBW", "VBW", "STOP_FREQ") else [value])
    declared, stop_hz = settings.number("ui data points", "num points"), settings.hertz("stop freq")
    require_points(len(points), declared, file)
    if not is_closed and declared is None and stop_hz and points[-1][0] < stop_hz * (1 - 1e-6):
        raise BadInputError("is cut off: its data ends before STOP_FREQ", file=file, cure=CUT_OFF_CURE)
    axis_hz, levels = np.array(points).T
    if not axis_hz.any() or not levels.any():
        return []
    unit = "dBm" if settings.number("units") == 0 else None
    frequencies_hz = in_hertz(axis_hz, "Hz", file).round(3)
    return make_traces(frequencies_hz, levels[np.newaxis], unit, [_described(settings, letter)], file)


def _described(settings: Settings, letter: str) -> Fields:
    # The maker does not publish what its numeric codes mean.
    settings.forget(*(key for key in ("detection", "trace mode", "type") if settings.number(key) is not None))
    if date := re.fullmatch(r"(\d{4}-\d\d-\d\d)-\w+-(\d\d)-(\d\d)-(\d\d)", settings.text("date")):
        settings.put("date", [f"{date[1]} {date[2]}:{date[3]}:{date[4]}"])
    return words.describe(settings) | {"name": f"Trace {letter}"}
