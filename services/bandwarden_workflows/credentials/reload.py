"""Making the running servers read their configuration again, which also cuts off revoked users."""

from __future__ import annotations

import json
from contextlib import suppress
from typing import NamedTuple

from pydantic import SecretStr

from bandwarden.bus.connection import Connection
from bandwarden.errors import UnavailableError
from bandwarden.settings import BusSettings
from bandwarden_workflows.credentials.folder import SYSTEM_USER, CredentialsFolder

_ANSWER_WAIT_S = 1.5
_RELOAD_WAIT_S = 60


class Reloaded(NamedTuple):
    servers: list[str]
    unreached: int
    """How many more the cluster has. One that is down reads the new configuration when it starts."""


async def reload_servers(folder: CredentialsFolder, nats_url: str) -> Reloaded:
    """Every address is tried until all are reached, since nodes with an expired certificate cannot reach each other."""
    done: dict[str, int] = {}
    failures = []
    for url in nats_url.split(","):
        if done and len(done) >= max(done.values()):
            break
        try:
            await _reload_through(folder, url, done)
        except _OutOfReachError as error:
            failures.append(error)
    if not done:
        raise UnavailableError(f"the files are written, but {failures[0]} Then run `bandwarden credentials reload`.")
    return Reloaded(sorted(done), max(0, max(done.values()) - len(done)))


class _OutOfReachError(Exception):
    pass


async def _reload_through(folder: CredentialsFolder, url: str, done: dict[str, int]) -> None:
    """Adds each server's name to `done`, with the size of its cluster."""
    password = SecretStr(folder.password_of(SYSTEM_USER))
    connection = Connection(
        BusSettings(nats_url=SecretStr(url), nats_user=SYSTEM_USER, nats_password=password, nats_ca_file=folder.ca_file)
    )
    try:
        # This is the cure for a certificate that has run out.
        await connection.open(accepts_expired=True)
    except UnavailableError as error:
        raise _OutOfReachError(f"this command {error}") from None
    try:
        servers = {name: server for name, server in (await _servers(connection)).items() if name not in done}
        if not (servers or done):
            raise _OutOfReachError("no server answered. Check their logs.")
        # Twice: nats-server 2.15 sets up a new account's imports only on the reload after the one that adds it.
        for name, (server_id, _) in 2 * list(servers.items()):
            if refusal := await _reload(connection, server_id):
                raise UnavailableError(f"the server {name} did not reload its configuration: {refusal}")
        done.update({name: cluster_size for name, (_, cluster_size) in servers.items()})
    finally:
        await connection.close()


async def _servers(connection: Connection) -> dict[str, tuple[str, int]]:
    """By name, the id and the number of nodes in its configuration."""
    client, servers = connection.client, {}
    answers = await client.subscribe(client.new_inbox())
    await client.publish("$SYS.REQ.SERVER.PING.VARZ", reply=answers.subject)
    with suppress(TimeoutError):
        while True:
            answer = json.loads((await answers.next_msg(_ANSWER_WAIT_S)).data)
            routes = answer.get("data", {}).get("cluster", {}).get("urls") or ()
            servers[answer["server"]["name"]] = (answer["server"]["id"], len(routes))
    return servers


async def _reload(connection: Connection, server_id: str) -> object:
    request = f"$SYS.REQ.SERVER.{server_id}.RELOAD"
    answer = await connection.patiently(lambda: connection.client.request(request, timeout=_RELOAD_WAIT_S))
    return json.loads(answer.data).get("error")
