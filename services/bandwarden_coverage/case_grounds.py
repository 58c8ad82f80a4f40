"""The evaluated places behind a case, read from the bus for a report that is made with no archive."""

from __future__ import annotations

from bandwarden.bus.client import Bus
from bandwarden.cases import Case
from bandwarden.letters import Grounds, grounds_among
from bandwarden_coverage.place_store import PlaceStore
from bandwarden_coverage.survey import survey_key
from bandwarden_coverage.zone_keeper import state_key
from bandwarden_coverage.zone_state import ZoneState


async def read_grounds(bus: Bus, case: Case) -> dict[str, Grounds]:
    store, places, evaluated = await bus.state("coverage"), PlaceStore(bus), []
    for each in case.findings:
        if each.survey and each.wanted_station and each.wanted_frequency_hz:
            key = survey_key(each.survey, each.wanted_station, each.wanted_frequency_hz, each.frequency_hz)
            zone = await store.get(state_key(key, each.zone), ZoneState)
            evaluated += await places.leading(zone.members if zone else ())
    return grounds_among(case, evaluated)
