from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bandwarden.terrain.ground import open_terrain
from bandwarden_cli.options import JsonFlag, Language, MissingIsSea, ReportPath, TerrainDir, new_app
from bandwarden_cli.survey_output import print_survey
from bandwarden_cli.terminal import TERMINAL
from bandwarden_workflows import surveys
from bandwarden_workflows.exporting.formats import write_pdf

app = new_app()


@app.command()
def survey(
    path: Annotated[Path, typer.Argument(metavar="SURVEY.toml")],
    places: Annotated[bool, typer.Option("--places", help="List every place.")] = False,
    report: ReportPath = None,
    language: Language = "en",
    as_json: JsonFlag = False,
    terrain: TerrainDir = None,
    missing_is_sea: MissingIsSea = False,
) -> None:
    """Evaluate a field-strength survey with no server. The exit status is 0 whatever the coverage."""
    ground = open_terrain(terrain, missing_is_sea=missing_is_sea) if terrain else None
    outcome = surveys.survey(path, with_spectra=report is not None, operator=TERMINAL, terrain=ground)
    if report is not None:
        write_pdf(report, outcome.protocol(language, operator=TERMINAL))
    print_survey(outcome, as_json, every_place=places)
