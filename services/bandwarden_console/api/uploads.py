"""Handing in a plan, a survey or a trace with its files, and following it to its result."""

from __future__ import annotations

import asyncio
import re
from collections import Counter
from collections.abc import Sequence
from typing import Literal

from anyio import to_thread
from fastapi import APIRouter, Request
from sqlalchemy import Connection
from starlette.datastructures import UploadFile

from bandwarden.errors import BadInputError
from bandwarden.events.plans import FilesUploaded, InputRefused, UploadRead
from bandwarden.events.surveys import SurveyEvaluated
from bandwarden.events.verdicts import PlanJudged
from bandwarden.files import OriginalFile
from bandwarden.inputs.size_limits import MAX_FILE_BYTES, refuse_above
from bandwarden.inputs.toml_input import parse_toml
from bandwarden.models import Model
from bandwarden_archive.store import records
from bandwarden_console.context import ConsoleDep

router = APIRouter(tags=["uploads"])

CONSOLE_ORIGIN = "_console"
"""No source can take this name, and so none can read what was uploaded."""
_MOST_FILES = 20_000
_FORM = {
    "type": "object",
    "required": ["files"],
    "properties": {
        "files": {"type": "array", "items": {"type": "string", "format": "binary"}},
        "entry": {"type": "string", "description": "The name of the plan or survey, where there are several"},
    },
}


class Upload(Model):
    id: str
    state: Literal["stored", "read", "done", "refused"]
    result_id: str | None = None
    """When done: the record of the verdict, the survey or the trace."""
    outcome: str | None = None
    assumes: tuple[str, ...] = ()
    message: str | None = None
    """When refused: the cause and the cure."""


@router.post(
    "/uploads",
    status_code=202,
    openapi_extra={"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _FORM}}}},
)
async def upload(request: Request, console: ConsoleDep) -> Upload:
    """Answers once the files are stored on the bus. Their names are labels, and are never opened as paths."""
    async with request.form(max_files=_MOST_FILES, max_fields=10) as form:
        sent = [part for part in form.getlist("files") if isinstance(part, UploadFile) and part.filename]
        event = await to_thread.run_sync(_event_of, sent, str(form.get("entry") or ""))
    # Once begun, it is stored whole even if the browser goes away.
    return Upload(id=await asyncio.shield(console.bus.publish(event, CONSOLE_ORIGIN)), state="stored")


@router.get("/uploads/{upload_id}")
def get_upload(console: ConsoleDep, upload_id: str) -> Upload:
    """How far it has come. It stays `stored` until the archive holds an answer to it."""
    if not re.fullmatch("[0-9a-f]{32}", upload_id):
        raise records.NotFoundError("that is not the id of an upload")
    with console.database.reading() as connection:
        for record in records.citing(connection, upload_id, UploadRead.TYPE):
            read = records.read_as(connection, record, UploadRead)
            # A survey's log comes after its places, and is what its result answers.
            measurement_id = read.measurement_ids[-1]
            if read.kind == "file" and records.with_ids(connection, [measurement_id]):
                return Upload(id=upload_id, state="done", result_id=measurement_id)
            return _answer(connection, upload_id, measurement_id) or Upload(id=upload_id, state="read")
        return _answer(connection, upload_id, upload_id) or Upload(id=upload_id, state="stored")


def _answer(connection: Connection, upload_id: str, input_id: str) -> Upload | None:
    for result_type in (PlanJudged.TYPE, SurveyEvaluated.TYPE):
        for record in records.citing(connection, input_id, result_type):
            return Upload(
                id=upload_id, state="done", result_id=record.id, outcome=record.outcome, assumes=record.assumes
            )
    for record in records.citing(connection, input_id, InputRefused.TYPE):
        return Upload(id=upload_id, state="refused", message=records.read_as(connection, record, InputRefused).message)
    return None


def _event_of(sent: Sequence[UploadFile], entry: str) -> FilesUploaded:
    if not sent:
        raise BadInputError("no file was sent", cure="Choose a plan together with the files that it names.")
    for part in sent:
        refuse_above(part.size or 0, MAX_FILE_BYTES, "bytes a file", part.filename)
    # In order of name, so that the same files give the same event however they were picked.
    files = sorted((OriginalFile.of(part.filename or "", part.file.read()) for part in sent), key=lambda f: f.name)
    name, count = Counter(file.name for file in files).most_common(1)[0]
    if count > 1:
        raise BadInputError("was sent twice", file=name, cure="Send the plan's whole folder, or rename one.")
    if entry and entry not in {file.name for file in files}:
        raise BadInputError("is named as the entry, but was not sent", file=entry)
    return FilesUploaded(entry=entry or _entry_among(files), files=tuple(files))


def _entry_among(files: Sequence[OriginalFile]) -> str:
    candidates = [file for file in files if file.name.lower().endswith(".toml")] or files
    if len(candidates) > 1 and candidates is not files:
        # A user's own pack is TOML too.
        candidates = [file for file in candidates if parse_toml(file).keys() & {"regulation", "survey"}]
    if len(candidates) != 1:
        cure = "Send one plan or survey with the files that it names, or one trace alone."
        raise BadInputError("it is not clear which of the files to start from", cure=cure)
    return candidates[0].name
