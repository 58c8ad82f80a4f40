"""`bandwarden schedule`: the steps of the immunity tests, and where to look for spurious responses."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bandwarden.errors import BadInputError
from bandwarden.files import write_atomically
from bandwarden.units import format_frequency
from bandwarden_cli.declared_equipment import EQUIPMENT_FLAGS, FLAGS_HELP, declaration_of, in_flags
from bandwarden_cli.options import JsonFlag, new_app
from bandwarden_cli.output import print_json, print_table, printable
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.immunity import schedule as immunity
from bandwarden_emc.immunity.judging import sweep_notes
from bandwarden_emc.immunity.record import blank_rows, format_record
from bandwarden_emc.immunity.tables import Ports
from bandwarden_emc.land_mobile.planning.radio import Radio
from bandwarden_emc.land_mobile.planning.responses import RESPONSE_KEYS, response_schedule

app = new_app()


@app.command(context_settings=EQUIPMENT_FLAGS, epilog=FLAGS_HELP, no_args_is_help=True)
def schedule(
    arguments: Annotated[list[str], typer.Argument(metavar="PLAN", help="A plan, or a regulation with flags.")],
    record: Annotated[
        Path | None, typer.Option("--record", metavar="FILE.csv", help="Write a blank record of the immunity tests.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the immunity tests of the declared ports, or the frequencies of a receiver's spurious responses."""
    try:
        plan = declaration_of(arguments).plan()
        tests = plan.pack.tests_of(immunity.METHOD_NAME)
        schedules = [each for test in tests for each in immunity.schedules_of(plan, test)]
        responses = _responses(plan) if "spurious-response" in plan.pack.tests_of("land-mobile") else None
    except BadInputError as error:
        raise in_flags(error) from None
    if not tests and (record or not responses):
        raise BadInputError(f"{plan.pack.head.id} has no immunity tests", cure="See `bandwarden new` for its tests.")
    if record:
        if record.exists():
            raise BadInputError("exists already", file=str(record), cure="Choose another name, or remove it first.")
        write_atomically(record, format_record(blank_rows(schedules)))
    steps, notes = [step for each in schedules for step in _steps(plan, each)], _notes(plan, schedules)
    if as_json:
        print_json({"immunity": steps, "spurious_response": responses, "notes": notes, "record": record})
        return
    if tests:
        _print_immunity(steps, [*notes, *([f"Wrote {record}. Fill in Level and Met."] if record else [])])
    if responses:
        _print_responses(responses)


def _steps(plan: Plan, port: immunity.PortSchedule) -> list[dict[str, Any]]:
    backup_supply = plan.equipment_as(Ports).backup_supply
    return [
        {
            "test": port.test,
            "clause": plan.pack.tests[port.test].clause,
            "port": port.port.name,
            "step": immunity.describe_step(step),
            "level": step.level.value,
            "unit": step.level.unit,
            "both_polarities": step.both_polarities,
            "coupling": step.coupling,
            "duration_s": step.duration_s,
            "criterion": None if step.criterion_needs_backup and backup_supply is False else port.rules.criterion,
            "frequencies_hz": port.frequencies_hz(),
        }
        for step in port.steps
    ]


def _notes(plan: Plan, schedules: list[immunity.PortSchedule]) -> list[str]:
    notes = [f"{each.test}: {note}" for each in schedules if each.steps for note in sweep_notes(each)]
    notes += immunity.left_out_notes(schedules)
    if schedules and not plan.equipment_as(Ports).port:
        notes.append("No [[equipment.port]] or --port is declared, so signal, control and data ports are not listed.")
    return list(dict.fromkeys(notes))


def _responses(plan: Plan) -> dict[str, Any]:
    radio = Radio.of(plan)
    if (found := response_schedule(radio)) is None:
        raise plan.error(("equipment",), "the schedule needs the receiver's design", f"Declare {RESPONSE_KEYS}.")
    responses = [
        response._asdict() | {"limit_dbuv_m": radio.withstand_limit_dbuv_m("spurious-response", response.frequency_hz)}
        for response in found.responses
    ]
    return {"search_start_hz": found.search_hz[0], "search_stop_hz": found.search_hz[1], "responses": responses}


def _print_immunity(steps: list[dict[str, Any]], notes: list[str]) -> None:
    keys = ("test", "clause", "port", "step", "criterion")
    rows = ([*(step[key] for key in keys), len(step["frequencies_hz"]) or None] for step in steps)
    print_table([*map(str.capitalize, keys), "Frequencies"], rows)
    print("", *map(printable, notes), "--record FILE.csv and --json list every frequency.", sep="\n")


def _print_responses(found: dict[str, Any]) -> None:
    start, stop = format_frequency(found["search_start_hz"]), format_frequency(found["search_stop_hz"])
    print(f"Search {start} to {stop}, and measure each response found. Measure these too:\n")
    rows = (
        [format_frequency(each["frequency_hz"]), each["formula"], f"{each['limit_dbuv_m']:.2f} dBuV/m"]
        for each in found["responses"]
    )
    print_table(("Frequency", "Response", "At least"), rows)
