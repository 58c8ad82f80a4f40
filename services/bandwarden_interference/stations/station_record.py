"""What has been said about a station, and what must be said once its state has moved on.

Alerts are the difference between the stored record and the new state. So whichever copy of the service writes next,
and whatever it remembers, no alert is raised twice or left standing.
"""

from __future__ import annotations

import math
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from pydantic import AwareDatetime

from bandwarden.cases import Finding, Period
from bandwarden.events.alerts import AlertCleared, AlertRaised
from bandwarden.events.base import Event, key_for
from bandwarden.events.cases import FindingRevised
from bandwarden.events.monitoring import ChannelOccupancy, OccupancyCounted, Site, StationHealthRevised
from bandwarden.models import Model
from bandwarden.sentences.messages import Catalogue
from bandwarden.stations import channel_at
from bandwarden.units import format_frequency
from bandwarden_interference.stations.state import Condition, HourCount, StationState

say = Catalogue("interference")

_REVISE_FINDING_AFTER = timedelta(minutes=5)
_REVISE_OCCUPANCY_AFTER = timedelta(minutes=15)
_MAX_PERIODS = 50
# Every station hands in all its channels in the first seconds of an hour.
_channel_at = lru_cache(maxsize=4096)(channel_at)


class Outbox(Model):
    """Stored before it is published, so that a crash in between loses nothing."""

    raised: tuple[AlertRaised, ...] = ()
    cleared: tuple[AlertCleared, ...] = ()
    findings: tuple[FindingRevised, ...] = ()
    occupancy: tuple[OccupancyCounted, ...] = ()
    health: tuple[StationHealthRevised, ...] = ()

    def events(self) -> tuple[Event, ...]:
        return (*self.raised, *self.cleared, *self.findings, *self.occupancy, *self.health)


class StationRecord(Model):
    origin: str
    revision: int
    state: StationState
    firing: dict[str, AlertRaised]
    findings: dict[float, Finding]
    occupancy_told_at: AwareDatetime
    outbox: Outbox
    health: StationHealthRevised | None = None

    def news(self) -> tuple[Event, ...]:
        """Release 0.1.0 told no health, and a station that stays silent must still be listed."""
        untold = () if self.health else (StationHealthRevised.of(self.origin, self.state.health(), revision=1),)
        return (*self.outbox.events(), *untold)


def next_record(before: StationRecord | None, origin: str, state: StationState) -> StationRecord:
    revision = before.revision + 1 if before else 1
    was_firing = before.firing if before else {}
    # One that was found in a backlog and outlasts it is raised again, and only then pages.
    standing = {key: alert for key, alert in was_firing.items() if state.catching_up or not alert.late}
    firing = {key: standing.get(key, alert) for key, alert in _alerts(origin, state, revision).items()}
    told = before.health if before else None
    health = _health(told, origin, state)
    cleared = [
        AlertCleared(**dict(alert) | {"revision": revision, "time": state.swept_at, "cites": (state.sweep_id,)})
        for key, alert in was_firing.items()
        if key not in firing
    ]
    findings = before.findings if before else {}
    revised = _revised_findings(findings, origin, state, revision, was_firing)
    is_due = before is None or state.silent or state.swept_at - before.occupancy_told_at >= _REVISE_OCCUPANCY_AFTER
    hours = (*state.ended_hours, state.count) if is_due or state.ended_hours else ()
    return StationRecord(
        origin=origin,
        revision=revision,
        state=state.model_copy(update={"ended_hours": ()}),
        firing=firing,
        findings=findings | revised,
        occupancy_told_at=state.swept_at if hours or before is None else before.occupancy_told_at,
        health=health,
        outbox=Outbox(
            health=() if health is told else (health,),
            raised=tuple(alert for key, alert in firing.items() if key not in standing),
            cleared=tuple(cleared),
            findings=tuple(FindingRevised(finding=finding) for finding in revised.values()),
            occupancy=tuple(_occupancy(origin, state.site, count) for count in hours),
        ),
    )


def _health(told: StationHealthRevised | None, origin: str, state: StationState) -> StationHealthRevised:
    health = state.health()
    if told and told.health == health:
        return told
    # From the server's clock, so that it still grows after the stored state was lost.
    revision = max(told.revision + 1 if told else 0, int(state.heard_at.timestamp() * 1e3))
    return StationHealthRevised.of(origin, health, revision)


def _alert_key(origin: str, site: Site, kind: str, frequency_hz: float | None = None) -> str:
    return key_for("station", origin, site.name, kind, frequency_hz)


def _alerts(origin: str, state: StationState, revision: int) -> dict[str, AlertRaised]:
    site = state.site
    label = "Simulated: " if site.simulated else ""
    alerts = [
        AlertRaised(
            alert_key=_alert_key(origin, site, condition.kind, condition.frequency_hz),
            revision=revision,
            name=condition.kind,
            severity="critical" if condition.kind == "TransmitterOffAir" else "warning",
            summary=label + _summary(condition, state),
            time=state.swept_at,
            equipment=condition.transmitter,
            place=site.name,
            frequency_hz=condition.frequency_hz,
            cites=(state.sweep_id,),
            late=state.catching_up,
        )
        for condition in state.conditions
        if condition.firing
    ]
    alerts += [
        AlertRaised(
            alert_key=_alert_key(origin, site, name),
            revision=revision,
            name=name,
            severity="warning",
            summary=label + summary,
            time=state.heard_at,
            place=site.name,
        )
        for name, summary in _own_faults(state).items()
    ]
    return {alert.alert_key: alert for alert in alerts}


