"""Turning the bytes that people save into text."""

import codecs
import re
import unicodedata
from collections import Counter

from bandwarden.errors import BadInputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 65536
_VIETNAMESE_SYLLABLE = "[b-dđghk-np-tvx]{0,3}(?:[aeiouy][\u0302\u0306\u031b]?){1,3}(?:ch|ng|nh|[cmnpt])?"
_VIETNAMESE_TONE = "(?<=[aeiouy\u0302\u0306\u031b])[\u0300\u0301\u0303\u0309\u0323]"


def decode_text(content: bytes, name: str) -> str:
    """Reads UTF-8 and UTF-16, with or without a byte-order mark, and Windows-1251, -1252 and -1258."""
    if wide_encoding := _wide_encoding(content):
        try:
            text = content.decode(wide_encoding)
        except UnicodeDecodeError:
            raise BadInputError("is not text, or is cut off within a character", file=name) from None
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError as error:
            sample = content[max(0, error.start - 20) : error.start + _SAMPLE_BYTES]
            text = content.removeprefix(codecs.BOM_UTF8).decode(_code_page(sample), errors="replace")
    return text if text.isascii() else unicodedata.normalize("NFC", text.lstrip("\ufeff"))


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows by its digits and separators: a zero in every other byte.
    even, odd = content[0:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) > min(len(content), 4096) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(sample: bytes) -> str:
    """Each word with an accented or foreign letter votes for the code page in which it is a possible word."""
    words = [word for word in re.findall(rb"[A-Za-z\xc0-\xff]+", sample) if not word.isascii()]
    votes = Counter(map(_code_page_of_word, words))
    return max(("cp1252", "cp1251", "cp1258"), key=lambda page: votes[page])


def _code_page_of_word(word: bytes) -> str:
    letters = unicodedata.normalize("NFD", word.decode("cp1258").lower())
    # Short Russian words such as Вт and кВ would pass for a run of Vietnamese vowels.
    if min(word) >= 0xC0 and not letters.startswith("đ"):
        return "cp1251"
    if len(word) > 1 and re.fullmatch(_VIETNAMESE_SYLLABLE, re.sub(_VIETNAMESE_TONE, "", letters, count=1)):
        return "cp1258"
    return "cp1251" if min(word) >= 0xC0 else "cp1252"
