"""Reading the register of stations, and changing it by a row or by a table."""

from __future__ import annotations

from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Form, Request, Response, UploadFile
from pydantic import ConfigDict, Field

from bandwarden.errors import BadInputError
from bandwarden.events.alerts import AlertRaised
from bandwarden.events.surveys import RegisterEdit, RegisterReplaced
from bandwarden.exports.sheets import to_xlsx
from bandwarden.files import OriginalFile
from bandwarden.geography.packed_coordinates import CoordinateForm
from bandwarden.inputs.size_limits import MAX_FILE_BYTES, refuse_above
from bandwarden.models import Model
from bandwarden.register.changes import Change, ChangedMeanwhileError, changes_between, find_row, with_row
from bandwarden.register.rows import register_sheet, row_file, row_id, station_of, texts_of
from bandwarden.register.store import RegisterStore
from bandwarden.register.table import RegisterReading, read_register_table
from bandwarden.stations import Register, Station
from bandwarden_archive.store import records
from bandwarden_console.authors import Comment, TypedName, author_of, is_archived_soon
from bandwarden_console.context import Console, ConsoleDep
from bandwarden_console.register.revisions import RevisionPage, read_revision, revision_page
from bandwarden_console.rendering import download

router = APIRouter(tags=["register"])

Typed = Annotated[str | None, Field(max_length=200)]


class ListedStation(Station):
    row: str
    """Names this station with these values."""


class RegisterList(Model):
    revision: int
    stations: list[ListedStation]


class Wish(Model):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True, coerce_numbers_to_str=True, defer_build=False)

    comment: Comment = None
    by: TypedName = None


class RowWish(Wish):
    """Each value is written as in a table, with its unit. In a change, one that is left out stays."""

    name: Typed = None
    administration: Typed = None
    latitude: Typed = None
    longitude: Typed = None
    frequency: Typed = Field(None, description="A channel, such as 43, or a frequency, such as 98.5 MHz")
    erp: Typed = None
    mode: Typed = None
    polarisation: Typed = None
    antenna_height: Typed = None
    ground_height: Typed = None
    horizontal_pattern: str | None = None
    vertical_pattern: str | None = None
    sfn: Typed = None
    alert_id: Typed = Field(None, description="The record of the alert that led to this")

    def texts(self) -> dict[str, str]:
        return self.model_dump(exclude={"comment", "by", "alert_id"}, exclude_none=True)


class TableWish(Model):
    model_config = ConfigDict(extra="forbid", defer_build=False)

    file: UploadFile
    sheet: Typed = None
    coordinates: CoordinateForm | None = None
    columns: str = Field("", max_length=4000, description="KEY=HEADING, one on each line")
    revision: int | None = Field(None, description="That of the preview. Without it nothing is changed.")
    comment: Comment = None
    by: TypedName = None


class RegisterChanged(Model):
    revision: int
    stored: bool
    """False for a preview, and where nothing differs."""
    changes: list[Change]
    remarks: list[str] = Field(default_factory=list)


@router.get("/register")
def get_register(console: ConsoleDep, revision: int | None = None) -> RegisterList:
    found = read_revision(console, revision)
    stations = [ListedStation(**dict(each), row=row_id(each)) for each in found.stations.stations]
    return RegisterList(revision=found.number, stations=stations)


@router.get("/register/export", response_class=Response)
def export_register(console: ConsoleDep, revision: int | None = None) -> Response:
    """As xlsx, which can be corrected and sent back."""
    found = read_revision(console, revision)
    return download(f"register-{found.number}.xlsx", to_xlsx([register_sheet(found.stations)]))


@router.get("/register/history")
def get_history(console: ConsoleDep, before: int | None = None) -> RevisionPage:
    """Who changed what, the newest first."""
    return revision_page(console, before)


@router.post("/register/stations")
async def add_station(request: Request, console: ConsoleDep, wish: RowWish) -> RegisterChanged:
    return await _edit_row(request, console, None, wish)


