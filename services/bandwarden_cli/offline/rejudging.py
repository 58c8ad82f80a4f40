"""Judging a bundle's originals again, and comparing the result with the one that it records."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from bandwarden import __version__
from bandwarden.errors import BadInputError
from bandwarden.events.verdicts import PlanJudged
from bandwarden.exports.bundle import Bundle, parse_json, result_json
from bandwarden.files import FileOpener, OriginalFile, opener_of_files
from bandwarden.stations import Station
from bandwarden.survey_plan import parse_survey
from bandwarden_cli.offline.evaluation import evaluated_survey, judged_plan
from bandwarden_cli.surveys import SurveyOutcome
from bandwarden_coverage.survey import needs_register

# Another machine's mathematics library may round the last digits differently.
_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 1e-9, 1e-6
# What follows these words is the cause that the first machine's disk or browser gave.
_UNREADABLE = " cannot be read: "
_ABSENT = object()


@dataclass(frozen=True)
class Rejudged:
    outcome: PlanJudged | SurveyOutcome
    differences: list[str]
    notes: list[str]


def judge_again(bundle: Bundle, name: str) -> Rejudged:
    """The bundle must have no damage. Only its own files are opened."""
    entry, recorded = bundle.files["entry"][0], parse_json(bundle.files["result"][0].content, "result", name)
    if not isinstance(recorded, dict):
        raise BadInputError("its result is not a JSON object", file=name)
    open_file, notes, differences = _opener(bundle), [], []
    outcome: PlanJudged | SurveyOutcome
    if bundle.manifest.kind == "plan":
        outcome = judged_plan(entry, open_file)
        again = result_json(outcome.verdict)
        if [pack.sha256 for pack in bundle.files["pack"]] != [outcome.pack.sha256]:
            differences.append(f"pack: not the {outcome.verdict.regulation.id} pack that it was judged with here")
    else:
        head = parse_survey(entry)
        station = _station(recorded) if needs_register(head.station) and not head.survey.register_file else None
        if station:
            notes.append("The survey only names its station, so the station's data come from the recorded result.")
        outcome = evaluated_survey(entry, open_file, station)
        again = result_json(outcome.result, outcome.findings if "interference" in recorded else None)
    if bundle.manifest.product_version != __version__:
        notes.append(f"It was made by Bandwarden {bundle.manifest.product_version}, and this is {__version__}.")
    differences += _differences(recorded, parse_json(again, "result", name), "")
    return Rejudged(outcome, differences, notes)


def _opener(bundle: Bundle) -> FileOpener:
    """A user's own pack is among the files that the plan names. A built-in one always comes from this installation."""
    among_files = opener_of_files([*bundle.files["pack"], *bundle.files["entry"], *bundle.files["original"]])

    def open_file(name: str) -> OriginalFile:
        try:
            return among_files(name)
        except BadInputError:
            raise BadInputError("is not in the bundle", file=name) from None

    return open_file


def _station(recorded: dict[str, Any]) -> Station | None:
    try:
        return Station.model_validate(recorded["survey"]["station"])
    except (KeyError, TypeError, ValidationError):
        return None


def _differences(recorded: Any, again: Any, path: str) -> Iterator[str]:
    if isinstance(recorded, dict) and isinstance(again, dict):
        for key in again | recorded:
            if key != "product_version":
                yield from _differences(
                    recorded.get(key, _ABSENT), again.get(key, _ABSENT), f"{path}.{key}".lstrip(".")
                )
    elif isinstance(recorded, list) and isinstance(again, list):
        if len(recorded) != len(again):
            yield f"{path}: recorded {len(recorded)} items, now {len(again)}"
        for index, pair in enumerate(zip(recorded, again, strict=False)):
            yield from _differences(*pair, f"{path}[{index}]")
    elif not _same(recorded, again):
        shown = ["nothing" if value is _ABSENT else f"{value!r:.100}" for value in (recorded, again)]
        yield f"{path:.200}: recorded {shown[0]}, now {shown[1]}"


def _same(recorded: object, again: object) -> bool:
    if isinstance(recorded, float) and isinstance(again, float):
        return math.isclose(recorded, again, rel_tol=_RELATIVE_TOLERANCE, abs_tol=_ABSOLUTE_TOLERANCE)
    if isinstance(recorded, str) and isinstance(again, str):
        return recorded.partition(_UNREADABLE)[:2] == again.partition(_UNREADABLE)[:2]
    return recorded == again
