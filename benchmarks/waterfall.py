"""A station's waterfall over HTTP, in an archive that holds a month of hourly summaries of 1,000 stations."""

from __future__ import annotations

import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from statistics import median
from typing import Any

import httpx
import numpy as np
from sqlalchemy import insert, select

from bandwarden.events.monitoring import Site, SweepMeasured
from bandwarden.traces import Trace
from bandwarden_archive.hourly.checksums import digest, with_checksum
from bandwarden_archive.hourly.summarising import HOUR_US, summarise
from bandwarden_archive.settings import ArchiveSettings
from bandwarden_archive.store.append import append
from bandwarden_archive.store.database import Database
from bandwarden_archive.store.entries import entry_of_event
from bandwarden_archive.store.schema import sweep_hour_tiles, sweep_hours
from benchmarks.figures import Figure, Run, progress, require
from benchmarks.system import running

_START = datetime(2026, 1, 1, tzinfo=UTC)
_HOURS = 31 * 24
_BURST_HZ, _BURST_DBM = 666e6, -40
_SCREEN = {"columns": 1100, "rows": 296}


def measure(run: Run) -> list[Figure]:
    stations = run.sized(1000, at_least=3)
    progress(f"archiving a month of {stations:,} stations")
    database = ArchiveSettings(data_dir=run.folder).database(create=True)
    for name, points, count, interval_s in (
        ("wide", 10_001, 4 * _HOURS, 900),
        ("usual", 1001, 1800, 2),
        ("other", 33, 1, 2),
    ):
        append(database, (entry_of_event(each, name, _START) for each in _sweeps(name, points, count, interval_s)))
    sum(summarise(database))
    _copy_the_other_station(database, stations - 3)
    database.close()
    month, hour = ({"since": _START, "until": _START + timedelta(hours=hours)} for hours in (_HOURS, 1))
    channel = {"start_hz": _BURST_HZ - 8e6, "stop_hz": _BURST_HZ + 8e6}
    with (
        running(run.folder) as system,
        httpx.Client(base_url=f"{system.console_url}/api/v1/stations", trust_env=False, timeout=120) as client,
    ):
        first_s = _time_s(client, "wide", month)
        month_s, zoomed_s, hour_s = (
            median(_time_s(client, *view) for _ in range(run.repeats))
            for view in (("wide", month), ("wide", month | channel), ("usual", hour))
        )
    return [
        Figure(f"{stations:,} stations: a month's waterfall", month_s, "s", at_most=1),
        Figure("the first after a start", first_s, "s", at_most=1),
        Figure("the month, zoomed to 16 MHz", zoomed_s, "s", at_most=1),
        Figure("an hour, from its 1,800 sweeps", hour_s, "s"),
    ]


def _sweeps(name: str, points: int, count: int, interval_s: float) -> Iterator[SweepMeasured]:
    """Noise, and a burst in one point of one sweep."""
    site, random = Site(name=name, simulated=True, interval_s=interval_s), np.random.default_rng(0)
    frequencies_hz = np.linspace(470e6, 862e6, points)
    for number in range(count):
        levels = random.normal(-100, 2, points)
        if number == count // 3:
            levels[np.abs(frequencies_hz - _BURST_HZ).argmin()] = _BURST_DBM
        trace = Trace(frequencies_hz=frequencies_hz, levels=levels, unit="dBm", rbw_hz=100e3, detector="rms")
        yield SweepMeasured.of(site, trace, _START + timedelta(seconds=number * interval_s))


def _copy_the_other_station(database: Database, copies: int) -> None:
    """Their sweeps are past retention, so only the summaries' rows are made."""
    with database.reading() as connection:
        hour = dict(connection.execute(select(sweep_hours).filter_by(origin="other")).mappings().one())
        tile = dict(connection.execute(select(sweep_hour_tiles).filter_by(key=hour["key"])).mappings().one())
    for name in (f"station-{number}" for number in range(copies)):
        starts_us = [hour["hour_us"] + number * HOUR_US for number in range(_HOURS)]
        own = [{"origin": name, "place": name, "hour_us": each, "key": digest(name, each)} for each in starts_us]
        with database.writing() as connection:
            connection.execute(insert(sweep_hours), [with_checksum(hour | each) for each in own])
            connection.execute(insert(sweep_hour_tiles), [with_checksum(tile | {"key": each["key"]}) for each in own])


def _time_s(client: httpx.Client, origin: str, view: dict[str, Any]) -> float:
    start_s = time.perf_counter()
    response = client.get(f"/{origin}/waterfall", params=view | _SCREEN)
    elapsed_s = time.perf_counter() - start_s
    require(response.is_success, f"the waterfall gave {response.status_code}: {response.text:.200}")
    rows = response.json()["rows"]
    bursts = sum(row["levels"].count(_BURST_DBM) for row in rows)
    require((len(rows), bursts) == (_SCREEN["rows"], 1), f"the waterfall has {len(rows)} rows and {bursts} bursts")
    return elapsed_s
