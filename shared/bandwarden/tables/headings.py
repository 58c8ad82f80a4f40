"""Column headings: a name in any letter case, and the unit that comes with it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from bandwarden.errors import BadInputError
from bandwarden.units import UnitError, canonical_unit

_BRACKETED = re.compile(r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]")
_DECIBELS = re.compile(r"(?<![^\W_])(?:db|дб).*", re.IGNORECASE)
_FOREIGN_UNIT = re.compile(r"[(\[]?(?:ft|feet|foot|yd|mi|miles?|nmi|rad|dbkw?|дбквт)\.?[)\]]?", re.IGNORECASE)
_TWO_UNITS = re.compile(r"(.*?[\s,_(\[]([^\s,_()\[\]]+)[)\]]?)(?:[\s,]+[(\[]?|[(\[])([^\s,()\[\]]+)[)\]]?", re.DOTALL)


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


def is_foreign_unit(text: str) -> bool:
    """One that is surely a unit, though no column is converted from it."""
    return _FOREIGN_UNIT.fullmatch(text) is not None


def _spelling(unit: str) -> str:
    try:
        return canonical_unit(unit) or unit.strip("()[]")
    except UnitError:
        return unit.strip("()[]")


@lru_cache(maxsize=4096)
def split_heading(heading: str) -> Heading:
    """Reads "Level (dBm)", "Level [dBm]", "Уровень, дБм", "level_dbm", "Level / dBm" and a bare "dBm"."""
    text = heading[:200].strip().lstrip("#!% ") or heading[:200].strip()
    # Run together, the two of "Height (m) (m)" would be millimetres.
    if (two := _TWO_UNITS.fullmatch(text)) and is_unit(two[2]) and _spelling(two[2]) == _spelling(two[3]):
        text = two[1]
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


def agreed_unit(heading: Heading, unit: str | None, file: str | None = None) -> str | None:
    """The unit of a column that may be given one twice: in its heading, and in a row of units."""
    own = heading.unit_text
    if (
        own
        and unit
        and _spelling(own) != _spelling(unit)
        and all(is_unit(u) or is_foreign_unit(u) for u in (own, unit))
    ):
        raise _disagreement(heading, unit, file)
    return unit or own


def leading_unit(text: str) -> str | None:
    """The unit that text such as "m a.s.l." or "°W" starts with."""
    first = re.match(r"[(\[]?(°(?![CcСс]$)|[^\s()\[\]]+)", text.strip())
    word = re.sub(r"(?i)^met(?:re|er)s?$", "m", first[1]) if first else ""
    return _spelling(word) if is_unit(word) else None


def with_unit(heading: str, unit: str) -> str:
    """One heading that holds the unit once."""
    split, unit = split_heading(heading), enclosed[1] if (enclosed := _BRACKETED.fullmatch(unit)) else unit
    own = split.unit_text or ""
    agreed_unit(split, unit)
    if own and _spelling(own) == _spelling(unit):
        return heading
    if is_unit(own):
        # Under degrees stands a hemisphere or a packed form, which must not be lost.
        if _spelling(own) == "deg":
            return f"{split.name} ({unit})"
        if leading_unit(unit) != _spelling(own):
            raise _disagreement(split, unit)
        return heading
    # Such as "(m a.s.l.)" over "m". Any other bracket is a part of the name.
    return f"{split.name if leading_unit(own) == _spelling(unit) else heading} ({unit})".strip()


def _disagreement(heading: Heading, unit: str, file: str | None = None) -> BadInputError:
    cause = (
        f"the column '{heading.name:.60}' is in {heading.unit_text} by its heading, but also has the unit {unit:.40}"
    )
    return BadInputError(cause, file=file, cure="Keep the one that is right.")


def rejoin_units(header: Sequence[str], width: int) -> list[str]:
    """Mends a header such as `Частота, МГц,Уровень, дБм`, whose own commas split it into too many cells."""
    joined: list[str] = []
    for cell in header:
        if joined and is_unit(cell) and split_heading(joined[-1]).unit_text is None:
            joined[-1] += f", {cell}"
        else:
            joined.append(cell)
    return joined if len(header) > width and len(joined) >= width else list(header)
