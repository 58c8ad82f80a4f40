"""The validity step. Every plan is judged through it, whatever its regulation.

It finds the faults that show in the plan and its files. A method adds those that show only in its readings.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bandwarden.events.plans import MeasuredFile
from bandwarden.verdicts import Missing
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.methods import Judged, Method
from bandwarden_emc.validity.calibration import calibration_flaws, undated_calibrations
from bandwarden_emc.validity.contents import unstated_contents
from bandwarden_emc.validity.copies import without_copied_files
from bandwarden_emc.validity.declared import declared_failures, failed_check_flaws, power_flaws
from bandwarden_emc.validity.flaws import with_flaws
from bandwarden_emc.validity.signs import sign_flaws, with_other_signs


class Validated(NamedTuple):
    judged: list[Judged]
    missing: list[Missing]


def judge_validly(plan: Plan, files: Mapping[str, MeasuredFile], methods: Sequence[Method]) -> Validated:
    plan, copies = without_copied_files(plan, files)
    as_written = [one for method in methods for one in method.judge(plan, files)]
    if (turned := with_other_signs(files)) is None:
        otherwise = as_written
    else:
        otherwise = [one for method in methods for one in method.judge(plan, turned)]
    judged, by_number = [], {entry.number: entry for entry in plan.entries}
    for one, other in zip(as_written, otherwise, strict=True):
        entries = [by_number[number] for number in one.result.measurements]
        flaws = [
            *sign_flaws(entries, files, one.result, other.result),
            *failed_check_flaws(plan, one.result.test),
            *calibration_flaws(plan, entries, files),
            *power_flaws(plan, entries),
        ]
        judged.append(one._replace(result=with_flaws(one.result, flaws)))
    used = {number for one in judged if one.result.outcome != "not-applicable" for number in one.result.measurements}
    made = [by_number[number] for number in sorted(used)]
    missing = [
        *(item for method in methods for item in method.missing(plan)),
        *copies,
        *unstated_contents(plan, made, files),
        *undated_calibrations(plan, made, files),
    ]
    return Validated([*judged, *map(Judged, declared_failures(plan))], missing)
