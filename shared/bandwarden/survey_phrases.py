"""The sentences of a survey's notes and reasons. They come from templates, so that documents can translate them."""

from __future__ import annotations

import tomllib
from functools import cache
from pathlib import Path


@cache
def templates() -> dict[str, str]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def phrase(key: str, /, **values: object) -> str:
    """Floats are written to a tenth."""
    written = {
        name: f"{round(value, 1) + 0:g}" if isinstance(value, float) else value for name, value in values.items()
    }
    return templates()[key].format_map(written)
