"""Pages from templates, in which every value is escaped, and downloads."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from http import HTTPStatus
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import quote
from zoneinfo import ZoneInfo

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, JSONResponse
from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context

from bandwarden import __version__
from bandwarden.documents.plan_keys import key_label, value_text
from bandwarden.geography.geodesy import Position, format_position
from bandwarden.sentences import showing
from bandwarden.units import format_frequency
from bandwarden_console.contents import Value
from bandwarden_console.language import LANGUAGE_NAMES, VIEWER, _, figures, script_phrases, sentence, term, translator
from bandwarden_console.titles import title_of
from bandwarden_console.web import API, WORKBENCH_API

_NOTHING = "–"
_MOST_CHARACTERS = 5000
_TONES = {
    "good": ("pass", "covered", "cleared", "resolved", "below-threshold"),
    "bad": ("fail", "not-covered", "firing", "open", "confirmed", "refused", "critical"),
    "doubt": ("inconclusive", "undetermined", "suspected", "reported", "warning", "incomplete"),
}
_SPELLINGS = {"emed": "E_med", **{word.lower(): word for word in ("AC", "DC", "ERP", "RBW", "RF", "VBW", "VSWR")}}
_WORD_FIELDS = (
    *("act", "band", "detector", "faults", "kind", "outcome", "polarisation", "priority", "reception", "role"),
    *("severity", "signal", "source", "state", "status", "type"),
)
_SENTENCE_FIELDS = ("cause", "cure", "message", "notes", "reason", "reasons", "summary", "text")
_MEDIA_TYPES = {
    ".pdf": "application/pdf",
    ".csv": "text/csv; charset=utf-8",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    ".json": "application/json",
    ".geojson": "application/geo+json",
    ".kml": "application/vnd.google-earth.kml+xml",
    ".zip": "application/zip",
}


def _number(value: float | None, unit: str | None = None, spec: str = ".1f") -> str:
    if value is None or not math.isfinite(value):
        return _NOTHING
    text = format(value, spec).replace("-", "−")
    if VIEWER.get().language != "en":
        text = text.replace(",", "\u00a0")  # There, a comma between the thousands would read as the decimal sign.
    if unit == "messages" and abs(value) == 1:
        unit = "message"
    if unit == "°":
        return figures(text + unit)
    return figures(f"{text}\u00a0{unit.replace('dBuV', 'dBµV')}" if unit else text)


def _quantity(value: float | None, unit: str | None, sign: str = "") -> str:
    """Decibels to a hundredth, and all else to five figures. A failing margin keeps its minus, however small."""
    if unit == "s" and value is not None:
        value, unit = value * 1e3, "ms"
    return _number(value, unit, sign + (".2f" if (unit or "").startswith("dB") else ".5g"))


def _frequency(frequency_hz: float | None) -> str:
    is_known = frequency_hz is not None and math.isfinite(frequency_hz)
    return figures(format_frequency(frequency_hz or 0).replace(" ", "\u00a0")) if is_known else _NOTHING


def _time(time: datetime | None) -> str:
    if time is None:
        return _NOTHING
    with suppress(OverflowError):  # A file may give the first or the last day of the calendar.
        zone = VIEWER.get().zone
        time = time.astimezone(UTC if zone == "UTC" else ZoneInfo(zone)) if time.tzinfo else time
    return f"{time:%Y-%m-%d %H:%M:%S}"


def _age(time: datetime) -> str:
    seconds = (datetime.now(UTC) - time).total_seconds()
    units = ((_("d"), 86_400), (_("h"), 3600), (_("min"), 60), ("s", 1))
    ages = (f"{seconds // size:.0f} {unit}" for unit, size in units if seconds >= size)
    return next((_("{age} ago", age=figures(age)) for age in ages), _("just now"))


def _position(latitude_deg: float | None, longitude_deg: float | None) -> str:
    if latitude_deg is None or longitude_deg is None:
        return _NOTHING
    text = format_position(Position(latitude_deg, longitude_deg))
    return text if VIEWER.get().language == "en" else text.replace(".", ",")


def _words(name: str) -> str:
    first, *rest = name.lower().replace("-", " ").replace("_", " ").split(" ")
    english = " ".join([_SPELLINGS.get(first, first.capitalize()), *(_SPELLINGS.get(word, word) for word in rest)])
    return term(english)


def _for_each_request(function: Callable[..., str]) -> Callable[..., str]:
    """Jinja would otherwise work out a filter of a constant once, in the language of the first request."""

    @pass_context
    def call(context: object, /, *values: Any, **named: Any) -> str:
        return function(*values, **named)

    return call


def _shown(field: Value) -> str:
    match field.value:
        case bool(answer):
            return _("Yes") if answer else _("No")
        case datetime() as time:
            return _time(time)
        case float(number) if field.unit == "Hz":
            return _frequency(number)
        case float(number):
            figures = ".8g" if field.name.endswith(("latitude", "longitude")) else ".5g"
            return _number(number, field.unit, ".1f" if (field.unit or "").startswith("dB") else figures)
        case tuple(texts):
            return "; ".join(_text(field.name, text).rstrip(".") for text in texts)[:_MOST_CHARACTERS]
    return _NOTHING if field.value is None else _text(field.name, str(field.value))[:_MOST_CHARACTERS]


def _text(name: str, value: str) -> str:
    """Only the field's name tells the product's own words from a user's."""
    kind = name.rpartition("_")[2]
    if kind in _SENTENCE_FIELDS:
        return sentence(value)
    if kind in _WORD_FIELDS and VIEWER.get().language != "en":
        return _words(value)
    return figures(value) if kind == "unit" else value


