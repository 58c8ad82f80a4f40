from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from bandwarden.errors import BadInputError
from bandwarden.files import read_original
from bandwarden.units import SECONDS_PER, scaled_parser
from bandwarden_acquisition.entries import EntryKind, kind_of
from bandwarden_cli import letter_flags
from bandwarden_cli.flag_values import flag_value
from bandwarden_cli.options import JsonFlag, Language, new_app
from bandwarden_cli.output import print_written
from bandwarden_cli.terminal import TERMINAL
from bandwarden_workflows.exporting.formats import Letterhead, plan_as, survey_as
from bandwarden_workflows.exporting.sources import Sources
from bandwarden_workflows.plans import judged_plan
from bandwarden_workflows.surveys import evaluated_survey

app = new_app()

_FORMATS: dict[EntryKind, tuple[str, ...]] = {
    "plan": ("pdf", "docx", "xlsx", "csv"),
    "survey": ("pdf", "interference-report", "xlsx", "csv", "geojson", "kml"),
    "file": ("sm1809",),
}


@app.command()
def export(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A plan, a survey or a file of sweeps.")],
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="Its extension chooses the format.")],
    format_name: Annotated[
        str | None, typer.Option("--format", help="pdf, docx, interference-report, xlsx, csv, geojson, kml or sm1809.")
    ] = None,
    language: Language = "en",
    lab: Annotated[str | None, typer.Option("--lab", metavar="NAME", help="The name at the head of a PDF.")] = None,
    logo: Annotated[Path | None, typer.Option("--logo", metavar="FILE", help="A PNG or JPEG for a PDF.")] = None,
    case: Annotated[str | None, typer.Option("--case", help="One of a survey's cases, by id or by zone.")] = None,
    site: Annotated[str | None, typer.Option("--site", metavar="NAME", help="Where sweeps were taken.")] = None,
    start: Annotated[str | None, typer.Option("--start", metavar="TIME", help="The first sweep's time (ISO).")] = None,
    interval: Annotated[str | None, typer.Option("--interval", help='From sweep to sweep, such as "2 s".')] = None,
    trace: Annotated[int | None, typer.Option("--trace", min=1, help="Only this trace of the file, from 1.")] = None,
    to: letter_flags.To = None,
    sender: letter_flags.Sender = None,
    reference: letter_flags.Reference = None,
    date: letter_flags.Date = None,
    reply_by: letter_flags.ReplyBy = None,
    action: letter_flags.Action = None,
    signer: letter_flags.Signer = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a plan's or a survey's results, or a file's sweeps, in another format. The exit status is 0 whatever
    the outcome."""
    letter = letter_flags.letter_of(
        to=to, sender=sender, reference=reference, date=date, reply_by=reply_by, action=action, signer=signer
    )
    sources = Sources(path)
    kind = kind_of(sources.entry)
    chosen = _format_for(kind, format_name, out)
    if chosen != "interference-report" and any(letter.model_dump().values()):
        raise BadInputError("only an interference report is a letter", cure="Add --format interference-report.")
    letterhead = Letterhead(language, lab, read_original(logo).content if logo else None)
    if kind == "plan":
        content = plan_as(chosen, judged_plan(sources.entry, sources.open_file), letterhead)
    elif kind == "survey":
        outcome = evaluated_survey(sources.entry, sources.open_file, operator=TERMINAL)
        content = survey_as(chosen, outcome, letterhead, case, TERMINAL, letter)
    else:
        content = _as_sm1809(sources, site, start, interval, trace)
    sources.write(out, content)
    print_written(out, len(content), as_json, format=chosen)


def _format_for(kind: EntryKind, given: str | None, out: Path) -> str:
    extension = out.suffix.lower().removeprefix(".")
    chosen = given.lower() if given else {"cef": "sm1809", "txt": "sm1809"}.get(extension, extension)
    if chosen not in _FORMATS[kind]:
        source = "a file of sweeps" if kind == "file" else f"a {kind}"
        cure = f"Give --format one of: {', '.join(_FORMATS[kind])}."
        raise BadInputError(f"{source} cannot be exported as '{chosen or out.name}'", cure=cure)
    return chosen


def _as_sm1809(sources: Sources, site: str | None, start: str | None, interval: str | None, trace: int | None) -> bytes:
    from bandwarden.exports.sm1809 import to_sm1809
    from bandwarden_workflows.exporting.sweep_files import sweeps_of

    try:
        start_time = datetime.fromisoformat(start) if start else None
    except ValueError:
        raise BadInputError(f"--start: {start!r} is not a time", cure="Write it like 2026-10-05T08:00:00.") from None
    parse_interval_s = scaled_parser(SECONDS_PER, "2 s", positive=True)
    interval_s = flag_value("--interval", interval, parse_interval_s) if interval else None
    try:
        return to_sm1809(sweeps_of(sources.entry, site, start_time, interval_s, trace))
    except BadInputError as error:
        raise error.located(sources.entry.name) from None
