"""The frozen files, and a hub that runs on them."""

import json
import shutil
import tarfile
import time
from pathlib import Path

from tests.released.interface import ask
from tests.support.processes import Daemon, free_port

FROZEN = Path(__file__).with_name("v1")
INTERFACE = json.loads((FROZEN / "interface.json").read_text("utf-8"))


def unpack(folder):
    shutil.copytree(FROZEN, folder, dirs_exist_ok=True)
    with tarfile.open(FROZEN / "stored.tar.xz") as stored:
        stored.extractall(folder, filter="data")
    return folder


def records(*filters):
    return ask("archive", "list", "--limit", 500, "--data", "data", *filters)["records"]


def frozen_records():
    return json.loads(Path("records.json").read_text("utf-8"))


def event_of(record_id):
    return ask("archive", "show", record_id, "--data", "data")["event"]


def wait_until(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {timeout_s} s: {condition}"
        time.sleep(0.2)
    return value


class Hub:
    def __init__(self, folder, *flags):
        self.folder, port, http_port = folder, free_port(), free_port()
        self.nats, self.console = f"nats://127.0.0.1:{port}", f"http://127.0.0.1:{http_port}"
        ports = ("--port", port, "--http-port", http_port)
        self.daemon = Daemon(folder / "up.log", "up", "--data", folder / "data", *ports, *flags)

    def __enter__(self):
        try:
            self.daemon.start()
        except BaseException:
            self.daemon.stop()
            raise
        return self

    def __exit__(self, *_):
        self.daemon.stop()
