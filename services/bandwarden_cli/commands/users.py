"""`bandwarden users`: the accounts of the console and its API."""

from __future__ import annotations

import getpass
import sys
from typing import Annotated

import typer

from bandwarden_archive import accounts
from bandwarden_archive.accounts import Role, User
from bandwarden_cli.archive.opening import opened, snapshot
from bandwarden_cli.options import DEFAULT_DATA_DIR, DataDir, JsonFlag, new_app
from bandwarden_cli.output import print_json, print_table, printable

app = new_app("The accounts of the console and its API. Once there is one, everybody has to sign in.")

# A password is never an argument, which other users of the machine could read.
OwnPassword = Annotated[
    bool, typer.Option("--password-stdin", help="Read the password from standard input, instead of making one.")
]


@app.command()
def add(
    name: str,
    role: Annotated[Role, typer.Option(help="An operator may also upload files and change cases.")] = "reader",
    own_password: OwnPassword = False,
    data: DataDir = DEFAULT_DATA_DIR,
    json: JsonFlag = False,
) -> None:
    """Add a user, and print the new password once."""
    secret = _password(own_password)
    password_hash = accounts.hash_password(secret)
    with opened(data, create=True) as database, database.writing() as connection:
        accounts.add_user(connection, User(name=name, role=role), password_hash)
    # A mistyped --data starts a new archive, and leaves the real console open.
    sentence = f"Added the {role} {name} to the archive {database.name}."
    _report(sentence, json, name=name, role=role, password=None if own_password else secret)


@app.command()
def password(
    name: str, own_password: OwnPassword = False, data: DataDir = DEFAULT_DATA_DIR, json: JsonFlag = False
) -> None:
    """Give a user a new password, and end their sessions."""
    secret = _password(own_password)
    password_hash = accounts.hash_password(secret)
    with opened(data) as database, database.writing() as connection:
        accounts.change_user(connection, name, password_hash=password_hash)
    _report(f"Changed the password of {name}.", json, name=name, password=None if own_password else secret)


@app.command("role")
def change_role(name: str, role: Role, data: DataDir = DEFAULT_DATA_DIR, json: JsonFlag = False) -> None:
    """Change a user's role, and end their sessions."""
    with opened(data) as database, database.writing() as connection:
        accounts.change_user(connection, name, role=role)
    _report(f"The role of {name} is now {role}.", json, name=name, role=role)


@app.command()
def remove(name: str, data: DataDir = DEFAULT_DATA_DIR, json: JsonFlag = False) -> None:
    """Remove a user, with effect from their next request."""
    with opened(data) as database, database.writing() as connection:
        accounts.remove_user(connection, name)
    _report(f"Removed {name}.", json, name=name)


@app.command("list")
def list_users(data: DataDir = DEFAULT_DATA_DIR, json: JsonFlag = False) -> None:
    """List the users and their roles."""
    with snapshot(data) as connection:
        users = accounts.list_users(connection)
    if json:
        print_json({"users": users})
    elif users:
        print_table(("Name", "Role"), [(user.name, user.role) for user in users])
    else:
        print("There are no users, so the console listens on loopback only and asks nobody to sign in.")


def _password(is_own: bool) -> str:
    if not is_own:
        return accounts.new_password()
    return getpass.getpass() if sys.stdin.isatty() else sys.stdin.readline().rstrip("\r\n")


def _report(sentence: str, json: bool, **fields: str | None) -> None:
    if json:
        print_json(fields)
        return
    print(printable(sentence))
    if fields.get("password"):
        print(f"Password, shown only now: {fields['password']}")
