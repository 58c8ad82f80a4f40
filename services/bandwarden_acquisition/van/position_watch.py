"""Following the van's position, for a page that shows it."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from pynmeagps import GET, NMEAMessage

from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.files import write_atomically
from bandwarden_acquisition.gnss import Fix
from bandwarden_acquisition.van.guide_position import current_fix, typed_position

_PAUSE_S, _TIMEOUT_S = 1.0, 5.0


class PositionWatch:
    """A serial port has only one reader. So each fix from one is also put into `relay`, for measure-place."""

    def __init__(self, source: str, baud: int, relay: Path) -> None:
        self._source, self._baud, self._typed = source, baud, typed_position(source)
        is_serial = not (self._typed or "://" in source or Path(source).is_file() or Path(source).suffix == ".nmea")
        self.relay = relay if is_serial else None
        self.fix: Fix | None = None
        """The last one. It stays when the receiver is lost."""
        self.fault: str | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        stop = threading.Event()
        reader = threading.Thread(target=self._follow, args=(stop,), daemon=True)
        reader.start()
        try:
            yield
        finally:
            stop.set()
            reader.join(2 * _TIMEOUT_S)
            self._end_relay()

    def _follow(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                self.fix, self.fault = self._read(), None
            except (BadInputError, UnavailableError) as error:
                self._end_relay()
                self.fault = str(error)
            stop.wait(_PAUSE_S)

    def _read(self) -> Fix:
        if self._typed:
            return Fix(datetime.now(UTC), *self._typed)
        fix = current_fix(self._source, baud=self._baud, timeout_s=_TIMEOUT_S)
        if self.relay:
            write_atomically(self.relay, _as_nmea(fix))
        return fix

    def _end_relay(self) -> None:
        """An old position must not pass for the present one."""
        if self.relay:
            self.relay.unlink(missing_ok=True)


def _as_nmea(fix: Fix) -> bytes:
    where = {"time": fix.time.time(), "lat": fix.latitude_deg, "lon": fix.longitude_deg, "hpnmeamode": True}
    sentences = [NMEAMessage("GP", "RMC", GET, status="A", posMode="A", date=fix.time.date(), **where)]
    if fix.altitude_m is not None:
        sentences.append(NMEAMessage("GP", "GGA", GET, quality=1, alt=fix.altitude_m, altUnit="M", **where))
    return b"".join(sentence.serialize() for sentence in sentences)
