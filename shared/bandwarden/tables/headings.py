"""Column headings: a name in any letter case, and the unit that comes with it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from bandwarden.units import UnitError, canonical_unit

_BRACKETED = re.compile(r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
_DECIBELS = re.compile(r"(?<![^\W_])(?:db|дб).*", re.IGNORECASE)


class Heading(NamedTuple):
    name: str
    """Folded, and without the unit."""
    unit_text: str | None
    """As written. It may be no unit that is known."""


def fold(text: str) -> str:
    """Lower case with no accents or punctuation, so that "Tần_số" and "TAN SO" are the same name."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("đ", "d"))
    return " ".join(re.findall(r"[^\W_]+", "".join(letter for letter in letters if not unicodedata.combining(letter))))


@lru_cache(maxsize=256)
def is_unit(text: str) -> bool:
    try:
        return len(text) < 30 and canonical_unit(text) is not None
    except UnitError:
        return True


@lru_cache(maxsize=4096)
def split_heading(heading: str) -> Heading:
    """Reads "Level (dBm)", "Level [dBm]", "Уровень, дБм", "level_dbm", "Level / dBm" and a bare "dBm"."""
    text = heading[:200].strip().lstrip("#!% ") or heading[:200].strip()
    if is_unit(text) and (len(text) > 1 or text in "sVW"):
        return Heading("", text)
    # From the left, so that "dB/m" is found before its "m".
    for separator in re.finditer(r"[\s,;_/]+|(?=[(\[])", text):
        name, rest = text[: separator.start()], text[separator.end() :].rstrip(".")
        is_label = len(rest) == 1 and separator[0] == " " and rest not in "sVWmм%"
        if name and is_unit(rest) and not is_label and not _DECIBELS.search(name):
            enclosed = _BRACKETED.fullmatch(rest)
            return Heading(fold(name).removesuffix(" in"), enclosed[1] if enclosed else rest)
    brackets = list(_BRACKETED.finditer(text))
    for bracket in brackets:
        if is_unit(bracket[1]) and not _DECIBELS.search(text[: bracket.start()]):
            return Heading(fold(text[: bracket.start()] + " " + text[bracket.end() :]), bracket[1])
    if glued := re.fullmatch(r"(\w*?[a-z])([kMGm]?Hz|dB[\w/]*)", text):
        return Heading(fold(glued[1]), glued[2])
    if decibels := _DECIBELS.search(text):
        return Heading(fold(text[: decibels.start()]), decibels[0].strip(" )]"))
    if brackets:
        return Heading(fold(text[: brackets[-1].start()] + " " + text[brackets[-1].end() :]), brackets[-1][1])
    return Heading(fold(text), None)


def unit_in_cell(cell: str) -> str:
    """In a row of units, a dash stands under a column that has none."""
    return cell.strip("-–—")


def rejoin_units(header: Sequence[str], width: int) -> list[str]:
    """Mends a header such as `Частота, МГц,Уровень, дБм`, whose own commas split it into too many cells."""
    joined: list[str] = []
    for cell in header:
        if joined and is_unit(cell) and split_heading(joined[-1]).unit_text is None:
            joined[-1] += f", {cell}"
        else:
            joined.append(cell)
    return joined if len(header) > width and len(joined) >= width else list(header)