_templates = Environment(
    loader=PackageLoader("bandwarden_console"),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=lambda value: _NOTHING if value is None else value,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_FILTERS: dict[str, Callable[..., str]] = {
    "sentence": sentence,
    "term": term,
    "figures": figures,
    "number": _number,
    "quantity": _quantity,
    "frequency": _frequency,
    "time": _time,
    "age": _age,
    "shown": _shown,
    "source": lambda origin: term(f"the {origin[1:]}") if origin.startswith("_") else origin,
    "record_title": lambda record: title_of(record.type, record.title),
    "plan_key": lambda key: key_label(translator(), key),
    "plan_value": lambda value, key: value_text(translator(), key, value),
    "words": _words,
    "tone": lambda outcome: next((tone for tone, outcomes in _TONES.items() if outcome in outcomes), "plain"),
}
_templates.filters |= {name: _for_each_request(function) for name, function in _FILTERS.items()}
_templates.globals |= {
    "_": _,
    "sentence": sentence,
    "LANGUAGE_NAMES": LANGUAGE_NAMES,
    "script_phrases": script_phrases,
    "API": API,
    "showing": showing,
    "version": __version__,
    "position": _position,
    "WORKBENCH_API": WORKBENCH_API,
}


def page(request: Request, template: str, status: int = 200, **values: object) -> HTMLResponse:
    user = request.state.user
    text = _templates.get_template(f"{template}.html").render(
        user=user,
        viewer=VIEWER.get(),
        may_operate=user is None or user.role == "operator",
        **request.app.state.page_values,
        **values,
    )
    return HTMLResponse(text, status)


def wants_json(request: Request) -> bool:
    return bool(request.scope["path"].startswith("/api/"))


def refusal(request: Request, status: int, message: str, headers: Mapping[str, str] | None = None) -> Response:
    message = message.encode(errors="replace").decode()
    # Programs call the versioned API, and its messages stay in English.
    message = message if request.scope["path"].startswith(API) else sentence(term(message))
    response: Response
    if wants_json(request):
        response = JSONResponse({"error": message}, status)
    else:
        response = page(request, "refusal", status, heading=HTTPStatus(status).phrase, message=message)
    response.headers.update(headers or {})
    return response


def download(file_name: str, content: bytes, *, is_ours: bool = True) -> Response:
    """What others wrote is served as plain bytes, so that no browser runs it."""
    name = PurePosixPath(file_name.replace("\\", "/"))
    media_type = _MEDIA_TYPES.get(name.suffix if is_ours else "", "application/octet-stream")
    disposition = f"attachment; filename*=UTF-8''{quote(name.name[-150:], safe='')}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})
