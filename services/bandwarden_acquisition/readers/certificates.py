"""How calibration certificates head an antenna factor, and the distance and polarisation that a column is for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Literal

from bandwarden.tables.headings import Heading, fold
from bandwarden.tables.numeric import DISTANCE, Line

_ANTENNA_FACTOR = re.compile(
    r"\b(?:a[c]?f[ehv]?(?:\d+m)?|ant(?:enna)? ?(?:corr\w* |cal\w* )?factors?|antennenfaktor|k faktor|he so ang? ?ten"
    r"|коэффициент калибровки|антенныи \w+)\b"
)
_POLARISATIONS: dict[Literal["horizontal", "vertical"], re.Pattern[str]] = {
    "horizontal": re.compile(r"\b(?:h|afh|hp|hpol|hor|horz|horiz\w*|ngang|гор|гориз\w*)\b"),
    "vertical": re.compile(r"\b(?:v|afv|vp|vpol|ver|vert\w*|dung|верт\w*)\b"),
}
_LEVEL_WITH_FACTOR = re.compile(
    r"\b(?:level|field|reading|result|trace|peak|qp|e|incl\w*|with|without|plus|not?|appl\w+|corrected|added|after"
    r"|muc|уровень|поле|напряженность)\b"
)
_ONLY_FACTOR = re.compile(r"factors?|(?:transducer|correction|cal\w*)(?: factors?)?")
_PER_METRE = re.compile(r"(?:db|дб) ?(?:1 [mм]|[mм] 1|[uμ]v ?m(?: [uμ]v)?|мкв м|[uμ]v|мкв)")


def names_antenna_factor(text: str) -> bool:
    """Not so a level that has the factor in it, such as "Field incl. AF"."""
    return bool(_ANTENNA_FACTOR.search(text) and not _LEVEL_WITH_FACTOR.search(text))


def is_antenna_factor(heading: Heading) -> bool:
    """Certificates write its unit loosely: dB, dB(1/m), dB(m⁻¹), even dBµV/m."""
    unit = fold(heading.unit_text or "")
    if unit in ("db m", "дб м") or (_ONLY_FACTOR.fullmatch(heading.name) and re.fullmatch(r"db ?[uμ]v m", unit)):
        return True
    return names_antenna_factor(heading.name) and (
        unit in ("", "db", "дб") or bool(_PER_METRE.fullmatch(unit) or polarisation_in(unit))
    )


def is_titled_antenna_factor(above: Sequence[Line]) -> bool:
    """A title is a line of its own. A key with a value is a setting of some other measurement."""
    titles = (line.text[:200].strip(' ,;\t"') for line in above[:20])
    return any(names_antenna_factor(fold(title)) and not re.search(r"[:=;,\t]", title) for title in titles)


def distance_m_in(text: str) -> float | None:
    found = {float(match[1].replace(",", ".")) for match in DISTANCE.finditer(text[:500])}
    return found.pop() if len(found) == 1 else None


def polarisation_in(text: str) -> Literal["horizontal", "vertical"] | None:
    words = fold(re.sub(r"(?i)[uµμm]V/m", "", DISTANCE.sub(" ", text[:500])))
    found = [name for name, pattern in _POLARISATIONS.items() if pattern.search(words)]
    return found[0] if len(found) == 1 else None
