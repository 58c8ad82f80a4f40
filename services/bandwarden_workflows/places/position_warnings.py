"""Signs that the van is not where it should be for this place."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from bandwarden.geography.geodesy import Position, course, median_position
from bandwarden.geography.waypoints import Waypoint
from bandwarden.inputs.names import name_key
from bandwarden.survey_measurements import LoggedPlace
from bandwarden_coverage.spacing import LEAST_SPACING_M, spacing_m

# The method counts places within 2 m once, but the fix of a van that stands still wanders further than that.
_NOT_MOVED_M = 5.0
_FAR_FROM_THE_PLAN_M = 2000.0


def position_warnings(place: LoggedPlace, logged: Sequence[LoggedPlace], planned: Sequence[Waypoint]) -> Iterator[str]:
    if (here := place.position) is None:
        return
    others = [each for each in logged if (each.zone, name_key(each.name)) != (place.zone, name_key(place.name))]
    alike = (each for each in others if each.signal == place.signal)
    nearest = min(alike, key=lambda each: spacing_m(here, each.position), default=None)
    if nearest and (moved_m := spacing_m(here, nearest.position)) < _NOT_MOVED_M:
        yield (
            f"The van has not moved: it is {moved_m:.1f} m from place {nearest.name} of zone {nearest.zone}. Places"
            f" within 2 m count once. Drive on, or give --place {nearest.name} to measure that place again."
        )
    if in_zone := [position for each in others if each.zone == place.zone and (position := each.position)]:
        yield from _far(here, median_position(in_zone), LEAST_SPACING_M, f"the other places of zone {place.zone}")
    elif goal := next((each for each in planned if name_key(each.name) == name_key(place.zone)), None):
        yield from _far(here, goal.position, _FAR_FROM_THE_PLAN_M, f"where zone {place.zone} is planned")


def _far(here: Position, there: Position, most_m: float, what: str) -> Iterator[str]:
    if (distance_m := course(here, there).distance_m) > most_m:
        yield f"The van is {distance_m / 1e3:.1f} km from {what}. Check --zone and the position."
