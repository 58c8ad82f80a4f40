"""One file's data given for two set-ups. It counts for the first, and the others are missing."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from bandwarden.events.plans import MeasuredFile
from bandwarden.sentences.messages import Catalogue
from bandwarden.verdicts import Missing
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.methods import method_named
from bandwarden_emc.plan_tables import Measurement

say = Catalogue("validity")


class _Use(NamedTuple):
    number: int
    parts: set[object]
    set_up: Mapping[str, str]

    def is_copied_by(self, other: _Use) -> bool:
        shared_keys = self.set_up.keys() & other.set_up.keys()
        return bool(self.parts & other.parts) and any(self.set_up[key] != other.set_up[key] for key in shared_keys)


def without_copied_files(plan: Plan, files: Mapping[str, MeasuredFile]) -> tuple[Plan, list[Missing]]:
    uses: dict[tuple[str, str], list[_Use]] = {}
    kept, missing = [], []
    for entry in plan.entries:
        table, head = entry.table, plan.pack.tests[entry.table.test]
        name = getattr(table, "file", None) or getattr(table, "trials", None) or ""
        if name in files and len(plan.entries) > 1:
            use = _Use(entry.number, _parts_of(files[name], table), method_named(head.method).set_up_of(plan, entry))
            earlier = uses.setdefault((table.test, _digest(files[name])), [])
            if first := next((each for each in earlier if each.is_copied_by(use)), None):
                text = say("file_copied", number=entry.number, file=name, first=first.number)
                keys = {key: value for key, value in use.set_up.items() if value != "normal"}
                missing.append(Missing(test=table.test, clause=head.clause, text=text, condition=keys))
                continue
            earlier.append(use)
        kept.append(entry)
    return replace(plan, entries=tuple(kept)), missing


def _digest(file: MeasuredFile) -> str:
    """Two SigMF recordings may share every byte of their metadata, so their samples are compared."""
    if file.time_record is None or not file.time_record.is_iq:
        return file.original.sha256
    return hashlib.sha256(b"".join(channel.values.tobytes() for channel in file.time_record.channels)).hexdigest()


def _parts_of(file: MeasuredFile, table: Measurement) -> set[object]:
    """One file may hold a trace for each line, or a burst for each frequency."""
    if not file.traces:
        return {tuple(getattr(table, key, None) for key in ("span_s", "key_on_s", "key_off_s"))}
    chosen = str(getattr(table, "trace", None) or "").lower()
    return {
        number for number, trace in enumerate(file.traces, 1) if chosen in ("", str(number), (trace.name or "").lower())
    }
