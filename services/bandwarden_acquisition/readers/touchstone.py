"""Touchstone 1 and 2 files of one or two ports, as magnitudes in dB."""

from __future__ import annotations

import re
from itertools import accumulate

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.inputs.size_limits import refuse_above
from bandwarden.tables.numbers import tidy
from bandwarden.tables.numeric import CUT_OFF_CURE
from bandwarden.traces import Trace
from bandwarden_acquisition.readers.points import NETWORK_NOTE, Array, in_hertz, known_unit, make_traces, require_points

_MAX_CHARACTERS = 2**26
_MAX_LINES = 10**6
_NOISE_ROW_CELLS = 5


def read(text: str, file: str) -> list[Trace]:
    """S21 comes first, being what a correction uses."""
    refuse_above(len(text), _MAX_CHARACTERS, "characters a Touchstone file", file)
    refuse_above(text.count("\n"), _MAX_LINES, "lines a Touchstone file", file)
    options, keywords, rows = _parts(text, file)
    if re.search(r"\b[yzgh]\b", options):
        raise BadInputError("holds no S-parameters", file=file, cure="Export S-parameters.")
    names = _parameter_names(keywords, rows, file)
    width = 1 + 2 * len(names)
    values = _values(rows, width, file, may_wrap="version" in keywords or len(rows[0][1]) < width)
    declared = keywords.get("number of frequencies", "")
    require_points(len(values), float(declared) if declared.isdecimal() else None, file)
    # The standard makes the option line blind to case, so "mhz" and "mHz" are both megahertz.
    unit = known_unit(match[0] if (match := re.search(r"[kmg]?hz", options)) else "GHz", file) or "GHz"
    levels = _magnitudes_db(values[:, 1::2].T, values[:, 2::2].T, options)
    order = sorted(range(len(names)), key=lambda index: (names[index] != "S21", names[index]))
    fields = [{"name": names[index], "is_spectrum": False, "notes": (NETWORK_NOTE,)} for index in order]
    return make_traces(in_hertz(values[:, 0], unit, file), levels[order], "dB", fields, file)


def _parts(text: str, file: str) -> tuple[str, dict[str, str], list[tuple[int, list[float]]]]:
    options, keywords, rows = "", {}, []
    for number, line in enumerate(text.split("\n"), 1):
        content = tidy(line.partition("!")[0]).lower()
        if content.startswith("#"):
            options = options or content
        elif keyword := re.match(r"\[([^\]]*)\]\s*(.*)", content):
            keywords[keyword[1]] = keyword[2]
        elif content and "noise data" not in keywords and ("version" not in keywords or "network data" in keywords):
            try:
                rows.append((number, [float(cell) for cell in content.replace(",", ".").split(None, 100)]))
            except ValueError:
                raise BadInputError("this is not a row of numbers", file=file, line=number, cure=CUT_OFF_CURE) from None
    if not rows or ("version" in keywords and "end" not in keywords):
        raise BadInputError("is cut off: it has no data, or no [End]", file=file, cure=CUT_OFF_CURE)
    return options, keywords, rows


def _ports_of(lengths: list[int]) -> str | None:
    """From how many numbers the first lines hold. A point has 3 for one port and 9 for two, on any number of lines."""
    if lengths[0] == 3 and (lengths[1:2] in ([], [3]) or lengths[1:] in ([1], [2])):
        return "1"
    totals = list(accumulate(lengths))
    if 9 not in totals:
        return None
    # With more ports the point goes on in pairs of numbers, where a new one would start as the first did.
    after = lengths[totals.index(9) + 1 :]
    return "2" if len(after) < 2 or after[0] == lengths[0] or after[0] % 2 or after[1] == lengths[0] else None


def _parameter_names(keywords: dict[str, str], rows: list[tuple[int, list[float]]], file: str) -> list[str]:
    ports = keywords.get("number of ports") or _ports_of([len(cells) for _, cells in rows[:12]])
    if ports == "1":
        return ["S11"]
    if ports != "2":
        cure = "Export the two ports that the signal passes through as .s2p."
        raise BadInputError("is not a file of one or two ports", file=file, line=rows[0][0], cure=cure)
    if keywords.get("matrix format", "full") != "full":
        return ["S11", "S21", "S22"]
    return (
        ["S11", "S12", "S21", "S22"] if keywords.get("two-port data order") == "12_21" else ["S11", "S21", "S12", "S22"]
    )


def _values(rows: list[tuple[int, list[float]]], width: int, file: str, *, may_wrap: bool) -> Array:
    points: list[list[float]] = []
    last_other = max((number for number, cells in rows if len(cells) != _NOISE_ROW_CELLS), default=0)
    for number, cells in rows:
        if points and may_wrap and len(points[-1]) < width:
            points[-1] += cells
        elif (
            points
            and len(cells) == _NOISE_ROW_CELLS
            and cells[0] <= points[-1][0]
            and (number > last_other or not may_wrap)
        ):
            break  # Noise parameters follow the data, from a lower frequency.
        else:
            points.append(cells)
        if len(points[-1]) > width or (len(points[-1]) < width and (not may_wrap or number == rows[-1][0])):
            cause = f"this row has {len(points[-1])} numbers where {width} are due"
            raise BadInputError(cause, file=file, line=number, cure=CUT_OFF_CURE)
    return np.array(points)


def _magnitudes_db(first: Array, second: Array, options: str) -> Array:
    if "db" in options.split():
        return first.copy()
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        return np.asarray(20 * np.log10(np.hypot(first, second) if "ri" in options.split() else np.abs(first)))
