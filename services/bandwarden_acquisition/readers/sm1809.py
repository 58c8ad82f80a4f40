"""The ITU-R SM.1809 exchange format: `Key value` lines, an empty line, then one line of levels for each sweep."""

from __future__ import annotations

import re
from datetime import UTC, date, datetime, time, timedelta

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.inputs.size_limits import MAX_TRACE_POINTS, refuse_above
from bandwarden.tables.numeric import CUT_OFF_CURE, MAX_TEXT_LINES, MAX_VALUES, is_shortened
from bandwarden.traces import Trace
from bandwarden_acquisition.readers import describe as words
from bandwarden_acquisition.readers.points import MAX_TRACES, Fields, in_hertz, known_unit, make_traces, parse_levels
from bandwarden_acquisition.readers.settings import Settings

_SWEEP = re.compile(r"(\d\d:\d\d:\d\d(?:\.\d{1,6})?)\s*[,;]")
_SEGMENT_KEYS = ("freqstart", "freqstop", "datapoints", "filterbandwidth")


def read(text: str, file: str) -> list[Trace]:
    refuse_above(text.count("\n"), MAX_TRACES + MAX_TEXT_LINES, "lines an SM.1809 file", file)
    refuse_above(text.count(","), MAX_VALUES, "numbers a file", file)
    settings, sweeps = Settings(file), []
    for number, line in enumerate(text.split("\n"), 1):
        if sweep := _SWEEP.match(line):
            sweeps.append((number, sweep[1], line[sweep.end() :]))
        elif sweeps and line.strip():
            raise BadInputError("this is not a sweep's line", file=file, line=number, cure=CUT_OFF_CURE)
        elif pair := line[:500].split(None, 1):
            settings.put(pair[0], [pair[-1].strip()] if len(pair) > 1 else [])
    if sweeps and not text.endswith("\n"):
        *earlier, last = map(str.strip, sweeps[-1][2][-1000:].split(","))
        if earlier[1:] and last and is_shortened(last, earlier[1:]):
            raise BadInputError("the last sweep is cut off", file=file, line=sweeps[-1][0], cure=CUT_OFF_CURE)
    segments = _segments(settings)
    unit = known_unit(settings.text("levelunits"), file)
    shared = _described(settings)
    traces: list[Trace] = []
    for (number, _, cells), moment in zip(sweeps, _times(settings, sweeps), strict=True):
        levels = parse_levels(re.sub(r"\s*,?;,?\s*", ",", cells.strip().rstrip(",;")), file, number)
        if levels.size != (expected := sum(segment[2] for segment in segments)):
            cause = f"this sweep has {levels.size:,} levels, and DataPoints says {expected:,}"
            raise BadInputError(cause, file=file, line=number, cure=CUT_OFF_CURE)
        for start_khz, stop_khz, count, rbw_khz in segments:
            frequencies_hz = in_hertz(np.linspace(start_khz, stop_khz, count), "kHz", file)
            fields = shared | {"time": moment, "rbw_hz": rbw_khz * 1e3 if 0 < rbw_khz < 1e9 else None}
            traces += make_traces(frequencies_hz, levels[np.newaxis, :count], unit, [fields], file)
            levels = levels[count:]
        refuse_above(len(traces), MAX_TRACES, "sweeps a file", file)
    return traces


def _segments(settings: Settings) -> list[tuple[float, float, int, float]]:
    """A multiscan file gives each of these keys once for each segment, with semicolons between."""
    try:
        starts, stops, counts, rbws = (
            [float(part) for part in (settings.text(key) or "0").strip(";").split(";")] for key in _SEGMENT_KEYS
        )
        rbws = rbws * len(starts) if len(rbws) == 1 else rbws
        segments = [(a, b, int(n), rbw) for a, b, n, rbw in zip(starts, stops, counts, rbws, strict=True)]
        if all(0 <= start <= stop < 1e10 and 0 < count <= MAX_TRACE_POINTS for start, stop, count, _ in segments):
            return segments
    except (ValueError, OverflowError):
        pass
    cause = "its FreqStart, FreqStop, DataPoints and FilterBandwidth describe no sweep"
    raise BadInputError(cause, file=settings.file, cure="Give each as a number, with frequencies in kHz.")


def _described(settings: Settings) -> Fields:
    for key in ("latitude", "longitude"):
        if position := re.fullmatch(r"(\d+)\.(\d\d)\.(\d\d(?:\.\d+)?)\s*([NSEW])", settings.text(key)):
            settings.put(key, position.groups())
    return words.describe(settings) | {"name": settings.text("locationname")[:80] or None}


def _times(settings: Settings, sweeps: list[tuple[int, str, str]]) -> list[datetime | None]:
    """A time of day that goes back has passed midnight."""
    times: list[datetime | None] = []
    try:
        day = date.fromisoformat(settings.text("date"))
        for _, clock, _ in sweeps:
            moment = datetime.combine(day, time.fromisoformat(clock), UTC)
            if times and times[-1] and moment < times[-1] - timedelta(hours=1):
                day, moment = day + timedelta(days=1), moment + timedelta(days=1)
            times.append(moment)
    except (ValueError, OverflowError):
        return [None] * len(sweeps)
    return times
