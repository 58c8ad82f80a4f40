"""Zones after a rebuild of the bus: their places come back by replay, and their revisions go on from the archive's."""

from __future__ import annotations

from functools import partial

from bandwarden.events.surveys import ZoneRevised
from bandwarden.runtime.replay import current_revisions, is_replaying
from bandwarden_coverage.zone_keeper import ZoneKeeper
from bandwarden_coverage.zone_state import ZoneState


class RecoveringZoneKeeper(ZoneKeeper):
    async def _publish(self, event: ZoneRevised | None) -> None:
        if not is_replaying():
            await super()._publish(event)

    async def resume(self) -> None:
        """A zone gets a new revision only if the archive holds places that its last one does not count."""
        archived = await current_revisions(self._bus, ZoneRevised)
        for key, state in (await self._state.items(ZoneState, "zone.*")).items():
            if (event := await self._replayed(state)) is None:
                continue
            if known := archived.get(event.zone_key):
                is_same = _content(event) == _content(known.event)
                least = known.event.revision + (not is_same)
                state = await self._state.update(key, ZoneState, partial(_at_least, revision=least))
                if is_same:
                    continue
            await self._publish(event.model_copy(update={"revision": state.revision}))
        # A replay may pass over a zone that a correction emptied, and its name may be used again.
        for last in (received.event for received in archived.values()):
            await self._update(last.survey.key, last.zone.name, partial(_at_least, revision=last.revision))

    async def _replayed(self, state: ZoneState) -> ZoneRevised | None:
        places = await self._places.stored(state.members[:1])
        return await self._event(state.name or places[0].place.zone, state) if places else None


def _content(event: ZoneRevised) -> str:
    return event.model_dump_json(exclude={"revision"})


def _at_least(state: ZoneState | None, revision: int) -> ZoneState:
    state = state or ZoneState()
    return state.model_copy(update={"revision": max(state.revision, revision)})