@router.post("/register/stations/{row}")
async def change_station(request: Request, console: ConsoleDep, row: str, wish: RowWish) -> RegisterChanged:
    return await _edit_row(request, console, row, wish)


@router.post("/register/stations/{row}/remove")
async def remove_station(request: Request, console: ConsoleDep, row: str, wish: Wish) -> RegisterChanged:
    return await _edit_row(request, console, row, wish)


@router.post("/register/table")
async def replace_by_table(
    request: Request, console: ConsoleDep, wish: Annotated[TableWish, Form(media_type="multipart/form-data")]
) -> RegisterChanged:
    """Shows what a table would change. Sent again with that answer's `revision`, it replaces the register."""
    file, reading = await to_thread.run_sync(_read_table, wish)
    store = RegisterStore(console.bus)
    revision, current = await store.newest()
    changes = await to_thread.run_sync(changes_between, current, reading.register)
    is_stored = wish.revision is not None and bool(changes)
    if is_stored:
        edit = RegisterEdit(**author_of(request, wish.by), comment=wish.comment or None)
        event = RegisterReplaced(revision=revision + 1, station_register=reading.register, file=file, edit=edit)
        if wish.revision != revision or not (record_id := await store.add_revision(event)):
            raise ChangedMeanwhileError("somebody has changed the register since the preview", cure="Preview it again.")
        await is_archived_soon(console, record_id)
    return RegisterChanged(revision=revision + is_stored, stored=is_stored, changes=changes, remarks=reading.remarks())


async def _edit_row(request: Request, console: Console, row: str | None, wish: Wish) -> RegisterChanged:
    author = author_of(request, wish.by)
    cites = await to_thread.run_sync(_cited_alert, console, wish.alert_id if isinstance(wish, RowWish) else None)
    edit, store = RegisterEdit(**author, comment=wish.comment or None, cites=cites), RegisterStore(console.bus)
    # Another row's change may take the revision first. This one then goes on top of it.
    while True:
        revision, current = await store.newest()
        edited, file, changes = await to_thread.run_sync(_edited, current, row, wish)
        if not changes:
            return RegisterChanged(revision=revision, stored=False, changes=[])
        event = RegisterReplaced(revision=revision + 1, station_register=edited, file=file, edit=edit)
        if record_id := await store.add_revision(event):
            await is_archived_soon(console, record_id)
            return RegisterChanged(revision=event.revision, stored=True, changes=changes)


def _edited(current: Register, row: str | None, wish: Wish) -> tuple[Register, OriginalFile, list[Change]]:
    before = None if row is None else find_row(current, row)
    texts = (texts_of(before) if before else {}) | (wish.texts() if isinstance(wish, RowWish) else {})
    edited = with_row(current, before, station_of(texts, before) if isinstance(wish, RowWish) else None)
    return edited, row_file(texts), changes_between(current, edited)


def _cited_alert(console: Console, alert_id: str | None) -> tuple[str, ...]:
    if not alert_id:
        return ()
    with console.database.reading() as connection:
        record = records.find(connection, alert_id)
        records.read_as(connection, record, AlertRaised)
    return (record.id,)


def _read_table(wish: TableWish) -> tuple[OriginalFile, RegisterReading]:
    if not wish.file.filename:
        raise BadInputError("no file was sent", cure="Choose a CSV or xlsx table.")
    refuse_above(wish.file.size or 0, MAX_FILE_BYTES, "bytes a file", wish.file.filename)
    named = [line.partition("=") for line in wish.columns.splitlines() if line.strip()]
    headings = {key.strip(): heading for key, equals, heading in named if equals}
    if len(headings) != len(named):
        raise BadInputError("each line of `columns` must be a new KEY=HEADING", cure="Write it like name=Site.")
    file = OriginalFile.of(wish.file.filename, wish.file.file.read())
    return file, read_register_table(file, headings, wish.sheet or None, wish.coordinates)
