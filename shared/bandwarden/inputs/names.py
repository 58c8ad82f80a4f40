"""Names that people type more than once, and not always alike."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

from bandwarden.units import MINUS_SIGNS

# Vietnamese is written with the tone on either vowel of these pairs: Hòa and Hoà, Thủy and Thuỷ.
_EARLY_TONE = re.compile("(o(?=.[ae])|u(?=.y))([\u0300\u0301\u0303\u0309\u0323])(.)")
_IDLE_SPACE = re.compile(r"(?<!\d) | (?!\d)")


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """The same for names that differ only in letter case, spaces, dashes or Unicode form. Accents still count."""
    letters = unicodedata.normalize("NFKD", name).casefold().translate(MINUS_SIGNS)
    visible = "".join(letter for letter in letters if unicodedata.category(letter) != "Cf")
    return _IDLE_SPACE.sub("", " ".join(_EARLY_TONE.sub(r"\1\3\2", visible).split()))
