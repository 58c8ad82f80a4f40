"""The folder that holds a network's secrets.

ca.pem              public; every client needs it
authority.key       signs server certificates; needed only here
users.json          who exists, with password hashes
server/             what the NATS servers mount
clients/NAME.env    one for each user, to hand to it
*.env               PostgreSQL's and Grafana's passwords
"""

from __future__ import annotations

import json
import secrets
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Literal, TypeVar

import bcrypt

from bandwarden.bus.subjects import source_name
from bandwarden.errors import BadInputError, suggest
from bandwarden.files import write_atomically
from bandwarden.models import Model
from bandwarden_workflows.credentials.accounts import Kind, User, server_accounts
from bandwarden_workflows.credentials.certificates import (
    WARNING_TIME,
    KeyPair,
    expiry_of,
    hosts_of,
    new_authority,
    new_server_certificate,
)

T = TypeVar("T")

SYSTEM_USER = "system"
_SERVICES = ("acquisition", "emc", "coverage", "interference", "archive")
# The names by which the servers and services of docker-compose.yml reach each other.
_INTERNAL_HOSTS = ("nats-1", "nats-2", "nats-3", "archive", "localhost", "127.0.0.1")
# Passwords are 192 random bits, so a slow hash would add nothing but time when a thousand stations reconnect.
_BCRYPT_COST = 4
_SECRET = 0o600
_CERTIFICATES = {
    "server": ("server/server.pem", "Run `bandwarden credentials renew --nats URL`."),
    "authority": ("ca.pem", "Run `bandwarden credentials init` on a new folder, and give every client a new login."),
}


class Users(Model):
    version: Literal[1] = 1
    users: dict[str, User]


class Certificate(Model):
    name: str
    expires: datetime
    warning: str | None


class CredentialsFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.ca_file = path / "ca.pem"

    def create(self, hosts: Sequence[str]) -> None:
        if (self.path / "users.json").exists():
            raise BadInputError("already holds a network's credentials", file=str(self.path), cure="Use `add`.")
        authority = new_authority()
        write_atomically(self.ca_file, authority.certificate_pem)
        self.ca_file.chmod(0o644)  # Whatever the umask: the services read it as a user of their own.
        write_atomically(self.path / "authority.key", authority.key_pem, _SECRET)
        self.renew_server_certificate(hosts)
        database_password = _new_password()
        database_url = f"postgresql+psycopg://bandwarden:{database_password}@postgres:5432/bandwarden"
        self._write_env("postgres", {"POSTGRES_PASSWORD": database_password})
        self._write_env("database", {"BANDWARDEN_DATABASE_URL": database_url})
        self._write_env("grafana", {"GF_SECURITY_ADMIN_PASSWORD": _new_password()})
        kinds: dict[str, Kind] = {**dict.fromkeys(_SERVICES, "service"), SYSTEM_USER: "system"}
        self._save({name: self._new_user(name, kind) for name, kind in kinds.items()})

    def renew_server_certificate(self, hosts: Sequence[str]) -> None:
        """With no hosts, it keeps those of the present one."""
        authority = KeyPair(self._read("ca.pem"), self._read("authority.key"))
        hosts = hosts or self._from_certificate("server/server.pem", hosts_of)
        server = new_server_certificate(authority, list(dict.fromkeys([*hosts, *_INTERNAL_HOSTS])))
        write_atomically(self.path / "server/ca.pem", authority.certificate_pem)
        write_atomically(self.path / "server/server.pem", server.certificate_pem)
        write_atomically(self.path / "server/server.key", server.key_pem, _SECRET)

    def certificates(self, now: datetime) -> list[Certificate]:
        found = []
        for name, (file, cure) in _CERTIFICATES.items():
            expires = self._from_certificate(file, expiry_of)
            when = f"{'ran' if expires < now else 'runs'} out on {expires:%Y-%m-%d at %H:%M} UTC"
            warning = f"The {name} certificate {when}. {cure}" if expires - now <= WARNING_TIME else None
            found.append(Certificate(name=name, expires=expires, warning=warning))
        return found

    def users(self) -> dict[str, User]:
        return Users.model_validate_json(self._read("users.json")).users

    def add(self, names: Sequence[str], kind: Kind) -> None:
        users = self.users()
        # Names become file names, and some file systems ignore case.
        taken = {name.lower() for name in users}
        for name in map(source_name, names):
            if name.lower() in taken:
                raise BadInputError(f"'{name}' exists", cure="To give it a new password, revoke it first.")
            taken.add(name.lower())
        self._save(users | {name: self._new_user(name, kind) for name in names})

    def revoke(self, name: str) -> None:
        users = self.users()
        if name not in users or name == SYSTEM_USER:
            raise BadInputError(f"'{name}' cannot be revoked", cure=suggest(name, users.keys() - {SYSTEM_USER}))
        self._save({other: user for other, user in users.items() if other != name})
        self.client_file(name).unlink(missing_ok=True)

    def client_file(self, name: str) -> Path:
        return self.path / "clients" / f"{name}.env"

    def password_of(self, name: str) -> str:
        return self._read(f"clients/{name}.env").decode().partition("PASSWORD=")[2].strip()

    def _new_user(self, name: str, kind: Kind) -> User:
        password = _new_password()
        # A van's own server needs no login; its forwarder logs in to the hub.
        prefix = "BANDWARDEN_HUB" if kind == "van" else "BANDWARDEN_NATS"
        self._write_env(f"clients/{name}", {f"{prefix}_USER": name, f"{prefix}_PASSWORD": password})
        return User(kind=kind, password_hash=bcrypt.hashpw(password.encode(), bcrypt.gensalt(_BCRYPT_COST)).decode())

    def _save(self, users: dict[str, User]) -> None:
        write_atomically(self.path / "users.json", Users(users=users).model_dump_json(indent=2).encode(), _SECRET)
        accounts = json.dumps(server_accounts(users), indent=1)
        write_atomically(self.path / "server/accounts.conf", accounts.encode(), _SECRET)

    def _write_env(self, name: str, variables: Mapping[str, str]) -> None:
        text = "".join(f"{variable}={value}\n" for variable, value in variables.items())
        write_atomically(self.path / f"{name}.env", text.encode(), _SECRET)

    def _from_certificate(self, name: str, read: Callable[[bytes], T]) -> T:
        try:
            return read(self._read(name))
        except ValueError:
            cure = "Put it back from a backup. `credentials renew --host NAME` makes a new one for the servers."
            raise BadInputError("is not a certificate", file=str(self.path / name), cure=cure) from None

    def _read(self, name: str) -> bytes:
        try:
            return (self.path / name).read_bytes()
        except OSError as error:
            cure = "Run `bandwarden credentials init` first, or name the folder with --folder."
            raise BadInputError(f"cannot be read ({error.strerror})", file=str(self.path / name), cure=cure) from None


def _new_password() -> str:
    return secrets.token_hex(24)
