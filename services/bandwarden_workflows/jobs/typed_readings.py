"""Final readings that an engineer copies from a receiver's screen, kept as an ordinary trace file."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.traces import Trace
from bandwarden.units import UnitError, format_frequency, parse_frequency_hz, parse_quantity
from bandwarden_acquisition.trace_writer import format_traces
from bandwarden_workflows.jobs.plan_text import Table

_EXAMPLE = "42.5"


def file_of_readings(test: str, rows: Sequence[Table], rbw: str, unit: str) -> OriginalFile:
    """Each row has `frequency`, `level` and `detector`. A bare level is in `unit`."""
    levels: dict[str, dict[float, float]] = {}
    try:
        rbw_hz = parse_frequency_hz(rbw)
        for row in rows:
            if not row.keys() >= {"frequency", "level", "detector"}:
                raise BadInputError("Each reading needs a frequency, a level and a detector.")
            frequency_hz, typed = parse_frequency_hz(row["frequency"]), row["level"]
            level, own_unit = parse_quantity(f"{typed} {unit}" if typed[-1].isdigit() else typed, _EXAMPLE)
            if own_unit != unit:
                raise BadInputError(f"{row['level']!r} is not in the unit that is chosen for the readings")
            if levels.setdefault(row["detector"], {}).setdefault(frequency_hz, level) != level:
                raise BadInputError(f"{format_frequency(frequency_hz)} has two readings with one detector")
        if not levels:
            raise BadInputError("Each reading needs a frequency, a level and a detector.")
        traces = [
            Trace.model_validate(
                {"frequencies_hz": np.array(sorted(read)), "levels": np.array([read[hz] for hz in sorted(read)])}
                | {"unit": unit, "rbw_hz": rbw_hz, "detector": detector, "sweep_kind": "stepped"}
            )
            for detector, read in levels.items()
        ]
    except (UnitError, ValueError) as error:
        raise BadInputError(str(error)) from None
    return OriginalFile.of(f"{test}-typed.csv", format_traces(traces, decimals=3))
