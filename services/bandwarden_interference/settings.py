"""The interference service's own settings."""

from __future__ import annotations

import re

import httpx
from pydantic import Field, SecretStr, field_validator

from bandwarden.settings import EnvironmentSettings


class InterferenceSettings(EnvironmentSettings):
    webhook_url: SecretStr | None = None
    """Such as http://127.0.0.1:9093/api/v2/alerts. It may hold a password or a token, so it is never logged."""
    webhook_token: SecretStr | None = None
    webhook_resend_s: float = Field(default=60, gt=0, le=86400)
    silent_after_s: float = Field(default=60, gt=0)
    retired_after_days: float = Field(default=30, gt=0)
    checkpoint_s: float = Field(default=60, gt=0)
    station_share: str = "1/1"
    """Such as 2/4: this copy watches the second of four shares of the fixed stations."""

    @field_validator("station_share")
    @classmethod
    def _is_a_share(cls, text: str) -> str:
        match = re.fullmatch(r"([1-9][0-9]?)/([1-9][0-9]?)", text)
        if not match or int(match[1]) > int(match[2]):
            raise ValueError("write it like 2/4, for the second of four shares, with at most 99")
        return text

    @field_validator("webhook_url")
    @classmethod
    def _is_a_web_address(cls, secret: SecretStr | None) -> SecretStr | None:
        if secret is None:
            return None
        try:
            url = httpx.URL(secret.get_secret_value())
        except httpx.InvalidURL:
            url = httpx.URL()
        if url.scheme not in ("http", "https") or not url.host or not 0 <= (url.port or 0) < 65536:
            raise ValueError("write it like http://127.0.0.1:9093/api/v2/alerts")
        return secret

    @field_validator("webhook_token")
    @classmethod
    def _fits_a_header(cls, secret: SecretStr | None) -> SecretStr | None:
        if secret and not all("!" <= character <= "~" for character in secret.get_secret_value()):
            raise ValueError("a token is printable ASCII with no spaces")
        return secret
