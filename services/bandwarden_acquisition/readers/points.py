"""From a file's columns to traces: units converted, filler made gaps, frequencies put in order."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bandwarden.errors import BadInputError
from bandwarden.inputs.size_limits import refuse_above
from bandwarden.tables.numbers import is_no_reading, tidy
from bandwarden.tables.numeric import CUT_OFF_CURE
from bandwarden.traces import FILLER_UP_TO_DB, LevelUnit, Trace
from bandwarden.units import HZ_PER, VOLTS_PER, WATTS_PER, UnitError, canonical_unit

Array = NDArray[np.float64]
Fields = dict[str, Any]
"""Values for some of a Trace's fields."""

MAX_TRACES = 100_000
MAX_LEVELS_A_LINE = 2**22
_MAX_FREQUENCY_HZ = 1e13
_SCPI_NO_VALUE = 9e37
_MAX_LEVEL_DB = 400.0
_DECIBEL_UNITS: dict[str, tuple[LevelUnit, float]] = {
    "dBm": ("dBm", 0), "dBW": ("dBm", 30), "dBuV": ("dBuV", 0), "dBmV": ("dBuV", 60), "dBV": ("dBuV", 120),
    "dBuV/m": ("dBuV/m", 0), "dBmV/m": ("dBuV/m", 60), "dBV/m": ("dBuV/m", 120), "dB": ("dB", 0), "dBc": ("dB", 0),
}  # fmt: skip
NETWORK_NOTE = "This is a network measurement (S-parameters), not a spectrum."
_KINDS = {
    "correction": ("a correction table", "Name a trace of levels here, and list this file under 'corrections'."),
    "time": ("a record over time", "Name a sweep over frequency, or use this file in a test of timing or transients."),
}


class OtherKindError(BadInputError):
    """The file holds something that can be read, but not as a spectrum."""

    def __init__(self, kind: Literal["correction", "time"], file: str) -> None:
        name, cure = _KINDS[kind]
        super().__init__(f"holds {name}, not a spectrum", file=file, cure=cure)
        self.kind = kind


def known_unit(written: str | None, file: str, line: int | None = None) -> str | None:
    if not written or not written.strip():
        return None
    try:
        unit = canonical_unit(written[:40])
    except UnitError as error:
        raise BadInputError(str(error), file=file, line=line) from None
    if unit is None:
        cure = "Use Hz, kHz, MHz or GHz, and dBm, dBuV, dBuV/m or dB."
        raise BadInputError(f"unknown unit '{written[:40]}'", file=file, line=line, cure=cure)
    return unit


def is_level_unit(unit: str | None) -> bool:
    return unit is not None and (unit in _DECIBEL_UNITS or unit in WATTS_PER or unit.removesuffix("/m") in VOLTS_PER)


def in_hertz(values: Array, unit: str, file: str) -> Array:
    if unit not in HZ_PER:
        if unit in ("s", "ms", "us", "ns"):
            raise OtherKindError("time", file)
        raise BadInputError(f"its frequencies are in {unit}", file=file, cure="Use Hz, kHz, MHz or GHz.")
    if not (values.min() >= 0 and values.max() <= _MAX_FREQUENCY_HZ / HZ_PER[unit]):
        point = np.argmin((values >= 0) & (values <= _MAX_FREQUENCY_HZ / HZ_PER[unit])) + 1
        cause = f"the frequency of point {point:,} is missing, negative or over 10 THz when read in {unit}"
        raise BadInputError(cause, file=file, cure="Check the frequency column and the unit in its heading.")
    if unit == "Hz":
        return values
    # Rounded so that 0.15 MHz and 150 kHz fall on the same side of a band edge.
    scaled = values * HZ_PER[unit]
    return np.round(scaled, 3, out=scaled)


def in_decibels(levels: Array, unit: str | None, file: str) -> tuple[Array, LevelUnit | None]:
    """Works in place. Filler values and infinities become NaN."""
    if unit == "dB/m":
        raise OtherKindError("correction", file)
    if unit is not None and not is_level_unit(unit):
        raise BadInputError(f"its levels are in {unit}", file=file, cure="Export them in dBm, dBuV or dBuV/m.")
    if unit is not None and unit not in _DECIBEL_UNITS:
        levels[~((levels > 0) & (levels < _SCPI_NO_VALUE))] = np.nan
        if unit in WATTS_PER:
            levels, unit = 10 * (np.log10(levels) + np.log10(WATTS_PER[unit])), "dBW"
        else:
            volts = VOLTS_PER[unit.removesuffix("/m")]
            levels, unit = 20 * (np.log10(levels) + np.log10(volts)), "dBV/m" if unit.endswith("/m") else "dBV"
    if not (levels.min() > FILLER_UP_TO_DB and levels.max() <= _MAX_LEVEL_DB):
        levels[(levels <= FILLER_UP_TO_DB) | (levels >= _SCPI_NO_VALUE)] = np.nan
        if (levels > _MAX_LEVEL_DB).any():
            cause = f"has a level of {np.nanmax(levels):g}, which no instrument reads"
            raise BadInputError(cause, file=file, cure="Check the columns' headings and the decimal mark.")
    if unit is None:
        return levels, None
    level_unit, offset_db = _DECIBEL_UNITS[unit]
    return levels + offset_db if offset_db else levels, level_unit


