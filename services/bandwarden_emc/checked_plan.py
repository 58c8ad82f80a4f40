"""A plan as the methods see it, once it is checked against its pack. Its measurements need not name their files yet."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar, cast

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.inputs.toml_input import InputModel, KeyPath, error_at
from bandwarden.units import format_frequency
from bandwarden_emc.pack import Pack
from bandwarden_emc.plan_tables import Equipment, InstrumentTable, Measurement, PlanHead

E = TypeVar("E", bound=InputModel)
M_co = TypeVar("M_co", bound=Measurement, covariant=True)
M = TypeVar("M", bound=Measurement)


@dataclass(frozen=True)
class Entry(Generic[M_co]):
    """A measurement with its number in the plan, counted from 1."""

    number: int
    table: M_co

    def path(self, *keys: str | int) -> KeyPath:
        return ("measurement", self.number - 1, *keys)


@dataclass(frozen=True)
class Plan:
    file: OriginalFile
    pack: Pack
    head: PlanHead
    """The tables as written."""
    equipment: Equipment
    equipment_parts: dict[type[InputModel], InputModel]
    entries: tuple[Entry[Measurement], ...]
    """All but the withdrawn ones."""
    instruments: tuple[InstrumentTable, ...] = ()

    def equipment_as(self, model: type[E]) -> E:
        """The keys of [equipment] that a method added."""
        return cast(E, self.equipment_parts[model])

    def entries_of(self, model: type[M], test: str | None = None) -> list[Entry[M]]:
        chosen = [
            entry for entry in self.entries if test in (None, entry.table.test) and isinstance(entry.table, model)
        ]
        return cast(list[Entry[M]], chosen)

    def error(self, path: KeyPath, cause: str, cure: str | None = None) -> BadInputError:
        """`path` is such as ("equipment", "power") or `entry.path("rbw")`."""
        return error_at(self.file, path, cause, cure)


def operating_frequency_hz(
    pack: Pack, file: OriginalFile, path: KeyPath, frequency_hz: float | None, channel: int | None
) -> float | None:
    """From a frequency or a channel, which must agree and lie in the regulation's scope."""
    if channel is not None:
        centres_hz = pack.channel_centres_hz()
        if channel not in centres_hz:
            blocks = ", ".join(f"{block.first} to {block.last}" for block in pack.head.channels)
            cure = f"Its channels are {blocks}." if centres_hz else "Give the frequency."
            raise error_at(file, path, f"{pack.head.id} has no channel {channel}", cure)
        if frequency_hz not in (None, centres_hz[channel]):
            cause = (
                f"channel {channel} is centred on {format_frequency(centres_hz[channel])}, not on the frequency given"
            )
            raise error_at(file, path, cause, "Give one of the two.")
        frequency_hz = centres_hz[channel]
    scope, half_hz = pack.head.scope, (pack.head.channel_width_hz or 0) / 2
    if frequency_hz is None or scope is None:
        return frequency_hz
    if not any(low + half_hz <= frequency_hz <= high - half_hz for low, high in scope.bands_hz):
        bands = ", ".join(f"{format_frequency(low)} to {format_frequency(high)}" for low, high in scope.bands_hz)
        subject = f"{'a channel centred on ' if half_hz else ''}{format_frequency(frequency_hz)}"
        cause = f"{subject} is outside the scope of {pack.head.id} ({scope.clause}), which covers {bands}"
        raise error_at(file, path, cause, "Check the frequency and the regulation.")
    return frequency_hz
