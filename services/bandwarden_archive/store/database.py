"""Connections, transactions and migrations, and what differs between SQLite and PostgreSQL."""

from __future__ import annotations

import sqlite3
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from operator import itemgetter
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, Table, create_engine, event, exc, inspect, make_url
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.types import BigInteger, Double, Integer, LargeBinary, Text

from bandwarden.errors import BadInputError, UnavailableError

SCHEMA_VERSION = "0003"
_BUSY_TIMEOUT_S = 30
_MIGRATION_LOCK = 0x62616E64
# A writer that freezes with the head locked must not stop the others for ever.
_POSTGRESQL_WRITE = (
    "SELECT set_config('synchronous_commit', 'on', true),"
    " set_config('idle_in_transaction_session_timeout', '60s', true)"
)
# Any other complaint from SQLite means that the file is not as we left it.
_SQLITE_PASSING_TROUBLE = ("BUSY", "LOCKED", "CANTOPEN", "FULL", "IOERR", "NOMEM", "PERM", "READONLY", "PROTOCOL")
_POSTGRESQL_TYPES = {BigInteger: "int8", Integer: "int4", Double: "float8", Text: "text", LargeBinary: "bytea"}
# Alembic keeps the running migration in module globals.
_migrating = threading.Lock()


class DamagedError(UnavailableError):
    """The database is not as Bandwarden left it. A service waits for a restore, and drops nothing."""


def sqlite_url(path: Path) -> URL:
    return URL.create("sqlite", database=str(path))


def parse_url(text: str) -> URL:
    cure = "Write it as postgresql://USER:PASSWORD@HOST:5432/DATABASE."
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise BadInputError("BANDWARDEN_DATABASE_URL is not a URL", cure=cure) from None
    # An unescaped @ leaves the end of the password in the host, where messages would show it.
    if "@" in f"{url.host}{url.database}" and url.get_backend_name() != "sqlite":
        raise BadInputError("BANDWARDEN_DATABASE_URL has a second @", cure="In a password, write @ as %40.")
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url.set(drivername="sqlite")
    raise BadInputError("BANDWARDEN_DATABASE_URL names neither PostgreSQL nor an SQLite file", cure=cure)


