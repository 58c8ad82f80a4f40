"""Telling the measurements that a plan holds from those that it only lists, with no file yet."""

from __future__ import annotations

from typing import NamedTuple

from bandwarden.errors import BadInputError
from bandwarden_emc.checked_plan import Entry, Plan
from bandwarden_emc.emissions.limits.applicable import limits_for
from bandwarden_emc.emissions.planning.conditions import Condition, awaits_its_port, grouped_entries
from bandwarden_emc.emissions.planning.tables import TraceMeasurement


class Progress(NamedTuple):
    held: dict[Condition, list[Entry[TraceMeasurement]]]
    awaited: dict[int, Condition | None]
    """By measurement number. None where the port is still to be declared."""


def progress_of(plan: Plan, test: str) -> Progress:
    entries = plan.entries_of(TraceMeasurement, test)
    progress = Progress({}, {entry.number: None for entry in entries if awaits_its_port(plan, entry)})
    for condition, group in grouped_entries(plan, test).items():
        for entry in group:
            if entry.table.file is None and _needs_a_trace(plan, test, condition):
                progress.awaited[entry.number] = condition
            else:
                progress.held.setdefault(condition, []).append(entry)
    return progress


def _needs_a_trace(plan: Plan, test: str, condition: Condition) -> bool:
    if condition.is_exempt:
        return False
    try:
        return bool(limits_for(plan, test, condition).segments)
    except BadInputError as error:
        # The equipment may be declared later. A fault in the pack shows now.
        if error.file != plan.file.name:
            raise
        return True
