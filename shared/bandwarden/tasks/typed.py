"""An order as people type it, with units, on the command line or in a form."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import UTC, datetime, tzinfo

from pydantic import ValidationError

from bandwarden.errors import BadInputError
from bandwarden.tasks.giving import TaskOrder
from bandwarden.units import parse_duration_s, parse_frequency_hz, parse_length_m


def _parse_time(text: object) -> datetime:
    try:
        return datetime.fromisoformat(str(text).strip())
    except ValueError:
        raise ValueError("Write it like 2027-01-31T22:00.") from None


_PARSED: dict[str, tuple[str, Callable[[object], object]]] = {
    "start": ("start_hz", parse_frequency_hz),
    "stop": ("stop_hz", parse_frequency_hz),
    "rbw": ("rbw_hz", parse_frequency_hz),
    "around": ("around_m", parse_length_m),
    "scan_for": ("duration_s", parse_duration_s),
    "at": ("start_at", _parse_time),
    "every": ("every_s", parse_duration_s),
    "expires_after": ("expires_after_s", parse_duration_s),
}
_TYPED_NAMES = {field: name for name, (field, _) in _PARSED.items()}


def typed_order(typed: Mapping[str, object], label: Callable[[str], str], zone: tzinfo = UTC) -> TaskOrder:
    """An empty value takes the default. `label` gives a field's name as the user sees it."""
    values: dict[str, object] = {"kind": "scan" if typed.get("scan_for") else "measure"}
    for name, text in typed.items():
        field, parse = _PARSED.get(name, (name, lambda text: text))
        try:
            values |= {} if text in (None, "") else {field: parse(text)}
        except ValueError as error:
            raise BadInputError(f"{label(name)}: {error}") from None
    if isinstance(start_at := values.get("start_at"), datetime) and start_at.tzinfo is None:
        values["start_at"] = start_at.replace(tzinfo=zone)
    try:
        return TaskOrder.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        where = "".join(f"{label(_TYPED_NAMES.get(str(field), str(field)))}: " for field in first["loc"][:1])
        raise BadInputError(where + first["msg"].removeprefix("Value error, ")) from None


def typed_reach_m(text: str, label: str) -> float:
    try:
        within_m = parse_length_m(text)
    except ValueError as error:
        raise BadInputError(f"{label}: {error}") from None
    if not 0 < within_m <= 2e6:
        raise BadInputError(f"{label}: give a distance of up to 2000 km")
    return within_m
