"""What dashboards show of the archive. Gauges come from the database, so every copy reports the same."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta

from prometheus_client import Counter, Gauge, Histogram

from bandwarden_archive.store.database import Database
from bandwarden_archive.store.listing import count_by_type, count_sources, sources_by_silence

MOST_SOURCE_LABELS = 100
_WINDOWS = {"1m": timedelta(minutes=1), "1h": timedelta(hours=1), "1d": timedelta(days=1)}

APPENDED = Counter("bandwarden_archive_appended", "Records that this copy added", ["stream"])
REPEATS = Counter("bandwarden_archive_repeats", "Deliveries of events that were already archived", ["stream"])
APPEND_SECONDS = Histogram("bandwarden_archive_append_seconds", "Time to put one batch on disk", ["stream"])
SWEEPS_REMOVED = Counter("bandwarden_archive_sweeps_removed", "Sweeps that this copy removed for their age")
DATABASE_UP = Gauge("bandwarden_archive_database_up", "Whether the database answered the last time it was asked")
RECORDS = Gauge("bandwarden_archive_records", "Records in the archive", ["type"])
SOURCES = Gauge("bandwarden_archive_sources", "Sources that were heard within a time", ["within"])
LAST_HEARD = Gauge(
    "bandwarden_archive_source_last_heard_timestamp_seconds",
    f"When a source was last heard, for the {MOST_SOURCE_LABELS} that have been silent longest",
    ["origin"],
)


def refresh_gauges(database: Database) -> None:
    now, is_up = datetime.now(UTC), False
    try:
        with database.reading() as connection:
            for record_type, count in count_by_type(connection).items():
                RECORDS.labels(record_type).set(count)
            SOURCES.labels("ever").set(count_sources(connection))
            for name, window in _WINDOWS.items():
                SOURCES.labels(name).set(count_sources(connection, now - window))
            silent = sources_by_silence(connection, MOST_SOURCE_LABELS, longest_first=True)
        is_up = True
    finally:
        DATABASE_UP.set(is_up)
    LAST_HEARD.clear()
    for record in silent:
        LAST_HEARD.labels(record.origin).set(record.stored_at.timestamp())
