"""Fixed stations after a rebuild of the bus: the last sweeps give each its state, and its alerts go on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import structlog

from bandwarden.bus.client import Bus
from bandwarden.bus.state import StateStore
from bandwarden.cases import Finding
from bandwarden.errors import BadInputError
from bandwarden.events.alerts import Alert, AlertCleared, AlertRaised
from bandwarden.events.cases import FindingRevised
from bandwarden.events.monitoring import StationHealthRevised, SweepMeasured
from bandwarden.runtime.replay import current_revisions, restored_events
from bandwarden_interference.register_keeper import RegisterKeeper
from bandwarden_interference.stations import share_watch
from bandwarden_interference.stations.followed_stations import StationId
from bandwarden_interference.stations.state import KINDS, Condition
from bandwarden_interference.stations.station_record import StationRecord, next_record
from bandwarden_interference.stations.tracker import Tracker


async def resume_stations(bus: Bus, store: StateStore, registers: RegisterKeeper) -> None:
    """Only what differs from the archive's alerts is published, when the monitor starts."""
    alerts: dict[StationId, list[Alert]] = defaultdict(list)
    for alert in (await current_revisions(bus, AlertRaised, AlertCleared)).values():
        alerts[StationId(alert.origin, alert.event.place or "")].append(alert.event)
        if alert.event.name == share_watch.NAME:
            await store.put(share_watch.KEY, share_watch.as_archived(alert.event))
    findings: dict[StationId, list[Finding]] = defaultdict(list)
    for found in (await current_revisions(bus, FindingRevised)).values():
        if found.event.finding.source == "station":
            findings[StationId(found.origin, found.event.finding.zone)].append(found.event.finding)
    healths = {
        StationId(told.origin, told.event.health.site.name): told
        for told in (await current_revisions(bus, StationHealthRevised)).values()
    }
    trackers = await _trackers(bus, registers, alerts)
    for station, told in healths.items():
        # Retention has taken its sweeps. Should it come back, its revisions must still go on.
        if station not in trackers and not told.event.health.added_by:
            trackers[station] = Tracker(told.event.health.site, "dBm")
            trackers[station].heard_at = told.stored_at
    for station, tracker in trackers.items():
        health = healths[station].event if station in healths else None
        record = _record(station.origin, tracker, alerts[station], findings[station], health)
        try:
            held, revision = await store.get_with_revision(station.key, StationRecord)
            if held is None or held.revision < record.revision:
                await store.replace(station.key, record, revision)
        except BadInputError as error:
            structlog.get_logger().error("a station's state is too large", station=station.name, cause=error.cause)


async def _trackers(
    bus: Bus, registers: RegisterKeeper, alerts: Mapping[StationId, list[Alert]]
) -> dict[StationId, Tracker]:
    await registers.refresh()
    trackers: dict[StationId, Tracker] = {}
    async for received in restored_events(bus, SweepMeasured):
        sweep = received.event
        station = StationId(received.origin, sweep.site.name)
        tracker = trackers[station] = trackers.get(station) or Tracker(sweep.site, sweep.unit)
        if dated := tracker.dated(sweep, received.stored_at, received.stored_at.timestamp()):
            tracker.observe(dated, received.id, received.stored_at, registers.index)
            # Only the last hour is here whole, and the archive has the counts of the others.
            tracker.forget_ended_hours()
            if raised := [each for each in alerts.get(station, ()) if received.id in each.cites]:
                trackers[station] = _with_alerts(tracker, raised)
    return trackers


def _with_alerts(tracker: Tracker, alerts: Sequence[Alert]) -> Tracker:
    """One hour may not show a fault: a weak transmitter counts as off the air only if it was heard before."""
    state = tracker.state()
    conditions = [
        Condition(kind=kind, frequency_hz=each.frequency_hz, firing=True, streak=0, transmitter=each.equipment)
        for each in alerts
        for kind in KINDS
        if isinstance(each, AlertRaised) and each.name == kind and each.frequency_hz in state.count.channels_hz
    ]
    return Tracker.restored(state.model_copy(update={"conditions": (*state.conditions, *conditions)}))


def _record(
    origin: str,
    tracker: Tracker,
    alerts: Sequence[Alert],
    findings: Sequence[Finding],
    health: StationHealthRevised | None,
) -> StationRecord:
    firing = {alert.alert_key: alert for alert in alerts if isinstance(alert, AlertRaised)}
    tracker.silent = any(alert.name == "StationSilent" for alert in firing.values())
    if health and health.health.retired:
        tracker.silent = True
        tracker.retire()
    state = tracker.state()
    archived = {
        "health": health,
        "revision": max([0, *(alert.revision for alert in alerts), *(finding.revision for finding in findings)]),
        "firing": firing,
        "findings": {finding.frequency_hz: finding for finding in findings},
    }
    return next_record(next_record(None, origin, state).model_copy(update=archived), origin, state)
