"""Real processes for tests: nats-server and the `bandwarden` command."""

import asyncio
import inspect
import json
import os
import random
import socket
import subprocess
import sys
import time

from bandwarden.bus.embedded import server_command
from bandwarden.settings import BusSettings

BANDWARDEN = [sys.executable, "-m", "bandwarden_cli"]
_ports_given = set()


def free_port():
    """From below the range that the system gives to outgoing connections, so that it stays free over a restart."""
    while True:
        port = random.SystemRandom().randrange(10_000, 32_000)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        if port not in _ports_given:
            _ports_given.add(port)
            return port


def wait_for_port(port, process=None, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while True:
        try:
            socket.create_connection(("127.0.0.1", port), timeout=1).close()
            return
        except OSError:
            assert process is None or process.poll() is None, f"{process.args} ended with {process.returncode}"
            assert time.monotonic() < deadline, f"nothing listens on port {port}"
            time.sleep(0.02)


async def eventually(condition, timeout_s=90):
    """Polls a function, plain or async, until it gives something true, and returns that."""
    deadline = time.monotonic() + timeout_s
    while True:
        value = condition()
        value = await value if inspect.isawaitable(value) else value
        if value:
            return value
        assert time.monotonic() < deadline, f"still false after {timeout_s} s: {condition}"
        await asyncio.sleep(0.05)


def environment(**settings):
    """This process's environment with only the given BANDWARDEN_* settings."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("BANDWARDEN_")}
    return inherited | {f"BANDWARDEN_{name.upper()}": str(value) for name, value in settings.items()}


def run_cli(*arguments, cwd=None, timeout_s=300, stdin=None, **settings):
    """Runs the command. The result's `json` is its parsed output when --json was given."""
    result = subprocess.run(
        [*BANDWARDEN, *map(str, arguments)],
        cwd=cwd,
        env=environment(**settings),
        input=stdin or "",
        capture_output=True,
        encoding="utf-8",
        timeout=timeout_s,
    )
    assert "Traceback" not in result.stderr, result.stderr
    result.json = json.loads(result.stdout) if "--json" in arguments and result.stdout else None
    return result


class NatsServer:
    def __init__(self, folder, **config):
        self.port = free_port()
        self.url = f"nats://127.0.0.1:{self.port}"
        self.command = server_command(folder, self.port, **config)
        self.process = None

    def settings(self, **more):
        return BusSettings(**{"nats_url": self.url, "ack_wait_s": 3, **more})

    def start(self):
        self.process = subprocess.Popen(self.command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        wait_for_port(self.port, self.process)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()


class Daemon:
    """A long-running command that prints a line with `ready`. Its output goes to `log_path`."""

    def __init__(self, log_path, *arguments, program=BANDWARDEN, **settings):
        self.command = [*program, *map(str, arguments)]
        self.log_path = log_path
        self.settings = settings
        self.variables = {}
        self.cwd = None
        self.process = None
        self._log_start = 0

    def start(self, wait=True):
        variables = environment(**self.settings) | self.variables
        with self.log_path.open("ab") as log:
            self._log_start = log.tell()
            self.process = subprocess.Popen(
                self.command, cwd=self.cwd, env=variables, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        return self.wait_until_ready() if wait else self

    def wait_until_ready(self):
        deadline = time.monotonic() + 180
        while not self.ready_line():
            assert self.process.poll() is None and time.monotonic() < deadline, self.log()
            time.sleep(0.05)
        return self

    def log(self):
        """What it has printed since its last start."""
        return self.log_path.read_bytes()[self._log_start :].decode(errors="replace")

    def ready_line(self):
        return next((line for line in self.log().split("\n")[:-1] if line.startswith(("ready", '{"ready"'))), None)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        """Sends SIGTERM, and returns the exit status."""
        self.process.terminate()
        try:
            return self.process.wait(60)
        finally:
            self.kill()
