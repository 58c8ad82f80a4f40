"""A whole running system, and simulated work to send through it."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import numpy as np

from bandwarden.bus.client import connect
from bandwarden.events.monitoring import Site, SweepMeasured
from bandwarden.settings import BusSettings
from bandwarden.traces import Trace
from tests.support.processes import Daemon, free_port

TRANSMITTERS = Path(__file__).parents[2] / "examples" / "transmitters"
BURST_HZ = 602e6


class System:
    def __init__(self, folder, **settings):
        self.data, port, http_port = folder / "data", free_port(), free_port()
        self.nats, self.url = f"nats://127.0.0.1:{port}", f"http://127.0.0.1:{http_port}"
        self.daemon = Daemon(
            folder / "log", "up", "--data", self.data, "--port", port, "--http-port", http_port, **settings
        )
        self.api = httpx.Client(base_url=f"{self.url}/api/v1", timeout=120, trust_env=False)

    def __enter__(self):
        self.daemon.start()
        return self

    def __exit__(self, *_):
        self.api.close()
        self.daemon.stop()

    def records(self, **filters):
        return self.api.get("/records", params=filters).json()["records"]

    def upload(self, files):
        """Follows it to its end."""
        sent = self.api.post("/uploads", files=[("files", pair) for pair in files.items()]).raise_for_status().json()
        return until(lambda: self.api.get(f"/uploads/{sent['id']}").json(), lambda u: u["state"] in ("done", "refused"))

    def publish(self, events, origin):
        return self.publish_from({origin: events})

    def publish_from(self, origins):
        async def send():
            async with connect(BusSettings(nats_url=self.nats)) as bus:
                return [await bus.publish(event, origin) for origin, events in origins.items() for event in events]

        # Playwright keeps a loop of its own running in this thread.
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(asyncio.run, send()).result()


def until(look, is_ready=bool):
    deadline = time.monotonic() + 180
    while not is_ready(seen := look()):
        assert time.monotonic() < deadline, seen
        time.sleep(0.1)
    return seen


def files_in(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def _air(second):
    frequencies_hz = np.linspace(470e6, 790e6, 1601)
    levels = np.random.default_rng(second).normal(10, 0.7, frequencies_hz.size)
    on_air = {514e6: 45, 650e6: 58, 714e6: 36 + 4 * np.sin(second / 40)} | ({BURST_HZ: 27} if second % 90 < 20 else {})
    for centre_hz, level in on_air.items():
        levels[np.abs(frequencies_hz - centre_hz) < 3.8e6] += level - 10
    return Trace(frequencies_hz=frequencies_hz, levels=levels, unit="dBuV/m", rbw_hz=300e3, detector="rms")


def simulated_sweeps(name, count, step_s=2):
    """Three steady transmitters and one that comes and goes, up to this moment."""
    site = Site(name=name, latitude_deg=54.6, longitude_deg=32.25, simulated=True, interval_s=step_s)
    start = datetime.now(UTC) - timedelta(seconds=count * step_s)
    return [SweepMeasured.of(site, _air(2 * n), start + timedelta(seconds=n * step_s)) for n in range(count)]
