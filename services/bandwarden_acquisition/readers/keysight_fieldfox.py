"""Keysight FieldFox CSV: `! KEY value` lines, and blocks of rows between BEGIN and END."""

from __future__ import annotations

import re
from datetime import timedelta, timezone

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.tables.numeric import CUT_OFF_CURE, Rows, sections
from bandwarden.traces import Trace
from bandwarden_acquisition.readers import describe as words
from bandwarden_acquisition.readers.points import NETWORK_NOTE, Fields, in_hertz, known_unit, make_traces, with_notes
from bandwarden_acquisition.readers.settings import Settings

_SETTING = re.compile(r'"?!\s*((?:FREQ|DATA) UNIT|\S+)\s*(.*)')


def read(text: str, file: str) -> list[Trace]:
    settings = Settings(file)
    traces: list[Trace] = []
    is_open = False
    for head, rows in sections(text, file):
        for line in head:
            content = line.text[:2000].strip(' ,;\t"')
            if is_open and content != "END":
                raise BadInputError("has no END after its rows", file=file, line=line.number, cure=CUT_OFF_CURE)
            is_open = content == "BEGIN"
            if setting := _SETTING.match(content):
                settings.put(setting[1], re.split("[,;\t]", setting[2]) if setting[1] == "DATA" else [setting[2]])
        if rows is not None and is_open:
            traces += _traces(rows, settings)
    if is_open or not text[-200:].rstrip(' ,;\t"\n').endswith("END"):
        raise BadInputError("is cut off: it does not finish with END", file=file, cure=CUT_OFF_CURE)
    return traces


def _traces(rows: Rows, settings: Settings) -> list[Trace]:
    names = [name.strip(' "') for name in settings.values.get("data", [])[1:]]
    if len(rows.first) > len(names) + 1 or not names:
        raise rows.error("has more columns than its '! DATA' line names", "Save the trace in a log-magnitude format.")
    values = rows.read(range(len(names) + 1))
    frequencies_hz = in_hertz(values[0], known_unit(settings.text("freq unit"), rows.file) or "Hz", rows.file)
    unit = known_unit(settings.text("data unit"), rows.file)
    shared = words.describe(settings)
    zone = re.search(r"GMT([-+])(1[0-4]|0\d):([0-5]\d)", settings.text("timezone"))
    if zone and "time" in shared:
        offset = timedelta(hours=int(zone[2]), minutes=int(zone[3]))
        shared["time"] = shared["time"].replace(tzinfo=timezone(-offset if zone[1] == "-" else offset))
    values[1:][["blank" in name.lower() for name in names]] = np.nan
    return make_traces(frequencies_hz, values[1:], unit, [_named(shared, name) for name in names], rows.file)


def _named(shared: Fields, name: str) -> Fields:
    if re.match(r"(?i)S\d\d|(?:return|insertion|cable) loss", name):
        return with_notes(shared | {"name": name, "is_spectrum": False}, NETWORK_NOTE)
    averaging = {"averaging": "log", "averaging_is_assumed": True} if "average" in name.lower() else {}
    holding = {"max_hold": "max hold" in name.lower(), "is_minimum": "min hold" in name.lower()}
    return shared | averaging | holding | {"name": name}
