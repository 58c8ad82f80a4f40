"""The archive's own settings."""

from __future__ import annotations

from pathlib import Path

from pydantic import Field, SecretStr

from bandwarden.settings import RuntimeSettings
from bandwarden_archive.store.database import Database, parse_url, sqlite_url

FILE_NAME = "archive.sqlite"


class ArchiveSettings(RuntimeSettings):
    database_url: SecretStr | None = None
    sweep_retention_days: float | None = Field(default=None, gt=0, le=36_500)
    """None keeps sweeps for ever."""
    sweep_stream_hours: float = Field(default=24, gt=0, le=876_000)
    """How long archived sweeps also stay on the bus."""
    lab_name: str | None = None
    lab_logo: Path | None = None
    """With `lab_name`, heads the documents whose plan names no lab of its own."""

    def database(self, *, create: bool = False) -> Database:
        if self.database_url is None:
            return Database(sqlite_url(self.data_dir / FILE_NAME), create=create)
        return Database(parse_url(self.database_url.get_secret_value()), create=create)


class ConsoleSettings(ArchiveSettings):
    http_host: str = "127.0.0.1"
    http_port: int | None = Field(default=None, ge=0, le=65535)
    """None serves no console, so that further copies of the service need no port of their own."""
    http_allowed_hosts: str = ""
    """The names, with commas between them, by which people reach the console from other machines."""
    http_cert_file: Path | None = None
    http_key_file: Path | None = None
    max_upload_mb: int = Field(default=512, ge=1, le=1000)
    tile_url: str | None = Field(default=None, pattern=r"^https?://(\{s\}\.)?[A-Za-z0-9.-]+(:[0-9]+)?/\S*$")
    tile_attribution: str = ""
    borders_file: Path | None = None

    @property
    def allowed_hosts(self) -> set[str]:
        return {name.strip(" []").lower() for name in self.http_allowed_hosts.split(",") if name.strip()}
