"""Dates and times in cells: ISO 8601, or day first as Vietnamese and Russian are written."""

from __future__ import annotations

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,2})[:h](\d{2})(?::(\d{2})(?:[.,](\d+))?)?\s*(am|pm|sa|ch)?"
    r"\s*(?:(z|utc|gmt)?\s*(?:([-+])(\d{1,2})(?::?(\d{2}))?)?)(?![\d./])"
)
_MONTHS = ("jan янв", "feb фев", "mar мар", "apr апр", "may мая май", "jun июн", "jul июл", "aug авг", "sep сен",
           "oct окт", "nov ноя", "dec дек")  # fmt: skip
_MONTH_OF = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
_FILLER = re.compile(r"\b(?:(?:mon|tues|wednes|thurs|fri|satur|sun)day|mon|tue|wed|thu|fri|sat|sun|ngày|tháng|năm|г)\b")
# Java writes "+03:00[Europe/Moscow]", Go "+0300 MSK" and JavaScript "GMT+0300 (Moscow Standard Time)".
_ZONE_NAME = re.compile(
    r"\[!?([^\[\]=]+)\](?:\[[^\[\]]*\])*$|\s([A-Z][a-z]+(?:/[A-Z][\w+-]+)+)$"
    r"|(?:(?<=[-+]\d\d:\d\d)|(?<=[-+]\d{4})|(?<=\dZ))\s*(?:\([^()]+\)|[A-Z]{3,5})$"
)


def parse_time(text: str, zone: tzinfo | None = UTC, *, month_first: bool = False) -> datetime:
    """A date with its time of day, if it has one. `zone` is for text that names none. Raises ValueError."""
    named = _ZONE_NAME.search(text := text[:200].strip())
    text = text[: named.start()] if named else text
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        moment = _parse_written(text[:80].strip().lower(), month_first)
    if not 1900 <= moment.year <= 2200:
        raise ValueError(f"the year of {text[:40]!r} is out of range")
    if moment.tzinfo:
        return moment
    return moment.replace(tzinfo=_zone_named(named[1] or named[2] or named[0]) if named else zone)


def _zone_named(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"unknown time zone {name!r:.60}: give the time with an offset such as +07:00") from None


def _parse_written(text: str, month_first: bool) -> datetime:
    clock = _CLOCK.search(text)
    date_text = text if clock is None else f"{text[: clock.start()].removesuffix('t')} {text[clock.end() :]}"
    try:
        year, month, day = _date_parts(date_text, month_first)
        moment = _with_clock(datetime(year, month, day), clock)  # noqa: DTZ001
    except (ValueError, KeyError, OverflowError):
        raise ValueError(f"{text!r} is not a date such as 2026-10-25 14:30 or 25.10.2026 14:30 (day first)") from None
    is_american_style = clock and clock[5] in ("am", "pm") and re.match(r"\d\d?/\d\d?/", date_text)
    if is_american_style and not month_first and day <= 12 and day != month:
        raise ValueError(f"{text!r} may have its day or its month first")
    return moment


def _date_parts(text: str, month_first: bool) -> tuple[int, int, int]:
    first, second, third = re.findall(r"\d+|[^\W\d_]+", _FILLER.sub(" ", text))
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif first.isalpha() or (month_first and second.isdigit()):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    if len(year) not in (2, 4):
        raise ValueError
    century = 0 if len(year) == 4 else 2000 if int(year) < 80 else 1900
    return century + int(year), int(month) if month.isdigit() else _MONTH_OF[month[:3]], int(day)


def _with_clock(day: datetime, clock: re.Match[str] | None) -> datetime:
    if clock is None:
        return day
    hour = int(clock[1])
    if clock[5] and hour <= 12:
        hour = hour % 12 + (12 if clock[5] in ("pm", "ch") else 0)
    offset = timedelta(hours=int(clock[8] or 0), minutes=int(clock[9] or 0))
    zone = timezone(-offset if clock[7] == "-" else offset) if clock[6] or clock[7] else None
    microsecond = int((clock[4] or "").ljust(6, "0")[:6])
    return day.replace(hour=hour, minute=int(clock[2]), second=int(clock[3] or 0), microsecond=microsecond, tzinfo=zone)
