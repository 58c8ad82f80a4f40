"""Values over time: oscilloscope exports, zero-span traces, and tables of time, power and frequency."""

from __future__ import annotations

import re

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.tables.headings import Heading, fold
from bandwarden.tables.numbers import is_number
from bandwarden.tables.numeric import Rows, sections
from bandwarden.tables.source import split_cells
from bandwarden.traces import TimeChannel, TimeRecord
from bandwarden.units import SECONDS_PER
from bandwarden_acquisition.readers import describe as words
from bandwarden_acquisition.readers.columns import Headed, is_numbering, is_time, tables_in
from bandwarden_acquisition.readers.points import Array, known_unit, require_points
from bandwarden_acquisition.readers.settings import Settings

_ZERO_SPAN = re.compile(r'(?im)^"?(?:x-Unit|X Axis Units?)"?[;,\t]"?(?:s|sec)\b')
_RIGOL_HEADER = re.compile(r'(?m)^[ \t]*"?X\W.{0,500}\bStart\W{1,3}Increment')
_TEKTRONIX_TDS = re.compile(r'"?Record Length"?,[^,\n]*,[^,\n]*,\s*[-+\d]')
_ENVELOPE_NOTE = "Each time has two values, as in a peak-detect record. Both are kept, about half a step apart."
_LENGTH_KEYS = ("record length", *words.POINTS_KEYS)


def read(text: str, file: str) -> TimeRecord:
    head = text[: 2**16]
    if _ZERO_SPAN.search(head):
        return _zero_span(text, file)
    if _TEKTRONIX_TDS.match(head):
        return _settings_beside_rows(text, file)
    if _RIGOL_HEADER.search(head):
        return _indexed(text, file)
    table, *others = tables_in(text, file)
    if others:
        raise others[0].parts[0].error("a second table begins here", "Keep one record in each file.")
    return _headed(table)


def _headed(table: Headed) -> TimeRecord:
    rows, headings = table.parts[0], table.headings
    settings = Settings(rows.file).read(table.above, rows.delimiter)
    # Siglent writes "Record Length,Analog:1400" and "Vertical Units,CH1:V".
    for key in ("record length", "vertical units"):
        settings.put(key, [value.rpartition(":")[2] for value in settings.values.get(key, ())])
    axis = next((index for index, heading in enumerate(headings) if is_time(heading)), None)
    if axis is None:
        raise rows.error("has no time column", "Head the columns like: Time (ms),Power (dBm),Frequency offset (kHz)")
    columns = [
        index
        for index, heading in enumerate(headings)
        if index != axis
        and not (heading.name and is_numbering(heading))
        and any(heading)
        and (heading.unit_text or not rows.holds_words(index))
    ]
    values = np.hstack([part.read((axis, *columns), len(headings)) for part in table.parts])
    require_points(values.shape[1], settings.number(*_LENGTH_KEYS), rows.file)
    # An oscilloscope's export is in seconds even where it does not say so; a typed table could be in anything.
    is_scope = settings.key_among("sample interval", "record length", "segments", "horizontal scale")
    unit = _unit(headings[axis], rows, axis) or known_unit(settings.text("horizontal units"), rows.file)
    if (unit := unit or ("s" if is_scope else "")) not in SECONDS_PER:
        raise rows.error("its time column has no unit of time", "Head it like: Time (ms)")
    channels = []
    for place, column in enumerate(columns):
        stated = known_unit(settings.text("vertical units", column=place), rows.file)
        label = table.labels[column] if column < len(table.labels) else ""
        channels.append((label or f"Channel {place + 1}", _unit(headings[column], rows, column) or stated))
    return _record(values[0] * SECONDS_PER[unit], channels, values[1:], rows)


def _unit(heading: Heading, rows: Rows, column: int) -> str | None:
    if re.fullmatch(r"ch\dv", heading.name):
        return "V"
    written = rows.unit(column) or heading.unit_text
    return None if written == "Value" else known_unit(written, rows.file, rows.line - 1)


