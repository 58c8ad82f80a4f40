"""A turntable and a mast on a maturo or innco controller. These take no SCPI, and have no error queue."""

from __future__ import annotations

import contextlib
import re
import time
from collections.abc import Iterator
from typing import Literal

from bandwarden_acquisition.instruments.link import Link
from bandwarden_acquisition.instruments.settings import InstrumentError

Polarisation = Literal["vertical", "horizontal"]

POSITIONER_IDENTITY = re.compile(r"\W*(maturo|inn-?co)", re.IGNORECASE)
_MAST, _TURNTABLE = 0, 1
_LONGEST_MOVE_S = 180.0
_POLL_S = 0.1
_NEAR_ENOUGH = 1.0
"""Degrees or centimetres."""


@contextlib.contextmanager
def open_positioner(address: str, *, timeout_s: float = 10.0) -> Iterator[Positioner]:
    """Whatever still moves is stopped when the block ends."""
    with contextlib.closing(Link(address, timeout_s, noun="positioner")) as link:
        positioner = Positioner(link)
        try:
            yield positioner
        finally:
            with contextlib.suppress(InstrumentError):
                positioner.stop()


class Positioner:
    def __init__(self, link: Link) -> None:
        self._link = link
        self.identity = link.ask("*IDN?")
        if not POSITIONER_IDENTITY.match(self.identity):
            raise InstrumentError(
                f"there is no driver for the positioner at {link.address}, which calls itself {self.identity[:80]!r}. "
                "The driver is for maturo and innco controllers. Remove its address to be told each position."
            )
        # innco's controllers acknowledge every command, and maturo's answer only queries.
        self._acknowledges = "maturo" not in self.identity.lower()

    def turn_to(self, azimuth_deg: float) -> None:
        self._select(_TURNTABLE)
        # Many tables run from −200° to 400°, and some from −180° to 180°.
        highest_deg = self._link.ask_number("WL", -1000.0, 1000.0)
        target_deg = azimuth_deg % 360
        self._turn_to(round(target_deg - 360 * (target_deg > highest_deg)))

    def raise_to(self, height_m: float) -> None:
        self._select(_MAST)
        self._command(f"LD {round(100 * height_m)} CM NP GO")
        self._wait_for("CP", round(100 * height_m), _NEAR_ENOUGH, f"move the antenna to {height_m:.2f} m")

    def polarise(self, polarisation: Polarisation) -> None:
        self._select(_MAST)
        self._command("PV" if polarisation == "vertical" else "PH")
        self._wait_for("P?", polarisation == "vertical", 0.0, f"make the antenna {polarisation}")

    def stop(self) -> None:
        """Waits for no answer, since the link may hold half of one."""
        for device in (_TURNTABLE, _MAST):
            self._link.send(f"LD {device} DV")
            self._link.send("ST")

    def try_turntable(self) -> str:
        """Sends it to where it is."""
        self._select(_TURNTABLE)
        azimuth_deg, highest_deg = (self._link.ask_number(query, -1000.0, 1000.0) for query in ("CP", "WL"))
        self._turn_to(round(azimuth_deg))
        self._command("ST")
        return f"at {azimuth_deg:g}°, of at most {highest_deg:g}°"

    def try_mast(self) -> str:
        """Sends it to where it is."""
        self._select(_MAST)
        height_m, is_vertical = self._link.ask_number("CP", highest=1000) / 100, self._link.ask_number("P?", highest=2)
        self.raise_to(height_m)
        self.polarise("vertical" if is_vertical else "horizontal")
        return f"at {height_m:.2f} m, {'vertical' if is_vertical else 'horizontal'}"

    def _turn_to(self, target_deg: int) -> None:
        self._command(f"LD {target_deg} DG NP GO")
        self._wait_for("CP", target_deg, _NEAR_ENOUGH, f"turn the table to {target_deg}°")

    def _select(self, device: int) -> None:
        self._command(f"LD {device} DV")

    def _command(self, command: str) -> None:
        if not self._acknowledges:
            self._link.send(command)
        elif (answer := self._link.ask(command)).upper().startswith("E"):
            raise InstrumentError(
                f"the positioner at {self._link.address} refused {command} ({answer[:20]}). Check its limits."
            )

    def _wait_for(self, query: str, target: float, tolerance: float, what: str) -> None:
        """A controller reports "not busy" for a moment before it starts, so only the position ends the wait."""
        link, started = self._link, time.monotonic()
        last_busy = started
        while True:
            is_busy = bool(link.ask_number("BU", highest=2))
            if not is_busy and abs(link.ask_number(query, -1000.0, 1000.0) - target) <= tolerance:
                return
            now = time.monotonic()
            last_busy = now if is_busy else last_busy
            if now - last_busy > link.timeout_s or now - started > _LONGEST_MOVE_S:
                raise InstrumentError(
                    f"the positioner at {link.address} did not {what}. Check its limits and its emergency stop."
                )
            time.sleep(_POLL_S)
