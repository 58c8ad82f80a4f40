"""NMEA 0183, one line at a time."""

from __future__ import annotations

import re
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from bandwarden_acquisition.gnss.track import Fix, checked_fix

_SENTENCE = re.compile(r"\$[A-OQ-Z][A-Z](?:RMC|GGA|ZDA),[ -)+-~]{1,120}\*[0-9A-Fa-f]{2}")
# Dead reckoning, manual input and simulation are not measured positions.
_MEASURED_QUALITIES = (1, 2, 3, 4, 5)
_UNMEASURED_MODES = ("N", "E", "M", "S")
_DAY = timedelta(days=1)


class NmeaParser:
    """Gives a fix for each RMC and GGA sentence that has a position. GGA has no date, so it waits for an RMC or a ZDA.

    `has_fix` says whether the last such sentence had a position. Damaged lines are skipped.
    """

    def __init__(self) -> None:
        self.has_fix = False
        self._last_time: datetime | None = None
        self._altitude: tuple[time, float] | None = None

    def feed(self, line: str | bytes) -> Fix | None:
        sentence = _parse(line.decode("latin-1") if isinstance(line, bytes) else line)
        if sentence is None:
            return None
        try:
            if sentence.msgID == "ZDA":
                day = date(sentence.year, sentence.month, sentence.day)
                self._last_time = datetime.combine(day, sentence.time, UTC)
                return None
            self.has_fix = False
            return self._fix(sentence)
        except (AttributeError, TypeError, ValueError, OverflowError):
            return None  # pynmeagps gives an empty string for an empty field, and no attribute for an absent one.

    def _fix(self, sentence: Any) -> Fix | None:
        if sentence.msgID == "RMC":
            if sentence.status != "A" or getattr(sentence, "posMode", "") in _UNMEASURED_MODES:
                return None
            self._last_time = datetime.combine(sentence.date, sentence.time, UTC)
        elif sentence.quality not in _MEASURED_QUALITIES:
            return None
        elif isinstance(sentence.alt, float):
            self._altitude = sentence.time, sentence.alt
        if self._last_time is None or sentence.NS not in ("N", "S") or sentence.EW not in ("E", "W"):
            return None
        moment = datetime.combine(self._last_time.date(), sentence.time, UTC)
        self._last_time = moment + _DAY * round((self._last_time - moment) / _DAY)
        altitude_m = self._altitude[1] if self._altitude and self._altitude[0] == sentence.time else None
        fix = checked_fix(self._last_time, float(sentence.lat), float(sentence.lon), altitude_m)
        self.has_fix = fix is not None
        return fix


def _parse(line: str) -> Any:
    if (found := _SENTENCE.search(line, 0, 500)) is None:
        return None
    import pynmeagps

    try:
        return pynmeagps.NMEAReader.parse(found[0].encode() + b"\r\n")
    except (pynmeagps.NMEAParseError, pynmeagps.NMEATypeError, pynmeagps.NMEAMessageError, ValueError, OverflowError):
        return None
