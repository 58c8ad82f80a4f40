"""Who may do what on a secured server, as nats-server configuration.

Each source has an account of its own. Permissions alone would not do: the server does not check a request's reply
subject, so inside one account a source could have the server publish its bytes wherever it liked.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from bandwarden.bus.streams import STREAM_NAMES
from bandwarden.models import Model
from bandwarden_acquisition.van.fleet import status_subject

Kind = Literal["van", "station", "rig", "service", "operator", "system"]
SOURCE_KINDS = ("van", "station", "rig")

_HUB = "HUB"
_SYSTEM = "SYSTEM"


class User(Model):
    kind: Kind
    password_hash: str


def server_accounts(users: Mapping[str, User]) -> dict[str, Any]:
    def logins(*kinds: Kind) -> list[dict[str, str]]:
        return [{"user": name, "password": user.password_hash} for name, user in users.items() if user.kind in kinds]

    exports = [{"service": subject} for subject in _source_subjects("*")]
    accounts = {
        _HUB: {"jetstream": "enabled", "users": logins("service", "operator"), "exports": exports},
        _SYSTEM: {"users": logins("system")},
    }
    sources = {
        f"SOURCE_{name}": _source_account(name, user) for name, user in users.items() if user.kind in SOURCE_KINDS
    }
    return {"accounts": accounts | sources, "system_account": _SYSTEM}


def _source_account(name: str, user: User) -> dict[str, Any]:
    subjects = _source_subjects(name)
    # Without the permissions a refusal would look like a server with no streams.
    permissions = {"publish": subjects, "subscribe": [f"_INBOX.{name}.>"]}
    return {
        "users": [{"user": name, "password": user.password_hash, "permissions": permissions}],
        "imports": [{"service": {"account": _HUB, "subject": subject}} for subject in subjects],
    }


def _source_subjects(origin: str) -> list[str]:
    """Its own measurements and status going in, and its own results coming out."""
    return [
        *(f"bandwarden.{chunk}{stream}.{origin}.>" for stream in ("measurement", "sweep") for chunk in ("", "chunk.")),
        status_subject(origin),
        f"$JS.API.DIRECT.GET.{STREAM_NAMES['result']}.bandwarden.result.{origin}.>",
        f"$JS.API.DIRECT.GET.{STREAM_NAMES['chunk']}.bandwarden.chunk.result.{origin}.>",
    ]
