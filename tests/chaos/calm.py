"""The same surveys on one machine where nothing goes wrong, and what of its zones and cases must be equal."""

import asyncio
from contextlib import closing

from bandwarden.bus.client import connect
from bandwarden.events.codec import decode
from bandwarden.settings import BusSettings
from bandwarden_archive.store.database import Database, parse_url, sqlite_url
from bandwarden_archive.store.listing import Filters, every_record
from bandwarden_archive.store.records import read_payload
from bandwarden_interference.cases.case_keeper import read_cases
from tests.chaos.network import PATIENCE_S
from tests.support.processes import Daemon, eventually, free_port, run_cli
from tests.support.streams import is_drained

# How many steps led to a result, and the ids of those steps, depend on how the places were batched.
_STEPS = {"revision": True, "findings": {"__all__": {"revision", "cites"}}}


def current_events(database, event_type):
    with database.reading() as connection:
        records = every_record(connection, Filters(type=(event_type,), current=True))
        return [decode(read_payload(connection, record)) for record in records]


async def zones_and_cases(bus, database_url):
    """As the archive shows them, and the cases also as the bus does."""

    def by_id(cases):
        # A merged case only tells that one finding overtook another.
        return {case.id: case.model_dump_json(exclude=_STEPS) for case in cases if case.state != "merged"}

    with closing(Database(parse_url(str(database_url)))) as database:
        zones, cases = (current_events(database, name) for name in ("zone-revised", "case-revised"))
    return {
        "zones": {zone.zone_key: zone.model_dump_json(exclude={"revision"}) for zone in zones},
        "cases": by_id(event.case for event in cases),
        "cases_on_the_bus": by_id(await read_cases(bus)),
    }


async def calm_run(folder, load, register_file):
    url = f"nats://127.0.0.1:{(port := free_port())}"
    system = Daemon(folder / "calm.log", "up", "--data", folder / "calm", "--port", port, "--http-port", free_port())
    try:
        await asyncio.to_thread(system.start)
        assert (await asyncio.to_thread(run_cli, "register", "import", register_file, nats_url=url)).returncode == 0
        async with connect(BusSettings(nats_url=url)) as bus:
            wanted = load.acknowledged["place-measured"] | load.acknowledged.get("survey-logged", set())
            for identity, origin in load.origins.items():
                if identity in wanted:
                    await bus.publish(load.copy_of(identity), origin)

            async def is_idle():
                return all([await asyncio.sleep(1) or await is_drained(bus) for _ in range(2)])

            await eventually(is_idle, 3 * PATIENCE_S)
            return await zones_and_cases(bus, sqlite_url(folder / "calm/archive.sqlite"))
    finally:
        await asyncio.to_thread(system.stop)
