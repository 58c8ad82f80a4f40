"""Reading a plan, and checking it against its pack and the pack's methods."""

from __future__ import annotations

from typing import Any, cast

from bandwarden.errors import BadInputError, suggest
from bandwarden.files import FileOpener, OriginalFile
from bandwarden.inputs.own_limits import LIMIT_LINE_SUFFIXES
from bandwarden.inputs.size_limits import MAX_PLAN_MEASUREMENTS, refuse_above
from bandwarden.inputs.toml_input import InputModel, error_at, parse_toml, validate_table
from bandwarden.units import format_frequency
from bandwarden_emc.checked_plan import Entry, Plan, operating_frequency_hz
from bandwarden_emc.methods import method_named
from bandwarden_emc.pack import Pack, built_in_pack, read_pack
from bandwarden_emc.plan_tables import Equipment, InstrumentTable, Measurement, PlanHead


def read_plan(file: OriginalFile, open_file: FileOpener) -> Plan:
    """`open_file` is asked only for a user's own pack."""
    head = validate_table(PlanHead, parse_toml(file), file)
    refuse_above(len(head.measurement), MAX_PLAN_MEASUREMENTS, "measurements a plan", file.name)
    pack = _pack_named(head, file, open_file)
    methods = [method_named(name) for name in pack.methods()]
    parts = _read_equipment(head.equipment, [Equipment, *filter(None, (m.equipment_model for m in methods))], file)
    equipment = _with_frequencies(cast(Equipment, parts[Equipment]), pack, file)
    entries = tuple(_read_entry(table, index, pack, file) for index, table in enumerate(head.measurement))
    standing = tuple(entry for entry in entries if entry.table.withdrawn is None)
    instruments = tuple(_read_instrument(table, index, pack, file) for index, table in enumerate(head.instrument))
    plan = Plan(file, pack, head, equipment, parts, standing, instruments)
    for method in methods:
        method.check(plan)
    return plan


def _pack_named(head: PlanHead, file: OriginalFile, open_file: FileOpener) -> Pack:
    name = head.regulation
    if name.lower().endswith(LIMIT_LINE_SUFFIXES):
        from bandwarden_emc.limit_line import limit_line_pack

        return limit_line_pack(open_file(name), head.limit, file)
    if head.limit:
        raise error_at(file, ("limit",), "is only for a limit line from a table", "Remove it.")
    if name.lower().endswith(".toml"):
        return read_pack(open_file(name))
    try:
        return built_in_pack(name.strip().lower())
    except BadInputError as error:
        raise error_at(file, ("regulation",), error.cause, error.cure) from None


def _read_equipment(
    table: dict[str, Any], models: list[type[InputModel]], file: OriginalFile
) -> dict[type[InputModel], InputModel]:
    keys_of = {model: {field.alias or name for name, field in model.model_fields.items()} for model in models}
    known = set().union(*keys_of.values())
    for key in table:
        if key not in known:
            raise error_at(file, ("equipment", key), f"unknown key '{key}'", suggest(key, known))
    return {
        model: validate_table(model, {key: table[key] for key in table if key in keys}, file, ("equipment",))
        for model, keys in keys_of.items()
    }


def _with_frequencies(equipment: Equipment, pack: Pack, file: OriginalFile) -> Equipment:
    path = ("equipment", "frequency" if equipment.channel is None else "channel")
    frequency_hz = operating_frequency_hz(pack, file, path, equipment.frequency_hz, equipment.channel)
    path = ("equipment", "channel_range" if equipment.channel_range else "frequency_range")
    ends = zip(equipment.frequency_range_hz or (None, None), equipment.channel_range or (None, None), strict=True)
    range_hz = sorted(filter(None, (operating_frequency_hz(pack, file, path, *end) for end in ends)))
    if range_hz and frequency_hz is not None and not range_hz[0] <= frequency_hz <= range_hz[1]:
        raise error_at(file, path, f"does not hold the operating frequency, {format_frequency(frequency_hz)}")
    return equipment.model_copy(update={"frequency_hz": frequency_hz, "frequency_range_hz": tuple(range_hz) or None})


def _read_instrument(table: dict[str, Any], index: int, pack: Pack, file: OriginalFile) -> InstrumentTable:
    instrument = validate_table(InstrumentTable, table, file, ("instrument", index))
    for test in instrument.tests or ():
        if test not in pack.tests:
            cause = f"{pack.head.id} has no test '{test:.80}'"
            raise error_at(file, ("instrument", index, "tests"), cause, suggest(test, pack.tests))
    return instrument


def _read_entry(table: dict[str, Any], index: int, pack: Pack, file: OriginalFile) -> Entry[Measurement]:
    test, path = table.get("test"), ("measurement", index)
    if not isinstance(test, str):
        raise error_at(file, path, "the key 'test' is missing", f"Add one of: {', '.join(pack.tests)}.")
    if test not in pack.tests:
        raise error_at(file, (*path, "test"), f"{pack.head.id} has no test '{test:.80}'", suggest(test, pack.tests))
    model = method_named(pack.tests[test].method).measurement_model(test)
    return Entry(index + 1, validate_table(model, table, file, path))
