"""`bandwarden new`: a plan to fill in."""

import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from bandwarden.errors import BadInputError
from bandwarden.files import opener_in_folder, write_atomically
from bandwarden.inputs.own_limits import LIMIT_LINE_SUFFIXES, names_own_limits
from bandwarden.units import format_frequency
from bandwarden_cli.declared_equipment import EQUIPMENT_FLAGS, FLAGS_HELP, Declaration, declaration_of, in_flags
from bandwarden_cli.options import JsonFlag, new_app
from bandwarden_cli.output import print_json, printable
from bandwarden_emc.emissions.planning.conditions import trace_test
from bandwarden_emc.limit_line import limit_line_pack
from bandwarden_emc.pack import Pack, built_in_pack, read_pack
from bandwarden_emc.plan_template import plan_template, required_measurements

app = new_app()


@app.command(context_settings=EQUIPMENT_FLAGS, epilog=FLAGS_HELP, no_args_is_help=True)
def new(
    arguments: Annotated[
        list[str] | None,
        typer.Argument(metavar="REGULATION", help="Such as vn-dvbt or cispr-32, your pack or limit line, or `survey`."),
    ] = None,
    from_plan: Annotated[Path | None, typer.Option("--from", metavar="PLAN", help="Take its equipment.")] = None,
    out: Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Write it here, not to the screen.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a commented plan with every measurement that the regulation requires of the equipment."""
    if out and out.exists():
        raise BadInputError("exists already", file=str(out), cure="Choose another name, or remove it first.")
    declared = declaration_of(arguments or [], from_plan)
    regulation = str(declared.document.get("regulation", ""))
    limit_stand_ins: dict[str, Any] = {}
    try:
        stand_ins = _stand_ins(_pack_named(regulation, declared, limit_stand_ins), declared)
        plan = declared.with_limit(limit_stand_ins).plan(stand_ins)
        if names_own_limits(regulation):
            regulation = Path(os.path.relpath(declared.folder / regulation, out.parent if out else Path())).as_posix()
        text = plan_template(plan, regulation, stand_ins, limit_stand_ins)
    except BadInputError as error:
        raise in_flags(error) from None
    required = required_measurements(plan)
    if out:
        write_atomically(out, text.encode())
    if as_json:
        print_json({"file": out, "plan": text, "required": required, "undeclared": [*limit_stand_ins, *stand_ins]})
    elif out:
        print(printable(f"Wrote {out} with {len(required)} measurement{'s' * (len(required) != 1)} to fill in."))
    else:
        sys.stdout.buffer.write(text.encode())


def _pack_named(regulation: str, declared: Declaration, limit_stand_ins: dict[str, Any]) -> Pack:
    if not names_own_limits(regulation):
        return built_in_pack(regulation.lower())
    file = opener_in_folder(declared.folder)(regulation)
    if regulation.lower().endswith(LIMIT_LINE_SUFFIXES):
        return limit_line_pack(file, declared.limit, declared.plan_file(), limit_stand_ins)
    return read_pack(file)


def _stand_ins(pack: Pack, declared: Declaration) -> dict[str, Any]:
    """Typical values for what the list of measurements depends on, where nothing declares it."""
    is_radio, bands_hz = "land-mobile" in pack.methods(), pack.head.scope.bands_hz if pack.head.scope else []
    typical_hz = 160e6 if is_radio else 650e6
    if bands_hz and not any(low_hz + 4e6 <= typical_hz <= high_hz - 4e6 for low_hz, high_hz in bands_hz):
        typical_hz = sum(bands_hz[0]) / 2
    tests = [trace_test(pack, test) for test in pack.tests_of("traces")]
    is_transmitter = pack.methods() != ["traces"] or any(test.uses_output for test in tests)
    given, typical = set(declared.equipment), {"power": "5 W" if is_radio else "1 kW"} if is_transmitter else {}
    if classes := [name for test in tests for name in test.class_names]:
        typical["class"] = classes[-1]
    ranges = {key: declared.equipment[f"{key}_range"] for key in ("frequency", "channel") if f"{key}_range" in given}
    if is_transmitter and not given & {"frequency", "channel"}:
        lowest = {key: ends[0] for key, ends in ranges.items() if isinstance(ends, list) and ends}
        typical = (lowest or {"frequency": format_frequency(typical_hz)}) | typical
    if is_radio:
        typical |= {"channel_spacing": "12.5 kHz", "antenna_class": "B"}
    if any(test.uses_drawn_power for test in tests) and not given & {"dc_power", "power_port"}:
        typical["ac_power"] = "3 kVA"
    if "antenna_length" in given:
        typical.pop("antenna_class", None)
    return {key: value for key, value in typical.items() if key not in given}
