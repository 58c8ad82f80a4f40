"""Correction tables that do not say their sign. They are added as written, and the other sign is tried too."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from bandwarden.events.plans import MeasuredFile
from bandwarden.verdicts import Result
from bandwarden_emc.checked_plan import Entry
from bandwarden_emc.plan_tables import Measurement
from bandwarden_emc.validity.flaws import Flaw, flaw


def with_other_signs(files: Mapping[str, MeasuredFile]) -> dict[str, MeasuredFile] | None:
    """None where every table says its sign."""
    turned = {
        name: file.model_copy(update={"correction": table.model_copy(update={"values_db": -table.values_db})})
        for name, file in files.items()
        if (table := file.correction) and table.sign_is_unknown
    }
    return {**files, **turned} if turned else None


def sign_flaws(
    entries: Sequence[Entry[Measurement]], files: Mapping[str, MeasuredFile], as_written: Result, other: Result
) -> Iterator[Flaw]:
    if as_written.outcome in ("inconclusive", other.outcome):
        return
    # A channel power that is right only as written shows the sign.
    if other.outcome == "inconclusive" and not as_written.faults and any(f.kind == "power-off" for f in other.faults):
        return
    names = {name: entry.number for entry in entries for name in _tables_of(entry.table) if name in files}
    unknown = [name for name in names if (table := files[name].correction) and table.sign_is_unknown]
    # A result may also rest on another one's measurements, as an extreme sensitivity does on the normal one.
    for name in unknown or _unsigned_tables(files):
        yield flaw("unknown-sign", names.get(name), file=name)


def _unsigned_tables(files: Mapping[str, MeasuredFile]) -> list[str]:
    return [name for name, file in files.items() if file.correction and file.correction.sign_is_unknown]


def _tables_of(table: Measurement) -> list[str]:
    named = [*getattr(table, "corrections", ()), getattr(table, "calibration", None)]
    return [name for name in named if isinstance(name, str)]
