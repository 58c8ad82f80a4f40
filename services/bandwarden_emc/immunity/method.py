"""The immunity tests as a method. Tables are read only by a plan that names a record."""

from __future__ import annotations

from collections.abc import Mapping

from bandwarden.errors import suggest
from bandwarden.events.plans import MeasuredFile
from bandwarden.sentences.messages import Catalogue, templates_of
from bandwarden.verdicts import Missing, Result
from bandwarden_emc.checked_plan import Entry, Plan
from bandwarden_emc.immunity.schedule import METHOD_NAME, PortSchedule, left_out_notes, ports_of, schedules_of
from bandwarden_emc.immunity.tables import ImmunityMeasurement, ImmunityRules, Ports
from bandwarden_emc.methods import Judged, Method
from bandwarden_emc.plan_tables import Measurement

say = Catalogue("regulations")


class Immunity(Method):
    equipment_model = Ports

    def measurement_model(self, test: str) -> type[Measurement]:
        return ImmunityMeasurement

    def check(self, plan: Plan) -> None:
        for entry in plan.entries_of(ImmunityMeasurement):
            names = [schedule.port.name for schedule in schedules_of(plan, entry.table.test)]
            if (
                entry.table.record
                and (port := entry.table.port) is not None
                and port.casefold() not in map(str.casefold, names)
            ):
                cure = (
                    suggest(port, names) if names else "Declare it under [equipment] with ac_power, dc_power or port."
                )
                raise plan.error(entry.path("port"), "no declared port that this test applies to has this name", cure)

    def required(self, plan: Plan) -> list[Missing]:
        return [_requirement(plan, schedule) for schedule in _schedules(plan) if schedule.steps]

    def missing(self, plan: Plan) -> list[Missing]:
        unmade = (schedule for schedule in _schedules(plan) if schedule.steps and not _entries(plan, schedule))
        missing = [_requirement(plan, schedule) for schedule in unmade]
        if "port" not in plan.equipment_as(Ports).model_fields_set:
            for test in plan.pack.tests_of(METHOD_NAME):
                if any(step.ports != ["enclosure"] for step in plan.pack.test_table(test, ImmunityRules).steps):
                    head = plan.pack.tests[test]
                    text = say("missing_under", title=head.title, clause=head.clause, conditions=say("declare_ports"))
                    missing.append(Missing(test=test, clause=head.clause, text=text))
        return missing

    def judge(self, plan: Plan, files: Mapping[str, MeasuredFile]) -> list[Judged]:
        if not any(entry.table.record for entry in plan.entries_of(ImmunityMeasurement)):
            return []
        recorded = (schedule for schedule in _schedules(plan) if _entries(plan, schedule))
        return [Judged(_judged(plan, schedule, files)) for schedule in recorded]


def _schedules(plan: Plan) -> list[PortSchedule]:
    return [schedule for test in plan.pack.tests_of(METHOD_NAME) for schedule in schedules_of(plan, test)]


def _entries(plan: Plan, schedule: PortSchedule) -> list[Entry[ImmunityMeasurement]]:
    name = schedule.port.name
    entries = plan.entries_of(ImmunityMeasurement, schedule.test)
    return [each for each in entries if each.table.record and (each.table.port or name).casefold() == name.casefold()]


def _requirement(plan: Plan, schedule: PortSchedule) -> Missing:
    head, port = plan.pack.tests[schedule.test], schedule.port.name
    text = say("missing_under", title=head.title, clause=head.clause, conditions=say("on_port", port=port))
    return Missing(test=schedule.test, clause=head.clause, text=text, condition={"port": port})


def _judged(plan: Plan, schedule: PortSchedule, files: Mapping[str, MeasuredFile]) -> Result:
    from bandwarden_emc.immunity import record
    from bandwarden_emc.immunity.judging import judge_record
    from bandwarden_emc.judge import file_named
    from bandwarden_emc.logs import table_of

    head, entries, known = plan.pack.tests[schedule.test], _entries(plan, schedule), templates_of("regulations")
    siblings = schedules_of(plan, schedule.test)
    blank = Result(
        test=schedule.test,
        outcome="not-applicable",
        clause=head.clause,
        title=head.title,
        condition={"port": schedule.port.name},
        notes=tuple(left_out_notes(siblings if schedule.steps else [schedule])),
        rulings=tuple(known.get(f"ruling_{ruling}", ruling) for ruling in schedule.rules.rulings),
        measurements=tuple(entry.number for entry in entries),
    )
    if not schedule.steps:
        return blank
    rows = []
    for entry in {entry.table.record: entry for entry in entries}.values():
        table = table_of(file_named(files, entry.table.record or ""))
        record.check_names(table, plan.pack.tests_of(METHOD_NAME), [port.name for port in ports_of(plan)])
        _refuse_shared_rows(plan, entry, record.names_tests(table), record.names_ports(table))
        rows += record.rows_for(table, schedule)
    return judge_record(blank, schedule, rows, plan.equipment_as(Ports).backup_supply)


def _refuse_shared_rows(plan: Plan, entry: Entry[ImmunityMeasurement], names_tests: bool, names_ports: bool) -> None:
    """One row must not stand for two tests, or for two ports."""
    uses = {
        (schedule.test, schedule.port.name)
        for schedule in _schedules(plan)
        if schedule.steps and any(each.table.record == entry.table.record for each in _entries(plan, schedule))
    }
    told_apart = {(test if names_tests else "", port if names_ports else "") for test, port in uses}
    if len(told_apart) < len(uses):
        cause = "serves several tests or ports, and does not say which row is for which"
        raise plan.error(entry.path("record"), cause, "Give it the columns Test and Port.")


METHOD = Immunity()
