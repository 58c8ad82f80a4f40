"""The console's own settings."""

from __future__ import annotations

from pathlib import Path

from pydantic import Field

from bandwarden.settings import TerrainSettings
from bandwarden_archive.settings import ArchiveSettings
from bandwarden_console.web import WebSettings


class ConsoleSettings(ArchiveSettings, WebSettings, TerrainSettings):
    """The archive's, and those of its pages."""

    document_memory_mb: float = Field(default=1000, gt=0)
    document_seconds: float = Field(default=1800, gt=0)
    credentials_dir: Path | None = None
    """With it, adding a station also makes its login."""
