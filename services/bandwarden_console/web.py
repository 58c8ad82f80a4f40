"""The addresses and settings that the console and the workbench share. Nothing here needs the archive."""

from __future__ import annotations

import ipaddress
from pathlib import Path

from pydantic import Field

from bandwarden.settings import MapSettings, RuntimeSettings

API = "/api/v1"
WORKBENCH_API = "/api/workbench"
"""For the workbench's own pages, and so outside the versioned API."""


class WebSettings(RuntimeSettings, MapSettings):
    http_host: str = "127.0.0.1"
    http_port: int | None = Field(default=None, ge=0, le=65535)
    """None serves no console, so that further copies of the service need no port of their own."""
    http_allowed_hosts: str = ""
    """The names, with commas between them, by which people reach the console from other machines."""
    http_cert_file: Path | None = None
    http_key_file: Path | None = None
    max_upload_mb: int = Field(default=512, ge=1, le=1000)
    tile_url: str | None = Field(default=None, pattern=r"^https?://(\{s\}\.)?[A-Za-z0-9.-]+(:[0-9]+)?/\S*$")
    borders_file: Path | None = None

    @property
    def allowed_hosts(self) -> set[str]:
        return {name.strip(" []").lower() for name in self.http_allowed_hosts.split(",") if name.strip()}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_public(settings: WebSettings) -> bool:
    """A name of its own means that a proxy brings others to it, even if it listens on loopback."""
    return not all(map(is_loopback, (settings.http_host, *settings.allowed_hosts)))
