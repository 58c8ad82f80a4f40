"""Documents, exports and bundles from the archive."""

from __future__ import annotations

import hashlib
import re
from pathlib import Path
from typing import Annotated

import typer
from sqlalchemy import Connection

from bandwarden.cases import CASE_ID_PATTERN
from bandwarden.errors import BadInputError
from bandwarden.events.cases import CaseRevised
from bandwarden.files import write_atomically
from bandwarden.settings import load_settings
from bandwarden_archive import products
from bandwarden_archive.proofs import ExportedHead
from bandwarden_archive.settings import ArchiveSettings
from bandwarden_archive.store.listing import Filters, list_records
from bandwarden_archive.store.records import Record, find
from bandwarden_cli import letter_flags
from bandwarden_cli.archive.browse import Since, Until, parse_time
from bandwarden_cli.archive.opening import RecordId, snapshot
from bandwarden_cli.bundle_output import print_seal
from bandwarden_cli.options import DEFAULT_DATA_DIR, DataDir, JsonFlag, Language
from bandwarden_cli.output import print_json, printable

OutFile = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Default: a name of its own, here.")]


def report(
    record_id: RecordId,
    out: OutFile = None,
    language: Language = "en",
    to: letter_flags.To = None,
    sender: letter_flags.Sender = None,
    reference: letter_flags.Reference = None,
    date: letter_flags.Date = None,
    reply_by: letter_flags.ReplyBy = None,
    action: letter_flags.Action = None,
    signer: letter_flags.Signer = None,
    data: DataDir = DEFAULT_DATA_DIR,
    json: JsonFlag = False,
) -> None:
    """Write the PDF of a verdict, a survey, a zone or a case. With --out FILE.docx, a verdict's is a Word file."""
    file_format: products.ReportFormat = "docx" if out and out.suffix.lower() == ".docx" else "pdf"
    letter = letter_flags.letter_of(
        to=to, sender=sender, reference=reference, date=date, reply_by=reply_by, action=action, signer=signer
    )
    lab = products.Letterhead.of(load_settings(ArchiveSettings))
    with snapshot(data) as connection:
        record = find(connection, record_id)
        write_product(
            products.report(connection, record, language, lab, letter=letter, file_format=file_format), out, json
        )


def export(
    record_id: RecordId,
    out: OutFile = None,
    file_format: Annotated[products.Format | None, typer.Option("--format", help="Default: as --out ends.")] = None,
    data: DataDir = DEFAULT_DATA_DIR,
    json: JsonFlag = False,
) -> None:
    """Export a verdict, a survey, a zone or a case."""
    chosen = file_format or (out and out.suffix[1:].lower())
    if not chosen:
        raise BadInputError("no format is given", cure="Give --format, or an --out that ends in it.")
    with snapshot(data) as connection:
        write_product(products.export(connection, find(connection, record_id), chosen), out, json)


def export_sweeps(
    origin: str,
    site: Annotated[str | None, typer.Option(help="Its name, if the source has swept at several.")] = None,
    since: Since = None,
    until: Until = None,
    out: OutFile = None,
    data: DataDir = DEFAULT_DATA_DIR,
    json: JsonFlag = False,
) -> None:
    """Export a fixed station's sweeps in the exchange format of ITU-R SM.1809."""
    with snapshot(data) as connection:
        write_product(products.export_sweeps(connection, origin, site, parse_time(since), parse_time(until)), out, json)


def bundle(
    record_id: Annotated[str, typer.Argument(metavar="ID", help="A record's id, enough of its start, or a case's id.")],
    out: OutFile = None,
    head: Annotated[Path | None, typer.Option(metavar="FILE", help="Prove it under this earlier head.")] = None,
    data: DataDir = DEFAULT_DATA_DIR,
    json: JsonFlag = False,
) -> None:
    """Write the evidence bundle of a verdict, a survey or a case, which another party can verify offline."""
    from bandwarden_workflows.bundles.archived import archived_bundle

    settings, earlier = load_settings(ArchiveSettings, data_dir=data), ExportedHead.read(head) if head else None
    with snapshot(data) as connection:
        record = _record_or_case(connection, record_id)
        made = archived_bundle(connection, record, settings, earlier)
    seal = {"fingerprint": made.fingerprint, "signer": made.signer, "record": record.id}
    write_product(products.Product(made.file_name, made.content), out, json, **seal)
    if not json:
        print_seal(made.fingerprint, made.signer)


def _record_or_case(connection: Connection, name: str) -> Record:
    if not re.fullmatch(CASE_ID_PATTERN, name):
        return find(connection, name)
    current = list_records(connection, Filters(type=(CaseRevised.TYPE,), topic=name, current=True)).records
    if not current:
        raise BadInputError(f"the archive has no case {name}", cure="Take the id from `bandwarden cases list`.")
    return current[0]


def write_product(product: products.Product, out: Path | None, json: bool, **more: str | None) -> None:
    path = out or Path(product.file_name)
    write_atomically(path, product.content)
    if json:
        print_json({"path": str(path), "sha256": hashlib.sha256(product.content).hexdigest(), **more})
    else:
        print(f"Wrote {printable(str(path))}")
