"""Judging a bundle's originals again, and comparing the result with the one that it records."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from pydantic import ValidationError

from bandwarden import __version__
from bandwarden.errors import BadInputError
from bandwarden.events.verdicts import PlanJudged
from bandwarden.exports.bundle import Bundle, parse_json, result_json
from bandwarden.files import FileOpener, OriginalFile, opener_of_files
from bandwarden.inputs.survey_plan import parse_survey
from bandwarden.stations import Station
from bandwarden.verdicts import Verdict
from bandwarden_archive.changes import changes_between, reasons_for_changes
from bandwarden_coverage.survey import needs_register
from bandwarden_workflows.operator import UNATTENDED, Operator
from bandwarden_workflows.plans import judged_plan
from bandwarden_workflows.surveys import SurveyOutcome, evaluated_survey

# Another machine's mathematics library may round the last digits differently.
_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 1e-9, 1e-6
# What follows these words is the cause that the first machine's disk or browser gave.
_UNREADABLE = " cannot be read: "
_ABSENT = object()
_VERSION = re.compile(r"[0-9]{1,6}\.[0-9]{1,6}\.[0-9]{1,6}")
_WORDING = {"notes", "reasons", "rulings", "title", "titles", "terms", "threshold_name", "threshold_source"}
# An archive gives a record of release 0.1.0 this key with no value. It is a hash of files that are checked anyway.
_LATER_KEYS = {"sweeps_sha256"}
_UNCOMPARED = frozenset(_WORDING | _LATER_KEYS)
_ABOUT = ("decision_rule", "equipment", "declarations", "conditions", "lab", "instruments", "plan", "files")


@dataclass(frozen=True)
class Rejudged:
    outcome: PlanJudged | SurveyOutcome
    differences: list[str]
    notes: list[str]


def judging_release(bundle: Bundle, name: str) -> str:
    """The result's own version. The manifest has that of the packer, which may be an archive of a later release."""
    recorded = recorded_result(bundle, name)
    holder = recorded if bundle.manifest.kind == "plan" else recorded.get("survey")
    version = holder.get("product_version") if isinstance(holder, dict) else None
    return version if isinstance(version, str) else bundle.manifest.product_version


def release_order(version: str) -> Literal["earlier", "later"] | None:
    """None for this release, and for what names no release: such a result must be repeated exactly."""
    if not _VERSION.fullmatch(version):
        return None
    theirs, ours = ([int(part) for part in re.findall(r"\d+", each)[:3]] for each in (version, __version__))
    return None if theirs == ours else "earlier" if theirs < ours else "later"


def judge_again(bundle: Bundle, name: str, operator: Operator = UNATTENDED) -> Rejudged:
    """The bundle must have no damage. Only its own files are opened."""
    entry, recorded, release = bundle.files["entry"][0], recorded_result(bundle, name), judging_release(bundle, name)
    is_of_other_release = release_order(release) is not None
    open_file, notes, differences = _opener(bundle), [], []
    outcome: PlanJudged | SurveyOutcome
    if bundle.manifest.kind == "plan":
        outcome = judged_plan(entry, open_file, operator)
        again = result_json(outcome.verdict)
        if [pack.sha256 for pack in bundle.files["pack"]] != [outcome.pack.sha256]:
            regulation = outcome.verdict.regulation
            if is_of_other_release and regulation.built_in:
                notes.append(f"This release has another {regulation.id} pack than the bundle, and used its own.")
            else:
                differences.append(f"pack: not the {regulation.id} pack that it was judged with here")
    else:
        head = parse_survey(entry)
        station = _station(recorded) if needs_register(head.station) and not head.survey.register_file else None
        if station:
            notes.append("The survey only names its station, so the station's data come from the recorded result.")
        outcome = evaluated_survey(entry, open_file, station, operator)
        again = result_json(outcome.result, outcome.findings if "interference" in recorded else None)
    now = parse_json(again, "result", name)
    if release != __version__:
        notes.append(f"It was judged by Bandwarden {release:.40}, and this is {__version__}.")
    if not is_of_other_release:
        differences += _differences(recorded, now, "")
    elif isinstance(outcome, PlanJudged):
        differences += _verdict_differences(recorded, now, name)
        notes += reasons_for_changes(_verdict(recorded, name), outcome.verdict)
    else:
        found = differences_between(recorded, now, is_of_other_release)
        differences += sorted(found, key=lambda line: ".status: " not in line)
    return Rejudged(outcome, differences, notes)


def differences_between(
    recorded: Any, now: Any, is_of_other_release: bool, left_out: frozenset[str] = _UNCOMPARED
) -> list[str]:
    """The keys `left_out` do not count between releases."""
    if is_of_other_release:
        recorded, now = _substance(recorded, now, left_out), _substance(now, recorded, left_out)
    return list(_differences(recorded, now, ""))


def recorded_result(bundle: Bundle, name: str) -> dict[str, Any]:
    recorded = parse_json(bundle.files["result"][0].content, "result", name)
    if not isinstance(recorded, dict):
        raise BadInputError("its result is not a JSON object", file=name)
    return recorded


def _verdict_differences(recorded: dict[str, Any], now: dict[str, Any], name: str) -> Iterator[str]:
    """What `archive rejudge` would list, and any change in what the verdict is about."""
    for change in changes_between(_verdict(recorded, name), _verdict(now, name)):
        if change.field == "missing":
            yield f"{'now' if change.after else 'no longer'} missing: {change.subject}"
        elif not _same(change.before, change.after):
            where = change.field if change.subject == "verdict" else f"{change.subject}: {change.field}"
            yield f"{where}: recorded {change.before!r}, now {change.after!r}"
    for key in _ABOUT:
        yield from _differences(_substance(recorded.get(key), now[key]), _substance(now[key], recorded.get(key)), key)


def _verdict(document: dict[str, Any], name: str) -> Verdict:
    try:
        # A document has null for an infinite level, which these lists' models would refuse.
        results = [{**result, "emissions": (), "open_stretches": ()} for result in document["results"]]
        return Verdict.model_validate(document | {"results": results})
    except (KeyError, TypeError, ValidationError):
        raise BadInputError("its result is not a verdict that this release can read", file=name) from None


def _substance(value: Any, other: Any, left_out: frozenset[str] = _UNCOMPARED) -> Any:
    """Without its sentences, and without the keys that the other release does not write."""
    if isinstance(value, dict) and isinstance(other, dict):
        shared = (key for key in value if key in other and key not in left_out)
        return {key: _substance(value[key], other[key], left_out) for key in shared}
    if isinstance(value, list) and isinstance(other, list):
        return [*map(partial(_substance, left_out=left_out), value, other), *value[len(other) :]]
    return value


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
