"""Keeps track of whole logs: which one corrects which, and which still wait for places."""

from __future__ import annotations

import asyncio
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from pydantic import Field

from bandwarden.bus.client import Bus
from bandwarden.bus.state import StateStore
from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.base import key_for
from bandwarden.events.plans import InputRefused
from bandwarden.events.surveys import PlaceEvaluated, SurveyEvaluated, SurveyLogged
from bandwarden.models import Model
from bandwarden.runtime.service import Received
from bandwarden.stations import folded_name
from bandwarden.survey_context import SurveyContext
from bandwarden_coverage.corrections import StoredLog, listings_between
from bandwarden_coverage.place_store import PlaceStore
from bandwarden_coverage.results import survey_result
from bandwarden_coverage.zone_keeper import ZoneKeeper
from bandwarden_coverage.zone_state import ZoneState, reference_to

_WAITING = "waiting"
_PLACES_A_PAGE = 256
_MOST_SPECTRA = 10_000


class _Versions(Model):
    """One source's logs of one survey: by id, the place in the stream and the survey's key."""

    logs: dict[str, tuple[int, str]] = Field(default_factory=dict)


class _Wait(NamedTuple):
    origin: str
    missing: str
    """The reference to a place that is not evaluated yet."""


class _Waiting(Model):
    logs: dict[str, _Wait] = Field(default_factory=dict)

    def after(self, log_id: str, wait: _Wait | None) -> _Waiting:
        others = {other: each for other, each in self.logs.items() if other != log_id}
        return _Waiting(logs=others | {log_id: wait} if wait else others)


class LogKeeper:
    def __init__(self, bus: Bus, state: StateStore, places: PlaceStore, zones: ZoneKeeper) -> None:
        self._bus = bus
        self._state = state
        self._places = places
        self._zones = zones

    async def add(self, received: Received[SurveyLogged], survey_key: str) -> None:
        await self._withdraw_corrected(received, survey_key)
        await self._answer_if_whole(received.origin, received.id, received.event)

    async def answer_whole_logs(self) -> None:
        """For logs that were handled before their last place."""
        for log_id, (origin, missing) in (await self._state.get(_WAITING, _Waiting) or _Waiting()).logs.items():
            if await self._places.leading([missing]):
                await self._answer_if_whole(origin, log_id, await self._log(origin, log_id))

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

    async def _answer_if_whole(self, origin: str, log_id: str, log: SurveyLogged) -> None:
        # From the end, where a place is likeliest to be missing.
        references = [reference_to(origin, entry.place_key) for entry in reversed(log.entries)]
        events: list[PlaceEvaluated] = []
        for start in range(0, len(references), _PLACES_A_PAGE):
            page = await self._places.leading(references[start : start + _PLACES_A_PAGE])
            events += [_slimmed(event, (events or page)[0].survey, len(references)) for event in page]
            if len(page) < _PLACES_A_PAGE:
                break
        wait = _Wait(origin, references[len(events)]) if len(events) < len(references) else None
        if wait is None:
            try:
                await self._bus.publish(await asyncio.to_thread(_answer, log_id, log, events[::-1]), origin)
            except BadInputError as error:
                await self._bus.publish(InputRefused(input_id=log_id, message=str(error)), origin)
        await self._state.update(_WAITING, _Waiting, lambda known: (known or _Waiting()).after(log_id, wait))

    async def _log(self, origin: str, log_id: str) -> SurveyLogged:
        if (log := await self._bus.last(SurveyLogged, origin, log_id)) is None:
            raise UnavailableError("a survey's log cannot be read back from the server yet")
        return log


def _slimmed(event: PlaceEvaluated, survey: SurveyContext, places: int) -> PlaceEvaluated:
    """One context serves all, and the result of a very large log leaves the spectra with its places' own events."""
    place = event.place if places <= _MOST_SPECTRA else event.place.model_copy(update={"spectrum": None})
    return event.model_copy(update={"survey": survey, "place": place})


def _answer(log_id: str, log: SurveyLogged, events: Sequence[PlaceEvaluated]) -> SurveyEvaluated:
    result = survey_result(events[0].survey, [event.place for event in events], log.files)
    return SurveyEvaluated(log_id=log_id, result=result, measurement_ids=tuple(each.measurement_id for each in events))
