"""The language and the time zone of the request in hand, and text in that language.

`translations/AREA.toml` is keyed by the English phrase. What none of them holds is looked up among the documents'
phrases, so that a page and a report use the same words. What has no translation stays in English.
"""

from __future__ import annotations

import re
import tomllib
from contextlib import suppress
from contextvars import ContextVar
from datetime import UTC, datetime, tzinfo
from functools import cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote
from zoneinfo import ZoneInfo, available_timezones

from fastapi import Request

from bandwarden.documents.localise import localise
from bandwarden.documents.translation import Translator, translations

LANGUAGE_NAMES = {"en": "English", "vi": "Tiếng Việt", "ru": "Русский"}
PHRASE_CALL = re.compile(r"""\b_\(\s*"((?:[^"\\]|\\.)+)\"""")
"""How a phrase is written in a template, a script or Python, so that it can be found."""
_UTC_MOMENT = re.compile(r"\b(\d{4}-\d\d-\d\d \d\d:\d\d) UTC\b")


class Viewer(NamedTuple):
    language: str = "en"
    zone: str = "UTC"

    @property
    def time_zone(self) -> tzinfo:
        return UTC if self.zone == "UTC" else ZoneInfo(self.zone)


_ENGLISH = Viewer()
VIEWER: ContextVar[Viewer] = ContextVar("viewer", default=_ENGLISH)


def viewer_of(request: Request) -> Viewer:
    """By the chooser's cookies. With none, the browser's first language counts."""
    wishes = (request.cookies.get("bandwarden_language"), request.headers.get("accept-language", "")[:2].lower())
    zone = unquote(request.cookies.get("bandwarden_zone", "UTC"))
    language = next((wish for wish in wishes if wish in LANGUAGE_NAMES), "en")
    return Viewer(language, zone if zone == "UTC" or zone in zone_names() else "UTC")


@cache
def zone_names() -> list[str]:
    return ["UTC", *sorted(name for name in available_timezones() if "/" in name and not name.startswith("Etc/"))]


@cache
def phrases() -> dict[str, dict[str, str]]:
    paths = sorted(Path(__file__).with_name("translations").glob("*.toml"))
    own = {english: entry for path in paths for english, entry in tomllib.loads(path.read_text("utf-8")).items()}
    return translations() | own


def _(phrase: str, /, **values: object) -> str:
    """One of the pages' own phrases, with its `{placeholders}` filled in."""
    language = VIEWER.get().language
    return (phrase if language == "en" else figures(phrases().get(phrase, {}).get(language, phrase))).format(**values)


def translator() -> Translator:
    return Translator(VIEWER.get().language)


def term(english: str) -> str:
    """A word that comes from data, such as an outcome or a detector."""
    own = english if "{" in english or "}" in english else _(english)
    return own if own != english else translator().term(english)


def figures(text: str) -> str:
    """The product's own figures, with the language's decimal sign and units. Never for a name."""
    return localise(text, VIEWER.get().language)


def sentence(english: str) -> str:
    """A finished sentence of a result. In English it keeps its advice on the plan's keys, which a report drops."""
    text = english if VIEWER.get().language == "en" else translator().sentence(english)
    return text if VIEWER.get().zone == "UTC" else _UTC_MOMENT.sub(_in_own_zone, text)


def _in_own_zone(moment: re.Match[str]) -> str:
    with suppress(ValueError, OverflowError):
        return f"{datetime.fromisoformat(f'{moment[1]}Z').astimezone(VIEWER.get().time_zone):%Y-%m-%d %H:%M}"
    return moment[0]


@cache
def script_phrases(language: str) -> dict[str, str]:
    """What `_` in the scripts looks up."""
    scripts = Path(__file__).with_name("static").rglob("*.js")
    used = {phrase for script in scripts for phrase in PHRASE_CALL.findall(script.read_text("utf-8"))}
    return {phrase: phrases()[phrase][language] for phrase in sorted(used & phrases().keys()) if language != "en"}
