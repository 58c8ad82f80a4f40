"""A plan's values as a form's inputs, and back. A value whose inputs did not change is left as it was written."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal

from bandwarden.documents.plan_keys import key_label
from bandwarden.documents.translation import capitalised
from bandwarden.errors import BadInputError
from bandwarden_console.language import _, translator
from bandwarden_console.workbench.context import Posted
from bandwarden_emc.plan_tables import as_written
from bandwarden_workflows.jobs.job import STALE

NONE_AT_ALL = "[]"
"""The input of the tick that declares an empty list, which is not the same as declaring nothing."""
_BARE_NUMBER = re.compile(r"[-+−]?\d+(?:[.,]\d+)?")
_QUANTITY = re.compile(r"[-+−]?\d+,\d+\s*[^\d\s,]*")
# A comma with no space after it, between digits, is a decimal sign.
_SEPARATOR = re.compile(r";|,(?!\d)|(?<!\d),")


@dataclass(frozen=True)
class Field:
    key: str
    kind: Literal["text", "number", "date", "flag", "list", "some", "pair", "rows", "json", "path"] = "text"
    """`some` is one value or several. The choices of `json` and `path` hold their values as JSON."""
    example: str = ""
    choices: Sequence[tuple[str, str]] = ()
    """Each a value and its label."""
    unit: str = ""
    """What a bare number is taken in."""
    columns: Sequence[Field] = ()
    ticks: Sequence[str] = ()
    """The correction tables that a path may add."""
    title: str = ""
    hint: str = ""
    is_needed: bool = False
    is_rare: bool = False
    may_be_empty: bool = False
    least_rows: int = 1
    is_one_row: bool = False
    """Its value is then a table, and no list of them."""

    @property
    def label(self) -> str:
        return self.title or capitalised(key_label(translator(), self.key))

    def options(self, current: str) -> list[tuple[str, str]]:
        """A value that was written by hand stays among them."""
        flags = [("true", _("Yes")), ("false", _("No"))]
        options = list(flags if self.kind == "flag" else self.choices)
        return options if not current or current in dict(options) else [*options, (current, current)]

    def fitted(self, value: Any) -> Field:
        """With a column for every key that its rows already have."""
        if self.kind == "date" and value and not re.fullmatch(r"\d{4}-\d\d-\d\d", as_written(value)):
            return replace(self, kind="text")
        if self.kind != "rows" or not isinstance(value, list):
            return self
        known = [column.key for column in self.columns]
        others = {key: inner for row in value for key, inner in _as_row(row).items() if key not in known}
        return replace(self, columns=[*self.columns, *(field_like(key, inner) for key, inner in others.items())])

    def inputs(self, value: Any) -> list[str]:
        if value is None:
            return []
        if self.kind in ("json", "path"):
            return [as_json(value)]
        if value == []:
            return [NONE_AT_ALL] if self.may_be_empty else []
        value = [value] if self.is_one_row else value
        if self.kind == "rows" and isinstance(value, list):
            return ["".join(column.inputs(_as_row(row).get(column.key))) for row in value for column in self.columns]
        if isinstance(value, list):
            return list(map(self._shown, value)) if self.kind == "pair" else ["; ".join(map(self._shown, value))]
        return [self._shown(value)]

    def _shown(self, value: Any) -> str:
        text = as_written(value)
        return with_comma if self._has_decimal_comma(with_comma := text.replace(".", ",")) else text

    def _has_decimal_comma(self, text: str) -> bool:
        """Only in English may a comma mark thousands. A field with no unit and no example holds a name."""
        return bool((self.unit or self.example) and translator().language != "en" and _QUANTITY.fullmatch(text))

    def value(self, inputs: Sequence[str]) -> Any:
        """None where nothing is entered."""
        is_none_at_all = self.may_be_empty and NONE_AT_ALL in inputs[-1:]
        inputs = inputs[:-1] if is_none_at_all else inputs
        if not any(inputs):
            return [] if is_none_at_all else None
        match self.kind:
            case "rows":
                return self._rows(inputs)[0] if self.is_one_row else self._rows(inputs)
            case "path":
                chosen, typed, *ticked = (*inputs, "")
                return [*(_from_json(chosen) if chosen else []), *filter(None, ticked), *self._several(typed)]
            case "pair":
                return [self._one(text) for text in inputs] if all(inputs) else [self._one(max(inputs))] * 2
            case "list" | "some":
                values = self._several(inputs[0])
                return values[0] if self.kind == "some" and len(values) == 1 else values
        return self._one(inputs[0])

    def _rows(self, inputs: Sequence[str]) -> list[dict[str, Any]]:
        width = len(self.columns)
        rows = (zip(self.columns, inputs[at : at + width], strict=False) for at in range(0, len(inputs), width))
        return list(filter(None, ({column.key: column.value([text]) for column, text in row if text} for row in rows)))

    def _several(self, text: str) -> list[Any]:
        return [self._one(part.strip()) for part in _SEPARATOR.split(text) if part.strip()]

    def _one(self, text: str) -> Any:
        """What is not of its kind stays text, for the plan's own check to refuse with its own message."""
        if self.kind == "json":
            return _from_json(text)
        if self.kind == "flag":
            return {"true": True, "false": False}.get(text, text)
        if self._has_decimal_comma(text):
            text = text.replace(",", ".")
        if self.unit and _BARE_NUMBER.fullmatch(text):
            return f"{text} {self.unit}"
        with suppress(ValueError):
            if self.kind == "date":
                return date.fromisoformat(text)
            if self.kind == "number" or (self.kind == "pair" and self.choices):
                return int(text) if text.isdecimal() else float(text.replace(",", "."))
        return text


def field_like(key: str, value: Any) -> Field:
    """For a key that only the plan knows."""
    if isinstance(value, bool):
        return Field(key, "flag")
    return Field(key, "number" if isinstance(value, int | float) else "list" if isinstance(value, list) else "text")


def as_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=str, sort_keys=True)


def _from_json(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        raise BadInputError(STALE) from None


def _as_row(row: Any) -> dict[str, Any]:
    """A bare reading stands for its level."""
    return row if isinstance(row, dict) else {"level": row}


def changes_of(fields: Iterable[Field], posted: Posted, table: str, current: Mapping[str, Any]) -> dict[str, Any]:
    """None removes a key. The inputs are named `TABLE.KEY`."""
    changes = {}
    for field in (one.fitted(current.get(one.key)) for one in fields):
        if (inputs := posted.texts.get(f"{table}.{field.key}")) is not None:
            value = field.value(inputs)
            if value != field.value(field.inputs(current.get(field.key))):
                changes[field.key] = value
    return changes


def values_of(fields: Iterable[Field], posted: Posted, table: str) -> dict[str, Any]:
    return changes_of(fields, posted, table, {})
