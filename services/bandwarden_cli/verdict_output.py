"""A verdict on the terminal. `check` and `submit --wait` both end here."""

from __future__ import annotations

import gc
import sys
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from bandwarden.files import write_atomically
from bandwarden.sentences import showing
from bandwarden.units import format_frequency
from bandwarden_cli.output import EXIT_STATUS_OF_OUTCOME, print_json, print_table, printable

if TYPE_CHECKING:
    from bandwarden.events.verdicts import PlanJudged
    from bandwarden.verdicts import Emission, Result, Verdict

_MOST_STRETCHES = 12
_IN_ASCII = {"≤": "<= ", "≥": ">= ", "": ""}


def exit_with_verdict(verdict: Verdict, as_json: bool) -> NoReturn:
    if as_json:
        print_json(verdict)
    else:
        print_verdict(verdict)
    sys.exit(EXIT_STATUS_OF_OUTCOME[verdict.outcome])


def write_test_report(judged: PlanJudged, path: Path, language: str) -> None:
    from bandwarden_workflows.exporting.formats import Letterhead, plan_as, report_format

    # `check` starts with the collector off, and each plot leaves a megabyte that only the collector frees.
    gc.collect()
    gc.freeze()
    gc.enable()
    write_atomically(path, plan_as(report_format(path), judged, Letterhead(language)))
    print(f"Wrote {printable(str(path))}", file=sys.stderr)


def print_verdict(verdict: Verdict) -> None:
    subject = verdict.equipment.get("name") or verdict.plan.name
    rule = "guard band" if verdict.decision_rule == "guard-band" else "simple acceptance"
    regulation = verdict.regulation.id if verdict.regulation.built_in else f"the user's pack {verdict.regulation.id}"
    outcome, space, assumed = showing.outcome_text(verdict.outcome, verdict.assumes).partition(" ")
    _say(f"{outcome.upper()}{space}{assumed}: {subject} under {regulation} (decision rule: {rule})")
    if verdict.results:
        print()
        header = ("Test", "Condition", "Outcome", "Margin", "Worst at", "Clause")
        print_table(header, map(_summary_row, verdict.results))
    for result in verdict.results:
        _print_details(result)
    print_grounds(verdict)


def print_grounds(verdict: Verdict) -> None:
    """What bears on the outcome beside the figures, and the conclusion."""
    for heading, lines in (
        ("Notes", verdict.notes),
        ("Rulings", verdict.rulings),
        ("Assumptions", [f"{name}: {showing.assumption_text(name)}" for name in verdict.assumes]),
        ("Faults", [_fault_line(fault) for fault in showing.shared_faults(verdict)]),
        ("Withdrawn", _withdrawn_lines(verdict)),
        ("Missing", _missing_lines(verdict)),
    ):
        if lines:
            print(f"\n{heading}")
            for line in lines:
                _say(f"  - {line}")
    print(f"\n{_conclusion(verdict)}")


def _fault_line(fault: showing.SharedFault) -> str:
    tests = ", ".join(dict.fromkeys(result.test for result in fault.results))
    plural = "s" * (len(fault.measurements) > 1)
    numbers = f" (measurement{plural} {', '.join(map(str, fault.measurements))})" if fault.measurements else ""
    return f"{tests}{numbers}: {fault.reason} {fault.cure}"


def _withdrawn_lines(verdict: Verdict) -> list[str]:
    withdrawn = showing.withdrawn_measurements(verdict)
    return [f"Measurement {one.number} ({one.settings.get('file', one.test)}): {one.withdrawn}" for one in withdrawn]


def _missing_lines(verdict: Verdict) -> list[str]:
    """Tests that lack the same thing share a line."""
    sharing = showing.missing_by_cause(verdict)
    return [f"{', '.join(tests)}: {cause}" if tests else cause for cause, tests in sharing.items()]


def _conclusion(verdict: Verdict) -> str:
    assumed = "".join(f" This pass {showing.assumption_label(name)}." for name in verdict.assumes)
    if verdict.conformant:
        return f"Conformant: every required test passes.{assumed}"
    if verdict.outcome == "fail":
        return "Not conformant."
    if verdict.outcome == "pass":
        return f"What was measured passes.{assumed} Conformity is not shown while anything is missing."
    return "Conformity is not shown."


def _summary_row(result: Result) -> tuple[str, ...]:
    worst_at = format_frequency(result.frequency_hz) if result.frequency_hz else ""
    outcome = showing.outcome_text(result.outcome, result.assumes)
    if showing.is_open_by_fault(result):
        outcome += " (faulty measurement)"
    return result.test, _condition(result), outcome, _margin(result, result.unit), worst_at, result.clause


def _print_details(result: Result) -> None:
    has_value = result.measured is not None and result.limit is not None
    if not (has_value or result.emissions or result.open_stretches or result.notes):
        return
    print()
    outcome = showing.outcome_text(result.outcome, result.assumes)
    _say(f"{', '.join(filter(None, (result.test, _condition(result))))}: {outcome}")
    unit = result.level_unit or result.unit
    for title, emissions in (("Worst emissions", result.emissions), ("Final readings", result.finals)):
        rows = (
            (
                format_frequency(one.frequency_hz),
                _level(one, unit),
                _amount(one.limit, unit),
                _margin(one, "dB"),
                f"{one.deciding_detector} in {format_frequency(one.bandwidth_hz)}",
                one.outcome,
            )
            for one in emissions
        )
        if emissions:
            print_table((title, "Level", "Limit", "Margin", "Limit is for", "Outcome"), rows, indent="  ")
    if not result.emissions and result.measured is not None and result.limit is not None:
        _say(f"  Measured {_level(result, unit)}, limit {_amount(result.limit, unit)}")
    for stretch in result.open_stretches[:_MOST_STRETCHES]:
        peak = f", highest at {format_frequency(stretch.peak_hz)}" if stretch.peak_hz else ""
        span = f"{format_frequency(stretch.start_hz)} to {format_frequency(stretch.stop_hz)}"
        _say(f"  {'Assumed' if result.assumes else 'Open'}: {span}{peak}. {stretch.reason}")
        _say(f"    {'To remove the assumption' if result.assumes else 'Next'}: {stretch.cure}")
    if len(result.open_stretches) > _MOST_STRETCHES:
        print(f"  {len(result.open_stretches) - _MOST_STRETCHES} more open stretches are listed by --json.")
    for note in result.notes:
        _say(f"  Note: {note}")


def _condition(result: Result) -> str:
    return ", ".join(value if key == "frequency" else f"{key} {value}" for key, value in result.condition.items())


def _level(figures: Result | Emission, unit: str) -> str:
    if figures.measured is None:
        return ""
    level = _IN_ASCII[showing.level_sign(figures)] + _amount(figures.measured, unit)
    reading = showing.differing_reading(figures)
    return level if reading is None else f"{level} (reading {_amount(reading, unit)})"


def _margin(figures: Result | Emission, unit: str) -> str:
    if figures.margin is None:
        return ""
    return _IN_ASCII[showing.margin_sign(figures)] + _amount(figures.margin, unit, "+")


def _amount(value: float, unit: str, sign: str = "") -> str:
    return f"{value:{sign}.2f} {unit}" if unit.startswith("dB") else f"{value:{sign}.6g} {unit}"


def _say(line: str) -> None:
    print(printable(line))
