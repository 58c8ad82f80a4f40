"""Figures, times and statuses as every document writes them. A `Document` gives them the language's comma."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime

from bandwarden.documents.blocks import Column, Document, Styled, Tone
from bandwarden.documents.translation import Translator
from bandwarden.files import FileHash
from bandwarden.sentences.showing import assumption_label
from bandwarden.units import format_frequency
from bandwarden.verdicts import Assumption

FIELD = "dBµV/m"
_NO_BREAK_SPACE = "\u00a0"
_STATUSES: dict[str, tuple[str, Tone]] = {
    "pass": ("Pass", "good"),
    "fail": ("Fail", "bad"),
    "inconclusive": ("Inconclusive", "open"),
    "not-applicable": ("Not applicable", "neutral"),
    "covered": ("Covered", "good"),
    "not-covered": ("Not covered", "bad"),
    "undetermined": ("Undetermined", "open"),
    "rejected": ("Rejected", "neutral"),
    "measured": ("Valid", "good"),
    "confirmed": ("Confirmed", "bad"),
    "suspected": ("Suspected", "open"),
    "below-threshold": ("Below threshold", "good"),
}
STATUS_WORDS = tuple(word for word, _ in _STATUSES.values())


def status(t: Translator, name: str) -> Styled:
    word, tone = _STATUSES[name]
    return Styled(t(word), tone)


def assumptions(t: Translator, assumes: Iterable[Assumption]) -> str:
    return "; ".join(t.sentence(assumption_label(name)) for name in assumes)


def unit_symbol(unit: str) -> str:
    return re.sub(r"u(?=[VWs])", "µ", unit)


def number(value: float | None, unit: str = "", decimals: int = 1, *, signed: bool = False) -> str:
    """Empty where the value is not known. A small negative value keeps its minus."""
    if value is None or math.isnan(value):
        return ""
    digits = f"{value + 0.0:{'+' if signed else ''}.{decimals}f}".replace("-", "−").replace("inf", "∞")
    gap = "" if unit in ("", "°") else _NO_BREAK_SPACE
    return f"{digits}{gap}{unit_symbol(unit)}"


def frequency(frequency_hz: float | None) -> str:
    return "" if frequency_hz is None else format_frequency(frequency_hz).replace(" ", _NO_BREAK_SPACE)


def channel(t: Translator, frequency_hz: float, channel_number: int | None) -> str:
    if channel_number is None:
        return frequency(frequency_hz)
    return t("channel {number}, {frequency}", number=channel_number, frequency=frequency(frequency_hz))


def distance(distance_m: float | None) -> str:
    if distance_m is None or distance_m < 1000:
        return number(distance_m, "m", 0)
    return number(distance_m / 1000, "km")


def coordinates(latitude_deg: float | None, longitude_deg: float | None, separator: str = ", ") -> str:
    if latitude_deg is None or longitude_deg is None:
        return ""
    latitude = f"{abs(latitude_deg):.5f}°{'NS'[latitude_deg < 0]}"
    return f"{latitude}{separator}{abs(longitude_deg):.5f}°{'EW'[longitude_deg < 0]}"


def moment(time: datetime | None) -> str:
    """A time with no zone is shown as it was logged."""
    if time is None:
        return ""
    return f"{time.astimezone(UTC):%Y-%m-%d %H:%M} UTC" if time.tzinfo else f"{time:%Y-%m-%d %H:%M}"


def yes_or_no(t: Translator, answer: bool | None) -> str:
    return "" if answer is None else t("yes") if answer else t("no")


def mark_simulated(document: Document) -> None:
    t = document.t
    document.stamps.append(t("Simulated data"))
    document.banner(
        "neutral",
        t("Simulated data"),
        t("Readings come from a simulator. This document is no evidence about real equipment or signals."),
    )


def add_hashes(document: Document, files: Iterable[FileHash]) -> None:
    rows = dict.fromkeys((file.name, Styled(file.sha256, "hash")) for file in files)
    document.table([Column(document.t("File")), Column("SHA-256", 0)], rows, compact=True)
