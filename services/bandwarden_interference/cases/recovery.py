"""Cases after a rebuild of the bus: findings and decisions come back by replay, and revisions go on."""

from __future__ import annotations

from collections import defaultdict
from functools import partial

from bandwarden import __version__
from bandwarden.cases import Case
from bandwarden.events.alerts import Alert, AlertCleared, AlertRaised
from bandwarden.events.cases import CaseRevised
from bandwarden.runtime.replay import current_revisions, is_replaying
from bandwarden_interference.cases.building import Site, channel_khz_of_case, site_of
from bandwarden_interference.cases.case_keeper import Casebook, _alert, _Channel, _digest, _Entry, _is_live


class RecoveringCasebook(Casebook):
    async def _rebuild(self, channel: int) -> None:
        """Half of a channel's history would reopen cases that are long resolved."""
        if not is_replaying():
            await super()._rebuild(channel)

    async def resume(self) -> None:
        """A case gets a new revision only if the archive holds findings or decisions that its last one lacks."""
        alerts = await current_revisions(self._bus, AlertRaised, AlertCleared)
        by_channel: dict[int, dict[str, _Entry]] = defaultdict(dict)
        archived = (await current_revisions(self._bus, CaseRevised)).values()
        cases = {received.event.case.id: received.event.case for received in archived}
        for case in cases.values():
            alert = alerts.get(_alert(case).alert_key)
            site = site_of(cases.get(case.merged_into or "", case))
            by_channel[channel_khz_of_case(case.id)][case.id] = _entry(case, alert.event if alert else None, site)
        for channel, entries in by_channel.items():
            await self._store.update(f"channel.{channel}", _Channel, partial(_with_entries, entries=entries))
        for channel in sorted({int(key.split(".")[1]) for key in await self._store.keys("finding.>")}):
            await self._rebuild(channel)


def _entry(case: Case, alert: Alert | None, site: Site | None) -> _Entry:
    """The backup may have come between a case's revision and its alert. Then both are published again."""
    is_told = isinstance(alert, AlertRaised) == _is_live(case)
    return _Entry(
        revision=case.revision,
        digest=_digest(case),
        digested_by=__version__,
        state=case.state,
        published_revision=case.revision - (not is_told),
        alerted=_is_live(case) if is_told else None,
        site=site,
    )


def _with_entries(channel: _Channel | None, entries: dict[str, _Entry]) -> _Channel:
    channel = channel or _Channel(cases={})
    later = {
        case_id: entry
        for case_id, entry in channel.cases.items()
        if case_id not in entries or entry.revision > entries[case_id].revision
    }
    return channel.model_copy(update={"cases": entries | later})
