"""The sentences of notes and reasons, kept as templates so that documents can translate them.

Each area has one file, `catalogues/AREA.toml`, of English templates:

    not_covered = "{start} to {stop} is not covered by any trace."

    say = Catalogue("emc")
    say("not_covered", start="9 kHz", stop="30 MHz")

Results carry the finished English. `bandwarden.documents.translation` matches it back to its template, so a
placeholder holds a number, a name or another catalogue entry (or several, joined by ", " or "; "), never loose
English. Placeholders take format specs, as in `{margin_db:.1f}`.
"""

from __future__ import annotations

import tomllib
from functools import cache
from pathlib import Path

CATALOGUE_FOLDER = Path(__file__).with_name("catalogues")


@cache
def templates_of(area: str) -> dict[str, str]:
    return tomllib.loads((CATALOGUE_FOLDER / f"{area}.toml").read_text(encoding="utf-8"))


def all_templates() -> list[str]:
    areas = sorted(path.stem for path in CATALOGUE_FOLDER.glob("*.toml"))
    return list(dict.fromkeys(template for area in areas for template in templates_of(area).values()))


class Catalogue:
    """Builds one area's sentences. Its file is read at the first call."""

    def __init__(self, area: str) -> None:
        self._area = area

    def __call__(self, key: str, /, **values: object) -> str:
        return templates_of(self._area)[key].format(**values)
