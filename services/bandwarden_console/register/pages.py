"""The register's pages: its rows, one row's form, a table's preview, and its history."""

from __future__ import annotations

from typing import Annotated, Any

from fastapi import APIRouter, Form, Query, Request, Response

from bandwarden.events.alerts import AlertRaised
from bandwarden.register.changes import find_row
from bandwarden.register.rows import FIELDS_OF_TEXT, frequency_text, row_id, texts_of
from bandwarden.stations import Register, Station, channel_at
from bandwarden_archive.store import records
from bandwarden_archive.store.search_texts import squeezed
from bandwarden_console.api.register import TableWish, replace_by_table
from bandwarden_console.context import ConsoleDep
from bandwarden_console.register.revisions import read_revision, revision_page
from bandwarden_console.rendering import page

router = APIRouter()

ROW_HELPERS: dict[str, Any] = {"texts_of": texts_of, "row_id": row_id}
_ROWS_A_PAGE = 100


def rows_found(register: Register, text: str) -> list[Station]:
    """By a part of the name or the administration, or by the channel."""
    part = squeezed(text)
    return [
        station
        for station in register.stations
        if not part
        or part == str(station.channel)
        or any(part in squeezed(name or "") for name in (station.name, station.administration))
    ]


@router.get("/register")
def register_page(
    request: Request, console: ConsoleDep, search: str = "", offset: Annotated[int, Query(ge=0)] = 0
) -> Response:
    revision = read_revision(console)
    found, end = rows_found(revision.stations, search), offset + _ROWS_A_PAGE
    values: dict[str, Any] = {"stations": found[offset:end], "next_offset": end if len(found) > end else None}
    return page(request, "register", revision=revision, search=search, **values, **ROW_HELPERS)


@router.get("/register/new")
def new_row(request: Request, console: ConsoleDep, alert: str | None = None) -> Response:
    texts, record, heard_in = dict.fromkeys(FIELDS_OF_TEXT, ""), None, None
    if alert:
        with console.database.reading() as connection:
            record = records.find(connection, alert)
            event = records.read_as(connection, record, AlertRaised)
            sweeps = records.with_ids(connection, event.cites[:1])
        heard_in = next((sweep for sweep in sweeps if sweep.latitude_deg is not None), None)
        if event.frequency_hz:
            texts["frequency"] = str(channel_at(event.frequency_hz) or frequency_text(event.frequency_hz))
    return page(request, "register_row", row=None, texts=texts, alert=record, heard_in=heard_in)


@router.get("/register/rows/{row}")
def row_form(request: Request, console: ConsoleDep, row: str) -> Response:
    station = find_row(read_revision(console).stations, row)
    return page(request, "register_row", row=row, texts=texts_of(station), alert=None, heard_in=None)


@router.get("/register/table")
def table_form(request: Request) -> Response:
    return page(request, "register_table", preview=None)


@router.post("/api/register-preview")
async def table_preview(request: Request, console: ConsoleDep, wish: Annotated[TableWish, Form()]) -> Response:
    """The page's script takes the preview from this page, and a refusal as JSON."""
    preview = await replace_by_table(request, console, wish.model_copy(update={"revision": None}))
    return page(request, "register_table", preview=preview, **ROW_HELPERS)


@router.get("/register/history")
def history(request: Request, console: ConsoleDep, before: int | None = None) -> Response:
    return page(request, "register_history", found=revision_page(console, before), **ROW_HELPERS)
