"""Making the running servers read their configuration again, which also cuts off revoked users."""

from __future__ import annotations

import json
from contextlib import suppress

from pydantic import SecretStr

from bandwarden.bus.client import connect
from bandwarden.errors import UnavailableError
from bandwarden.settings import BusSettings
from bandwarden_workflows.credentials.folder import SYSTEM_USER, CredentialsFolder

_ANSWER_WAIT_S = 1.5
_RELOAD_WAIT_S = 60


async def reload_servers(folder: CredentialsFolder, nats_url: str) -> list[str]:
    """Returns their names. A server that is down reads the new configuration when it starts."""
    password = SecretStr(folder.password_of(SYSTEM_USER))
    settings = BusSettings(
        nats_url=SecretStr(nats_url), nats_user=SYSTEM_USER, nats_password=password, nats_ca_file=folder.ca_file
    )
    async with connect(settings) as bus:
        client, servers = bus.connection.client, {}
        answers = await client.subscribe(client.new_inbox())
        await client.publish("$SYS.REQ.SERVER.PING.IDZ", reply=answers.subject)
        with suppress(TimeoutError):
            while True:
                server = json.loads((await answers.next_msg(_ANSWER_WAIT_S)).data)
                servers[server["name"]] = server["id"]
        if not servers:
            raise UnavailableError(
                "the files are written, but no server answered. Run `bandwarden credentials reload`."
            )

        async def reload(server_id: str) -> object:
            request = f"$SYS.REQ.SERVER.{server_id}.RELOAD"
            answer = await bus.connection.patiently(lambda: client.request(request, timeout=_RELOAD_WAIT_S))
            return json.loads(answer.data).get("error")

        # Twice: nats-server 2.15 sets up a new account's imports only on the reload after the one that adds it.
        for name, server_id in 2 * list(servers.items()):
            if error := await reload(server_id):
                raise UnavailableError(f"the server {name} did not reload its configuration: {error}")
        return sorted(servers)
