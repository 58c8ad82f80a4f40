"""Keeps each zone's state, and publishes its result whenever that may have changed."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Sequence

from bandwarden.bus.client import NETWORK_ORIGIN, Bus
from bandwarden.bus.state import StateStore
from bandwarden.events.base import key_for
from bandwarden.events.surveys import PlaceEvaluated, ZoneRevised
from bandwarden.geography.geodesy import Position
from bandwarden.models import Model
from bandwarden.sentences.messages import Catalogue
from bandwarden.survey_context import SurveyContext
from bandwarden.survey_results import ZoneResult, by_time
from bandwarden_coverage.metrics import ZONE_REVISIONS
from bandwarden_coverage.place_store import PlaceStore
from bandwarden_coverage.spacing import LEAST_SPACING_M, ZONES_A_CELL, cell_of, cells_around, spacing_m, with_spacing
from bandwarden_coverage.zone_state import Centre, ZoneState
from bandwarden_coverage.zones import evaluate_zone

say = Catalogue("coverage")

Change = Callable[[ZoneState], ZoneState]


class _CellZones(Model):
    names: tuple[str, ...] = ()

    def joined_by(self, name: str) -> _CellZones:
        return self if name in self.names or len(self.names) >= ZONES_A_CELL else _CellZones(names=(*self.names, name))


class ZoneKeeper:
    """A revision's event follows from the state alone. Whoever handles a repeat publishes what a crash left out."""

    def __init__(self, bus: Bus, state: StateStore, places: PlaceStore) -> None:
        self._bus = bus
        self._state = state
        self._places = places

    async def change(self, survey_key: str, name: str, change: Change) -> None:
        state = await self._update(survey_key, name, change)
        if (event := await self._event(name, state)) is None:
            return
        centre = Centre(state.revision, event.zone.position)
        state = await self._update(survey_key, name, lambda state: state.with_centre(centre))
        for neighbour in {*state.neighbours, *await self._too_close(survey_key, name, state.centre.position)}:
            state = await self._introduce(survey_key, name, state.centre, neighbour)
        await self._publish(event if state.revision == event.revision else await self._event(name, state))

    async def _introduce(self, survey_key: str, name: str, centre: Centre, neighbour: str) -> ZoneState:
        """The neighbour learns first, so that it tells this zone of any later move."""
        theirs = await self._update(survey_key, neighbour, lambda state: state.with_neighbour(name, centre))
        await self._publish(await self._event(neighbour, theirs))
        return await self._update(survey_key, name, lambda state: state.with_neighbour(neighbour, theirs.centre))

    async def _too_close(self, survey_key: str, name: str, position: Position | None) -> list[str]:
        """Each zone enters its cell before it looks around, so of two that arrive together one sees the other."""
        if position is None:
            return []
        own_key, *keys = (f"cell.{key_for(survey_key, cell)}" for cell in (cell_of(position), *cells_around(position)))
        await self._state.update(own_key, _CellZones, lambda cell: (cell or _CellZones()).joined_by(name))
        cells = await asyncio.gather(*(self._state.get(key, _CellZones) for key in keys))
        names = list({other for cell in cells if cell for other in cell.names} - {name})
        states = await asyncio.gather(*(self._state.get(state_key(survey_key, other), ZoneState) for other in names))
        return [
            other
            for other, state in zip(names, states, strict=True)
            if state and spacing_m(position, state.centre.position) < LEAST_SPACING_M
        ]

    async def _update(self, survey_key: str, name: str, change: Change) -> ZoneState:
        return await self._state.update(state_key(survey_key, name), ZoneState, lambda now: change(now or ZoneState()))

    async def _event(self, name: str, state: ZoneState) -> ZoneRevised | None:
        if state.revision == 0 or not state.members:
            return None
        places = await self._places.stored(state.counted())
        latest = max(places or await self._places.stored(state.members), key=lambda event: by_time(event.place))
        return await asyncio.to_thread(_zone_revised, name, state, places, latest.survey)

    async def _publish(self, event: ZoneRevised | None) -> None:
        if event is not None:
            await self._bus.publish(event, NETWORK_ORIGIN)
            ZONE_REVISIONS.labels(event.zone.status).inc()


def state_key(survey_key: str, name: str) -> str:
    return f"zone.{key_for(survey_key, name)}"


def zone_of(name: str, events: Sequence[PlaceEvaluated], survey: SurveyContext) -> ZoneResult:
    # The same measurement may have been sent in by two sources.
    places = dict.fromkeys(event.place.model_copy(update={"spectrum": None}) for event in events)
    zone = evaluate_zone(survey, name, places)
    if len({(event.survey.emed.emed_dbuv_m, event.survey.interference) for event in events}) > 1:
        zone = zone.model_copy(update={"notes": (*zone.notes, say("mixed_criteria"))})
    return zone


def _zone_revised(name: str, state: ZoneState, events: Sequence[PlaceEvaluated], survey: SurveyContext) -> ZoneRevised:
    return ZoneRevised(
        revision=state.revision,
        survey=survey,
        zone=with_spacing(zone_of(name, events, survey), state.neighbour_positions()),
        measurement_ids=tuple(event.measurement_id for event in events),
    )
