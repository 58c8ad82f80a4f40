"""What is kept of a zone between places. Every change may be made twice, and in any order, with the same end."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Self

from pydantic import Field

from bandwarden.geography.geodesy import Position
from bandwarden.models import Model


class Listing(NamedTuple):
    """What the latest log that concerns a place says of it."""

    sequence: int
    withdrawn: bool


class Centre(NamedTuple):
    revision: int
    """That of the zone's state from which it was computed."""
    position: Position | None


class ZoneState(Model):
    """Places are held as references, "ORIGIN.KEY", to their `PlaceEvaluated` events."""

    revision: int = 0
    """Grows whenever the zone's result may have changed."""
    name: str | None = None
    """None in what release 0.1.0 stored, where a zone had the name that its places give."""
    division: int = 0
    """The version of the `Namesakes` that its places come from."""
    members: tuple[str, ...] = ()
    listings: dict[str, Listing] = Field(default_factory=dict)
    centre: Centre = Centre(0, None)
    neighbours: dict[str, Centre] = Field(default_factory=dict)
    """The zones that are, or once were, too close."""

    def counted(self) -> list[str]:
        return [member for member in self.members if not self.listings.get(member, Listing(0, False)).withdrawn]

    def with_places(self, name: str, references: Sequence[str], division: int) -> Self:
        """A zone that loses all its places keeps one as withdrawn, which names the survey."""
        if division <= self.division:
            return self
        members = tuple(references) or self.members[:1]
        listings = {} if references else dict.fromkeys(members, Listing(0, True))
        return self._revised(name=name, members=members, listings=listings, division=division)

    def with_centre(self, centre: Centre) -> Self:
        return self.model_copy(update={"centre": centre}) if centre.revision > self.centre.revision else self

    def with_neighbour(self, name: str, centre: Centre) -> Self:
        if name in self.neighbours and centre.revision <= self.neighbours[name].revision:
            return self
        return self._revised(neighbours=self.neighbours | {name: centre})

    def neighbour_positions(self) -> dict[str, Position | None]:
        return {name: centre.position for name, centre in self.neighbours.items()}

    def _revised(self, **changes: object) -> Self:
        after = self.model_copy(update=changes)
        if (after.counted(), after.neighbour_positions()) == (self.counted(), self.neighbour_positions()):
            return after
        return after.model_copy(update={"revision": self.revision + 1})


def reference_to(origin: str, place_key: str) -> str:
    return f"{origin}.{place_key}"
