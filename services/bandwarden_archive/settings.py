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
    """How long archived sweeps and occupancy also stay on the bus."""
    lab_name: str | None = None
    lab_logo: Path | None = None
    """With `lab_name`, heads the documents whose plan names no lab of its own."""

    def database(self, *, create: bool = False) -> Database:
        if self.database_url is None:
            return Database(sqlite_url(self.data_dir / FILE_NAME), create=create)
        return Database(parse_url(self.database_url.get_secret_value()), create=create)
