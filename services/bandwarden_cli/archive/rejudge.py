"""`bandwarden archive rejudge`: the verdicts that a newer pack or release changes."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bandwarden.files import read_original
from bandwarden_cli.archive.opening import opened
from bandwarden_cli.options import DEFAULT_DATA_DIR, DataDir, JsonFlag
from bandwarden_cli.output import EXIT_BAD_INPUT, print_json, print_table, printable
from bandwarden_cli.terminal import TERMINAL
from bandwarden_workflows.archived_verdicts import Rejudged, rejudge_archive


def rejudge(
    ids: Annotated[
        list[str] | None, typer.Argument(metavar="[ID]...", help="Default: all under another version.")
    ] = None,
    pack_path: Annotated[
        Path | None, typer.Option("--pack", metavar="FILE.toml", help="Default: this release's own packs.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the changes and store nothing.")] = False,
    data: DataDir = DEFAULT_DATA_DIR,
    json: JsonFlag = False,
) -> None:
    """Judge archived measurements again. List the verdicts that change, and store each new one beside the old."""
    pack = read_original(pack_path, f"{pack_path.stem}.toml") if pack_path else None
    is_asked_for = bool(ids or pack)
    with opened(data) as database:
        done = rejudge_archive(database, ids or (), pack, dry_run=dry_run, operator=TERMINAL)
    listed = [each for each in done if is_asked_for or each.changes or each.refused]
    if json:
        unchanged = [each.old_id for each in done if not (each.changes or each.refused)]
        print_json({"rejudged": listed, "unchanged": unchanged, "stored": not dry_run})
    else:
        _print(listed, dry_run)
        _print_counts(done, dry_run)
    if any(each.refused for each in done):
        raise typer.Exit(EXIT_BAD_INPUT)


def _print(listed: list[Rejudged], dry_run: bool) -> None:
    for each in listed:
        heading = f"{each.old_id[:12]}  {printable(each.title)}"
        if each.refused:
            print(f"{heading}\n  Not judged: {printable(each.refused)}")
            continue
        print(heading if dry_run or each.new_id == each.old_id else f"{heading}  ->  {each.new_id!s:.12}")
        rows = [(change.subject, change.field, change.before, change.after) for change in each.changes]
        print_table(("Of", "What", "Before", "After"), rows, "  ") if rows else print("  No result changed.")
        for reason in each.reasons:
            print(f"  {printable(reason)}")


def _print_counts(done: list[Rejudged], dry_run: bool) -> None:
    changed, refused = sum(bool(each.changes) for each in done), sum(bool(each.refused) for each in done)
    outcomes = sum(any(change.field == "outcome" for change in each.changes) for each in done)
    print(
        f"{len(done) - refused} judged again, {changed} changed"
        + (f", {outcomes} of them in an outcome." if changed else ".")
        + (f" {refused} not judged." if refused else "")
        + (" Nothing was stored." if dry_run else "")
    )
