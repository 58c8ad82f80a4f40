"""Keeps track of whole logs: which one corrects which, and which still wait for places."""

from __future__ import annotations

import asyncio
from collections import defaultdict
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
from bandwarden_coverage.corrections import Listings, Scope, StoredLog, listings_between, struck_out
from bandwarden_coverage.namesake_keeper import NamesakeKeeper
from bandwarden_coverage.namesakes import Namesakes
from bandwarden_coverage.place_store import PlaceStore
from bandwarden_coverage.results import survey_result
from bandwarden_coverage.zone_state import reference_to

_WAITING = "waiting"
_PLACES_A_PAGE = 256
_MOST_SPECTRA = 10_000


class _Log(Model):
    sequence: int
    """The number in the stream of its first copy."""
    survey_key: str
    scope: Scope


class _Newest(Model):
    """The highest number in the stream among one source's logs."""

    sequence: int = 0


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
    def __init__(self, bus: Bus, state: StateStore, places: PlaceStore, namesakes: NamesakeKeeper) -> None:
        self._bus = bus
        self._state = state
        self._places = places
        self._namesakes = namesakes

    async def add(self, received: Received[SurveyLogged], survey: SurveyContext) -> None:
        stamp = _Log(sequence=received.sequence, survey_key=survey.key, scope=Scope.of(survey))
        for (key, zone), listings in (await self._enter(received.origin, received.id, received.event, stamp)).items():
            await self._namesakes.change(key, zone, partial(Namesakes.with_listings, listings=listings))
        await self._answer_if_whole(received.origin, received.id, received.event)

    async def adopt(self, origins: Sequence[str], log_id: str, sequence: int, survey_key: str) -> None:
        """A log that release 0.1.0 handled, which did not keep its origin."""
        for origin in origins:
            if log := await self._bus.last(SurveyLogged, origin, log_id):
                first = await self._places.leading([reference_to(origin, log.entries[0].place_key)])
                scope = Scope.of(first[0].survey) if first else Scope(name=folded_name(log.name))
                stamp = _Log(sequence=sequence, survey_key=survey_key, scope=scope)
                for (key, zone), listings in (await self._enter(origin, log_id, log, stamp)).items():
                    await self._namesakes.record(key, zone, partial(Namesakes.with_listings, listings=listings))
                return

    async def catch_up(self, origin: str, sequence: int) -> None:
        """For a place that no log lists, and that may have been handled only after a log that came later.

        This and `add` each write before they read, so one of them sees the other in any order.
        """
        if sequence < (await self._state.get(f"newest.{key_for(origin)}", _Newest) or _Newest()).sequence:
            for log_id, stamp in (await self._logs_of(origin)).items():
                if stamp.sequence > sequence:
                    await self._answer_if_whole(origin, log_id, await self._log(origin, log_id))

    async def answer_whole_logs(self) -> None:
        """For logs that were handled before their last place."""
        for log_id, (origin, missing) in (await self._state.get(_WAITING, _Waiting) or _Waiting()).logs.items():
            if await self._places.leading([missing]):
                await self._answer_if_whole(origin, log_id, await self._log(origin, log_id))

    async def _enter(self, origin: str, log_id: str, log: SurveyLogged, given: _Log) -> Listings:
        stamp = await self._state.update(f"log.{key_for(origin)}.{log_id}", _Log, lambda known: known or given)
        await self._state.update(
            f"newest.{key_for(origin)}",
            _Newest,
            lambda known: _Newest(sequence=max(stamp.sequence, known.sequence if known else 0)),
        )
        others = [
            StoredLog(other.sequence, other.survey_key, (await self._log(origin, other_id)).entries)
            for other_id, other in (await self._logs_of(origin)).items()
            if other_id != log_id and stamp.scope.may_correct(other.scope)
        ]
        own = StoredLog(stamp.sequence, stamp.survey_key, log.entries)
        return await asyncio.to_thread(listings_between, origin, own, others)

    async def _logs_of(self, origin: str) -> dict[str, _Log]:
        found = await self._state.items(_Log, f"log.{key_for(origin)}.*")
        return {key.rpartition(".")[2]: stamp for key, stamp in found.items()}

    async def _strike_out(self, origin: str, log_id: str, log: SurveyLogged, listed: Sequence[PlaceEvaluated]) -> None:
        if (stamp := await self._state.get(f"log.{key_for(origin)}.{log_id}", _Log)) is None:
            return
        earlier = [each for each, number in (await self._namesakes.unlisted(origin)).items() if number < stamp.sequence]
        alone = dict(zip(earlier, await self._places.stored(earlier), strict=True))
        own, by_zone = StoredLog(stamp.sequence, stamp.survey_key, log.entries), defaultdict(list)
        for reference in await asyncio.to_thread(struck_out, own, listed, alone):
            by_zone[alone[reference].survey.key, alone[reference].place.zone].append(reference)
        for (key, zone), references in by_zone.items():
            await self._namesakes.change(key, zone, partial(Namesakes.with_struck_out, references=references))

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
            await self._strike_out(origin, log_id, log, events)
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
