"""Judging archived measurements again under a newer pack or release."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime

from sqlalchemy import Connection

from bandwarden import __version__
from bandwarden.errors import BadInputError
from bandwarden.events.codec import encode
from bandwarden.events.plans import MeasuredFile, PlanMeasured
from bandwarden.events.verdicts import PlanJudged
from bandwarden.files import OriginalFile, opener_of_files
from bandwarden.inputs.toml_input import parse_toml
from bandwarden.models import Model
from bandwarden.verdicts import Verdict
from bandwarden_archive.changes import Change, changes_between, reasons_for_changes
from bandwarden_archive.store import records
from bandwarden_archive.store.append import append
from bandwarden_archive.store.database import Database
from bandwarden_archive.store.entries import Entry, entry_of_event, make_entry
from bandwarden_archive.store.listing import Filters, every_record
from bandwarden_archive.store.records import OWN_ORIGIN, Record
from bandwarden_workflows.operator import UNATTENDED, Operator, stop_if_asked


class Rejudged(Model):
    old_id: str
    title: str
    new_id: str | None = None
    changes: list[Change] = []  # noqa: RUF012
    reasons: list[str] = []  # noqa: RUF012
    refused: str | None = None


def rejudge_archive(
    database: Database,
    ids: Sequence[str] = (),
    pack: OriginalFile | None = None,
    *,
    dry_run: bool = False,
    operator: Operator = UNATTENDED,
) -> list[Rejudged]:
    """Stores each new verdict beside the old. With no `ids`, it takes all that another pack or release gave."""
    with database.reading() as connection:
        chosen = [records.find(connection, each) for each in ids] if ids else _outdated(connection, pack)
    done = []
    for number, record in enumerate(chosen, 1):
        stop_if_asked(operator)
        operator.progress(f"{number} of {len(chosen)}: {record.title}", number - 1, len(chosen))
        done.append(_rejudge(database, record, pack, dry_run, is_asked_for=bool(ids or pack)))
    return done


def _outdated(connection: Connection, pack: OriginalFile | None) -> list[Record]:
    """The latest verdict on each set of measurements, where another pack or release gave it."""
    from bandwarden_emc.pack import built_in_ids, built_in_pack, read_pack

    packs = [read_pack(pack)] if pack else map(built_in_pack, built_in_ids())
    newest = {each.head.id: each.file.sha256 for each in packs}

    def is_outdated(verdict: Verdict) -> bool:
        regulation = verdict.regulation
        if pack is None and not regulation.built_in:
            return verdict.product_version != __version__
        judged_with = (regulation.sha256, verdict.product_version)
        return regulation.id in newest and judged_with != (newest[regulation.id], __version__)

    return [
        record
        for record in every_record(connection, Filters(type=(PlanJudged.TYPE,)))
        if not records.citing(connection, record.id, PlanJudged.TYPE)
        and is_outdated(records.read_as(connection, record, PlanJudged).verdict)
    ]


def _rejudge(
    database: Database, record: Record, pack: OriginalFile | None, dry_run: bool, is_asked_for: bool
) -> Rejudged:
    """A verdict that stands gets a successor only where the user named it or its pack."""
    try:
        with database.reading() as connection:
            old = records.read_as(connection, record, PlanJudged)
            measured = records.read_as(connection, records.find(connection, old.input_id), PlanMeasured)
        new, entries = _judged_again(record, measured, old.input_id, pack)
    except BadInputError as error:
        return Rejudged(old_id=record.id, title=record.title, refused=str(error))
    changes = changes_between(old.verdict, new.verdict)
    if new.verdict == old.verdict or not (changes or is_asked_for):
        return Rejudged(old_id=record.id, title=record.title, new_id=record.id)
    for entry in () if dry_run else entries:
        append(database, [entry])
    new_id, reasons = entries[-1].row["id"], reasons_for_changes(old.verdict, new.verdict)
    return Rejudged(old_id=record.id, title=record.title, new_id=new_id, changes=changes, reasons=reasons)


def _judged_again(
    record: Record, measured: PlanMeasured, input_id: str, pack: OriginalFile | None
) -> tuple[PlanJudged, list[Entry]]:
    from bandwarden_acquisition.plans import measure_plan
    from bandwarden_emc.judge import judge_plan

    if measured.product_version != __version__:
        # Another release may have misread a file, and `bundle verify` reads the originals too.
        originals = (file.original.model_copy(update={"name": name}) for name, file in measured.files.items())
        measured = measure_plan(measured.plan, opener_of_files(originals))
    now, entries = datetime.now(UTC), []
    if pack:
        measured = _under_pack(measured, pack)
        entries.append(entry_of_event(measured, OWN_ORIGIN, now))
        input_id = entries[0].row["id"]
    new = judge_plan(measured, input_id)
    facts = new.facts()
    facts = facts.model_copy(update={"title": f"{facts.title}, judged again", "cites": (*facts.cites, record.id)})
    return new, [*entries, make_entry(new.STREAM, new.TYPE, record.origin, now, encode(new), facts, new.originals())]


def _under_pack(measured: PlanMeasured, pack: OriginalFile) -> PlanMeasured:
    """A plan that names the new pack, so that the new verdict's bundle can be judged again like any other."""
    import tomli_w

    table = parse_toml(measured.plan)
    table.pop("limit", None)
    files = {name: file for name, file in measured.files.items() if name != table["regulation"]}
    files[pack.name] = MeasuredFile(original=pack)
    plan = OriginalFile.of(measured.plan.name, tomli_w.dumps(table | {"regulation": pack.name}).encode())
    return measured.model_copy(update={"plan": plan, "files": files})
