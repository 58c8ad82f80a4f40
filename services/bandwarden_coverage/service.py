"""The coverage service: places in; evaluated places, revised zones and whole surveys out."""

from __future__ import annotations

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import cast

from bandwarden.bus.client import Bus
from bandwarden.bus.state import StateStore
from bandwarden.errors import BadInputError
from bandwarden.events.plans import InputRefused
from bandwarden.events.surveys import PlaceEvaluated, PlaceMeasured, SurveyLogged
from bandwarden.inputs.survey_plan import parse_survey
from bandwarden.register.store import RegisterStore
from bandwarden.runtime.service import Received, Service, Subscription, every
from bandwarden.stations import Register
from bandwarden.survey_measurements import SurveySetup
from bandwarden_coverage.log_keeper import LogKeeper
from bandwarden_coverage.metrics import PLACES
from bandwarden_coverage.namesake_keeper import NamesakeKeeper
from bandwarden_coverage.namesakes import Namesakes
from bandwarden_coverage.place_store import PlaceStore
from bandwarden_coverage.places import evaluate_place
from bandwarden_coverage.recovery import RecoveringZoneKeeper
from bandwarden_coverage.survey import Survey, needs_register, prepare_survey
from bandwarden_coverage.upgrade import upgrade

_PLACES_A_BATCH = 64
_WAITING_LOGS_INTERVAL_S = 0.5
_AFTER_AN_IMPORT = "If the cure is a register, an operator imports it and runs `bandwarden dead-letters replay`."


class Coverage:
    def __init__(self, bus: Bus, state: StateStore) -> None:
        self._bus = bus
        self._register = RegisterStore(bus)
        self._places = PlaceStore(bus)
        self._state = state
        zones = RecoveringZoneKeeper(bus, state, self._places)
        self.resume = zones.resume
        self._namesakes = NamesakeKeeper(state, self._places, zones)
        self.logs = LogKeeper(bus, state, self._places, self._namesakes)

    async def start(self) -> None:
        await upgrade(self._state, self._places, self._namesakes, self.logs)

    async def handle(self, batch: Sequence[Received[PlaceMeasured | SurveyLogged]]) -> None:
        """A log follows its places on the stream, so by the time that it is handled they usually are."""
        register = await self._register.load()
        events = await asyncio.to_thread(_evaluate_places, batch, register)
        references = await asyncio.gather(*(self._places.publish(event, origin) for event, origin in events))
        sequences = [received.sequence for received in batch if isinstance(received.event, PlaceMeasured)]
        by_zone: defaultdict[tuple[str, str], dict[str, int]] = defaultdict(dict)
        for (event, _), reference, sequence in zip(events, references, sequences, strict=True):
            by_zone[event.survey.key, event.place.zone].setdefault(reference, sequence)
            PLACES.labels(event.place.signal, event.place.status).inc()
        for (survey_key, zone), members in by_zone.items():
            await self._add_places(survey_key, zone, members)
        for received in batch:
            if isinstance(received.event, SurveyLogged):
                await self._add_log(received, received.event, register)

    async def _add_places(self, survey_key: str, zone: str, members: dict[str, int]) -> None:
        await self._namesakes.note_sources(survey_key, zone, members)
        now = await self._namesakes.change(survey_key, zone, partial(Namesakes.with_members, members=members))
        alone = sorted(members.keys() - now.listings.keys() - set(now.struck_out), key=members.__getitem__)
        for origin, earliest in {each.partition(".")[0]: now.members[each] for each in reversed(alone)}.items():
            await self.logs.catch_up(origin, earliest)

    async def _add_log(
        self, received: Received[PlaceMeasured | SurveyLogged], log: SurveyLogged, register: Register
    ) -> None:
        try:
            survey = await asyncio.to_thread(prepare_survey, log.setup, register)
        except BadInputError as error:
            message = f"{error} {_AFTER_AN_IMPORT}" if _rests_on_the_register(log.setup) else str(error)
            await self._bus.publish(InputRefused(input_id=received.id, message=message), received.origin)
            raise
        await self.logs.add(cast(Received[SurveyLogged], received), survey.context)


def _evaluate_places(
    batch: Sequence[Received[PlaceMeasured | SurveyLogged]], register: Register
) -> list[tuple[PlaceEvaluated, str]]:
    surveys: dict[tuple[object, ...], Survey] = {}
    events = []
    for received in batch:
        if isinstance(measured := received.event, PlaceMeasured):
            identity = (received.origin, *_identity(measured.setup))
            survey = surveys[identity] = surveys.get(identity) or prepare_survey(measured.setup, register)
            place = evaluate_place(survey, measured)
            event = PlaceEvaluated(
                place_key=measured.key(), measurement_id=received.id, survey=survey.context, place=place
            )
            events.append((event, received.origin))
    return events


def _rests_on_the_register(setup: SurveySetup) -> bool:
    """Sending such a survey again is a repeat, which a new register does not change."""
    try:
        return setup.registered_station is None and needs_register(parse_survey(setup.survey).station)
    except BadInputError:
        return False


def _identity(setup: SurveySetup) -> tuple[object, ...]:
    return setup.registered_station, *((file.name, file.sha256) for file in setup.originals())


async def build(bus: Bus) -> Service:
    coverage = Coverage(bus, await bus.state("coverage"))
    await coverage.start()
    surveys = Subscription.batches("coverage-surveys", [PlaceMeasured, SurveyLogged], coverage.handle, _PLACES_A_BATCH)
    waiting_logs = every(_WAITING_LOGS_INTERVAL_S, coverage.logs.answer_whole_logs)
    return Service("coverage", [surveys], [waiting_logs], resume=coverage.resume)
