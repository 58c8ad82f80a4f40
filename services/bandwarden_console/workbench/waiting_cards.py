"""The questions that the page asks about each file that waits."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from bandwarden.errors import BadInputError
from bandwarden.traces import Trace
from bandwarden_console.workbench.context import in_words
from bandwarden_console.workbench.forms import Field
from bandwarden_console.workbench.measurement_fields import case_field, measurement_fields
from bandwarden_emc.checked_plan import Plan
from bandwarden_workflows.jobs import guessing
from bandwarden_workflows.jobs.dropping import SHARED_KEYS, contents_of, waiting_of
from bandwarden_workflows.jobs.job import Job, mark_of
from bandwarden_workflows.jobs.lab_book import LabBook
from bandwarden_workflows.jobs.plan_text import Table

_OFFERED_AGAIN = (*SHARED_KEYS, "unit", "frequency_unit")
"""Never the RBW or the detector, which change from one file to the next."""
_OF_THE_CASE = ("file", "readings", "trials", "port", "line", "frequency", "channel", "supply", "power_setting")


class Card(NamedTuple):
    table: Table
    mark: str
    tests: list[str]
    fields: list[Field]
    values: dict[str, Any]
    spectra: list[Trace]
    problem: str | None
    others: int
    """How many more files wait for the same test."""


def cards_of(job: Job, book: LabBook, plan: Plan) -> list[Card]:
    waiting = waiting_of(job)["file"]
    return [card_of(job, book, plan, table, waiting) for table in waiting]


def card_of(job: Job, book: LabBook, plan: Plan, table: Table, waiting: list[Table]) -> Card:
    test = table["test"]
    try:
        contents = contents_of(job, table["file"])
        tests = guessing.tests_for(plan, contents)
        if test not in tests:
            raise BadInputError("holds nothing that a test of this regulation takes", file=table["file"])
    except BadInputError as error:
        return Card(table, mark_of(table), [], [], {}, [], in_words(error), 0)
    lacking, spectra = guessing.lacking_keys(plan, contents, table), guessing.spectra_of(contents)
    first = [*(["polarisation"] if guessing.has_polarisation(plan, test) else []), *lacking]
    fields = [
        replace(field, is_needed=field.key in first and field.key != "corrections")
        for field in measurement_fields(job, book, plan, test, dict.fromkeys(first))
        if field.key not in _OF_THE_CASE
    ]
    if len((case := case_field(plan, test)).choices) > 1 or "case" in lacking:
        fields.insert(0, replace(case, is_needed=True))
    last: Table = next((one for one in reversed(plan.head.measurement) if one["test"] == test and "file" in one), {})
    offered = {key: last[key] for key in _OFFERED_AGAIN if key in last and key in lacking}
    if spectra and spectra[0].guessed_frequency_unit:
        offered.setdefault("frequency_unit", spectra[0].guessed_frequency_unit)
    problem = in_words(BadInputError(table["problem"][0], cure=table["problem"][1])) if "problem" in table else None
    others = sum(one["test"] == test for one in waiting) - 1
    return Card(table, mark_of(table), tests, fields, offered | table, spectra, problem, others)
