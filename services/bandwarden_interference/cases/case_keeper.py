"""Cases on the bus. Findings and decisions are stored as they come, and a channel's cases are then built anew."""

from __future__ import annotations

import asyncio
import hashlib
from collections import Counter
from collections.abc import Sequence

from bandwarden import __version__
from bandwarden.bus.client import NETWORK_ORIGIN, Bus
from bandwarden.bus.state import StateStore
from bandwarden.cases import WORKING_STATES, Case, CaseState, Finding
from bandwarden.errors import UnavailableError
from bandwarden.events.alerts import Alert, AlertCleared, AlertRaised
from bandwarden.events.base import key_for
from bandwarden.events.cases import CaseChangeRequested, CaseRevised, FindingRevised
from bandwarden.events.surveys import RegisterReplaced, ZoneRevised
from bandwarden.models import Model
from bandwarden.predictions import FieldPredictor
from bandwarden.runtime.service import Received
from bandwarden.stations import Register
from bandwarden.units import format_frequency
from bandwarden_interference.cases.building import (
    Site,
    build_cases,
    channel_khz,
    channel_khz_of_case,
    closed_case,
    ids_after,
    site_of,
)
from bandwarden_interference.cases.findings import assess_zone
from bandwarden_interference.metrics import CASES, FINDINGS
from bandwarden_interference.register_keeper import RegisterKeeper

BUCKET = "interference-cases"
Input = FindingRevised | CaseChangeRequested | RegisterReplaced


class _Entry(Model):
    revision: int
    digest: str
    digested_by: str = ""
    state: CaseState
    published_revision: int = 0
    alerted: bool | None = False
    """Whether its alert stands on the bus. None while that is being changed."""
    site: Site | None = None
    """Where it last stood."""


class _Channel(Model):
    """The cases themselves are on the stream, where their size has no limit."""

    builds: int = 0
    """Grows with every build, so that one from stale findings cannot be stored after one that changed nothing."""
    cases: dict[str, _Entry]


class Casebook:
    def __init__(
        self, bus: Bus, store: StateStore, registers: RegisterKeeper, predictor: FieldPredictor | None = None
    ) -> None:
        self._bus, self._store, self._registers, self._predictor = bus, store, registers, predictor

    async def assess(self, received: Received[ZoneRevised]) -> None:
        """A zone with no interferer has no finding, unless a corrected log has taken an earlier one away.

        This and `_keep_finding` each write before they read, so one of them sees the other in any order.
        """
        event = received.event
        stamp = {"revision": event.revision, "cites": (received.id, *event.measurement_ids)}
        finding = assess_zone(event.zone, event.survey).model_copy(update=stamp)
        if not event.zone.interferer_places:
            await self._keep_newest("absent", finding)
            if await self._store.get(_key_of("finding", finding), Finding) is None:
                return
        await self._bus.publish(FindingRevised(finding=finding, input_id=received.id), received.origin)

    async def handle(self, batch: Sequence[Received[Input]]) -> None:
        channels: set[int] = set()
        for received in batch:
            match received.event:
                case FindingRevised(finding=finding):
                    await self._keep_finding(finding)
                    channels.add(channel_khz(finding.frequency_hz))
                case CaseChangeRequested() as decision:
                    channel = channel_khz_of_case(decision.case_id)
                    await self._store.put(f"decision.{channel}.{received.id}", decision)
                    channels.add(channel)
                case RegisterReplaced() as event:
                    await self._registers.offer(event, received.origin, received.id)
                    channels.update(int(key.split(".")[1]) for key in await self._store.keys("finding.>"))
        for channel in sorted(channels):
            await self._rebuild(channel)

    async def count_cases(self) -> None:
        channels = (await self._store.items(_Channel, "channel.*")).values()
        counts = Counter(entry.state for channel in channels for entry in channel.cases.values())
        for state in WORKING_STATES:
            CASES.labels(state).set(counts[state])

    async def _keep_finding(self, finding: Finding) -> None:
        await self._keep_newest("finding", finding)
        absent = await self._store.get(_key_of("absent", finding), Finding)
        if absent and absent.revision > finding.revision:
            await self._keep_newest("finding", absent)
            await self._bus.publish(FindingRevised(finding=absent, input_id=absent.cites[0]), NETWORK_ORIGIN)
        FINDINGS.labels(finding.source, finding.status).inc()

    async def _keep_newest(self, kind: str, finding: Finding) -> None:
        await self._store.update(
            _key_of(kind, finding),
            Finding,
            lambda held: max(held or finding, finding, key=lambda each: (each.revision, each.model_dump_json())),
        )

    async def _with_own_digests(self, channel: _Channel) -> _Channel:
        """A release that adds a field changes every digest, which must not pass for a change of the case."""
        entries = dict(channel.cases)
        for case_id, entry in channel.cases.items():
            if entry.digested_by != __version__:
                stored = await self._bus.last(CaseRevised, NETWORK_ORIGIN, CaseRevised.key_of(case_id, entry.revision))
                digest = _digest(stored.case) if stored else entry.digest
                entries[case_id] = entry.model_copy(update={"digest": digest, "digested_by": __version__})
        return channel.model_copy(update={"cases": entries})

    async def _rebuild(self, channel: int) -> None:
        key = f"channel.{channel}"
        while True:
            held, revision = await self._store.get_with_revision(key, _Channel)
            before = await self._with_own_digests(held or _Channel(cases={}))
            findings = list((await self._store.items(Finding, f"finding.{channel}.*")).values())
            decisions = list((await self._store.items(CaseChangeRequested, f"decision.{channel}.*")).values())
            register = await self._registers.refresh()
            after, cases = await asyncio.to_thread(_built, before, findings, decisions, register, self._predictor)
            if await self._store.replace(key, after, revision):
                break
        unpublished = [case for case in cases if after.cases[case.id].published_revision < case.revision]
        for case in unpublished:
            await self._bus.publish(CaseRevised(case=case), NETWORK_ORIGIN)
            if after.cases[case.id].alerted is None:
                await self._bus.publish(_alert(case), NETWORK_ORIGIN)
        if unpublished:
            await self._store.update(key, _Channel, lambda now: _marked_published(now or after, unpublished))