class Database:
    """Connects on first use. Only with `create` does it start an archive where there is none."""

    def __init__(self, url: URL, *, create: bool = False) -> None:
        self.path = Path(url.database or "") if url.drivername == "sqlite" else None
        self.name = str(self.path or f"postgresql://{url.host or ''}:{url.port or 5432}/{url.database or ''}")
        self._create = create
        self._is_prepared = False
        self._engine = _sqlite_engine(url) if self.path else _postgresql_engine(url)
        # SQLite makes a waiting writer poll. Threads queue here instead, and go on at once.
        self._turn: AbstractContextManager[object] = threading.Lock() if self.path else nullcontext()

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One snapshot, which writers neither disturb nor wait for."""
        self.prepare()
        with self._transaction("BEGIN", "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY") as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """On disk when the block ends."""
        self.prepare()
        with self._turn, self._transaction("BEGIN IMMEDIATE", _POSTGRESQL_WRITE) as connection:
            yield connection

    def prepare(self) -> None:
        """Brings the tables to this release's version. Several processes may do so at once."""
        if self._is_prepared:
            return
        if self.path:
            self._prepare_file(self.path)
        with self._transaction("BEGIN", "SELECT 1") as connection:
            version = _version(connection)
        if version is None and not self._create:
            if self.path:
                raise DamagedError(f"{self.name} has lost its tables, or is no archive. Restore it from a backup.")
            raise self._missing()
        if version != SCHEMA_VERSION:
            lock = f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})"
            with _migrating, self._transaction("BEGIN IMMEDIATE", lock) as connection:
                self._migrate(connection)
        self._is_prepared = True

    def is_current(self) -> bool:
        """Whether it can be used with no migration."""
        with self._transaction("BEGIN", "SELECT 1") as connection:
            return _version(connection) in (None, SCHEMA_VERSION)

    def _missing(self) -> BadInputError:
        cure = "Give the folder that `bandwarden up` uses as --data, or set BANDWARDEN_DATABASE_URL."
        return BadInputError("there is no archive here", file=self.name, cure=cure)

    def _prepare_file(self, path: Path) -> None:
        try:
            if not self._create:
                if not path.is_file():
                    raise self._missing()
                return
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UnavailableError(f"the archive {self.name} cannot be opened ({error.strerror})") from None
        # This switch does not wait for another process's lock as other statements do.
        deadline = time.monotonic() + _BUSY_TIMEOUT_S
        while True:
            try:
                with self._transaction("PRAGMA journal_mode = WAL", ""):
                    return
            except UnavailableError as error:
                if "locked" not in str(error) or time.monotonic() > deadline:
                    raise
                time.sleep(0.05)

    def _migrate(self, connection: Connection) -> None:
        from alembic import command, config, util

        from bandwarden_archive.store.search import fill_if_empty

        settings = config.Config(attributes={"connection": connection})
        settings.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
        try:
            command.upgrade(settings, "head")
        except (util.CommandError, AssertionError):
            cause = f"{self.name} has a version that this release does not know"
            raise DamagedError(f"{cause}. Upgrade Bandwarden, or restore it from a backup.") from None
        fill_if_empty(connection)

    @contextmanager
    def _transaction(self, sqlite_start: str, postgresql_start: str) -> Iterator[Connection]:
        try:
            with self._engine.begin() as connection:
                connection.exec_driver_sql(sqlite_start if self.path else postgresql_start).close()
                yield connection
        except exc.DBAPIError as error:
            raise self._explained(error.orig) from None
        except (exc.TimeoutError, UnicodeDecodeError) as error:
            raise self._explained(error) from None

    def _explained(self, error: BaseException | None) -> UnavailableError:
        cause = str(error).partition("\n")[0][:200]
        if self.path:
            code = getattr(error, "sqlite_errorname", None) or ""
            is_damage = not any(word in code for word in _SQLITE_PASSING_TROUBLE)
        else:
            is_damage = (getattr(error, "sqlstate", None) or "") in ("XX001", "XX002", "42P01", "42703")
        if is_damage and not isinstance(error, exc.TimeoutError):
            return DamagedError(f"the archive {self.name} is damaged ({cause}). Restore it from a backup.")
        return UnavailableError(f"the archive {self.name} is out of reach ({cause})")


def upsert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An insert that can be given an ON CONFLICT clause."""
    return sqlite.insert(table) if connection.dialect.name == "sqlite" else postgresql.insert(table)


def insert_many(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Straight to the driver, since SQLAlchemy's work on each value costs more than the insert. Rows are whole."""
    names = table.columns.keys()
    values, target = map(itemgetter(*names), rows), f"{table.name} ({', '.join(names)})"
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"INSERT INTO {target} VALUES ({', '.join('?' * len(names))})", list(values))
        return
    import psycopg

    driver: Any = connection.connection.driver_connection
    try:
        with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN (FORMAT BINARY)") as copy:
            copy.set_types([_POSTGRESQL_TYPES[type(column.type)] for column in table.columns])
            for row in values:
                copy.write_row(row)
    except psycopg.Error as error:
        raise exc.DBAPIError(None, None, error) from None


def _version(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def _sqlite_engine(url: URL) -> Engine:
    engine = create_engine(url, connect_args={"timeout": _BUSY_TIMEOUT_S}, hide_parameters=True)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        connection.isolation_level = None  # Transactions start where we say so.
        # A packed sweep of 1,001 points is just over a third of the usual page. An archive that exists keeps its own.
        connection.execute("PRAGMA page_size = 8192")
        pragmas = ("synchronous = FULL", "fullfsync = ON", "secure_delete = OFF", "cell_size_check = ON")
        for pragma in (*pragmas, "cache_size = -16000", "wal_autocheckpoint = 4000", "journal_size_limit = 67108864"):
            connection.execute(f"PRAGMA {pragma}")

    return engine


def _postgresql_engine(url: URL) -> Engine:
    # A server that vanishes without closing its sockets must not hang a writer for ever.
    defaults = {"connect_timeout": 5, "keepalives_idle": 10, "keepalives_interval": 5, "tcp_user_timeout": 30_000}
    options = {name: value for name, value in defaults.items() if name not in url.query}
    return create_engine(
        url, connect_args=options, isolation_level="READ COMMITTED", pool_pre_ping=True, hide_parameters=True
    )
