"""A private PostgreSQL cluster on a free loopback port. Import the fixtures into a conftest.py to use them."""

import itertools
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.processes import free_port

PASSWORD = "only-for-this-test-cluster"


def find_programs():
    """The folder that holds initdb, or None. Debian keeps it off the PATH."""
    debian = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    newest = max(debian, key=lambda path: [int(n) for n in re.findall(r"\d+", str(path))], default=None)
    found = shutil.which("initdb") or newest
    return Path(found).resolve().parent if found else None


class PostgresServer:
    def __init__(self):
        self.port = free_port()
        self.process = None
        self._programs = find_programs()
        self._numbers = itertools.count()
        # PostgreSQL refuses to run as root, and its own user cannot enter pytest's folders.
        self._account = {"user": "postgres", "group": "postgres", "extra_groups": []} if os.geteuid() == 0 else {}
        self.folder = Path(tempfile.mkdtemp(prefix="bandwarden-postgres-"))
        (self.folder / "password").write_text(PASSWORD)
        if self._account:
            for path in (self.folder, self.folder / "password"):
                shutil.chown(path, "postgres", "postgres")
        options = ["-U", "bandwarden", "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8", "--locale=C", "-N"]
        command = [self._programs / "initdb", "-D", "data", *options]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True, **self._account)

    def url(self, database="postgres"):
        return f"postgresql://bandwarden:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        """The URL of an empty database."""
        name = f"archive_{next(self._numbers)}"
        with self._connect() as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def empty(self, url):
        """As if its disk were new."""
        name = url.rpartition("/")[2]
        with self._connect() as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
            connection.execute(f"CREATE DATABASE {name}")

    def start(self):
        """Returns once it takes connections, which after a kill is after its recovery."""
        import psycopg

        deadline = time.monotonic() + 120
        while True:
            # After a kill it refuses to start until its old processes are gone.
            if self.process is None or self.process.poll() is not None:
                self._spawn()
            try:
                self._connect().close()
                return self
            except psycopg.OperationalError:
                assert time.monotonic() < deadline, (self.folder / "log").read_text()
                time.sleep(0.1)

    def kill(self):
        """As a crash would: the server and each of its own children, with no checkpoint."""
        pid = self.process.pid
        self.process.send_signal(signal.SIGSTOP)
        children = subprocess.run(["pgrep", "-P", str(pid)], capture_output=True, text=True).stdout.split()
        for child in children:
            with suppress(ProcessLookupError):
                os.kill(int(child), signal.SIGKILL)
        self.process.kill()
        self.process.wait()

    def restart(self):
        self.kill()
        return self.start()

    def remove(self):
        if self.process and self.process.poll() is None:
            self.process.send_signal(signal.SIGQUIT)
            self.process.wait()
        shutil.rmtree(self.folder)

    def _spawn(self):
        options = ["-p", str(self.port), "-h", "127.0.0.1", "-k", "", "-c", "shared_buffers=32MB"]
        with (self.folder / "log").open("ab") as log:
            command = [self._programs / "postgres", "-D", "data", *options]
            self.process = subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log, **self._account)

    def _connect(self):
        import psycopg

        return psycopg.connect(self.url(), autocommit=True, connect_timeout=10)


@pytest.fixture(scope="session")
def postgres_server():
    """One cluster for all tests of a process. A test that kills it starts it again."""
    if find_programs() is None:
        pytest.skip("PostgreSQL is not installed")
    server = PostgresServer()
    try:
        yield server.start()
    finally:
        server.remove()
