"""What each zone of a survey still needs, from the plan and the log on this disk."""

from __future__ import annotations

import threading
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from bandwarden.events.base import key_for
from bandwarden.geography.geodesy import Position
from bandwarden.geography.waypoints import Waypoint
from bandwarden.inputs.names import name_key
from bandwarden.survey_context import SurveyContext
from bandwarden.survey_results import PLACES_A_ZONE, PlaceResult, ZoneResult
from bandwarden_workflows.operator import UNATTENDED
from bandwarden_workflows.places.guide import PlaceGuide
from bandwarden_workflows.places.planned import BORDER, planned_zones


class ZoneProgress(NamedTuple):
    name: str
    planned: Waypoint | None
    result: ZoneResult | None

    @property
    def position(self) -> Position | None:
        """Once it is begun, a zone is where it was measured."""
        return (self.result.position if self.result else None) or (self.planned.position if self.planned else None)

    @property
    def places(self) -> tuple[PlaceResult, ...]:
        return (*self.result.places, *self.result.interferer_places) if self.result else ()

    @property
    def wanted_needed(self) -> int:
        return self.result.places_needed if self.result else PLACES_A_ZONE

    @property
    def interferer_needed(self) -> int:
        """At the border, and wherever an interferer has been measured."""
        measured = self.result.interferer_places if self.result else ()
        is_due = measured or (self.planned and self.planned.kind == BORDER)
        return max(0, PLACES_A_ZONE - sum(place.is_valid for place in measured)) if is_due else 0

    @property
    def is_done(self) -> bool:
        return self.result is not None and self.result.status != "undetermined" and not self.interferer_needed


class SurveyProgress:
    """Reads a zone's sweeps again only when its rows of the log, or the survey's files, have changed."""

    def __init__(self, survey: Path) -> None:
        self._survey, self._lock = survey, threading.Lock()
        self._results: dict[str, ZoneResult] = {}

    def now(self) -> tuple[SurveyContext, list[ZoneProgress]]:
        """The planned zones in their order, and then the others of the log."""
        with self._lock:
            guide = PlaceGuide(self._survey, UNATTENDED)
            log, context = guide.log(), guide.survey.context
            rows: defaultdict[str, list[int]] = defaultdict(list)
            for row, (zone, _, _) in enumerate(log.identities):
                rows[zone].append(row)
            keys = {zone: key_for(context.files, log.only(own).sha256) for zone, own in rows.items()}
            self._results = {key: self._results.get(key) or guide.latest_in(zone).zone for zone, key in keys.items()}
            measured = {name_key(result.name): result for result in self._results.values()}
        planned = planned_zones(self._survey.parent)
        zones = [ZoneProgress(each.name, each, measured.pop(name_key(each.name), None)) for each in planned]
        return context, zones + [ZoneProgress(result.name, None, result) for result in measured.values()]
