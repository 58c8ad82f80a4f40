"""Where a file's columns can be read in more than one way, the plan's keys choose."""

from __future__ import annotations

import math
from collections.abc import Sequence

from bandwarden.traces import Correction, Trace
from bandwarden_emc.checked_plan import Entry, Plan
from bandwarden_emc.emissions.planning.tables import TraceKeys


def column_for(plan: Plan, entry: Entry[TraceKeys], file: str, table: Correction) -> Correction:
    """The column of a certificate that is for this measurement's distance and polarisation."""
    columns = list(table.columns) or [table]
    listed = ", ".join(f"'{column.name}'" for column in columns[:12])
    for key, attribute in (("distance", "distance_m"), ("polarisation", "polarisation")):
        if len({getattr(column, attribute) for column in columns}) == 1:
            continue
        if not hasattr(entry.table, attribute):
            raise plan.error(entry.path(), f"{file} has the columns {listed}", "Keep only the one that applies.")
        if (wanted := getattr(entry.table, attribute)) is None:
            cause = f"{file} has a column for each {key}: {listed}"
            raise plan.error(entry.path(), cause, f"Add the key '{key}', which chooses among them.")
        columns = [column for column in columns if _agree(getattr(column, attribute), wanted)]
        if not columns:
            cure = "Correct the key, or keep only the column that applies."
            raise plan.error(entry.path(key), f"{file} has no column for this {key}, only {listed}", cure)
    return columns[0]


def _agree(stated: object, wanted: object) -> bool:
    if isinstance(stated, float) and isinstance(wanted, float):
        return math.isclose(stated, wanted, rel_tol=0.01)
    return stated == wanted


def refuse_doubtful_columns(plan: Plan, entry: Entry[TraceKeys], traces: Sequence[Trace]) -> None:
    if entry.table.trace is None and any(trace.may_be_no_level for trace in traces):
        cause = f"the columns of {entry.table.file} are too unlike to all be levels, and no heading tells them apart"
        raise plan.error(entry.path("file"), cause, "Choose the level with the key 'trace', such as trace = 1.")