def _digest(case: Case) -> str:
    return hashlib.sha256(case.model_dump_json(exclude={"revision"}).encode()).hexdigest()[:32]


def _key_of(kind: str, finding: Finding) -> str:
    return f"{kind}.{channel_khz(finding.frequency_hz)}.{key_for(finding.key)}"


def _built(
    before: _Channel,
    findings: list[Finding],
    decisions: list[CaseChangeRequested],
    register: Register | None,
    predictor: FieldPredictor | None,
) -> tuple[_Channel, list[Case]]:
    cases = build_cases(findings, register, decisions, predictor)
    ended_ids = before.cases.keys() - {case.id for case in cases}
    sites = {case.id: site_of(case) for case in cases}
    cases += [
        closed_case(case_id, finding, cases, before.cases[case_id].site)
        for finding in findings
        for case_id in ended_ids.intersection(ids_after(finding))
    ]
    entries = dict(before.cases)
    for case in cases:
        digest = _digest(case)
        entry = entries.get(case.id) or _Entry(revision=0, digest="", state=case.state, digested_by=__version__)
        if digest != entry.digest:
            alerted = entry.alerted if entry.alerted == _is_live(case) else None
            changes = {"revision": entry.revision + 1, "digest": digest, "state": case.state, "alerted": alerted}
            entries[case.id] = entry.model_copy(update=changes)
        if site := sites.get(case.id):
            entries[case.id] = entries[case.id].model_copy(update={"site": site})
    numbered = [case.model_copy(update={"revision": entries[case.id].revision}) for case in cases]
    return _Channel(builds=before.builds + 1, cases=entries), numbered


def _marked_published(channel: _Channel, cases: Sequence[Case]) -> _Channel:
    entries = dict(channel.cases)
    for case in cases:
        entry = entries[case.id]
        alerted = _is_live(case) if entry.revision == case.revision else entry.alerted
        published = max(entry.published_revision, case.revision)
        entries[case.id] = entry.model_copy(update={"published_revision": published, "alerted": alerted})
    return channel.model_copy(update={"cases": entries})


def _is_live(case: Case) -> bool:
    return case.state in ("open", "reported")


def _alert(case: Case) -> Alert:
    """One alert for a case, however many findings it gathers."""
    label = "Simulated: " if case.simulated else ""
    where = f"on {format_frequency(case.frequency_hz)} at {case.items.zone}"
    return (AlertRaised if _is_live(case) else AlertCleared)(
        alert_key=key_for("case", case.id),
        revision=case.revision,
        name="InterferenceCase",
        severity="warning",
        summary=f"{label}Case {case.id}, interference {where}, is {case.state}",
        time=case.history[-1].time,
        place=case.items.zone,
        frequency_hz=case.frequency_hz,
    )


async def read_cases(bus: Bus, case_id: str | None = None) -> list[Case]:
    """The newest published revision of every case, or of one."""
    store = await bus.state(BUCKET)
    channels = await store.items(_Channel, f"channel.{channel_khz_of_case(case_id) if case_id else '*'}")
    cases = []
    for identity, entry in (item for channel in channels.values() for item in sorted(channel.cases.items())):
        if entry.published_revision and case_id in (None, identity):
            event = await bus.last(CaseRevised, NETWORK_ORIGIN, CaseRevised.key_of(identity, entry.published_revision))
            if event is None:
                raise UnavailableError(f"the server has not got case {identity}. Try again, or look in the archive.")
            cases.append(event.case)
    return cases
