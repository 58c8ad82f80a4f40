"""Listing fixed stations, and adding one."""

from __future__ import annotations

from typing import Annotated, Literal

from anyio import to_thread
from fastapi import APIRouter, Query, Request
from pydantic import ConfigDict

from bandwarden.errors import BadInputError
from bandwarden.events.monitoring import StationHealth, StationHealthRevised
from bandwarden.models import Model
from bandwarden_archive.store.records import NotFoundError
from bandwarden_console.authors import TypedName, author_of, is_archived_soon
from bandwarden_console.context import Console, ConsoleDep
from bandwarden_console.tasking.roster import ListedStation, StationSearch, found_by
from bandwarden_workflows import new_station

router = APIRouter(tags=["stations"])


class StationList(Model):
    stations: list[ListedStation]
    total: int


class StationRequest(new_station.NewStation):
    by: TypedName = None


class AddedStation(Model):
    origin: str
    files: dict[str, str]
    """By name. The password is given only this once."""
    login: Literal["in-force", "needs-reload", "not-needed", "not-made"]


class Author(Model):
    model_config = ConfigDict(extra="forbid", defer_build=False)

    by: TypedName = None


def all_stations(console: Console) -> list[ListedStation]:
    with console.database.reading() as connection:
        return console.roster.stations(connection)


@router.get("/stations")
def list_stations(console: ConsoleDep, wish: Annotated[StationSearch, Query()]) -> StationList:
    found = found_by(all_stations(console), wish)
    return StationList(stations=found[wish.offset : wish.offset + wish.limit], total=len(found))


@router.post("/stations", status_code=201)
async def add_station(request: Request, console: ConsoleDep, new: StationRequest) -> AddedStation:
    """Lists it as not yet heard, and gives its settings file and its login."""
    by, (settings, site) = author_of(request, new.by)["by"], new_station.settings_file(new)
    bus_settings, credentials = console.bus.settings, console.settings.credentials_dir
    async with console.adding_a_station:
        namesakes = [each for each in await to_thread.run_sync(all_stations, console) if each.origin == new.origin]
        if any(not each.health.added_by for each in namesakes):
            raise BadInputError(f"a station already publishes as '{new.origin}'", cure="Choose another name.")
        if credentials:
            new_station.refuse_taken_login(credentials, new.origin)
        await _tell(console, new.origin, StationHealth(site=site, added_by=by), namesakes)
        files = {"station.toml": settings}
        if credentials:
            login, is_in_force = await new_station.make_login(
                new, credentials, bus_settings.nats_url.get_secret_value()
            )
            return AddedStation(
                origin=new.origin, files=files | login, login="in-force" if is_in_force else "needs-reload"
            )
    if bus_settings.nats_user:
        return AddedStation(origin=new.origin, files=files, login="not-made")
    return AddedStation(origin=new.origin, files=files | new_station.open_login_files(new), login="not-needed")


@router.post("/stations/{origin}/withdrawal", status_code=204)
async def withdraw_station(request: Request, console: ConsoleDep, origin: str, author: Author) -> None:
    """Retires a station that was added and has never been heard. Its login stays until it is revoked."""
    by = author_of(request, author.by)["by"]
    stations = await to_thread.run_sync(all_stations, console)
    if not (unheard := [each for each in stations if each.origin == origin and "unheard" in each.faults]):
        raise NotFoundError(f"no station that has never been heard is listed as {origin!r:.80}")
    for each in unheard:
        await _tell(console, origin, each.health.model_copy(update={"retired": True, "added_by": by}), unheard)


async def _tell(console: Console, origin: str, health: StationHealth, before: list[ListedStation]) -> None:
    """Its revisions are small numbers, so that the first sweep's word replaces them."""
    revision = max((each.revision + 1 for each in before), default=0)
    await is_archived_soon(
        console, await console.bus.publish(StationHealthRevised.of(origin, health, revision), origin)
    )
