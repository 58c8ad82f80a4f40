"""Keeping silences in an Alertmanager, through its API v2."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple
from urllib.parse import quote

from bandwarden_interference.alerts.webhook import Webhook

_MARK = "Set in Bandwarden, record "
_ALERTS_A_SILENCE = 200


class Silence(NamedTuple):
    alert_keys: Sequence[str]
    until: datetime
    by: str
    record_id: str


async def keep_silences(webhook: Webhook, wanted: Sequence[Silence]) -> bool:
    """Adds ours that are missing and ends ours that are not wanted. False if the receiver takes no silences."""
    listed = await webhook.ask_alertmanager("GET", "silences")
    try:
        held = [(_identity(each), each["id"]) for each in listed.json() if _is_ours(each)] if listed else None
    except (ValueError, TypeError, LookupError, AttributeError):
        return False
    if held is None:
        return False
    posted = {_identity(each): each for silence in wanted for each in _as_posted(silence)}
    # New ones first, so that an alert whose silence is made longer is never without one.
    for identity in sorted(posted.keys() - dict(held).keys()):
        if not await webhook.ask_alertmanager("POST", "silences", posted[identity]):
            return False
    for identity, silence_id in held:
        if identity not in posted:
            await webhook.ask_alertmanager("DELETE", f"silence/{quote(str(silence_id), safe='')}")
    return True


def _is_ours(silence: dict[str, Any]) -> bool:
    return bool(silence["comment"].startswith(_MARK) and silence["status"]["state"] != "expired")


def _identity(silence: dict[str, Any]) -> tuple[str, str]:
    return silence["comment"], silence["matchers"][0]["value"]


def _as_posted(silence: Silence) -> Iterator[dict[str, Any]]:
    for start in range(0, len(silence.alert_keys), _ALERTS_A_SILENCE):
        pattern = "|".join(map(re.escape, silence.alert_keys[start : start + _ALERTS_A_SILENCE]))
        yield {
            "matchers": [{"name": "alert_key", "value": pattern, "isRegex": True}],
            # Alertmanager moves a past start to its own present, so the two clocks need not agree.
            "startsAt": datetime(2000, 1, 1, tzinfo=UTC).isoformat(),
            "endsAt": silence.until.astimezone(UTC).isoformat(),
            "createdBy": silence.by,
            "comment": _MARK + silence.record_id,
        }
