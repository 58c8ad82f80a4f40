"""Events to archive, and ways to look at and tamper with the result."""

from datetime import UTC, datetime, timedelta

import numpy as np

from bandwarden.events.alerts import AlertCleared, AlertRaised
from bandwarden.events.monitoring import ChannelOccupancy, OccupancyCounted, Site, SweepMeasured
from bandwarden.events.plans import FilesUploaded
from bandwarden.files import OriginalFile
from bandwarden.traces import Trace
from bandwarden_archive.store.append import append
from bandwarden_archive.store.entries import entry_of_event
from bandwarden_archive.store.listing import Filters, list_records

START = datetime(2026, 3, 1, tzinfo=UTC)


def at(seconds):
    return START + timedelta(seconds=seconds)


def sweep(second, points=101, site="Hill"):
    levels = np.random.default_rng(second).normal(-90, 1, points)
    trace = Trace(frequencies_hz=np.linspace(470e6, 790e6, points), levels=levels, unit="dBm")
    return SweepMeasured.of(Site(name=site, simulated=True), trace, at(second))


def counted(hour, sweeps, occupied, station="Hill", origin="van1"):
    """`occupied` gives, for each television channel, the sweeps in which it was."""
    channels = tuple(
        ChannelOccupancy(frequency_hz=306e6 + 8e6 * number, channel=number, sweeps=sweeps, occupied_sweeps=count)
        for number, count in occupied.items()
    )
    topic = f"{origin} {station} {hour}"
    return OccupancyCounted(station=station, hour=hour, sweeps=sweeps, channels=channels, simulated=True, topic=topic)


def alert(key="a", revision=0, cleared=False, **fields):
    fields = {"name": "Test", "severity": "warning", "summary": f"Alert {key}", **fields}
    return (AlertCleared if cleared else AlertRaised)(alert_key=key, revision=revision, **fields)


def upload(files):
    originals = tuple(OriginalFile.of(name, content) for name, content in files.items())
    return FilesUploaded(entry=originals[0].name, files=originals)


def put(database, *events, origin="van1", stored_at=START):
    """Archives the events, and gives their ids."""
    entries = [entry_of_event(event, origin, stored_at) for event in events]
    append(database, entries)
    return [entry.row["id"] for entry in entries]


def listed(database, **filters):
    with database.reading() as connection:
        return list_records(connection, Filters(**filters), limit=1000).records


def tamper(database, *statements):
    """As someone with full rights on the database would, who first takes the triggers away."""
    with database.writing() as connection:
        for table, verb in (("records", "update"), ("records", "delete"), ("payloads", "update")):
            on_table = "" if database.path else f" ON {table}"
            connection.exec_driver_sql(f"DROP TRIGGER IF EXISTS {table}_refuse_{verb}{on_table}")
        for statement in statements:
            connection.exec_driver_sql(statement) if isinstance(statement, str) else connection.execute(statement)