def make_traces(
    frequencies_hz: Array, levels: Array, unit: str | None, fields: Sequence[Fields], file: str
) -> list[Trace]:
    """`levels` has one row for each entry of `fields`. A row with no reading at all gives no trace."""
    levels, level_unit = in_decibels(levels, unit, file)
    traces = []
    for axis_hz, sweep in _ascending_sweeps(frequencies_hz, levels, file):
        is_live = np.isfinite(np.fmax.reduce(sweep, axis=1))
        first: Trace | None = None
        for row, own, live in zip(sweep, fields, is_live.tolist(), strict=True):
            if not live:
                continue
            # Checking one trace checks the axis for all, and a copy costs a fraction of that.
            first = first or Trace(frequencies_hz=axis_hz, levels=row, unit=level_unit)
            traces.append(first.model_copy(update={"levels": row, **own}))
    return traces


def _ascending_sweeps(axis_hz: Array, levels: Array, file: str) -> list[tuple[Array, Array]]:
    if (axis_hz[1:] > axis_hz[:-1]).all():
        return [(axis_hz, levels)]
    if axis_hz.size > 10 and (axis_hz == axis_hz[0]).all():
        cause = "has one frequency in every row, as a zero-span trace does"
        raise BadInputError(cause, file=file, cure="Export a sweep over frequency, or head the time column.")
    starts = np.flatnonzero(axis_hz == axis_hz[0])
    length = int(starts[1]) if starts.size > 1 else 0
    if length > 2 and np.array_equal(axis_hz[length:], axis_hz[:-length]):
        if axis_hz.size % length and axis_hz.size - length > 1:
            raise BadInputError("its last sweep is cut off", file=file, cure=CUT_OFF_CURE)
        if starts.size * len(levels) > MAX_TRACES:
            raise BadInputError(f"has over {MAX_TRACES:,} sweeps", file=file, cure="Split it.")
        if axis_hz.size % length == 0:
            return [_in_order(axis_hz[:length], part, file) for part in np.hsplit(levels, axis_hz.size // length)]
    return [_in_order(axis_hz, levels, file)]


def _in_order(axis_hz: Array, levels: Array, file: str) -> tuple[Array, Array]:
    """Where a frequency repeats, as at the seam of two segments, the higher reading stands."""
    drops = np.flatnonzero(axis_hz[1:] < axis_hz[:-1])
    if drops.size == 1 and axis_hz.size > 2 and _is_carry_into_thousands(*axis_hz[drops[0] : drops[0] + 2]):
        cause = f"its frequencies fall a thousandfold at point {drops[0] + 2:,}, as if 1.000 stood for 1000"
        raise BadInputError(cause, file=file, cure="Use one unit, and no thousands separators.")
    order = np.argsort(axis_hz, kind="stable")
    axis_hz, levels = axis_hz[order], levels[:, order]
    firsts = np.flatnonzero(np.diff(axis_hz, prepend=-1.0))
    if axis_hz.size - firsts.size > max(10, axis_hz.size // 20):
        cause = f"{axis_hz.size - firsts.size:,} of its frequencies repeat, so their digits may have been rounded away"
        raise BadInputError(cause, file=file, cure="Export it with every digit, and each sweep in its own column.")
    return axis_hz[firsts], np.fmax.reduceat(levels, firsts, axis=1)


def _is_carry_into_thousands(before_hz: float, after_hz: float) -> bool:
    return any(500 * unit <= before_hz < 1000 * unit and unit <= after_hz < 1.5 * unit for unit in HZ_PER.values())


def require_points(found: int, declared: float | None, file: str, line: int | None = None) -> None:
    if declared is not None and found < declared:
        cause = f"is cut off: a trace has {found:,} of the {declared:,.0f} points that its header declares"
        raise BadInputError(cause, file=file, line=line, cure=CUT_OFF_CURE)


def with_notes(fields: Fields, *notes: str) -> Fields:
    return {**fields, "notes": (*fields.get("notes", ()), *notes)}


def parse_levels(cells: str, file: str, line: int | None) -> Array:
    """A line of levels with commas between them. What stands for no reading becomes NaN."""
    refuse_above(cells.count(","), MAX_LEVELS_A_LINE, "levels a line", file)
    parts = cells.split(",")
    try:
        return np.array(parts, dtype=np.float64)
    except ValueError:
        pass
    try:
        return np.array([np.nan if is_no_reading(part) else float(tidy(part)) for part in parts])
    except ValueError:
        raise BadInputError("has a level that is not a number", file=file, line=line, cure=CUT_OFF_CURE) from None
