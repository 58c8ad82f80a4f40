"""Listing records, and downloading what is in them or made from them."""

from __future__ import annotations

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic import ConfigDict, Field, model_validator

from bandwarden.documents.translation import Language
from bandwarden.letters import Letter
from bandwarden_archive import products
from bandwarden_archive.proofs import ExportedHead
from bandwarden_archive.store import listing, records
from bandwarden_archive.store.link_tree import export_head
from bandwarden_console.context import ConsoleDep
from bandwarden_console.downloads import made_in_worker
from bandwarden_console.prediction.asking import grounds_of
from bandwarden_console.rendering import download
from bandwarden_workflows.bundles.archived import archived_bundle

router = APIRouter(tags=["records"])

Limit = Annotated[int, Field(ge=1, le=listing.MAX_PAGE_RECORDS)]


class Search(listing.Filters):
    # A mistyped filter must not pass for a list of everything that matches it.
    model_config = ConfigDict(extra="forbid", defer_build=False)

    limit: Limit = 50
    cursor: str | None = Field(None, description="The `next` of the page before")

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_fields(cls, given: dict[str, Any]) -> dict[str, Any]:
        """A form sends those too."""
        return {name: value for name, value in given.items() if value not in ("", [""])}


class ReportWish(Letter):
    model_config = ConfigDict(extra="ignore", defer_build=False)

    language: Language = "en"
    format: products.ReportFormat = "pdf"

    @model_validator(mode="before")
    @classmethod
    def _drop_empty_fields(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in given.items() if value != "" or name == "language"}


@router.get("/records")
def list_records(console: ConsoleDep, search: Annotated[Search, Query()]) -> listing.Page:
    """Newest first."""
    with console.database.reading() as connection:
        return listing.list_records(connection, search, search.limit, search.cursor)


@router.get("/records/{record_id}")
def get_record(console: ConsoleDep, record_id: str) -> records.RecordDetail:
    with console.database.reading() as connection:
        return records.detail(connection, records.find(connection, record_id))


@router.get("/records/{record_id}/event")
def get_event(console: ConsoleDep, record_id: str) -> Any:
    """The event as JSON. Each array and each file's content stands as its number in the payload."""
    with console.database.reading() as connection:
        return records.read_outline(connection, records.find(connection, record_id))


@router.get("/records/{record_id}/payload", response_class=Response)
def get_payload(console: ConsoleDep, record_id: str) -> Response:
    """The exact bytes that `sha256` is the hash of."""
    with console.database.reading() as connection:
        record = records.find(connection, record_id)
        return download(f"{record.id}.event", records.read_payload(connection, record))


@router.get("/records/{record_id}/files/{sha256}", response_class=Response)
def get_file(console: ConsoleDep, record_id: str, sha256: str) -> Response:
    """An original file of the record, or of a measurement that it rests on."""
    with console.database.reading() as connection:
        for file in records.read_originals(connection, records.find(connection, record_id)):
            if file.sha256 == sha256:
                return download(file.name, file.content, is_ours=False)
    raise records.NotFoundError("the record has no file with that hash")


@router.get("/records/{record_id}/report", response_class=Response)
def get_report(console: ConsoleDep, record_id: str, wish: Annotated[ReportWish, Query()]) -> Response:
    """The PDF of a verdict, a survey, a zone or a case. A verdict's report may have the `format` docx.

    All but `language` and `format` address a case's letter.
    """
    predict = grounds_of(console).for_protocol if console.settings.terrain_dir else None
    make = partial(
        products.report,
        language=wish.language,
        lab=console.letterhead,
        predict=predict,
        letter=wish,
        file_format=wish.format,
    )
    return download(*made_in_worker(console, record_id, make))


@router.get("/records/{record_id}/export", response_class=Response)
def get_export(console: ConsoleDep, record_id: str, format: products.Format) -> Response:
    return download(*made_in_worker(console, record_id, partial(products.export, file_format=format)))


@router.get("/records/{record_id}/bundle", response_class=Response)
def get_bundle(console: ConsoleDep, record_id: str) -> Response:
    """The evidence bundle of a verdict, a survey or a case. The header `Bandwarden-Fingerprint` has its fingerprint."""
    made = made_in_worker(console, record_id, partial(archived_bundle, settings=console.settings))
    response = download(made.file_name, made.content)
    response.headers["Bandwarden-Fingerprint"] = made.fingerprint
    return response


@router.get("/sources")
def list_sources(console: ConsoleDep, limit: Limit = 50, cursor: str | None = None) -> listing.SourcePage:
    """The last record that each source sent, by the source's name."""
    with console.database.reading() as connection:
        return listing.list_sources(connection, limit, cursor)


@router.get("/head", response_model_exclude_none=True)
def get_head(console: ConsoleDep) -> ExportedHead:
    """The head of the chain, as `archive verify --head` takes it. It is signed if the installation has a key."""
    with console.database.reading() as connection:
        return export_head(connection, console.settings)
