from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bandwarden.errors import BadInputError
from bandwarden.files import opener_in_folder, read_original, write_atomically
from bandwarden.survey_plan import is_survey
from bandwarden_cli.options import JsonFlag, Language, ReportPath, new_app
from bandwarden_cli.survey_output import print_survey
from bandwarden_cli.surveys import events_with_progress, outcome_of
from bandwarden_coverage.results import evaluate_survey

app = new_app()


@app.command()
def survey(
    path: Annotated[Path, typer.Argument(metavar="SURVEY.toml")],
    places: Annotated[bool, typer.Option("--places", help="List every place.")] = False,
    report: ReportPath = None,
    language: Language = "en",
    as_json: JsonFlag = False,
) -> None:
    """Evaluate a field-strength survey with no server. The exit status is 0 whatever the coverage."""
    file, open_file = read_original(path), opener_in_folder(path.parent)
    if not is_survey(file):
        raise BadInputError("has no [survey] table", file=file.name, cure="For a test plan, use `bandwarden check`.")
    result = evaluate_survey(events_with_progress(file, open_file), with_spectra=report is not None)
    outcome = outcome_of(result, file, open_file)
    if report is not None:
        write_atomically(report, outcome.protocol(language))
    print_survey(outcome, as_json, every_place=places)
