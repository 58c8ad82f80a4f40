"""A commented plan with every measurement that a regulation requires of the declared equipment.

It holds no example value outside a comment, so it proves nothing until it is filled in.
"""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from bandwarden.units import format_frequency
from bandwarden.verdicts import Missing
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.emissions.limits.applicable import limits_for
from bandwarden_emc.emissions.planning.conditions import trace_test
from bandwarden_emc.methods import method_named

_HINTS_FILE = Path(__file__).with_name("plan_hints.toml")
_KEY_OF_HINT = re.compile(r"(\w+) =")
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def required_measurements(plan: Plan) -> list[Missing]:
    return [item for name in plan.pack.methods() for item in method_named(name).required(plan)]


def plan_template(
    plan: Plan, regulation: str, stand_ins: Mapping[str, Any], limit_stand_ins: Mapping[str, Any] | None = None
) -> str:
    """Stand-ins are keys of [equipment] and [limit] that nobody declared. They shape the list, and stay comments."""
    declarations = [
        *toml_assignments(plan.head.declarations),
        *_optional_keys(plan, "declarations", plan.head.declarations),
    ]
    lines = [
        *_comment(plan.pack.head.title),
        *_comment(_hints()["head"]),
        f"regulation = {_toml(regulation)}",
        f'decision_rule = "{plan.head.decision_rule}"  # or "{_other_rule(plan)}"',
        "",
        *_limit(plan, limit_stand_ins or {}),
        "[equipment]",
        *_declared_and_assumed(plan.head.equipment, stand_ins),
        *_optional_keys(plan, "equipment", plan.head.equipment),
        "",
        *(["[declarations]", *declarations, ""] if declarations else []),
        "[conditions]",
        *_optional_keys(plan, "conditions", {}),
        *_stated_conditions(plan),
        "",
        *_comment(_hints()["report"]),
    ]
    explained: set[str] = set()
    for item in required_measurements(plan):
        lines += ["", *_measurement(plan, item, stand_ins, is_first=item.test not in explained)]
        explained.add(item.test)
    return "\n".join([*lines, ""])


def _declared_and_assumed(table: Mapping[str, Any], stand_ins: Mapping[str, Any]) -> list[str]:
    return [
        *toml_assignments({key: value for key, value in table.items() if key not in stand_ins}),
        *(f"# {key} = {_toml(value)}  # REQUIRED: the list below assumes this" for key, value in stand_ins.items()),
    ]


def _limit(plan: Plan, stand_ins: Mapping[str, Any]) -> list[str]:
    if not plan.head.limit:
        return []
    needs_distance = limits_for(plan, "limit").unit == "dBuV/m" and "distance" not in plan.head.limit
    distance = _comment(_hints()["limit"]["distance"]) if needs_distance else []
    return ["[limit]", *_declared_and_assumed(plan.head.limit, stand_ins), *distance, ""]


def _stated_conditions(plan: Plan) -> list[str]:
    stated = {key for test in plan.pack.tests_of("traces") for key in plan.pack.tests[test].states}
    return [f"# {key} = {hint}" for key, hint in _hints()["stated"].items() if key in stated]


def _other_rule(plan: Plan) -> str:
    return "guard-band" if plan.head.decision_rule == "simple" else "simple"


@cache
def _hints() -> dict[str, Any]:
    return tomllib.loads(_HINTS_FILE.read_text(encoding="utf-8"))


def _optional_keys(plan: Plan, table: str, given: Mapping[str, Any]) -> Iterator[str]:
    tests = [trace_test(plan.pack, test) for test in plan.pack.tests_of("traces")]
    uses = {
        "transmitter": any(test.uses_output for test in tests),
        "top": any(test.top for test in tests),
        "network": any(test.required == "each-network-port" for test in tests),
        "mains": any(test.required == "each-power-line" and not test.uses_drawn_power for test in tests),
    }
    names = ("all", *plan.pack.methods(), *(name for name, is_used in uses.items() if is_used))
    hints = (_hints()[table].get(name, "") for name in names)
    for hint in (line for text in hints for line in text.splitlines()):
        if not ((match := _KEY_OF_HINT.match(hint)) and match[1] in given):
            yield f"# {hint}"


def _measurement(plan: Plan, item: Missing, stand_ins: Mapping[str, Any], *, is_first: bool) -> Iterator[str]:
    method, keys, own_hz = plan.pack.tests[item.test].method, dict(item.condition), plan.equipment.frequency_hz
    if own_hz and not plan.equipment.frequency_range_hz and keys.get("frequency") == format_frequency(own_hz):
        del keys["frequency"]
    yield from _comment(item.text)
    if method == "traces" and is_first:
        yield from _scans(plan, item.test)
    yield "[[measurement]]"
    # An immunity test refuses a port that is not declared, and the blank plan must be fit to check.
    is_assumed = method == "immunity" and f"{keys.get('port')}_power" in stand_ins
    assumed = {"port": keys.pop("port")} if is_assumed else {}
    yield from toml_assignments({"test": item.test, **keys})
    yield from (f"# {line}" for line in toml_assignments(assumed))
    hints = _hints()["measurement"]
    names = [f"{item.test}-extreme"] * ("temperature" in keys) + [item.test]
    yield from _comment(
        next((hints[name] for name in names if method == "land-mobile" and name in hints), hints[method])
    )
    if method == "traces":
        table = trace_test(plan.pack, item.test)
        yield from _comment(hints["path"].get(limits_for(plan, item.test).unit, hints["path"]["dBm"]))
        yield from _comment(hints["network"]) if table.required == "each-network-port" and "port" not in keys else []
        yield from [f'# distance = "{table.distance_m:g} m"'] if table.distance_m else []
        if table.distance_m and "polarisation" not in keys:
            yield '# polarisation = "horizontal"  # and another measurement for "vertical"'
        yield from _comment(hints["retuning"]) if table.retuning else []


def _scans(plan: Plan, test: str) -> Iterator[str]:
    for scan in limits_for(plan, test).scans():
        span = f"{format_frequency(scan.start_hz)} to {format_frequency(scan.stop_hz)}"
        yield f"#   {span}: {scan.detector} detector, RBW {format_frequency(scan.rbw_hz)}"


def _comment(text: str) -> list[str]:
    return [f"# {_CONTROL_CHARACTERS.sub(' ', line)}".rstrip() for line in text.splitlines()]


def toml_assignments(table: Mapping[str, Any]) -> list[str]:
    return [f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _toml(key)} = {_toml(table[key])}" for key in table]


def _toml(value: object) -> str:
    """Tables and lists stay inline, so that a commented key after them still belongs to the same table."""
    if isinstance(value, dict):
        return f"{{ {', '.join(toml_assignments(value))} }}"
    if isinstance(value, list):
        if any(isinstance(inner, dict) for inner in value):
            return "".join(["[\n", *(f"  {_toml(inner)},\n" for inner in value), "]"])
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(value).lower() if isinstance(value, bool) else str(value)
