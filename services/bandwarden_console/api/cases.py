"""Reading a case, and asking the interference service to change its state."""

from __future__ import annotations

from datetime import UTC, datetime

from anyio import to_thread
from fastapi import APIRouter, Request
from pydantic import ConfigDict, Field

from bandwarden.bus.subjects import NETWORK_ORIGIN
from bandwarden.cases import Case, WorkingState
from bandwarden.errors import BadInputError
from bandwarden.events.cases import CaseChangeRequested, CaseRevised
from bandwarden.models import Model
from bandwarden_archive.store.listing import Filters, list_records
from bandwarden_archive.store.records import NotFoundError, Record, read_as
from bandwarden_console.context import Console, ConsoleDep
from bandwarden_interference.cases.decisions import decide

router = APIRouter(tags=["cases"])


class StateRequest(Model):
    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True, defer_build=False)

    state: WorkingState
    comment: str | None = Field(None, max_length=2000)
    by: str | None = Field(None, max_length=200, description="Where the console has users, the login goes before it")


def current_case(console: Console, case_id: str) -> tuple[Record, Case]:
    with console.database.reading() as connection:
        for record in list_records(connection, Filters(type=(CaseRevised.TYPE,), topic=case_id, current=True)).records:
            return record, read_as(connection, record, CaseRevised).case
    raise NotFoundError(f"the archive has no case {case_id!r:.50}")


@router.get("/cases/{case_id}")
def get_case(console: ConsoleDep, case_id: str) -> Case:
    """Its current revision. List cases with /records?type=case-revised&current=true."""
    return current_case(console, case_id)[1]


@router.post("/cases/{case_id}/state", status_code=202)
async def change_state(request: Request, console: ConsoleDep, case_id: str, wish: StateRequest) -> CaseChangeRequested:
    """Answers once the request is stored on the bus. The case's history shows it a moment later."""
    _, case = await to_thread.run_sync(current_case, console, case_id)
    login = request.state.user.name if request.state.user else None
    if not (login or wish.by):
        raise BadInputError("a change needs the name of whoever makes it", cure="Give `by`.")
    change = decide(case, wish.state, datetime.now(UTC), login, wish.by, wish.comment)
    await console.bus.publish(change, NETWORK_ORIGIN)
    return change
