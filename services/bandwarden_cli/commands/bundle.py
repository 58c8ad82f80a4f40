from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bandwarden.errors import BadInputError
from bandwarden.events.verdicts import PlanJudged
from bandwarden.exports.bundle import Bundle, make_bundle, open_bundle
from bandwarden.files import read_original, write_atomically
from bandwarden_acquisition.entries import kind_of
from bandwarden_cli.offline.evaluation import evaluated_survey, judged_plan
from bandwarden_cli.offline.formats import Letterhead, plan_as, survey_as
from bandwarden_cli.offline.rejudging import judge_again, judging_release, release_order
from bandwarden_cli.offline.writing import Sources, print_written
from bandwarden_cli.options import JsonFlag, Language, ReportPath, new_app
from bandwarden_cli.output import EXIT_FAIL, EXIT_INCONCLUSIVE, print_json, printable
from bandwarden_cli.survey_output import print_survey
from bandwarden_cli.verdict_output import exit_with_verdict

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
    "different": (EXIT_FAIL, "Not verified: the hashes match, but the originals do not give the recorded result."),
    "earlier-release": (EXIT_INCONCLUSIVE, _OF_OTHER_RELEASE.format(order="an earlier")),
    "later-release": (EXIT_INCONCLUSIVE, _OF_OTHER_RELEASE.format(order="a later")),
}


@app.command()
def make(
    path: Annotated[Path, typer.Argument(metavar="FILE.toml", help="A plan or a survey.")],
    out: Annotated[Path, typer.Option("--out", metavar="BUNDLE.zip")],
    as_json: JsonFlag = False,
) -> None:
    """Pack a plan or a survey with its originals, its pack, its result and their hashes."""
    sources = Sources(path)
    entry, kind = sources.entry, kind_of(sources.entry)
    if kind == "plan":
        judged = judged_plan(entry, sources.open_file)
        content = make_bundle(kind, entry, sources.opened.values(), judged.verdict, judged.pack)
    elif kind == "survey":
        outcome = evaluated_survey(entry, sources.open_file)
        content = make_bundle(kind, entry, sources.opened.values(), outcome.result, findings=outcome.findings)
    else:
        raise BadInputError("is not a plan or a survey", file=entry.name, cure="Give the TOML file that names it.")
    fingerprint = open_bundle(content, out.name).fingerprint
    sources.write(out, content)
    print_written(out, content, as_json, fingerprint=fingerprint)
    if not as_json:
        print(f"Fingerprint: {fingerprint}\nSend the fingerprint by another way than the bundle.")


@app.command()
def verify(
    path: BundlePath,
    fingerprint: Annotated[str | None, typer.Option("--fingerprint", help="The one that the sender gave.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Check every hash, judge the originals again and compare.

    The exit status is 1 for damage or a difference, and 3 for an intact bundle that another release judged differently.
    """
    bundle = _open(path)
    damage = list(bundle.damage)
    if fingerprint is not None and fingerprint.strip().lower() != bundle.fingerprint:
        damage.append("its fingerprint is not the one given")
    release = None if damage else judging_release(bundle, path.name)
    order = release_order(release) if release else None
    differences, notes = ([], []) if damage else _compared(bundle, path.name, is_of_other_release=order is not None)
    if damage or not differences:
        status = "damaged" if damage else "verified"
    else:
        status = f"{order}-release" if order else "different"
    (exit_status, headline), files = _FINDINGS[status], len(bundle.manifest.members)
    if as_json:
        found = {"verified": status == "verified", "status": status, "intact": not damage, "judged_by": release}
        about = {"kind": bundle.manifest.kind, "fingerprint": bundle.fingerprint, "files": files}
        print_json({**found, **about, "damage": damage, "differences": differences, "notes": notes})
    else:
        print(headline.format(files=files, release=release))
        print("\n".join([*_listed([*notes, *damage, *differences]), f"Fingerprint: {bundle.fingerprint}"]))
    raise typer.Exit(exit_status)


def _compared(bundle: Bundle, name: str, is_of_other_release: bool) -> tuple[list[str], list[str]]:
    """The differences and the notes. That this release refuses what another took is no fault of the bundle."""
    try:
        again = judge_again(bundle, name)
    except BadInputError as error:
        if not is_of_other_release:
            raise
        return [f"this release refuses it: {error}"], []
    return again.differences, again.notes


@app.command()
def judge(path: BundlePath, report: ReportPath = None, language: Language = "en", as_json: JsonFlag = False) -> None:
    """Judge the bundle's originals again. The output and exit status are those of `check` or `survey`."""
    bundle = _open(path)
    if bundle.damage:
        raise BadInputError(f"is damaged: {bundle.damage[0]}", file=path.name, cure="Ask for the bundle again.")
    again = judge_again(bundle, path.name)
    if again.differences:
        lines = ["This differs from the result that the bundle records:", *_listed([*again.notes, *again.differences])]
        typer.echo("\n".join(lines), err=True)
    outcome, letterhead = again.outcome, Letterhead(language)
    if isinstance(outcome, PlanJudged):
        if report:
            write_atomically(report, plan_as("pdf", outcome, letterhead))
        exit_with_verdict(outcome.verdict, as_json)
    if report:
        write_atomically(report, survey_as("pdf", outcome, letterhead))
    print_survey(outcome, as_json)


def _open(path: Path) -> Bundle:
    return open_bundle(read_original(path).content, path.name)


def _listed(lines: list[str]) -> list[str]:
    more = [f"and {len(lines) - _MOST_LINES:,} more"] if len(lines) > _MOST_LINES else []
    return [f"  - {printable(line)}" for line in (*lines[:_MOST_LINES], *more)]
