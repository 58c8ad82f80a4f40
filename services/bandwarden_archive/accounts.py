"""The console's users and their sessions. The database holds only hashes of passwords and of session tokens."""

from __future__ import annotations

import hashlib
import hmac
import re
import secrets
import unicodedata
from datetime import UTC, datetime, timedelta
from typing import Literal

from sqlalchemy import Connection, delete, insert, select, update

from bandwarden.errors import BadInputError
from bandwarden.models import Model
from bandwarden_archive.store.database import upsert
from bandwarden_archive.store.entries import label, to_us
from bandwarden_archive.store.schema import sessions, users

Role = Literal["reader", "operator"]

SESSION_LIFETIME = timedelta(hours=12)
LEAST_PASSWORD_CHARACTERS = 12
_SCRYPT_COST = (2**14, 8, 5)
"""N, r and p. Each hash records its own, so that they can be raised."""


class User(Model):
    name: str
    role: Role


def new_password() -> str:
    return secrets.token_urlsafe(18)


def hash_password(password: str) -> str:
    if len(password) < LEAST_PASSWORD_CHARACTERS:
        raise BadInputError(f"a password needs at least {LEAST_PASSWORD_CHARACTERS} characters")
    salt = secrets.token_hex(16)
    return "$".join(["scrypt", *map(str, _SCRYPT_COST), salt, _scrypt(password, salt, *_SCRYPT_COST)])


def password_matches(password: str, password_hash: str | None) -> bool:
    """Takes as long with no hash, so that timing does not tell which names exist."""
    if password_hash is None:
        _scrypt(password, "", *_SCRYPT_COST)
        return False
    _, *cost, salt, expected = password_hash.split("$")
    return hmac.compare_digest(_scrypt(password, salt, *map(int, cost)), expected)


def add_user(connection: Connection, user: User, password_hash: str) -> None:
    name = _stored(user.name)
    # HTTP Basic ends the name at the first colon.
    if not re.fullmatch(r"[^:\s]([^:]{0,62}[^:\s])?", name) or not name.isprintable():
        raise BadInputError("a user's name has 1 to 64 printable characters, with no colon and no space at its ends")
    row = {"name": name, "role": user.role, "password_hash": password_hash}
    if not connection.scalar(upsert(connection, users).values(row).on_conflict_do_nothing().returning(users.c.name)):
        raise BadInputError(f"the user '{name}' exists", cure="Change it with `users password` or `users role`.")


def change_user(connection: Connection, name: str, **values: str) -> None:
    """Also signs the user out everywhere."""
    _require(connection.execute(update(users).where(users.c.name == _stored(name)).values(values)).rowcount, name)
    connection.execute(delete(sessions).where(sessions.c.name == _stored(name)))


def remove_user(connection: Connection, name: str) -> None:
    _require(connection.execute(delete(users).where(users.c.name == _stored(name))).rowcount, name)
    connection.execute(delete(sessions).where(sessions.c.name == _stored(name)))


def list_users(connection: Connection) -> list[User]:
    return [User(name=row.name, role=row.role) for row in connection.execute(select(users).order_by(users.c.name))]


def has_users(connection: Connection) -> bool:
    return connection.scalar(select(users.c.name).limit(1)) is not None


def user_and_hash(connection: Connection, name: str) -> tuple[User | None, str | None]:
    row = connection.execute(select(users).where(users.c.name == _stored(name))).first()
    return (User(name=row.name, role=row.role), row.password_hash) if row else (None, None)


def start_session(connection: Connection, user: User) -> str:
    token, now = secrets.token_urlsafe(32), datetime.now(UTC)
    connection.execute(delete(sessions).where(sessions.c.expires_us < to_us(now)))
    row = {"token_sha256": _sha256(token), "name": user.name, "expires_us": to_us(now + SESSION_LIFETIME)}
    connection.execute(insert(sessions).values(row))
    return token


def end_session(connection: Connection, token: str) -> None:
    connection.execute(delete(sessions).where(sessions.c.token_sha256 == _sha256(token)))


def user_of_session(connection: Connection, token: str) -> User | None:
    is_live = (sessions.c.token_sha256 == _sha256(token)) & (sessions.c.expires_us > to_us(datetime.now(UTC)))
    row = connection.execute(select(users).join(sessions, sessions.c.name == users.c.name).where(is_live)).first()
    return User(name=row.name, role=row.role) if row else None


def _require(rows_changed: int, name: str) -> None:
    if not rows_changed:
        raise BadInputError(f"there is no user '{name}'", cure="See `bandwarden users list`.")


def _stored(name: str) -> str:
    # Keyboards differ in how they encode Vietnamese accents.
    return label(unicodedata.normalize("NFC", name)) or ""


def _scrypt(password: str, salt: str, n: int, r: int, p: int) -> str:
    typed = unicodedata.normalize("NFC", password).encode(errors="replace")
    return hashlib.scrypt(typed, salt=salt.encode(), n=n, r=r, p=p, maxmem=256 * n * r).hex()


def _sha256(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
