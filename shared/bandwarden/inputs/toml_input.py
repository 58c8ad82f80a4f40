"""TOML that people write: plans, surveys and packs, checked with one clear message."""

from __future__ import annotations

import re
import tomllib
import typing
from collections.abc import Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from bandwarden.errors import BadInputError, suggest
from bandwarden.files import OriginalFile
from bandwarden.inputs.size_limits import MAX_TOML_BYTES, refuse_above
from bandwarden.inputs.text import decode_text

KeyPath = Sequence[str | int]

_PLAN_KEYS = {"measurement", "equipment", "survey"}
_FREE_TABLES = {"declarations", "conditions"}
_TYPED = re.compile(
    r"""\#.*|"{3}[\s\S]*?(?:"{3}|\Z)|'{3}[\s\S]*?(?:'{3}|\Z)|'[^'\n]*+'?|"(?P<straight>(?:[^"\\\n]|\\.)*+)"|"""
    r"""["“”„«‘](?P<curly>[^"“”»’\n]{0,1000}+)["“”»’]|".*|(?P<space>[\xa0\u202f\u2009\u200b\ufeff])"""
)
_ESCAPED_AS_TOML = re.compile(r'(?:[^\\]|\\(?:[btnfr"\\]|u[\da-fA-F]{4}|U[\da-fA-F]{8}))*+')
_CURES = {
    "string_type": "Put it in quotes.",
    "bool_parsing": "Write true or false.",
    "int_parsing": "Write a whole number with no unit.",
    "float_parsing": "Write a number with a decimal point and no unit.",
    **dict.fromkeys(("list_type", "tuple_type"), "Put the values in square brackets, with commas between them."),
}


class UnknownKeyError(ValueError):
    def __init__(self, key: str, known: typing.Iterable[str]) -> None:
        super().__init__(f"unknown key '{key}'")
        self.key = key
        self.cure = suggest(key, known)


class InputModel(BaseModel):
    """A table that a person wrote. An unknown key is an error that suggests the nearest one."""

    model_config = ConfigDict(frozen=True, defer_build=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _has_only_known_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            known = {field.alias or name for name, field in cls.model_fields.items()}
            for key in table:
                if key not in known:
                    raise UnknownKeyError(key, known)
        return table


M = TypeVar("M", bound=BaseModel)


def parse_toml(file: OriginalFile) -> dict[str, Any]:
    refuse_above(len(file.content), MAX_TOML_BYTES, "bytes of TOML", file.name)
    text = _text_of(file)
    try:
        try:
            document = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            document = tomllib.loads(_TYPED.sub(_as_toml, text))
    except RecursionError:
        raise BadInputError("is nested too deeply", file=file.name) from None
    except ValueError as error:
        cure = 'Put values with units in straight quotes, as in power = "1 kW".'
        raise BadInputError(f"is not valid TOML: {error}", file=file.name, cure=cure) from None
    if not document:
        raise BadInputError("is empty", file=file.name)
    return _with_lower_case_keys(document) if _PLAN_KEYS & {key.lower() for key in document} else document


def strict_toml_of(file: OriginalFile) -> str:
    """The text that `parse_toml` reads, for an editor that takes only valid TOML."""
    parse_toml(file)
    text = _text_of(file)
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return _TYPED.sub(_as_toml, text)
    return text


def _text_of(file: OriginalFile) -> str:
    return re.sub(r"\r\r?\n|\r", "\n", decode_text(file.content, file.name)).rstrip("\x1a")


def _as_toml(typed: re.Match[str]) -> str:
    """Mends a word processor's quotes and spaces, and the lone backslashes of a Windows path."""
    if typed["space"]:
        return " "
    if (content := typed["straight"] or typed["curly"]) is None:
        return typed[0]
    if not _ESCAPED_AS_TOML.fullmatch(content):
        content = re.sub(r"\\\\?", r"\\\\", content)
    return f'"{content}"'


def _with_lower_case_keys(document: dict[str, Any]) -> dict[str, Any]:
    """A plan's or a survey's keys and the names of its tests. A key that is there in both cases is left as it is."""

    def lowered(table: Any) -> Any:
        if not isinstance(table, dict) or len({key.lower() for key in table}) < len(table):
            return table
        return {key.lower(): value for key, value in table.items()}

    document = dict(lowered(document))
    for key in document.keys() - _FREE_TABLES:
        value = document[key]
        document[key] = [lowered(entry) for entry in value] if isinstance(value, list) else lowered(value)
    # The built-in regulations name their tests in lower case; a user's own pack need not.
    if isinstance(document.get("measurement"), list) and not str(document.get("regulation")).lower().endswith(".toml"):
        for entry in document["measurement"]:
            if isinstance(entry, dict) and isinstance(entry.get("test"), str):
                entry["test"] = entry["test"].lower()
    return document


def validate_table(model: type[M], table: Any, file: OriginalFile, path: KeyPath = ()) -> M:
    """Checks one table of a file. `path` says where it stands, such as ("measurement", 2)."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        first = error.errors()[0]
        where = (*path, *first["loc"])
        inner = first.get("ctx", {}).get("error")
        if isinstance(inner, UnknownKeyError):
            line = line_of(file, (*where, inner.key))
            raise BadInputError(str(inner), file=file.name, line=line, cure=inner.cure) from None
        if first["type"] == "missing":
            raise error_at(file, where[:-1], f"the key '{where[-1]}' is missing", "Add it.") from None
        raise error_at(file, where, str(inner) if inner else first["msg"], _CURES.get(first["type"])) from None


def error_at(file: OriginalFile, path: KeyPath, cause: str, cure: str | None = None) -> BadInputError:
    """An error that names the key and its line."""
    where = " ".join(str(part + 1) if isinstance(part, int) else part for part in path)
    return BadInputError(f"{where}: {cause}" if where else cause, file=file.name, line=line_of(file, path), cure=cure)


def line_of(file: OriginalFile, path: KeyPath) -> int | None:
    """The line of the deepest key of the path that can be found. tomllib keeps no positions."""
    lines = _text_of(file).split("\n")
    found: int | None = None
    for position, part in enumerate(path):
        if isinstance(part, int):
            continue
        key = re.escape(part)
        heading = re.compile(rf"(?i)\s*\[+\s*(?:[\w-]+\.)*{key}\s*\]")
        assignment = re.compile(rf"""(?i)(?:^|[{{,])\s*["']?{key}["']?\s*=""")
        rest = range(found or 0, len(lines))
        headings = [number for number in rest if heading.match(lines[number])]
        following = path[position + 1] if position + 1 < len(path) else 0
        index = following if isinstance(following, int) else 0
        if index < len(headings):
            found = headings[index]
        else:
            found = next((number for number in rest if assignment.search(lines[number])), found)
    return None if found is None else found + 1
