"""A verdict on the terminal. `check` and `submit --wait` both end here."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from bandwarden.files import write_atomically
from bandwarden.units import format_frequency
from bandwarden_cli.output import EXIT_STATUS_OF_OUTCOME, print_json, print_table, printable

if TYPE_CHECKING:
    from bandwarden.events.verdicts import PlanJudged
    from bandwarden.verdicts import Missing, Result, Verdict

_MOST_STRETCHES = 12


def exit_with_verdict(verdict: Verdict, as_json: bool) -> NoReturn:
    if as_json:
        print_json(verdict)
    else:
        print_verdict(verdict)
    sys.exit(EXIT_STATUS_OF_OUTCOME[verdict.outcome])


def write_test_report(judged: PlanJudged, path: Path, language: str) -> None:
    from bandwarden.documents.test_report import render_test_report

    write_atomically(path, render_test_report(judged, language))
    print(f"Wrote {printable(str(path))}", file=sys.stderr)


def print_verdict(verdict: Verdict) -> None:
    subject = verdict.equipment.get("name") or verdict.plan.name
    rule = "guard band" if verdict.decision_rule == "guard-band" else "simple acceptance"
    regulation = verdict.regulation.id if verdict.regulation.built_in else f"the user's pack {verdict.regulation.id}"
    _say(f"{verdict.outcome.upper()}: {subject} under {regulation} (decision rule: {rule})")
    if verdict.results:
        print()
        header = ("Test", "Condition", "Outcome", "Margin", "Worst at", "Clause")
        print_table(header, map(_summary_row, verdict.results))
    for result in verdict.results:
        _print_details(result)
    for heading, lines in (
        ("Notes", verdict.notes),
        ("Rulings", verdict.rulings),
        ("Missing", _missing_lines(verdict.missing)),
    ):
        if lines:
            print(f"\n{heading}")
            for line in lines:
                _say(f"  - {line}")
    print(f"\n{_conclusion(verdict)}")


def _missing_lines(missing: Sequence[Missing]) -> list[str]:
    """Tests that lack the same thing share a line."""
    sharing: dict[str, list[str]] = {}
    for item in missing:
        title, clause, cause = item.text.partition(f"({item.clause}): ")
        sharing.setdefault(cause or item.text, []).append(f"{title}({item.clause})" if clause else "")
    return [f"{', '.join(dict.fromkeys(tests))}: {cause}" if tests[0] else cause for cause, tests in sharing.items()]


def _conclusion(verdict: Verdict) -> str:
    if verdict.conformant:
        return "Conformant: every required test passes."
    if verdict.outcome == "fail":
        return "Not conformant."
    if verdict.outcome == "pass":
        return "What was measured passes. Conformity is not shown while anything is missing."
    return "Conformity is not shown."


def _summary_row(result: Result) -> tuple[str, ...]:
    margin = "" if result.margin is None else _amount(result.margin, result.unit, "+")
    worst_at = format_frequency(result.frequency_hz) if result.frequency_hz else ""
    return result.test, _condition(result), result.outcome, margin, worst_at, result.clause


def _print_details(result: Result) -> None:
    has_value = result.measured is not None and result.limit is not None
    if not (has_value or result.emissions or result.open_stretches or result.notes):
        return
    print()
    _say(f"{', '.join(filter(None, (result.test, _condition(result))))}: {result.outcome}")
    unit = result.level_unit or result.unit
    if result.emissions:
        rows = (
            (
                format_frequency(one.frequency_hz),
                f"{'>=' if one.outcome == 'fail' else '<='} {_amount(one.measured, unit)}",
                _amount(one.limit, unit),
                _amount(one.margin, "dB", "+"),
                f"{one.deciding_detector} in {format_frequency(one.bandwidth_hz)}",
                one.outcome,
            )
            for one in result.emissions
        )
        print_table(("Worst emissions", "Level", "Limit", "Margin", "Limit is for", "Outcome"), rows, indent="  ")
    elif result.measured is not None and result.limit is not None:
        _say(f"  Measured {_amount(result.measured, unit)}, limit {_amount(result.limit, unit)}")
    for stretch in result.open_stretches[:_MOST_STRETCHES]:
        peak = f", highest at {format_frequency(stretch.peak_hz)}" if stretch.peak_hz else ""
        span = f"{format_frequency(stretch.start_hz)} to {format_frequency(stretch.stop_hz)}"
        _say(f"  Open: {span}{peak}. {stretch.reason}")
        _say(f"    Next: {stretch.cure}")
    if len(result.open_stretches) > _MOST_STRETCHES:
        print(f"  {len(result.open_stretches) - _MOST_STRETCHES} more open stretches are listed by --json.")
    for note in result.notes:
        _say(f"  Note: {note}")


def _condition(result: Result) -> str:
    return ", ".join(value if key == "frequency" else f"{key} {value}" for key, value in result.condition.items())


def _amount(value: float, unit: str, sign: str = "") -> str:
    return f"{value:{sign}.2f} {unit}" if unit.startswith("dB") else f"{value:{sign}.6g} {unit}"


def _say(line: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(printable(line).encode(encoding, "replace").decode(encoding))
