"""Verifying, backing up, restoring and pruning the archive."""

from __future__ import annotations

import sys
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from bandwarden.errors import BadInputError
from bandwarden.exports.signing import read_public_key
from bandwarden.files import write_atomically
from bandwarden.settings import RuntimeSettings, load_settings
from bandwarden_archive.proofs import ExportedHead
from bandwarden_archive.store import backup as backups
from bandwarden_archive.store import verify as verifying
from bandwarden_archive.store.link_tree import export_head
from bandwarden_archive.store.retention import remove_old_sweeps
from bandwarden_cli.archive.opening import opened, snapshot
from bandwarden_cli.options import DEFAULT_DATA_DIR, DataDir, JsonFlag, NatsUrl
from bandwarden_cli.output import EXIT_FAIL, print_json, printable

BackupFile = Annotated[Path, typer.Argument(metavar="FILE")]
_PROGRESS_INTERVAL_S = 3.0


def verify(
    head_file: Annotated[Path | None, typer.Option("--head", metavar="FILE", help="From `archive head`.")] = None,
    key: Annotated[Path | None, typer.Option(metavar="FILE.pub", help="It must have signed that head.")] = None,
    data: DataDir = DEFAULT_DATA_DIR,
    json: JsonFlag = False,
) -> None:
    """Check every record against its hashes. Exits 1 on damage."""
    if key and not head_file:
        raise BadInputError("--key checks who signed a head", cure="Give --head too.")
    exported = ExportedHead.read(head_file) if head_file else None
    fault = exported and exported.signature_fault(read_public_key(key) if key else None)
    if fault:
        if json:
            print_json({"intact": False, "problems": [fault]})
        else:
            print(f"Not verified: {fault}.")
        raise typer.Exit(EXIT_FAIL)
    with opened(data) as database:
        _conclude(verifying.verify(database, exported, _progress()), database.name, json)


def head(
    out: Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Also write it to this file.")] = None,
    data: DataDir = DEFAULT_DATA_DIR,
    json: JsonFlag = False,
) -> None:
    """Export the head of the chain, signed if there is a key, to keep where the archive's keepers cannot change it."""
    with snapshot(data) as connection:
        end = export_head(connection, load_settings(RuntimeSettings, data_dir=data))
    text = end.model_dump_json(exclude_none=True)
    if out:
        write_atomically(out, text.encode() + b"\n")
    if json:
        print_json(end.model_dump(exclude_none=True))
    else:
        print(printable(text))


def backup(file: BackupFile, data: DataDir = DEFAULT_DATA_DIR, json: JsonFlag = False) -> None:
    """Copy the archive, while it runs, into one new file, and verify the copy."""
    with opened(data) as database:
        _conclude(backups.back_up(database, file, _progress()), f"The backup {file}", json)


def restore(file: BackupFile, data: DataDir = DEFAULT_DATA_DIR, json: JsonFlag = False) -> None:
    """Verify a backup, and copy it into an archive that has no records."""
    with opened(data, create=True) as database:
        verification = backups.restore(file, database, _progress())
    _conclude(verification, f"The restored {database.name}" if verification.intact else f"The backup {file}", json)


def replay(nats: NatsUrl = None, json: JsonFlag = False) -> None:
    """After a restore, have the bus deliver all that it still holds to the archive again."""
    from bandwarden_archive import service
    from bandwarden_cli.bus_access import on_the_bus

    on_the_bus(nats, None, service.replay)
    if json:
        print_json({"replaying": True})
    else:
        print("The archive service now reads every stream from its start. What it already holds stays as it is.")


def prune(
    days: Annotated[float, typer.Option("--days", help="Keep sweeps that arrived within this many days.")],
    data: DataDir = DEFAULT_DATA_DIR,
    json: JsonFlag = False,
) -> None:
    """Remove the bytes of old monitoring sweeps that no record cites."""
    if not 0 <= days <= 36_500:
        raise BadInputError("--days must lie between 0 and 36,500")
    removed, report = 0, _Throttled()
    with opened(data) as database:
        for count in remove_old_sweeps(database, datetime.now(UTC) - timedelta(days=days)):
            removed += count
            report(f"{removed:,} sweeps removed")
    if json:
        print_json({"removed_sweeps": removed})
    else:
        print(f"Removed {removed:,} sweeps. Their facts and hashes stay in the chain.")


class _Throttled:
    """Prints progress on standard error, but only for work that takes a while."""

    def __init__(self) -> None:
        self._last_s = time.monotonic()

    def __call__(self, text: str) -> None:
        if time.monotonic() - self._last_s > _PROGRESS_INTERVAL_S:
            self._last_s = time.monotonic()
            print(text, file=sys.stderr)


def _progress() -> verifying.Progress:
    report = _Throttled()
    return lambda done, total: report(f"{done:,} of {total:,} records")


def _conclude(verification: verifying.Verification, subject: str, json: bool) -> None:
    if json:
        print_json(verification)
    elif verification.head:
        print(f"{printable(subject)} is intact: {verification.records:,} records, head {verification.head.link}.")
        if verification.removed_sweeps:
            print(f"Retention has removed {verification.removed_sweeps:,} sweeps.")
        if verification.cited_after_removal:
            print(f"{verification.cited_after_removal:,} of them were first cited after their removal.")
    else:
        print(f"{printable(subject)} is DAMAGED:")
        print("\n".join(f"  {printable(problem)}" for problem in verification.problems))
    if not verification.intact:
        raise typer.Exit(EXIT_FAIL)
