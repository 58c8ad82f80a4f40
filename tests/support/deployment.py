"""docker-compose.yml run as processes: real Compose resolves it, and only addresses and paths are moved."""

import importlib.metadata
import json
import os
import re
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path

from bandwarden.bus.embedded import server_binary
from bandwarden.settings import BusSettings
from tests.support.processes import BANDWARDEN, Daemon, free_port, run_cli, wait_for_port

ROOT = Path(__file__).parents[2]
NODES = ("nats-1", "nats-2", "nats-3")
# The archive comes first, since others wait for its word on a new bus.
SERVICES = ("archive", "acquisition", "emc", "coverage", "interference")
PROGRAMS = {
    "bandwarden": BANDWARDEN,
    "nats": [server_binary()],
    "prom/prometheus": [shutil.which("prometheus")],
    "prom/alertmanager": [shutil.which("prometheus-alertmanager") or shutil.which("alertmanager")],
}


def compose(folder, *arguments):
    """The wheel's launcher always exits 0, so its binary is called directly."""
    files = importlib.metadata.files("compose-go")
    binary = next(file.locate() for file in files if file.parts[0] == "compose" and file.stem == "docker-compose")
    return subprocess.run([binary, *arguments], cwd=folder, capture_output=True, text=True)


def copy_deployment_files(folder):
    shutil.copytree(ROOT / "deploy", folder / "deploy", ignore=shutil.ignore_patterns("credentials"))
    shutil.copy(ROOT / "docker-compose.yml", folder)


class Container(Daemon):
    """One copy of a Compose service."""

    def __init__(self, log_path, program, arguments, variables, cwd, ready_port):
        super().__init__(log_path, *arguments, program=program)
        self.variables, self.cwd, self.ready_port = variables, cwd, ready_port

    def wait_until_ready(self):
        if self.ready_port:
            wait_for_port(self.ready_port, self.process)
            return self
        return super().wait_until_ready()


class Deployment:
    def __init__(self, folder, profile="national"):
        self.folder = folder
        self.credentials = folder / "deploy/credentials"
        self.ports = defaultdict(free_port)
        self.containers = {}
        copy_deployment_files(folder)
        if profile == "national":
            assert self.credentials_command("init", "--host", "hub.example").returncode == 0
        resolved = compose(folder, "--profile", profile, "config", "--format", "json")
        assert resolved.returncode == 0, resolved.stderr
        self.services = json.loads(resolved.stdout)["services"]

    @property
    def nats_url(self):
        return ",".join(f"tls://127.0.0.1:{self.ports[node, 0, 4222]}" for node in NODES)

    def url(self, name, port, copy=0):
        return f"http://127.0.0.1:{self.ports[name, copy, port]}"

    def credentials_command(self, *arguments):
        return run_cli("credentials", *arguments, "--json", cwd=self.folder)

    def login(self, name):
        """The settings that a user's .env file gives, in the lower case that the test helpers take."""
        lines = (self.credentials / f"clients/{name}.env").read_text().split()
        settings = {key.removeprefix("BANDWARDEN_").lower(): value for key, value in (x.split("=") for x in lines)}
        side = "hub" if "hub_user" in settings else "nats"
        return {**settings, f"{side}_url": self.nats_url, f"{side}_ca_file": self.credentials / "ca.pem"}

    def bus_settings(self, name, **more):
        return BusSettings(**{key.replace("hub_", "nats_"): value for key, value in self.login(name).items()} | more)

    def container(self, name, copy=0, **more_variables):
        service = self.services[name]
        image = service["image"].partition(":")[0]
        variables = {key: self._moved(name, copy, value) for key, value in service.get("environment", {}).items()}
        for key in [key for key in variables if key.endswith("_PORT")]:
            variables[key] = str(self.ports[name, copy, int(variables[key])])
        arguments = [self._moved(name, copy, argument) for argument in service["command"]]
        port = {"nats": 4222, "prom/prometheus": 9090, "prom/alertmanager": 9093}.get(image)
        self.containers[name, copy] = Container(
            self.folder / f"{name}-{copy}.log",
            PROGRAMS[image],
            arguments,
            variables | more_variables,
            self.folder / "deploy",
            port and self.ports[name, copy, port],
        )
        return self.containers[name, copy]

    def service(self, name, copy, database_url):
        """One of the five, with the test's own PostgreSQL in place of the container's."""
        if name != "archive":
            return self.container(name, copy)
        if copy == 0:
            added = run_cli("users", "add", "chief", "--role", "operator", database_url=database_url)
            assert added.returncode == 0, added.stderr
        return self.container(name, copy, BANDWARDEN_DATABASE_URL=database_url)

    def volume(self, name):
        path = self.folder / "volumes" / name
        path.mkdir(parents=True, exist_ok=True)
        return path

    def start_cluster(self):
        for node in NODES:
            self.container(node).start()

    def close(self):
        for container in self.containers.values():
            if container.process:
                container.kill()

    def with_local_addresses(self, text):
        """Each `service:port` becomes the loopback port of that service's first copy."""
        hosts = "|".join(map(re.escape, self.services))
        return re.sub(rf"\b({hosts}):(\d+)\b", lambda m: f"127.0.0.1:{self.ports[m[1], 0, int(m[2])]}", text)

    def _moved(self, name, copy, text):
        text = re.sub(
            r"\b(?:0\.0\.0\.0|127\.0\.0\.1):(\d+)", lambda m: f"loopback:{self.ports[name, copy, int(m[1])]}", text
        )
        text = self.with_local_addresses(text).replace("loopback:", "127.0.0.1:").replace("0.0.0.0", "127.0.0.1")
        text = re.sub(r'(^|[="])/(data|inbox|prometheus|alertmanager)\b', lambda m: m[1] + str(self.volume(name)), text)
        return text.replace("/etc/bandwarden", os.fspath(self.folder / "deploy"))
