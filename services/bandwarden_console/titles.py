"""A record's title in the viewer's language. The archive holds it in English, and the names in it stay as they are."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache

from bandwarden_console.language import VIEWER, _, figures, sentence, term

# The forms that each type's `facts` writes. Of two that fit, the first counts.
FORMS: dict[str, tuple[str, ...]] = {
    "place-measured": ("Zone {zone}, place {place} ({word})",),
    "place-evaluated": ("{survey}: zone {zone}, place {place} ({word})",),
    "zone-revised": ("{survey}: zone {zone}",),
    "register-replaced": (
        "Register of {count} stations, changed by {name}",
        "Register of {count} stations from {file}",
    ),
    "sweep-measured": (
        "Simulated sweep at {station} for task {task}",
        "Simulated sweep at {station}",
        "Sweep at {station} for task {task}",
        "Sweep at {station}",
    ),
    "station-health-revised": ("Health of {station}",),
    "occupancy-counted": ("Occupancy at {station}",),
    "alerts-triaged": (
        "{alerts} acknowledged by {name}",
        "{alerts} assigned to nobody by {name}",
        "{alerts} assigned to {assignee} by {name}",
        "{alerts} commented on by {name}",
        "{alerts} silenced by {name}",
        "{alerts} marked as known by {name}",
        "{alerts} reopened by {name}",
    ),
    "finding-revised": ("Interference on {frequency} at {zone}",),
    "case-revised": ("Interference on {frequency} at {zone}",),
    "case-change-requested": ("Case {id} set to {word} by {name}",),
    "task-given": (
        "{name} gave task {task}: Scan {span} at {station}",
        "{name} gave task {task}: Measure {span} at {station}",
    ),
    "task-cancelled": ("{name} cancelled task {task}",),
    "task-reported": ("Run {count} of task {task}: {word}",),
    "task-revised": ("Scan {span} at {station}", "Measure {span} at {station}"),
    "task-list-revised": ("Open tasks: {count}",),
    "sweeps-removed": (
        "Retention removed {sweeps} sweeps and {count} replaced counts of occupancy among records {first} to {last}",
        "Retention removed {sweeps} sweeps among records {first} to {last}",
    ),
    "task-rule-set": (
        "{name} set a rule: {alert} tasks up to {count} stations within {distance}",
        "{name} set a rule: {alert} starts no task",
    ),
}
_SENTENCES = ("alert-raised", "alert-cleared", "input-refused", "message-set-aside")
_FILLINGS: dict[str, Callable[[str], str]] = {
    "word": lambda word: term(word.capitalize()).lower(),
    "alerts": lambda alerts: alerts.partition(" ")[0],
    **dict.fromkeys(("count", "sweeps"), lambda count: count.replace(",", "\u00a0")),
    "frequency": figures,
    "distance": figures,
    "span": figures,
}


def title_of(record_type: str, english: str) -> str:
    if record_type in _SENTENCES:
        return sentence(english)
    if VIEWER.get().language == "en":
        return english
    for form in FORMS.get(record_type, ()):
        if found := _pattern(form).fullmatch(english):
            return _(form, **{name: _FILLINGS.get(name, str)(text) for name, text in found.groupdict().items()})
    return english


@cache
def _pattern(form: str) -> re.Pattern[str]:
    """Each value ends at the first text that can follow it, and the atomic group keeps the search linear."""
    first, *rest = map(re.escape, re.split(r"\{(\w+)\}", form))
    steps = [f"(?P<{name}>.*?){after}" for name, after in zip(rest[::2], rest[1::2], strict=True)]
    return re.compile(first + "".join(f"(?>{step})" for step in steps[:-1]) + steps[-1], re.DOTALL)
