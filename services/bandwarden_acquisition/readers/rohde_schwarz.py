"""The ASCII export of Rohde & Schwarz analysers and receivers (FSV, FSW, FSP, ZVL, ESR, ESRP and their kin)."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.inputs.size_limits import refuse_above
from bandwarden.tables.numeric import CUT_OFF_CURE, Line, Rows, sections
from bandwarden.traces import Trace
from bandwarden_acquisition.readers import describe as words
from bandwarden_acquisition.readers.points import Array, in_hertz, known_unit, make_traces, require_points, with_notes
from bandwarden_acquisition.readers.settings import Settings

_TRACE_HEADING = re.compile(r'(?i)"?trace"?[ ;,\t]*"?(\d+)')
_SCAN_HEADING = re.compile(r'(?i)"?(?:scan|range)[ ;]*\d+"?\s*:?[;,\t]*$')
_ABOVE_VALUES = re.compile(r'(?i)"?(?:values|frame|timestamp)\b')
_MAX_SCAN_RANGES = 600


class _Range(NamedTuple):
    start_hz: float
    stop_hz: float
    rbw_hz: float


def read(text: str, file: str) -> list[Trace]:
    delimiter = match[1] if (match := re.search(r'Type"?([;\t,])', text)) else ";"
    settings, scans = Settings(file), []
    traces: list[Trace] = []
    ranges: list[_Range] = []
    scans_read = 0
    name, scan, awaits_values = None, None, False
    for head, rows in sections(text, file):
        for line in head:
            if heading := _TRACE_HEADING.match(line.text):
                _refuse_final_results(line, file)
                _require_no_values_due(awaits_values, settings)
                if awaits_values:
                    settings.forget("trace mode", "values")
                name, scan, awaits_values = f"Trace {heading[1]}", None, True
            elif _SCAN_HEADING.match(line.text):
                scans.append(scan := Settings(file))
                refuse_above(len(scans), _MAX_SCAN_RANGES, "scan ranges a file", file)
            for target in filter(None, (settings, scan)):
                target.read([line], delimiter)
        # Other rows are tables of results, such as markers.
        if rows is not None and head and _ABOVE_VALUES.match(head[-1].text):
            if len(scans) != scans_read:
                ranges, scans_read = _ranges(scans), len(scans)
            traces += _traces(rows, settings, ranges, name)
            settings.forget("trace mode", "notes")
            awaits_values = False
    _require_no_values_due(awaits_values, settings)
    return traces


def _refuse_final_results(heading: Line, file: str) -> None:
    """Their rows mix detectors and mains lines, which a plan gives for a whole file."""
    if "final" in heading.text.lower():
        cure = "Put each line's results in a table headed like: Frequency (Hz),QP (dBuV),Average (dBuV)"
        raise BadInputError("is a list of final results, not a trace", file=file, line=heading.number, cure=cure)


def _require_no_values_due(awaits_values: bool, settings: Settings) -> None:
    if awaits_values and not words.is_blank(settings) and settings.number("values") != 0:
        raise BadInputError("is cut off: a trace's heading has no values", file=settings.file, cure=CUT_OFF_CURE)


def _ranges(scans: list[Settings]) -> list[_Range]:
    stated = ((scan.hertz("start"), scan.hertz("stop"), scan.hertz("rbw")) for scan in scans)
    return sorted({_Range(start or 0.0, stop, rbw) for start, stop, rbw in stated if stop and rbw and rbw > 0})


def _traces(rows: Rows, settings: Settings, ranges: list[_Range], name: str | None) -> list[Trace]:
    # A third column is auto-peak's minimum.
    axis, levels = rows.read((0, 1), width=3)
    require_points(axis.size, settings.number("values"), rows.file, rows.line)
    if words.is_blank(settings):
        return []
    frequencies_hz = in_hertz(axis, known_unit(settings.text("x unit"), rows.file) or "Hz", rows.file)
    # A µ that passed through the wrong code page comes out as one or two other characters.
    unit = known_unit(re.sub(r"^dB[^\x00-\x7f]{1,3}V|^dB\?V", "dBuV", settings.text("y unit")), rows.file)
    fields = words.describe(settings) | {"name": name}
    if settings.word("type") == "bandwarden":
        fields = with_notes(fields, *filter(None, settings.values.get("notes", ())))
    if frame_time := words.clock_time(" ".join(settings.values.get("timestamp", ()))):
        fields["time"] = frame_time
    if ranges and settings.word("mode") == "receiver":
        fields["sweep_kind"] = "stepped"
    return [
        trace
        for part, own in _parts_by_rbw(frequencies_hz, ranges)
        for trace in make_traces(frequencies_hz[part], levels[np.newaxis, part], unit, [fields | own], rows.file)
    ]


def _parts_by_rbw(frequencies_hz: Array, ranges: list[_Range]) -> list[tuple[slice, dict[str, float]]]:
    """A scan whose ranges differ in RBW is one trace for each RBW, since a trace has only one."""
    if not ranges:
        return [(slice(None), {})]
    stops_hz = np.maximum.accumulate([scan.stop_hz for scan in ranges])
    index = np.searchsorted(stops_hz, frequencies_hz)
    # A frequency that ends one range and begins the next is written twice.
    index[1:] += (np.diff(frequencies_hz) == 0) & np.isin(frequencies_hz[1:], stops_hz)
    rbws_hz = np.array([scan.rbw_hz for scan in ranges])[np.minimum(index, len(ranges) - 1)]
    edges = [0, *(np.flatnonzero(np.diff(rbws_hz)) + 1).tolist(), frequencies_hz.size]
    return [(slice(a, b), {"rbw_hz": float(rbws_hz[a])}) for a, b in pairwise(edges)]
