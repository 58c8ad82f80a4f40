"""Stations that sweep in real time, with faults, and the webhook that their alerts must reach."""

from __future__ import annotations

import asyncio
import json
import math
import random
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from typing import Any

from bandwarden.bus.client import Bus
from bandwarden_interference.stations.conditions import SWEEPS_TO_CHANGE
from benchmarks.figures import require
from benchmarks.network import INTERVAL_S, Network

_ALERT = "TransmitterOffAir"
_FAULT_SWEEPS = SWEEPS_TO_CHANGE
_ALERT_PATIENCE_S = 60


class Traffic:
    """Each station loses a transmitter once, for three sweeps, which raises an alert and then clears it."""

    def __init__(self, stations: int, seconds: float, points: int = 1001, interval_s: float = INTERVAL_S) -> None:
        self.network, self.stations = Network(stations, points, interval_s), stations
        self.sent = 0
        self._rounds = max(round(seconds / interval_s), 2 * _FAULT_SWEEPS)
        self._interval_s = seconds / self._rounds
        choose = random.Random(1).randint
        self._fault_starts = [choose(0, self._rounds - 2 * _FAULT_SWEEPS) for _ in range(stations)]
        self._decided_at: dict[tuple[str, str, str], float] = {}
        self._told_at: dict[tuple[str, str, str], float] = {}

    async def send(self, bus: Bus) -> None:
        """No sweep waits for another, and a delay counts from when its sweep was due, however late that left."""
        interval_s, clock, start_s = self.network.interval_s, datetime.now(UTC), time.monotonic()
        async with asyncio.TaskGroup() as publishing:
            for index in range(self._rounds * self.stations):
                number, station = divmod(index, self.stations)
                due_s = start_s + index / self.stations * self._interval_s
                await asyncio.sleep(max(due_s - time.monotonic(), 0))
                origin, into_fault = self.network.origins[station], number - self._fault_starts[station]
                if state := {_FAULT_SWEEPS - 1: "firing", 2 * _FAULT_SWEEPS - 1: "ended"}.get(into_fault):
                    self._decided_at[origin, _ALERT, state] = due_s
                swept_at = clock + timedelta(seconds=index / self.stations * interval_s)
                sweep = self.network.sweep(station, number, swept_at, one_off_air=0 <= into_fault < _FAULT_SWEEPS)
                publishing.create_task(bus.publish(sweep, origin))
                self.sent += 1

    async def delays_s(self) -> list[float]:
        """Sorted. Every alert that the faults call for must come, and no other from these stations."""
        for waited in count():
            missing = self._decided_at.keys() - self._told_at.keys()
            if not missing:
                break
            require(waited < 10 * _ALERT_PATIENCE_S, f"{len(missing)} alerts never came, such as {min(missing)}")
            await asyncio.sleep(0.1)
        false = {key for key in self._told_at.keys() - self._decided_at.keys() if key[0] in self.network.origins}
        require(not false, f"{len(false)} alerts had no cause, such as {min(false, default=None)}")
        return sorted(self._told_at[key] - decided_s for key, decided_s in self._decided_at.items())

    @contextmanager
    def webhook(self) -> Iterator[str]:
        """Gives its URL."""
        note = self._note

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"

            def do_POST(self) -> None:
                note(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
                self.send_response_only(204)
                self.end_headers()

        with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            try:
                yield f"http://127.0.0.1:{server.server_port}/api/v2/alerts"
            finally:
                server.shutdown()

    def _note(self, alerts: list[dict[str, Any]]) -> None:
        for alert in alerts:
            state = "firing" if datetime.fromisoformat(alert["endsAt"]) > datetime.now(UTC) else "ended"
            self._told_at.setdefault((alert["labels"]["origin"], alert["labels"]["alertname"], state), time.monotonic())


def percentile(ascending: list[float], percent: float) -> float:
    return ascending[math.ceil(len(ascending) * percent / 100) - 1]
