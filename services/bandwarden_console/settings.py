"""The console's own settings."""

from __future__ import annotations

from bandwarden_archive.settings import ArchiveSettings
from bandwarden_console.web import WebSettings


class ConsoleSettings(ArchiveSettings, WebSettings):
    """The archive's, and those of its pages."""
