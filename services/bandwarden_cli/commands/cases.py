"""`bandwarden cases`: interference cases, read from the bus and changed over it."""

from __future__ import annotations

import asyncio
import getpass
import re
import sys
import time
from datetime import UTC, datetime
from typing import Annotated, Literal

import typer
from pydantic import ValidationError

from bandwarden.bus.client import NETWORK_ORIGIN, Bus
from bandwarden.cases import CASE_ID_PATTERN, WORKING_STATES, Case
from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.cases import CaseChangeRequested
from bandwarden_cli import letter_flags
from bandwarden_cli.bus_access import authenticated_login, on_the_bus
from bandwarden_cli.case_output import print_case, print_cases
from bandwarden_cli.options import JsonFlag, Language, NatsUrl, ReportPath, new_app
from bandwarden_cli.output import print_json, printable
from bandwarden_interference.cases.case_keeper import read_cases
from bandwarden_interference.cases.decisions import decide
from bandwarden_workflows.exporting.formats import write_pdf

app = new_app("List and show interference cases, change their state, and write their reports.")

CaseId = Annotated[str, typer.Argument(metavar="CASE", help="Its id, as `list` shows it.")]


@app.command("list")
def list_cases(
    state: Annotated[Literal["open", "reported", "resolved", "merged", "withdrawn"] | None, typer.Option()] = None,
    nats: NatsUrl = None,
    as_json: JsonFlag = False,
) -> None:
    """List the open, reported and resolved cases, or those in one state."""
    states = (state,) if state else WORKING_STATES
    cases = [case for case in on_the_bus(nats, None, read_cases) if case.state in states]
    if as_json:
        print_json({"cases": cases})
    else:
        print_cases(cases)


@app.command("show")
def show_case(
    case_id: CaseId,
    report: ReportPath = None,
    language: Language = "en",
    to: letter_flags.To = None,
    sender: letter_flags.Sender = None,
    reference: letter_flags.Reference = None,
    date: letter_flags.Date = None,
    reply_by: letter_flags.ReplyBy = None,
    action: letter_flags.Action = None,
    signer: letter_flags.Signer = None,
    nats: NatsUrl = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the seven mandatory items, the findings, the position, the candidates and the history."""
    letter = letter_flags.letter_of(
        to=to, sender=sender, reference=reference, date=date, reply_by=reply_by, action=action, signer=signer
    )
    case = on_the_bus(nats, None, lambda bus: _existing(bus, case_id))
    if report:
        from bandwarden.documents.interference_report import render_interference_report
        from bandwarden_coverage.case_grounds import read_grounds

        grounds = on_the_bus(nats, None, lambda bus: read_grounds(bus, case))
        write_pdf(report, render_interference_report(case, language, letter=letter, grounds=grounds))
    if as_json:
        print_json(case)
    else:
        print_case(case)


@app.command("set")
def set_state(
    case_id: CaseId,
    state: Annotated[Literal["open", "reported", "resolved"], typer.Argument(metavar="open|reported|resolved")],
    by: Annotated[str | None, typer.Option(help="Who decides. A secured server's login goes before it.")] = None,
    comment: Annotated[str | None, typer.Option(help="Kept in the case's history.")] = None,
    timeout: Annotated[float, typer.Option(min=0, help="Seconds to wait for the service.")] = 30.0,
    nats: NatsUrl = None,
    as_json: JsonFlag = False,
) -> None:
    """Change a case's state. Who did so, and when, is recorded."""

    async def change(bus: Bus) -> Case:
        case = await _existing(bus, case_id)
        login = await authenticated_login(bus)
        name = printable(by).strip() if by is not None else login or _login()
        try:
            request = decide(case, state, datetime.now(UTC), login, name, comment)
        except ValidationError as error:
            raise BadInputError(f"--{error.errors()[0]['loc'][0]}: {error.errors()[0]['msg']}") from None
        if request.stated_by:
            print(f"bandwarden: the change is recorded under the login {printable(request.by)}", file=sys.stderr)
        if request.dated_ahead:
            dated = f"{request.dated_ahead[-1].astimezone(UTC):%Y-%m-%d %H:%M} UTC"
            print(f"bandwarden: a measurement of this case is dated {dated}. Check its clock or log.", file=sys.stderr)
        await bus.publish(request, NETWORK_ORIGIN)
        return await _once_applied(bus, request, timeout)

    case = on_the_bus(nats, None, change)
    if state == "reported" and case.draft:
        print(f"bandwarden: the report is a draft, which lacks: {', '.join(case.missing)}", file=sys.stderr)
    if as_json:
        print_json(case)
    else:
        print(f"Case {case.id} is {case.state}.")


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise BadInputError("this account has no login name", cure="Give --by.") from None


async def _existing(bus: Bus, case_id: str) -> Case:
    found = await read_cases(bus, case_id) if re.fullmatch(CASE_ID_PATTERN, case_id) else []
    if not found:
        raise BadInputError(f"there is no case {case_id!r:.60}", cure="See `bandwarden cases list`.")
    return found[0]


async def _once_applied(bus: Bus, request: CaseChangeRequested, timeout_s: float) -> Case:
    deadline = time.monotonic() + timeout_s
    while True:
        case = await _existing(bus, request.case_id)
        case = await _existing(bus, case.merged_into) if case.merged_into else case
        # A service of the last release keeps only these.
        if any((each.state, each.time, each.by) == (request.state, request.time, request.by) for each in case.history):
            return case
        if time.monotonic() > deadline:
            raise UnavailableError(
                f"the interference service did not answer within {timeout_s:g} s. "
                "The server has stored the change, and it is applied as soon as the service runs."
            )
        await asyncio.sleep(0.05)