def _own_faults(state: StationState) -> dict[str, str]:
    """The alerts about the station itself, by name."""
    name, clock, faults = state.site.name, state.clock, {}
    if state.silent:
        faults["StationSilent"] = f"{name} has sent no sweep since {state.heard_at.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
    if clock and clock.offset_s:
        error = f"{_duration(abs(clock.offset_s))} {'slow' if clock.offset_s > 0 else 'fast'}"
        faults["StationClockWrong"] = (
            f"The clock at {name} is {error}. Set it: its sweeps are archived with wrong times"
        )
    if clock and clock.is_stuck:
        faults["StationBacklog"] = (
            f"The sweeps of {name} arrive {_duration(clock.mark_lag_s)} late, and do not catch up"
        )
    return {} if state.retired else faults


def _duration(seconds: float) -> str:
    return f"{seconds / 3600:.1f} h" if seconds >= 3600 else f"{seconds / 60:.0f} min"


def _summary(condition: Condition, state: StationState) -> str:
    column = state.count.channels_hz.index(condition.frequency_hz)
    where = f"on {format_frequency(condition.frequency_hz)} at {state.site.name}"
    name = condition.transmitter or "The transmitter"
    match condition.kind:
        case "TransmitterOffAir":
            return f"{name} is not heard {where}"
        case "TransmitterLevelChanged":
            return f"{name} is {state.level_db[column] - state.usual_db[column]:+.1f} dB from its usual level {where}"
        case "ShouldersOverMask":
            return f"{name} has shoulders over the mask {where} (indicative only: measured off the air)"
        case "UnlicensedSignal":
            return f"A signal {where} has no transmitter in the register within {state.site.reach_m / 1e3:g} km"
        case "FieldOverThreshold":
            threshold = state.site.threshold_at(condition.frequency_hz) or math.nan
            return (
                f"The field {where} is {state.over_dbuv_m[column]:.1f} dBµV/m, "
                f"over the threshold of {threshold:.1f} ({state.site.threshold_source})"
            )


def _revised_findings(
    findings: dict[float, Finding], origin: str, state: StationState, revision: int, was_firing: dict[str, AlertRaised]
) -> dict[float, Finding]:
    """One finding for each channel, revised when an excess begins, when it ends, and now and then while it lasts."""
    over_hz = {each.frequency_hz for each in state.conditions if each.firing and each.kind == "FieldOverThreshold"}
    revised = {}
    for frequency_hz in sorted((over_hz | set(findings)) & set(state.count.channels_hz)):
        column = state.count.channels_hz.index(frequency_hz)
        over_at = datetime.fromtimestamp(state.over_at_s[column], UTC)
        periods = findings[frequency_hz].exceeded if frequency_hz in findings else ()
        if periods and _alert_key(origin, state.site, "FieldOverThreshold", frequency_hz) in was_firing:
            is_lasting = frequency_hz in over_hz and not state.silent
            if over_at <= periods[-1].end + (_REVISE_FINDING_AFTER if is_lasting else timedelta()):
                continue
            periods = (*periods[:-1], Period(start=periods[-1].start, end=over_at))
        elif frequency_hz in over_hz:
            periods = (*periods[:1], *periods[1:][2 - _MAX_PERIODS :], Period(start=over_at, end=over_at))
        else:
            continue
        # The sweep that first raised the alert stays cited, so that the archive keeps it.
        first_cited = findings[frequency_hz].cites[:1] if frequency_hz in findings else ()
        finding = _finding(origin, state, column, periods, revision)
        revised[frequency_hz] = finding.model_copy(update={"cites": (*first_cited, state.sweep_id)})
    return revised


def _finding(origin: str, state: StationState, column: int, periods: tuple[Period, ...], revision: int) -> Finding:
    site, frequency_hz = state.site, state.count.channels_hz[column]
    return Finding(
        key=key_for("station-finding", origin, site.name, frequency_hz),
        revision=revision,
        source="station",
        zone=site.name,
        status="suspected",
        frequency_hz=frequency_hz,
        channel=channel_at(frequency_hz),
        field_dbuv_m=float(state.over_dbuv_m[column]),
        threshold_dbuv_m=site.threshold_at(frequency_hz),
        threshold_name=site.threshold_source,
        valid_places=1,
        latitude_deg=site.latitude_deg,
        longitude_deg=site.longitude_deg,
        altitude_m=site.altitude_m,
        instruments=site.instruments,
        measured=Period(start=periods[0].start, end=periods[-1].end),
        exceeded=periods,
        simulated=site.simulated,
        notes=(say("fixed_station"),),
    )


def _occupancy(origin: str, site: Site, count: HourCount) -> OccupancyCounted:
    channels = [
        ChannelOccupancy(frequency_hz=centre_hz, channel=_channel_at(centre_hz), sweeps=known, occupied_sweeps=occupied)
        for centre_hz, known, occupied in zip(
            count.channels_hz, count.known.astype(int).tolist(), count.occupied.astype(int).tolist(), strict=True
        )
    ]
    return OccupancyCounted(
        station=site.name,
        hour=count.hour,
        sweeps=count.sweeps,
        channels=tuple(channels),
        simulated=site.simulated,
        topic=key_for("occupancy", origin, site.name, count.hour.timestamp()),
    )
