"""Keeps track of whole logs: which one corrects which, and which still wait for places."""

from __future__ import annotations

import asyncio
from functools import partial

from pydantic import Field

from bandwarden.bus.client import Bus
from bandwarden.bus.state import StateStore
from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.base import key_for
from bandwarden.events.plans import InputRefused
from bandwarden.events.surveys import SurveyEvaluated, SurveyLogged
from bandwarden.models import Model
from bandwarden.runtime.service import Received
from bandwarden.stations import folded_name
from bandwarden_coverage.corrections import StoredLog, listings_between
from bandwarden_coverage.place_store import PlaceStore
from bandwarden_coverage.results import survey_result
from bandwarden_coverage.zone_keeper import ZoneKeeper
from bandwarden_coverage.zone_state import ZoneState, reference_to


class _Versions(Model):
    """One source's logs of one survey: by id, the place in the stream and the survey's key."""

    logs: dict[str, tuple[int, str]] = Field(default_factory=dict)


class _Waiting(Model):
    origin: str
    log_id: str
    evaluated: int = 0
    """So many of its first places are known to be evaluated."""


class LogKeeper:
    def __init__(self, bus: Bus, state: StateStore, places: PlaceStore, zones: ZoneKeeper) -> None:
        self._bus = bus
        self._state = state
        self._places = places
        self._zones = zones

    async def add(self, received: Received[SurveyLogged], survey_key: str) -> None:
        await self._withdraw_corrected(received, survey_key)
        waiting = _Waiting(origin=received.origin, log_id=received.id)
        await self._state.put(f"waiting.{received.id}", waiting)
        await self._answer_if_whole(waiting, received.event)

    async def answer_whole_logs(self) -> None:
        """For logs that were handled before their last place."""
        for waiting in (await self._state.items(_Waiting, "waiting.*")).values():
            await self._answer_if_whole(waiting, await self._log(waiting.origin, waiting.log_id))

    async def _withdraw_corrected(self, received: Received[SurveyLogged], survey_key: str) -> None:
        origin, own = received.origin, {received.id: (received.sequence, survey_key)}
        versions = await self._state.update(
            f"logs.{key_for(origin, folded_name(received.event.name))}",
            _Versions,
            lambda known: _Versions(logs=own | known.logs if known else own),
        )
        logs = {
            log_id: StoredLog(*stamp, (await self._log(origin, log_id)).entries)
            for log_id, stamp in versions.logs.items()
        }
        by_zone = await asyncio.to_thread(listings_between, origin, logs.pop(received.id), logs.values())
        for (key, zone), listings in by_zone.items():
            await self._zones.change(key, zone, partial(ZoneState.with_listings, listings=listings))

    async def _answer_if_whole(self, waiting: _Waiting, log: SurveyLogged) -> None:
        key = f"waiting.{waiting.log_id}"
        references = [reference_to(waiting.origin, entry.place_key) for entry in log.entries]
        evaluated = waiting.evaluated + len(await self._places.leading(references[waiting.evaluated :]))
        if evaluated < len(references):
            if evaluated > waiting.evaluated:
                await self._state.put(key, waiting.model_copy(update={"evaluated": evaluated}))
            return
        events = await self._places.stored(references)
        answer: SurveyEvaluated | InputRefused
        try:
            result = await asyncio.to_thread(
                survey_result, events[0].survey, [each.place for each in events], log.files
            )
            cited = tuple(each.measurement_id for each in events)
            answer = SurveyEvaluated(log_id=waiting.log_id, result=result, measurement_ids=cited)
        except BadInputError as error:
            answer = InputRefused(input_id=waiting.log_id, message=str(error))
        await self._bus.publish(answer, waiting.origin)
        await self._state.delete(key)

    async def _log(self, origin: str, log_id: str) -> SurveyLogged:
        if (log := await self._bus.last(SurveyLogged, origin, log_id)) is None:
            raise UnavailableError("a survey's log cannot be read back from the server yet")
        return log
