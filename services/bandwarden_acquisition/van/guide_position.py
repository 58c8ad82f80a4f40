"""Where the van stands now: from gpsd, or from NMEA over TCP, a serial port or a file that is being logged to."""

from __future__ import annotations

import contextlib
import json
import re
import socket
import time
from collections.abc import Callable, Generator, Iterator
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import urlsplit

import serial

from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.geography.geodesy import AXES, Position, parse_coordinate, split_position
from bandwarden_acquisition.gnss import Fix, NmeaParser
from bandwarden_acquisition.gnss.track import checked_fix

_DEFAULT_PORTS = {"gpsd": 2947, "tcp": 10110}
_GPSD_WATCH = b'?WATCH={"enable":true,"json":true};\n'
_GPSD_UNMEASURED_STATUSES = (5, 7, 8)  # Dead reckoning, a surveyed timing position, and simulation.
_TYPED = re.compile(r"[\s(]*[-+−NSEW]?\s*\d")
_FILE_NAME = re.compile(r"\.[A-Za-z]{3,}$")
_POLL_S = 0.5
_LONGEST_LINE_BYTES = 16384
_FILE_TAIL_BYTES = 65536
_FIXES_TO_WAIT_FOR_ALTITUDE = 4


def typed_position(source: str) -> Position | None:
    """None where `source` names a receiver or a file. With no hemispheres, the latitude comes first."""
    if not _TYPED.match(source) or _FILE_NAME.search(source) or Path(source[:200]).is_file():
        return None
    try:
        latitude, longitude = split_position(source.replace(", ", "; "), AXES)
        return Position(parse_coordinate(latitude, "latitude"), parse_coordinate(longitude, "longitude"))
    except ValueError as error:
        raise BadInputError(f"--position: {error}", cure='Type it like "54.51203, 32.00417".') from None


def current_fix(source: str, *, baud: int = 9600, timeout_s: float = 60.0) -> Fix:
    """`source` is gpsd://HOST[:PORT], tcp://HOST[:PORT], a serial port or a file. A void fix is no position."""
    try:
        fix = _last_fix_in(Path(source)) if Path(source).is_file() else _next_fix(source, baud, timeout_s)
    except OSError as error:
        raise UnavailableError(f"cannot read the position from {source} ({error}). Check --position.") from None
    if fix is None:
        cure = "Check the receiver's view of the sky and its baud rate."
        raise UnavailableError(f"{source} gave no valid position. {cure}")
    return fix


def _last_fix_in(path: Path) -> Fix | None:
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - _FILE_TAIL_BYTES))
        lines = stream.read().splitlines()
    parser = NmeaParser()
    fixes = [fix for line in lines if (fix := parser.feed(line))]
    return fixes[-1] if parser.has_fix else None


def _next_fix(source: str, baud: int, timeout_s: float) -> Fix | None:
    """NMEA gives the altitude in another sentence than the date, so the first fix may lack it."""
    read_line: Callable[[bytes], Fix | None] = _gpsd_fix if source.startswith("gpsd:") else NmeaParser().feed
    fixes: list[Fix] = []
    with contextlib.closing(_from_socket(source) if "://" in source else _from_serial_port(source, baud)) as chunks:
        for fix in filter(None, map(read_line, _lines(chunks, time.monotonic() + timeout_s))):
            fixes.append(fix)
            if fix.altitude_m is not None or len(fixes) == _FIXES_TO_WAIT_FOR_ALTITUDE:
                break
    return fixes[-1] if fixes else None


def _lines(chunks: Iterator[bytes], deadline: float) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        *whole, rest = re.split(rb"[\r\n]+", rest[-_LONGEST_LINE_BYTES:] + chunk)
        yield from whole
        if time.monotonic() > deadline:
            return


def _from_socket(source: str) -> Generator[bytes]:
    try:
        url = urlsplit(source)
        address = (url.hostname or "localhost", url.port or _DEFAULT_PORTS[url.scheme])
    except (KeyError, ValueError):
        cure = "Use gpsd://HOST:PORT, tcp://HOST:PORT, a serial port or a file."
        raise BadInputError(f"'{source}' is not a source of positions", cure=cure) from None
    with socket.create_connection(address, timeout=10) as connection:
        if url.scheme == "gpsd":
            connection.sendall(_GPSD_WATCH)
        connection.settimeout(_POLL_S)
        while True:
            try:
                if not (chunk := connection.recv(4096)):
                    return
            except TimeoutError:
                chunk = b""
            yield chunk


def _from_serial_port(name: str, baud: int) -> Generator[bytes]:
    with serial.Serial(name, baud, timeout=_POLL_S) as port:
        while True:
            yield port.read(port.in_waiting or 1)


def _gpsd_fix(line: bytes) -> Fix | None:
    """From a time-position-velocity report. Mode 2 is a fix with no altitude."""
    try:
        report = json.loads(line)
        if report["class"] != "TPV" or report["mode"] < 2 or report.get("status") in _GPSD_UNMEASURED_STATUSES:
            return None
        altitude_m = report.get("altMSL", report.get("alt")) if report["mode"] == 3 else None
        moment = datetime.fromisoformat(report["time"]).astimezone(UTC) if "time" in report else datetime.now(UTC)
        return checked_fix(moment, float(report["lat"]), float(report["lon"]), altitude_m)
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
