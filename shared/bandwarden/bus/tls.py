"""The servers' certificate as a client sees it."""

from __future__ import annotations

import socket
import ssl
from pathlib import Path
from typing import cast
from urllib.parse import urlsplit

from bandwarden.errors import BadInputError

# OpenSSL's X509_V_FLAG_NO_CHECK_TIME, for which Python has no name.
_NO_CHECK_TIME = 0x200000


def tls_context(ca_file: Path, accepts_expired: bool = False) -> ssl.SSLContext:
    """The authority and the host's name are checked in any case."""
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise BadInputError(f"is not a readable CA certificate ({error})", file=str(ca_file)) from None
    if accepts_expired:
        context.verify_flags |= _NO_CHECK_TIME
    return context


def address_of(url: str) -> tuple[str, int]:
    parts = urlsplit(url.strip() if "://" in url else f"nats://{url.strip()}")
    return parts.hostname or "", parts.port or 4222


def served_expiry_s(address: tuple[str, int], ca_file: Path) -> int:
    """As a Unix time. It needs a new connection, since an open one keeps its certificate through a renewal."""
    with socket.create_connection(address, timeout=5) as plain:
        with plain.makefile("rb") as greeting:
            greeting.readline(2**16)
        with tls_context(ca_file, accepts_expired=True).wrap_socket(plain, server_hostname=address[0]) as secured:
            return ssl.cert_time_to_seconds(cast(str, (secured.getpeercert() or {})["notAfter"]))
