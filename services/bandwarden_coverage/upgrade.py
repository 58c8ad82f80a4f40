"""Takes over the state of release 0.1.0, which kept places and corrections with each zone. Revisions go on."""

from __future__ import annotations

from functools import partial

from bandwarden.bus.state import StateStore
from bandwarden.models import Model
from bandwarden_coverage.log_keeper import LogKeeper
from bandwarden_coverage.namesake_keeper import NamesakeKeeper
from bandwarden_coverage.namesakes import Namesakes
from bandwarden_coverage.place_store import PlaceStore
from bandwarden_coverage.zone_state import ZoneState

_DONE = "upgraded"


class _Done(Model):
    """Its key says all."""


class _OldLogs(Model):
    logs: dict[str, tuple[int, str]]
    """By id, the number in the stream and the survey's key."""


async def upgrade(state: StateStore, places: PlaceStore, namesakes: NamesakeKeeper, logs: LogKeeper) -> None:
    """Every step may be made twice, so a crash or a second copy of the service does no harm."""
    if await state.get(_DONE, _Done):
        return
    names, origins = [], set[str]()
    for zone in (await state.items(ZoneState, "zone.*")).values():
        if zone.division == 0 and (found := await places.leading(zone.members[:1])):
            survey_key, name = found[0].survey.key, found[0].place.zone
            await namesakes.note_sources(survey_key, name, dict.fromkeys(zone.members, 0))
            await namesakes.record(survey_key, name, partial(_adopted, name=name, zone=zone))
            names.append((survey_key, name))
            origins.update(member.partition(".")[0] for member in zone.members)
    for old in (await state.items(_OldLogs, "logs.*")).values():
        for log_id, (sequence, survey_key) in old.logs.items():
            await logs.adopt(sorted(origins), log_id, sequence, survey_key)
    for survey_key, name in names:
        await namesakes.change(survey_key, name, lambda now: now)
    await state.put(_DONE, _Done())


def _adopted(now: Namesakes, name: str, zone: ZoneState) -> Namesakes:
    """Their numbers in the stream were not kept. With 0, any log from now on counts as later."""
    return now.with_members(dict.fromkeys(zone.members, 0)).with_listings(zone.listings).with_zones([name])
