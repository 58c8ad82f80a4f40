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
from bandwarden_cli.offline.rejudging import judge_again
from bandwarden_cli.offline.writing import Sources, print_written
from bandwarden_cli.options import JsonFlag, Language, ReportPath, new_app
from bandwarden_cli.output import EXIT_FAIL, print_json, printable
from bandwarden_cli.survey_output import print_survey
from bandwarden_cli.verdict_output import exit_with_verdict

app = new_app("Make, verify and judge again an evidence bundle, with no server.")

BundlePath = Annotated[Path, typer.Argument(metavar="BUNDLE.zip")]
_MOST_LINES = 30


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
    """Check every hash, judge the originals again and compare. The exit status is 1 for damage or a difference."""
    bundle = _open(path)
    damage = list(bundle.damage)
    if fingerprint is not None and fingerprint.strip().lower() != bundle.fingerprint:
        damage.append("its fingerprint is not the one given")
    again = None if damage else judge_again(bundle, path.name)
    differences, notes = (again.differences, again.notes) if again else ([], [])
    verified, files = not damage and not differences, len(bundle.manifest.members)
    if as_json:
        about = {"kind": bundle.manifest.kind, "fingerprint": bundle.fingerprint, "files": files}
        print_json({"verified": verified, **about, "damage": damage, "differences": differences, "notes": notes})
    else:
        if damage:
            print("Not verified: the bundle is damaged or was changed.")
        elif differences:
            print("Not verified: the hashes match, but the originals do not give the recorded result.")
        else:
            print(f"Verified: {files} files match their hashes, and judging them again gives the recorded result.")
        print("\n".join([*_listed([*notes, *damage, *differences]), f"Fingerprint: {bundle.fingerprint}"]))
    raise typer.Exit(0 if verified else EXIT_FAIL)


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
