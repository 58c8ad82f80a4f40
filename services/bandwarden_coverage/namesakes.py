"""The places that share a zone's name, and the zones that they form. The order in which they came plays no part."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Self

from pydantic import Field

from bandwarden.events.surveys import PlaceEvaluated
from bandwarden.geography.geodesy import Position, course, median_position
from bandwarden.models import Model
from bandwarden.survey_results import by_time, numbered_zone_name
from bandwarden_coverage.spacing import LEAST_SPACING_M
from bandwarden_coverage.zone_state import Listing

Places = dict[str, PlaceEvaluated]
"""By reference."""


class Namesakes(Model):
    """All places of one survey whose zone has one name, however it is spelt."""

    survey_key: str
    version: int = 0
    """Grows with every change, so that a zone can tell which division is the newest."""
    members: dict[str, int] = Field(default_factory=dict)
    """By reference, the number in the stream of the measurement's first copy."""
    listings: dict[str, Listing] = Field(default_factory=dict)
    struck_out: tuple[str, ...] = ()
    """Places that were sent alone, and that their log then left out. A listing goes before this."""
    zones: tuple[str, ...] = ()
    """Every zone that has ever been given places from here."""

    def counted(self) -> list[str]:
        out = set(self.struck_out).difference(self.listings)
        out.update(member for member, listing in self.listings.items() if listing.withdrawn)
        return sorted(self.members.keys() - out)

    def unlisted(self, origin: str) -> dict[str, int]:
        own = (member for member in self.members if member.startswith(f"{origin}."))
        return {member: self.members[member] for member in own if member not in self.listings}

    def with_members(self, members: Mapping[str, int]) -> Self:
        first = {member: min(number, self.members.get(member, number)) for member, number in members.items()}
        return self._changed(members=self.members | first)

    def with_listings(self, listings: Mapping[str, Listing]) -> Self:
        latest = {member: max(listing, self.listings.get(member, listing)) for member, listing in listings.items()}
        return self._changed(listings=self.listings | latest)

    def with_struck_out(self, references: Iterable[str]) -> Self:
        return self._changed(struck_out=tuple(sorted({*self.struck_out, *references})))

    def with_zones(self, names: Iterable[str]) -> Self:
        return self._changed(zones=tuple(sorted({*self.zones, *names})))

    def _changed(self, **changes: object) -> Self:
        if all(getattr(self, name) == value for name, value in changes.items()):
            return self
        return self.model_copy(update=changes | {"version": self.version + 1})


def divide(places: Places, listings: Mapping[str, Listing]) -> dict[str, list[str]]:
    """The references of each zone, by its name. One log's places stay together, as they do with no server."""
    visits: defaultdict[object, Places] = defaultdict(dict)
    for reference, event in places.items():
        listing, time = listings.get(reference), event.place.time
        visits[reference.partition(".")[0], listing.sequence if listing else time and time.date()][reference] = event
    sites = sorted(_joined_by_distance(list(visits.values())), key=_precedence)
    return {numbered_zone_name(_first(site)[1], number): sorted(site) for number, site in enumerate(sites, 1)}


def _joined_by_distance(visits: Sequence[Places]) -> list[Places]:
    """Two zones of the method are at least 500 m apart (§8.8), so visits that are closer are to one zone."""
    sites: list[list[tuple[Position, Places]]] = []
    unlocated: Places = {}
    for visit in visits:
        if not (positions := [position for event in visit.values() if (position := event.place.position)]):
            unlocated |= visit
            continue
        centre = median_position(positions)
        near = [site for site in sites if any(course(centre, other).distance_m < LEAST_SPACING_M for other, _ in site)]
        sites = [site for site in sites if not any(site is each for each in near)]
        sites.append([(centre, visit), *(each for site in near for each in site)])
    joined = sorted(
        ({key: each for _, visit in site for key, each in visit.items()} for site in sites), key=_precedence
    )
    if unlocated:
        return [(joined[0] if joined else {}) | unlocated, *joined[1:]]
    return joined


def _precedence(site: Places) -> tuple[object, ...]:
    """A case is named after its zone, so a quiet zone never takes the name from one with interference."""
    has_interference = any(
        event.place.signal == "interferer"
        and event.place.field_dbuv_m is not None
        and event.place.field_dbuv_m > event.survey.interference.threshold_dbuv_m
        for event in site.values()
    )
    return not has_interference, _first(site), min(site)


def _first(site: Places) -> tuple[tuple[float, int], str]:
    """The time of its earliest place, and how that place spells the zone."""
    return min((by_time(event.place), event.place.zone) for event in site.values())
