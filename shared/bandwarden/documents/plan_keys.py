"""A plan's keys and values as a reader sees them."""

from __future__ import annotations

import re
from collections.abc import Mapping

from bandwarden.documents.localise import is_only_figures
from bandwarden.documents.translation import Translator, capitalised, key_words, translations
from bandwarden.verdicts import Result

# Only these keys take their values from a fixed list. Any other value is the writer's own text, and stays as it is.
_CHOICES = {
    "averaging", "detector", "edge", "kind", "mask", "mode", "polarisation", "port", "power_setting", "role", "set_up",
    "supply", "sweep",
}  # fmt: skip
# These may hold tables, written as "offset = 1 MHz, level = 90 dBuV/m; offset = 2 MHz, ...".
_NESTED = {"calibration", "port", "power_port", "readings", "substitution", "uncertainty"}
_NAMES = {"comment", "file", "firmware", "model", "name", "serial", "software", "type", "version"}
_INNER_PAIR = re.compile(r"\b([a-z_]{1,40}) = ([^,;]*)")
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=(?:[kMG]?Hz|dB\w*|k?[WV]A?|m?s|c?m|°C)\b|%)")
_MICRO = re.compile(r"\bdBuV\b")


def key_label(t: Translator, key: str) -> str:
    """`channel_spacing` reads "channel spacing". A key of the writer's own is not translated."""
    return t.term(key_words(key))


def value_text(t: Translator, key: str, value: str) -> str:
    if value in ("true", "false"):
        return t("yes") if value == "true" else t("no")
    if key in _NESTED and _INNER_PAIR.match(value):
        pairs = _INNER_PAIR.sub(lambda pair: f"{key_label(t, pair[1])} {value_text(t, pair[1], pair[2])}", value)
        return pairs.replace("; ", "\n")
    if key in _CHOICES and not is_only_figures(value):
        return ", ".join(t.term(part.upper() if part in ("ac", "dc", "rms") else part) for part in value.split(", "))
    is_number = value[-1:].isdigit()
    if key in _NAMES or not is_only_figures(value) or (is_number and key_words(key) not in translations()):
        return value
    return t.figures(_BEFORE_UNIT.sub("\u00a0", _MICRO.sub("dBµV", value)))


def as_facts(t: Translator, table: Mapping[str, str]) -> list[tuple[str, str]]:
    return [(capitalised(key_label(t, key)), value_text(t, key, value)) for key, value in table.items()]


def in_line(t: Translator, table: Mapping[str, str]) -> str:
    """A value of several lines comes last, under its key."""
    values = {key_label(t, key): value_text(t, key, value) for key, value in table.items()}
    short = "; ".join(f"{label}: {value}" for label, value in values.items() if "\n" not in value)
    return "\n".join(filter(None, (short, *(f"{label}:\n{value}" for label, value in values.items() if "\n" in value))))


def title_of(t: Translator, result: Result) -> str:
    return t.sentence(result.title or result.test)
