from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bandwarden.events.verdicts import PlanJudged
from bandwarden.files import write_atomically
from bandwarden_cli.bundle_output import print_seal
from bandwarden_cli.options import DEFAULT_DATA_DIR, DataDir, JsonFlag, Language, ReportPath, new_app
from bandwarden_cli.output import EXIT_FAIL, EXIT_INCONCLUSIVE, print_json, print_written, printable
from bandwarden_cli.survey_output import print_survey
from bandwarden_cli.terminal import TERMINAL
from bandwarden_cli.verdict_output import exit_with_verdict
from bandwarden_workflows.bundles.making import make_bundle
from bandwarden_workflows.bundles.verifying import Verification, judge_bundle, verify_bundle
from bandwarden_workflows.exporting.formats import Letterhead, plan_as, report_format, survey_as, write_pdf

app = new_app("Make, verify and judge again an evidence bundle, with no server.")

BundlePath = Annotated[Path, typer.Argument(metavar="BUNDLE.zip")]
_MOST_LINES = 30
_OF_OTHER_RELEASE = (
    "Intact, from {order} release: {{files}} files match their hashes, but this release judges them differently.\n"
    "Only Bandwarden {{release}} can confirm the recorded result. `bandwarden bundle judge` gives this release's."
)
_FINDINGS = {
    "verified": (0, "Verified: {files} files match their hashes, and judging them again gives the recorded result."),
    "damaged": (EXIT_FAIL, "Not verified: the bundle is damaged or was changed."),
    "unsigned": (EXIT_FAIL, "Not verified: you gave a key, and the bundle is unsigned."),
    "other-key": (EXIT_FAIL, "Not verified: the key that you gave did not sign it."),
    "different": (EXIT_FAIL, "Not verified: the hashes match, but the originals do not give the recorded result."),
    "earlier-release": (EXIT_INCONCLUSIVE, _OF_OTHER_RELEASE.format(order="an earlier")),
    "later-release": (EXIT_INCONCLUSIVE, _OF_OTHER_RELEASE.format(order="a later")),
}
_SIGNATURES = {
    "valid": "Signed by the key that you gave: {signer}",
    "unchecked": "Signed by the key {signer}\nAnyone can make a key. To check that it is the sender's, give --key.",
    "other-key": "Signed by another key: {signer}",
    "unsigned": "This bundle is unsigned: it does not show who made it.",
    "broken": "Its signature does not vouch for it.",
}


@app.command()
def make(
    path: Annotated[Path, typer.Argument(metavar="FILE.toml", help="A plan or a survey.")],
    out: Annotated[Path, typer.Option("--out", metavar="BUNDLE.zip")],
    data: DataDir = DEFAULT_DATA_DIR,
    as_json: JsonFlag = False,
) -> None:
    """Pack a plan or a survey with its originals, its pack, its result and their hashes, and sign it."""
    made = make_bundle(path, out, data=data, operator=TERMINAL)
    print_written(out, made.size_bytes, as_json, fingerprint=made.fingerprint, signer=made.signer)
    if not as_json:
        print_seal(made.fingerprint, made.signer)


@app.command()
def verify(
    path: BundlePath,
    fingerprint: Annotated[str | None, typer.Option("--fingerprint", help="The one that the sender gave.")] = None,
    key: Annotated[Path | None, typer.Option("--key", metavar="FILE.pub", help="The sender's public key.")] = None,
    head: Annotated[Path | None, typer.Option("--head", metavar="FILE", help="A head that it must be under.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Check every hash and the signature, judge the originals again and compare.

    The exit status is 1 for damage, a wrong key or a difference, and 3 if another release judged it differently.
    """
    found = verify_bundle(path, fingerprint, key=key, head=head, operator=TERMINAL)
    exit_status, headline = _FINDINGS[found.status]
    if as_json:
        summary = {"verified": found.status == "verified", "status": found.status, "intact": not found.damage}
        print_json(summary | vars(found))
    else:
        print(headline.format(files=found.files, release=found.judged_by))
        lines = _listed([*found.notes, *found.damage, *found.differences])
        print("\n".join([*lines, *_provenance(found), f"Fingerprint: {found.fingerprint}"]))
    raise typer.Exit(exit_status)


@app.command()
def judge(path: BundlePath, report: ReportPath = None, language: Language = "en", as_json: JsonFlag = False) -> None:
    """Judge the bundle's originals again. The output and exit status are those of `check` or `survey`."""
    again = judge_bundle(path, operator=TERMINAL)
    if again.differences:
        lines = ["This differs from the result that the bundle records:", *_listed([*again.notes, *again.differences])]
        typer.echo("\n".join(lines), err=True)
    outcome, letterhead = again.outcome, Letterhead(language)
    if isinstance(outcome, PlanJudged):
        if report:
            write_atomically(report, plan_as(report_format(report), outcome, letterhead))
        exit_with_verdict(outcome.verdict, as_json)
    if report:
        write_pdf(report, survey_as("pdf", outcome, letterhead, operator=TERMINAL))
    print_survey(outcome, as_json)


def _provenance(found: Verification) -> list[str]:
    lines = [_SIGNATURES[found.signature].format(signer=found.signer)]
    if record := found.record:
        source = f"archived {record.archived_at:%Y-%m-%d %H:%M} UTC, measured by {', '.join(record.sources)}"
        lines.append(printable(f"Record {record.id}, number {record.seq:,} of the chain, {source}."))
        lines.append(f"Its {record.records:,} records are in the chain under the head of {record.head.seq:,} records.")
    return lines


def _listed(lines: list[str]) -> list[str]:
    more = [f"and {len(lines) - _MOST_LINES:,} more"] if len(lines) > _MOST_LINES else []
    return [f"  - {printable(line)}" for line in (*lines[:_MOST_LINES], *more)]
