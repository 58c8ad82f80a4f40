"""Settings that every process reads from BANDWARDEN_* variables."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from bandwarden.errors import BadInputError

ENV_PREFIX = "BANDWARDEN_"


class EnvironmentSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=ENV_PREFIX, env_ignore_empty=True, hide_input_in_errors=True)


class BusSettings(EnvironmentSettings):
    nats_url: SecretStr = SecretStr("nats://127.0.0.1:4222")
    """One address, or several with commas between them."""
    nats_user: str | None = None
    nats_password: SecretStr | None = None
    nats_ca_file: Path | None = None
    origin: str | None = None
    replicas: int = Field(default=1, ge=1, le=5)
    ack_wait_s: float = Field(default=10, gt=0)
    """How long a dead service's work waits before another copy takes it."""
    patience_s: float = Field(default=20, gt=0)
    """How long a publisher keeps trying. A cluster pauses for some seconds when its leader dies."""
    await_archive: bool = False
    """Whether this bus has an archive, whose word a service must have before it counts revisions on a new bus."""
    sweep_streams: int = 1
    """At a hub: how many streams share the sweeps. It can only grow."""
    spread_sweeps: bool = False
    """At a source: whether its sweeps may go to any of those streams."""
    pack_sweeps: bool = False
    """At a source: whether its sweeps travel compressed."""

    @field_validator("sweep_streams")
    @classmethod
    def _divides_the_lanes(cls, count: int) -> int:
        if count not in (1, 2, 4, 8, 16):
            raise ValueError("give 1, 2, 4, 8 or 16")
        return count

    @property
    def own_origin(self) -> str:
        return self.origin or self.nats_user or "local"

    @property
    def public_url(self) -> str:
        return without_credentials(self.nats_url.get_secret_value())


class RuntimeSettings(EnvironmentSettings):
    data_dir: Path = Path("bandwarden-data")
    signing_key_file: Path | None = None
    metrics_host: str = "127.0.0.1"
    metrics_port: int = Field(default=0, ge=0, le=65535)
    log_level: Literal["debug", "info", "warning", "error"] = "info"


class TerrainSettings(EnvironmentSettings):
    terrain_dir: Path | None = None
    """The tiles for predictions. None assumes smooth ground."""
    missing_is_sea: bool = False


class MapSettings(EnvironmentSettings):
    tile_file: Path | None = None
    """MBTiles, for the background of every map."""
    tile_attribution: str = ""


S = TypeVar("S", bound=BaseSettings)


def load_settings(model: type[S], **flags: Any) -> S:
    """The environment's settings, overridden by those flags that were given."""
    try:
        return model(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        name = ENV_PREFIX + "_".join(map(str, first["loc"])).upper()
        raise BadInputError(f"{name}: {first['msg']}") from None


def without_credentials(text: str) -> str:
    """The text with `user:password@` taken out of every URL in it."""
    return re.sub(r"(^|://|,)[^/\s,]*@", r"\1", text)
