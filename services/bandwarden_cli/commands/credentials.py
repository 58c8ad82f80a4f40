"""`bandwarden credentials`: TLS and logins for a secured network."""

from __future__ import annotations

import asyncio
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from bandwarden_cli.options import JsonFlag, new_app
from bandwarden_cli.output import print_json, print_table
from bandwarden_workflows.credentials.folder import CredentialsFolder
from bandwarden_workflows.credentials.reload import Reloaded, reload_servers

app = new_app("Make and revoke the credentials of vans, stations, rigs, services and operators.")

DEFAULT_FOLDER = Path("deploy/credentials")
Folder = Annotated[Path, typer.Option("--folder", help="Where the network's secrets are kept.")]
Hosts = Annotated[list[str], typer.Option("--host", help="A name or address by which clients reach the servers.")]
NewHosts = Annotated[list[str] | None, typer.Option("--host", help="Default: those of the present certificate.")]
Servers = Annotated[str | None, typer.Option("--nats", metavar="URL", help="Apply the change to the running cluster.")]


@app.command()
def init(hosts: Hosts, folder: Folder = DEFAULT_FOLDER, as_json: JsonFlag = False) -> None:
    """Make the certificate authority, the servers' certificate and random passwords for every service."""
    CredentialsFolder(folder).create(hosts)
    _report({"folder": str(folder)}, f"The network's credentials are in {folder}. Keep it private.", as_json)


@app.command()
def add(
    names: list[str],
    kind: Annotated[Literal["van", "station", "rig", "service", "operator"], typer.Option()],
    folder: Folder = DEFAULT_FOLDER,
    nats: Servers = None,
    as_json: JsonFlag = False,
) -> None:
    """Make a login for each name. A source's name is the origin of all that it publishes."""
    credentials = CredentialsFolder(folder)
    credentials.add(names, kind)
    files = [str(credentials.client_file(name)) for name in names]
    _apply(credentials, nats, {"files": files}, f"Hand over {', '.join(files)} with {credentials.ca_file}.", as_json)


@app.command()
def revoke(name: str, folder: Folder = DEFAULT_FOLDER, nats: Servers = None, as_json: JsonFlag = False) -> None:
    """End a login. What it has published stays."""
    credentials = CredentialsFolder(folder)
    credentials.revoke(name)
    _apply(credentials, nats, {"revoked": name}, f"'{name}' is revoked.", as_json)


@app.command()
def renew(
    hosts: NewHosts = None, folder: Folder = DEFAULT_FOLDER, nats: Servers = None, as_json: JsonFlag = False
) -> None:
    """Replace the servers' certificate, which lasts 825 days, even after it has run out. Clients need no change."""
    credentials = CredentialsFolder(folder)
    credentials.renew_server_certificate(hosts or ())
    _apply(credentials, nats, {}, "The servers' certificate is renewed.", as_json)


@app.command()
def reload(
    nats: Annotated[str, typer.Option(metavar="URL")], folder: Folder = DEFAULT_FOLDER, as_json: JsonFlag = False
) -> None:
    """Make the running servers read the folder again."""
    _apply(CredentialsFolder(folder), nats, {}, "Done.", as_json)


@app.command("list")
def list_users(folder: Folder = DEFAULT_FOLDER, as_json: JsonFlag = False) -> None:
    """Show every login, and when the certificates run out. It warns a month ahead."""
    certificates = CredentialsFolder(folder).certificates(datetime.now(UTC))
    users = [{"name": name, "kind": user.kind} for name, user in CredentialsFolder(folder).users().items()]
    if as_json:
        print_json({"users": users, "certificates": [each.model_dump(mode="json") for each in certificates]})
    else:
        print_table(["name", "kind"], [list(user.values()) for user in users])
        for each in certificates:
            valid = f"The {each.name} certificate is valid until {each.expires:%Y-%m-%d}."
            print(f"WARNING: {each.warning}" if each.warning else valid)


def _apply(folder: CredentialsFolder, nats: str | None, document: dict[str, object], text: str, as_json: bool) -> None:
    reloaded, unreached = asyncio.run(reload_servers(folder, nats)) if nats else Reloaded([], 0)
    effect = f"In force on {', '.join(reloaded)}." if nats else "Not in force until `bandwarden credentials reload`."
    if unreached:
        effect += (
            f" {unreached} more did not answer: run `credentials reload` with every node in --nats, or restart them."
        )
    _report({**document, "reloaded": reloaded, "unreached": unreached}, f"{text} {effect}", as_json)


def _report(document: dict[str, object], text: str, as_json: bool) -> None:
    if as_json:
        print_json(document)
    else:
        print(text)
