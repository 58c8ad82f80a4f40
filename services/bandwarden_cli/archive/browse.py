"""Listing and showing records, and taking their original files out."""

from __future__ import annotations

import re
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import Annotated

import typer

from bandwarden.errors import BadInputError, suggest
from bandwarden.events.registry import EVENT_TYPES
from bandwarden.events.verdicts import PlanJudged
from bandwarden.files import OriginalFile, write_atomically
from bandwarden.sentences.showing import outcome_text
from bandwarden.units import format_frequency
from bandwarden_archive.store import listing, records
from bandwarden_archive.store.retention import REMOVAL_TYPE
from bandwarden_cli.archive.opening import RecordId, snapshot
from bandwarden_cli.options import DEFAULT_DATA_DIR, DataDir, JsonFlag
from bandwarden_cli.output import print_json, print_table, printable
from bandwarden_cli.verdict_output import print_grounds

_SHORT_ID = 12
Since = Annotated[
    str | None, typer.Option(metavar="TIME", help="From this time on, as 2026-03-01 or 2026-03-01T14:30.")
]
Until = Annotated[str | None, typer.Option(metavar="TIME", help="Before this time. Times with no zone are UTC.")]


def parse_time(text: str | None) -> datetime | None:
    try:
        return datetime.fromisoformat(text) if text else None
    except ValueError:
        raise BadInputError(f"'{text}' is not a time", cure="Write it as 2026-03-01 or 2026-03-01T14:30.") from None


def list_records(
    record_types: Annotated[list[str] | None, typer.Option("--type", help="Such as plan-judged. Repeatable.")] = None,
    since: Since = None,
    until: Until = None,
    place: str | None = None,
    equipment: str | None = None,
    channel: Annotated[int | None, typer.Option(min=0, max=1000)] = None,
    outcome: str | None = None,
    origin: str | None = None,
    topic: str | None = None,
    current: Annotated[bool, typer.Option("--current", help="Only current zones, cases and alerts.")] = False,
    limit: Annotated[int, typer.Option(min=1, max=listing.MAX_PAGE_RECORDS)] = 50,
    cursor: Annotated[str | None, typer.Option(help="Go on where an earlier list ended.")] = None,
    data: DataDir = DEFAULT_DATA_DIR,
    json: JsonFlag = False,
    search: Annotated[
        str | None, typer.Option(metavar="TEXT", help="A part of a name, a serial number or a place.")
    ] = None,
) -> None:
    """List records, newest first."""
    with snapshot(data) as connection:
        known = {*EVENT_TYPES, REMOVAL_TYPE, *listing.count_by_type(connection)}
        for unknown in sorted(set(record_types or ()) - known):
            raise BadInputError(f"there is no record type '{unknown}'", cure=suggest(unknown, known))
        filters = listing.Filters(
            type=tuple(set(record_types or ())), since=parse_time(since), until=parse_time(until), place=place,
            equipment=equipment, channel=channel, outcome=outcome, origin=origin, topic=topic, current=current,
            search=search,
        )  # fmt: skip
        page = listing.list_records(connection, filters, limit, cursor)
    if json:
        print_json(page)
    elif not page.records:
        print("No record matches.")
    else:
        _print_records(page.records)
        if page.next:
            print(f"\nThere are more: add --cursor={page.next}")


def show(record_id: RecordId, data: DataDir = DEFAULT_DATA_DIR, json: JsonFlag = False) -> None:
    """Show one record: its facts, files and links. With --json, also the event without its arrays and files."""
    with snapshot(data) as connection:
        record = records.detail(connection, records.find(connection, record_id))
        if json:
            print_json(dict(record) | {"event": None if record.removed else records.read_outline(connection, record)})
            return
        cited = records.with_ids(connection, record.cites)
        judged = records.read_as(connection, record, PlanJudged) if record.type == PlanJudged.TYPE else None
    hidden = {"files", "cites", "cited_by", "frequency_hz", "removed", "current_id", "assumes"}
    facts = record.model_dump(exclude=hidden)
    facts["outcome"] = outcome_text(record.outcome, record.assumes) or None
    facts["frequency"] = record.frequency_hz and format_frequency(record.frequency_hz)
    facts["replaced_by"] = record.current_id if record.current_id != record.id else None
    facts["bytes"] = "removed" if record.removed else None
    for name, value in facts.items():
        if value is not None:
            print(f"{name.replace('_', ' '):<15}{printable(str(value))}")
    if judged:
        print_grounds(judged.verdict)
    if record.files:
        print()
        print_table(("File", "Bytes", "SHA-256"), [(file.name, f"{file.size:,}", file.sha256) for file in record.files])
    for heading, linked in (("It rests on:", cited), ("These rest on it:", record.cited_by)):
        if linked:
            print(f"\n{heading}")
            _print_records(linked)


def extract(
    record_id: RecordId,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write into.")],
    data: DataDir = DEFAULT_DATA_DIR,
    json: JsonFlag = False,
) -> None:
    """Write the original files of a record, or of the measurements that it rests on, byte for byte."""
    with snapshot(data) as connection:
        originals = records.read_originals(connection, records.find(connection, record_id))
    if not originals:
        raise BadInputError(f"record {record_id} has no original files, nor do those that it rests on")
    written = [(file, _write_beside_others(file, out)) for file in originals]
    if json:
        print_json({"files": [{"name": f.name, "sha256": f.sha256, "path": str(path)} for f, path in written]})
    else:
        print_table(("Written", "SHA-256"), [(path, file.sha256) for file, path in written])


def _write_beside_others(file: OriginalFile, folder: Path) -> Path:
    """A name came over the bus, so it never leads out of the folder, and never replaces another file."""
    name = PureWindowsPath(file.name)
    parts = [re.sub(r'[\x00-\x1f<>:"|?*]', "_", part)[-60:] for part in name.parts[bool(name.anchor) :][-8:]]
    path = folder.joinpath(*[part for part in parts if part.strip(". ")] or [file.sha256])
    is_blocked = any(parent.is_file() for parent in path.parents) or not path.resolve().is_relative_to(folder.resolve())
    if is_blocked or (path.exists() and not (path.is_file() and path.read_bytes() == file.content)):
        path = folder / f"{file.sha256[:16]}-{path.name}"
    write_atomically(path, file.content)
    return path


def _print_records(listed: list[records.Record]) -> None:
    rows = [
        (r.id[:_SHORT_ID], f"{r.time:%Y-%m-%d %H:%M:%S}", r.type, r.origin, outcome_text(r.outcome, r.assumes), r.title)
        for r in listed
    ]
    print_table(("Id", "Time (UTC)", "Type", "Origin", "Outcome", "Title"), rows)
