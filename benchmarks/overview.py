"""The overview and a search over HTTP, on a network of 1,000 stations with many open alerts."""

from __future__ import annotations

import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

import httpx

from bandwarden.events.alerts import AlertCleared, AlertRaised
from bandwarden.events.base import Event, key_for
from bandwarden.events.monitoring import Site, SweepMeasured
from bandwarden.stations import channel_centre_hz
from bandwarden_archive.settings import ArchiveSettings
from bandwarden_archive.store.append import append
from bandwarden_archive.store.entries import entry_of_event
from benchmarks.figures import Figure, Run, progress, require
from benchmarks.system import running

_OPEN_A_STATION, _CLEARED_A_STATION = 8, 20
_CRITICAL = "Simulated: Tam Dao is not heard"


def measure(run: Run) -> list[Figure]:
    stations = run.sized(1000, at_least=10)
    with (
        running(run.folder) as system,
        httpx.Client(base_url=system.console_url, trust_env=False, timeout=60) as client,
    ):
        _fill(run.folder, stations)
        first_s = _time_s(client, "/", _CRITICAL)
        wish = {"act": "acknowledge", "all": True, "filters": {"severity": "warning"}, "by": "benchmark"}
        done = client.post("/api/v1/alerts/acts", json=wish).json()
        require(done.get("archived") and done["alerts"] == stations * _OPEN_A_STATION, f"the act gave {done}")
        later_s = median(_time_after_a_change_s(client) for _ in range(run.repeats))
        search_s = median(_time_s(client, "/search?q=tam+dao", _CRITICAL) for _ in range(run.repeats))
    return [
        Figure(f"{stations:,} stations, {done['alerts']:,} open alerts: the overview", later_s, "s", at_most=1),
        Figure("the first overview, which reads every alert", first_s, "s", at_most=1),
        Figure("a search", search_s, "s"),
    ]


def _fill(folder: Path, stations: int) -> None:
    """Beside the running service. At its start it would first copy the whole archive to the bus."""
    progress(f"archiving the alerts of {stations:,} stations")
    database = ArchiveSettings(data_dir=folder).database(create=True)
    now = datetime.now(UTC)
    append(database, (entry_of_event(event, origin, now) for event, origin in _network(stations, now)))
    database.close()


def _network(stations: int, now: datetime) -> Iterator[tuple[Event, str]]:
    """The one critical alert is the oldest of all."""
    old = now - timedelta(days=1)
    off_air = AlertRaised(alert_key="off", name="TransmitterOffAir", severity="critical", summary=_CRITICAL, time=old)
    yield off_air, "station-0"
    span = {"start_hz": 470e6, "stop_hz": 862e6, "levels_f32": bytes(4 * 32), "unit": "dBm", "time": now}
    for number in range(stations):
        name = f"station-{number}"
        yield SweepMeasured.model_validate({"site": Site(name=name, simulated=True), **span}), name
        for slot in range(_OPEN_A_STATION + _CLEARED_A_STATION):
            raised = AlertRaised(
                alert_key=key_for(name, slot),
                name="UnlicensedSignal",
                severity="warning",
                summary=f"Simulated: a signal at {name} has no transmitter in the register",
                time=now,
                place=name,
                frequency_hz=channel_centre_hz(21 + (number + slot) % 49),
            )
            yield raised, name
            if slot >= _OPEN_A_STATION:
                yield AlertCleared(**dict(raised) | {"revision": 1}), name


def _time_after_a_change_s(client: httpx.Client) -> float:
    """With no change, the console would answer from what it worked out before."""
    wish = {"act": "comment", "alert_keys": ["off"], "comment": "Simulated", "by": "benchmark"}
    require(client.post("/api/v1/alerts/acts", json=wish).json().get("archived"), "a comment was not archived")
    return _time_s(client, "/", _CRITICAL)


def _time_s(client: httpx.Client, path: str, expected: str) -> float:
    start_s = time.perf_counter()
    response = client.get(path)
    elapsed_s = time.perf_counter() - start_s
    require(expected in response.text, f"{path} gave {response.status_code} without the critical alert")
    return elapsed_s
