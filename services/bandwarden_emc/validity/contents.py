"""What a measurement or its report must state. Without it a result stands, but the equipment is not conformant."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from bandwarden.events.plans import MeasuredFile
from bandwarden.sentences.messages import Catalogue, templates_of
from bandwarden.verdicts import Missing
from bandwarden_emc.checked_plan import Entry, Plan
from bandwarden_emc.methods import method_named
from bandwarden_emc.plan_tables import Measurement
from bandwarden_emc.validity.declared import measured_powers_dbm

say = Catalogue("validity")

_MOST_NUMBERS = 12
_OF_ONE_MEASUREMENT = ("corrections", "polarisation", "max_hold")
"""These change how a trace is judged, so a line under [conditions] does not stand for them."""


def unstated_contents(
    plan: Plan, made: Sequence[Entry[Measurement]], files: Mapping[str, MeasuredFile]
) -> Iterator[Missing]:
    """One item for each key, under the first test that lacks it."""
    lacking: dict[str, list[Entry[Measurement]]] = {}
    for entry in made:
        head = plan.pack.tests[entry.table.test]
        keys = [key for key in head.states if not _is_stated(plan, entry, files, key)]
        for key in dict.fromkeys([*keys, *method_named(head.method).unstated(plan, entry)]):
            lacking.setdefault(key, []).append(entry)
    for key, entries in lacking.items():
        test, numbers = entries[0].table.test, [str(entry.number) for entry in entries]
        listed = ", ".join(numbers[:_MOST_NUMBERS] + ["…"] * (len(numbers) > _MOST_NUMBERS))
        sentence = f"state_{key}" if f"state_{key}" in templates_of("validity") else "state"
        yield Missing(test=test, clause=plan.pack.tests[test].clause, text=say(sentence, key=key, numbers=listed))


def _is_stated(plan: Plan, entry: Entry[Measurement], files: Mapping[str, MeasuredFile], key: str) -> bool:
    own, head = plan.head.measurement[entry.number - 1], plan.head
    file = files.get(own.get("file", ""))
    traces = file.traces if file else ()
    if key == "corrections" and ("calibration" in own or any(trace.unit == "dBuV/m" for trace in traces)):
        return True
    if key == "corrections" and _is_metered_mask(plan, entry):
        return True
    if key == "max_hold" and any(trace.max_hold for trace in traces):
        return True
    tables = [own] if key in _OF_ONE_MEASUREMENT else [own, head.conditions, head.declarations, head.equipment]
    return any(table.get(key) not in (None, "", [], False) for table in tables)


def _is_metered_mask(plan: Plan, entry: Entry[Measurement]) -> bool:
    """Its channel power is checked, or its limits are ratios."""
    return "mask" in plan.pack.head.test[entry.table.test] and bool(measured_powers_dbm(plan, [entry]))
