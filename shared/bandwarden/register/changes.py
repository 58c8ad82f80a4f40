"""What differs between two registers, and a register with one row changed."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Callable, Hashable
from typing import Literal

from bandwarden.errors import BadInputError
from bandwarden.models import Model
from bandwarden.register.rows import FIELDS_OF_TEXT, row_id
from bandwarden.stations import Register, Station, folded_name


class ChangedMeanwhileError(BadInputError):
    """The register is no longer as the operator saw it."""


class Change(Model):
    kind: Literal["removed", "changed", "added"]
    before: Station | None = None
    after: Station | None = None
    fields: tuple[str, ...] = ()
    """Those that differ, where it was changed."""


def _where(station: Station) -> tuple[float, float]:
    return round(station.latitude_deg, 7), round(station.longitude_deg, 7)


# A row is the same station while two of its name, frequency and position stay.
_LIKENESSES: tuple[Callable[[Station], Hashable], ...] = (
    lambda one: (folded_name(one.name), round(one.frequency_hz), _where(one)),
    lambda one: (folded_name(one.name), round(one.frequency_hz)),
    lambda one: (folded_name(one.name), _where(one)),
    lambda one: (round(one.frequency_hz), _where(one)),
)


def changes_between(old: Register, new: Register) -> list[Change]:
    """Removals first, since a table that was cut short shows in them. The order of rows is no change."""
    gone, come, changed = list(old.stations), list(new.stations), []
    for likeness in _LIKENESSES:
        waiting: dict[Hashable, deque[Station]] = defaultdict(deque)
        for station in gone:
            waiting[likeness(station)].append(station)
        unpaired = []
        for after in come:
            if not (alike := waiting.get(likeness(after))):
                unpaired.append(after)
            elif fields := _differing(before := alike.popleft(), after):
                changed.append(Change(kind="changed", before=before, after=after, fields=fields))
        gone, come = [station for alike in waiting.values() for station in alike], unpaired
    removed = [Change(kind="removed", before=station) for station in gone]
    return [*removed, *changed, *(Change(kind="added", after=station) for station in come)]


def find_row(register: Register, row: str) -> Station:
    for station in register.stations:
        if row_id(station) == row:
            return station
    cause = "the register no longer has this row: somebody has changed or removed it"
    raise ChangedMeanwhileError(cause, cure="Open the register again.")


def with_row(register: Register, before: Station | None, after: Station | None) -> Register:
    """Adds, changes or removes one. The result comes from no single file, so it names none."""
    identity = _LIKENESSES[0]
    if after and any(identity(each) == identity(after) for each in register.stations if each is not before):
        raise BadInputError(f"'{after.name}' is already listed at that position and frequency", cure="Edit that row.")
    stations = [after if each is before else each for each in register.stations] + ([] if before else [after])
    return Register(stations=tuple(filter(None, stations)))


def _differing(before: Station, after: Station) -> tuple[str, ...]:
    if before == after:
        return ()
    return tuple(
        key for key, (name, *_) in FIELDS_OF_TEXT.items() if not _same(getattr(before, name), getattr(after, name))
    )


def _same(one: object, other: object) -> bool:
    """A trip through a spreadsheet may move a number's last digit."""
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-11, abs_tol=1e-9)
    return one == other
