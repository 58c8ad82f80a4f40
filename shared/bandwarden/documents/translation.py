"""English to Vietnamese and Russian. What has no translation stays in English.

The files in translations/ are keyed by the English template. An entry stays when its template is reworded,
because archived results still hold the old sentence. Where a template tells the engineer what to type into a plan,
its entry also has `en`: the same for a customer, who never sees the plan.
"""

from __future__ import annotations

import re
import string
import tomllib
from functools import cache, lru_cache
from pathlib import Path
from typing import Literal, NamedTuple, get_args

from bandwarden.documents.localise import is_only_figures, localise
from bandwarden.errors import BadInputError, suggest

Language = Literal["en", "vi", "ru"]
LANGUAGES: tuple[Language, ...] = get_args(Language)

# Longer text is not a catalogue's sentence, and matching it could take long.
_MAX_SENTENCE_CHARACTERS = 20_000
_MAX_NESTING = 5
_SEPARATORS = (re.compile(r"(?<=\.)( )(?=[A-Z])"), re.compile("(; )"), re.compile("(: )"), re.compile("(, )"))
# These placeholders hold what a person named, which is never translated even if it is a word such as "normal".
_VERBATIM = {
    "typed",
    "file",
    "files",
    "zone",
    "zones",
    "place",
    "station",
    "equipment",
    "instrument",
    "remark",
    "column",
}
# These hold the number of a clause or a table, which keeps its point.
_REFERENCES = {"clause", "number", "first", "last", "version"}
_SPELLINGS = {word.lower(): word for word in ("AC", "DC", "RBW", "NBW", "VBW", "VSWR", "IF", "RF", "Annex", "B")}


class _Template(NamedTuple):
    english: str
    literals: tuple[str, ...]
    """The text before each placeholder, and after the last."""
    names: tuple[str, ...]

    @property
    def is_phrase(self) -> bool:
        """It may only open a sentence, and must not swallow the rest of it. A `cause` is that rest."""
        return not self.literals[-1] and self.names[-1] != "cause"


@cache
def _files() -> dict[str, dict[str, dict[str, str]]]:
    paths = sorted(Path(__file__).with_name("translations").glob("*.toml"))
    return {path.stem: tomllib.loads(path.read_text(encoding="utf-8")) for path in paths}


@cache
def translations() -> dict[str, dict[str, str]]:
    return {english: entry for entries in _files().values() for english, entry in entries.items()}


def placeholders(template: str) -> tuple[str, ...]:
    return tuple(name for _, name, _, _ in string.Formatter().parse(template) if name is not None)


class Translator:
    def __init__(self, language: str) -> None:
        if language not in LANGUAGES:
            raise BadInputError(f"unknown language '{language}'", cure=suggest(language, LANGUAGES))
        self.language = language

    def __call__(self, template: str, /, **values: object) -> str:
        """One of the documents' own phrases, filled in."""
        if self.language != "en" and template in translations():
            template = _wording(template, self.language)
        return template.format(**values)

    def figures(self, text: str) -> str:
        """Figures and units that the product wrote, in the language's own way."""
        return localise(text, self.language)

    def term(self, english: str) -> str:
        """A word or a phrase, if the glossary has it whole."""
        return english if self.language == "en" else _term(english, self.language) or english

    def sentence(self, english: str) -> str:
        """A finished note, reason or term, matched back to the template that made it."""
        names_no_table = "[" not in english
        if (self.language == "en" and names_no_table) or len(english) > _MAX_SENTENCE_CHARACTERS:
            return english
        return _translate(english, self.language, _MAX_NESTING)


@cache
def _templates() -> list[_Template]:
    """So that a general template never takes a special one's sentence, those that open with fixed text come first,
    and of them the longest."""
    found = []
    for english in (english for area, entries in _files().items() if area != "documents" for english in entries):
        literals = [""]
        for literal, name, _, _ in string.Formatter().parse(english):
            literals[-1] += literal
            if name is not None:
                literals.append("")
        if len(literals) > 1:
            found.append(_Template(english, tuple(literals), placeholders(english)))
    return sorted(found, key=lambda template: (not template.literals[0], -sum(map(len, template.literals))))


def _values_in(text: str, template: _Template) -> list[str] | None:
    """What stands in each placeholder, or None if the template did not make this text. Linear in its length."""
    first, *middle, last = template.literals
    if not (text.startswith(first) and text.endswith(last)) or len(text) < len(first) + len(last):
        return None
    rest, values = text[len(first) : len(text) - len(last)], []
    for literal in middle:
        value, separator, rest = rest.partition(literal) if literal else ("", "-", rest)
        if not separator:
            return None
        values.append(value)
    return [*values, rest]


@lru_cache(maxsize=4096)
def _translate(text: str, language: str, depth: int) -> str:
    if not depth:
        return text
    if term := _term(text, language):
        return term
    if is_only_figures(text) and not text[-1].isdigit():
        return localise(text, language)
    for template in sorted(_templates(), key=lambda each: text.endswith(".") and each.is_phrase):
        if (values := _values_in(text, template)) is not None:
            return _filled(template, values, language, depth - 1)
    for separator in _SEPARATORS:
        if len(pieces := separator.split(text)) > 1:
            return pieces[1].join(_translate(item, language, depth - 1) for item in _items(pieces[::2], pieces[1]))
    return text


@cache
def _wording(english: str, language: str) -> str:
    return localise(translations()[english].get(language, english), language)


def _filled(template: _Template, values: list[str], language: str, depth: int) -> str:
    value_of, text = dict(zip(template.names, values, strict=True)), ""
    quotes = 0
    for literal, name, _, _ in string.Formatter().parse(_wording(template.english, language)):
        quotes += literal.count("`") + literal.count('"')
        is_to_type = quotes % 2 == 1
        value = value_of.get(name or "", "")
        text += literal + (value if is_to_type else _filling(name or "", value, language, depth))
    return text


def _filling(name: str, value: str, language: str, depth: int) -> str:
    if name == "keys":
        value = ", ".join(map(key_words, value.split(", ")))
    if name not in _VERBATIM | _REFERENCES and is_only_figures(value):
        return localise(value, language)
    return value if name in _VERBATIM else _translate(value, language, depth)


def _items(pieces: list[str], separator: str) -> list[str]:
    """A list's items. Two pieces stay together where one template holds the separator between them."""
    spanning = [template for template in _templates() if separator in template.english]
    items = pieces[:1]
    for piece in pieces[1:]:
        joined = items[-1] + separator + piece
        is_one = joined in translations() or any(
            template.english.count(separator) == joined.count(separator) and _values_in(joined, template)
            for template in spanning
        )
        items[-1:] = [joined] if is_one else [items[-1], piece]
    return items


def _term(text: str, language: str) -> str | None:
    """A phrase with no placeholder, which may have gained or lost a capital letter."""
    if text in translations():
        return _wording(text, language)
    if language == "en":
        return None
    if (lowered := text[:1].lower() + text[1:]) in translations():
        return capitalised(_wording(lowered, language))
    if capitalised(text) in translations():
        wording = _wording(capitalised(text), language)
        return wording[:1].lower() + wording[1:]
    return None


def key_words(key: str) -> str:
    return " ".join(_SPELLINGS.get(word, word) for word in key.split("_"))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
