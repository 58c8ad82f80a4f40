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

    def database(self, *, create: bool = False) -> Database:
        if self.database_url is None:
            return Database(sqlite_url(self.data_dir / FILE_NAME), create=create)
        return Database(parse_url(self.database_url.get_secret_value()), create=create)
