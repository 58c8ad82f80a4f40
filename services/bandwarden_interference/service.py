"""The interference service: findings from zones, cases, the watch on fixed stations, and alert delivery."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta

from bandwarden.bus.client import Bus
from bandwarden.events.alerts import AlertCleared, AlertRaised
from bandwarden.events.cases import CaseChangeRequested, FindingRevised
from bandwarden.events.surveys import RegisterReplaced, ZoneRevised
from bandwarden.events.triage import AlertsTriaged
from bandwarden.predictions import FieldPredictor
from bandwarden.runtime.replay import is_replaying
from bandwarden.runtime.service import Received, Service, Subscription, every
from bandwarden.settings import load_settings
from bandwarden_interference.alerts import delivery, silences
from bandwarden_interference.alerts.webhook import Webhook
from bandwarden_interference.cases import case_keeper
from bandwarden_interference.cases.recovery import RecoveringCasebook
from bandwarden_interference.register_keeper import RegisterKeeper
from bandwarden_interference.settings import InterferenceSettings
from bandwarden_interference.stations.monitor import BUCKET, Monitor
from bandwarden_interference.stations.recovery import resume_stations
from bandwarden_interference.stations.share_watch import ShareWatch
from bandwarden_interference.stations.shares import Share
from bandwarden_interference.tasks.wiring import Tasks

_GAUGE_INTERVAL_S = 10.0
_MISSED_REPEATS = 10
"""After this many, the receiver ends an alert by itself."""


async def build(
    bus: Bus, settings: InterferenceSettings | None = None, predictor: FieldPredictor | None = None
) -> Service:
    settings = settings or load_settings(InterferenceSettings)
    case_store = await bus.state(case_keeper.BUCKET)
    registers = RegisterKeeper(bus, case_store)
    await registers.start()
    cases = RecoveringCasebook(bus, case_store, registers, predictor)
    monitor = Monitor(bus, await bus.state(BUCKET), registers, settings)
    shares = ShareWatch(bus, await bus.state(BUCKET), Share.parse(settings.station_share), settings.silent_after_s)
    stands_for = timedelta(seconds=_MISSED_REPEATS * settings.webhook_resend_s)
    webhook = Webhook(settings.webhook_url, settings.webhook_token, stands_for) if settings.webhook_url else None
    silence_store = await bus.state(silences.BUCKET)
    receiver = silences.SilencedWebhook(silence_store, webhook) if webhook else None
    alerts = delivery.AlertDelivery(await bus.state(delivery.BUCKET), receiver)

    async def follow_triage(batch: Sequence[Received[AlertsTriaged]]) -> None:
        # A rebuild must not wait for the webhook. The next repeat of the alerts passes the silences on.
        if (acts := await silences.store_silences(silence_store, batch)) and receiver and not is_replaying():
            await receiver.follow(acts, await alerts.count_firing())

    async def set_gauges() -> None:
        await cases.count_cases()
        await alerts.count_firing()

    tasks = await Tasks.open(bus)

    async def resume() -> None:
        await tasks.keeper.resume()
        await cases.resume()
        await resume_stations(bus, await bus.state(BUCKET), registers)

    return Service(
        name="interference",
        subscriptions=[
            Subscription.each("interference-zones", [ZoneRevised], cases.assess),
            Subscription.batches(
                "interference-cases", [FindingRevised, CaseChangeRequested, RegisterReplaced], cases.handle
            ),
            Subscription.batches(
                "interference-alerts", [AlertRaised, AlertCleared], alerts.handle, has_long_outages=True
            ),
            Subscription.batches("interference-silences", [AlertsTriaged], follow_triage, has_long_outages=True),
            *tasks.subscriptions(),
        ],
        background=[
            every(1.0, tasks.keeper.expire),
            monitor.run,
            every(shares.interval_s, shares.look),
            every(_GAUGE_INTERVAL_S, set_gauges),
            every(settings.webhook_resend_s, alerts.repeat),
        ],
        close=webhook.close if webhook else None,
        resume=resume,
    )
