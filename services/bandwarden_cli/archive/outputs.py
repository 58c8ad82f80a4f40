"""Documents, exports and bundles from the archive."""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Annotated

import typer

from bandwarden.errors import BadInputError
from bandwarden.files import write_atomically
from bandwarden.settings import load_settings
from bandwarden_archive import products
from bandwarden_archive.settings import ArchiveSettings
from bandwarden_archive.store.records import find
from bandwarden_cli.archive.browse import Since, Until, parse_time
from bandwarden_cli.archive.opening import RecordId, snapshot
from bandwarden_cli.options import DEFAULT_DATA_DIR, DataDir, JsonFlag, Language
from bandwarden_cli.output import print_json, printable

OutFile = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Default: a name of its own, here.")]


def report(
    record_id: RecordId,
    out: OutFile = None,
    language: Language = "en",
    data: DataDir = DEFAULT_DATA_DIR,
    json: JsonFlag = False,
) -> None:
    """Write the PDF of a verdict, a survey, a zone or a case."""
    lab = products.Letterhead.of(load_settings(ArchiveSettings))
    with snapshot(data) as connection:
        _write(products.report(connection, find(connection, record_id), language, lab), out, json)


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
        _write(products.export(connection, find(connection, record_id), chosen), out, json)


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
        _write(products.export_sweeps(connection, origin, site, parse_time(since), parse_time(until)), out, json)


def bundle(record_id: RecordId, out: OutFile = None, data: DataDir = DEFAULT_DATA_DIR, json: JsonFlag = False) -> None:
    """Write the evidence bundle of a verdict or a survey, which another party can verify and judge again."""
    with snapshot(data) as connection:
        _write(products.bundle(connection, find(connection, record_id)), out, json)


def _write(product: products.Product, out: Path | None, json: bool) -> None:
    path = out or Path(product.file_name)
    write_atomically(path, product.content)
    if json:
        print_json({"path": str(path), "sha256": hashlib.sha256(product.content).hexdigest()})
    else:
        print(f"Wrote {printable(str(path))}")