def _indexed(text: str, file: str) -> TimeRecord:
    """Rigol numbers its rows, and gives the start and the increment in its second line."""
    head, rows = next(sections(text, file))
    if rows is None or len(head) < 2:
        raise BadInputError("has no samples", file=file, cure="Export it again.")
    names, units = (split_cells(line.text, rows.delimiter) for line in head[-2:])
    count = names.index("Start") if "Start" in names else 0
    timing = [cell.replace(",", ".") for cell in units[count : count + 2]]
    if (
        count < 2
        or len(timing) < 2
        or not all(re.fullmatch(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d\d?)?", cell) for cell in timing)
    ):
        raise rows.error("has no start and increment above its samples", "Export it again.")
    _require_nothing_after(rows)
    values = rows.read(range(count))
    channels = [(name, known_unit(unit, file)) for name, unit in zip(names[1:count], units[1:count], strict=True)]
    return _record(float(timing[0]) + values[0] * float(timing[1]), channels, values[1:], rows)


def _settings_beside_rows(text: str, file: str) -> TimeRecord:
    """Tektronix TDS and TBS keep their settings in the first columns of the first rows."""
    settings = Settings(file)
    for line in text[: 2**12].split("\n")[:20]:
        if cells := split_cells(line, ",")[:2]:
            settings.put(cells[0], cells[1:])
    rows = Rows(file, text, 0, len(text), 1)
    values = rows.read((3, 4))
    require_points(values.shape[1], settings.number("record length"), file)
    channel = (settings.text("source") or "Channel 1", known_unit(settings.text("vertical units"), file) or "V")
    return _record(values[0], [channel], values[1:], rows)


def _zero_span(text: str, file: str) -> TimeRecord:
    """An analyser's first trace, as power over time."""
    settings = Settings(file)
    for head, rows in sections(text, file):
        if rows is not None:
            settings.read(head, rows.delimiter)
            values = rows.read((0, 1))
            require_points(values.shape[1], settings.number(*words.POINTS_KEYS), file, rows.line)
            unit = known_unit(settings.text(*words.LEVEL_UNIT_KEYS), file)
            record = _record(values[0], [("Power", unit)], values[1:], rows)
            return record.model_copy(update={"centre_hz": settings.hertz("center freq", "start frequency")})
    raise BadInputError("has no samples", file=file, cure="Export it again.")


def _require_nothing_after(rows: Rows) -> None:
    if rows.stop < len(rows.text):
        line = rows.line + rows.line_ends
        raise BadInputError("this is not a row of numbers", file=rows.file, line=line, cure="Export it again.")


def _record(times_s: Array, channels: list[tuple[str, str | None]], values: Array, rows: Rows) -> TimeRecord:
    if times_s.size and times_s[0] > times_s[-1]:
        times_s, values = times_s[::-1], values[:, ::-1]
    if is_envelope := _stands_twice(times_s):
        # Either value may be the one that breaks a limit, and the file does not say when in its step each came.
        once_s = np.unique(times_s)
        times_s = np.interp(np.linspace(0, once_s.size - 1, times_s.size), np.arange(once_s.size), once_s)
    if not (times_s.size and np.isfinite(times_s).all() and (times_s[1:] > times_s[:-1]).all()):
        raise rows.error("its times are missing, repeated or out of order", "Export them with every digit.")
    values[~(np.abs(values) < 9e37)] = np.nan
    kept = tuple(
        TimeChannel(name=f"CH{name}" if is_number(name) else name[:80], unit=unit, values=column)
        for (name, unit), column in zip(channels, values, strict=True)
        if not np.isnan(column).all() and fold(name) != "sequence"
    )
    if not kept:
        raise rows.error("has no column of values beside its times", "Head one like: Power (dBm)")
    return TimeRecord(times_s=times_s, channels=kept, notes=(_ENVELOPE_NOTE,) if is_envelope else ())


def _stands_twice(times_s: Array) -> bool:
    """Whether the times rise in pairs. The first and the last may stand alone."""
    if times_s.size < 4 or not np.isfinite(times_s).all():
        return False
    steps_s = np.diff(times_s)
    is_paired = any(not steps_s[first::2].any() and (steps_s[1 - first :: 2] > 0).all() for first in (0, 1))
    return is_paired and int(np.count_nonzero(steps_s == 0)) > 1
