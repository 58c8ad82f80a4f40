"""Every limit that applies to a plan's equipment: lines over frequency, and single figures."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.emissions.limits.applicable import Site, limits_for
from bandwarden_emc.emissions.limits.lines import Limits
from bandwarden_emc.emissions.planning.conditions import Condition, power_ports, trace_test, uses_drawn_power
from bandwarden_emc.immunity.schedule import describe_step, schedules_of
from bandwarden_emc.land_mobile.planning.listing import Figure, figures_of
from bandwarden_emc.land_mobile.planning.radio import Radio
from bandwarden_emc.land_mobile.planning.requirements import tests_for
from bandwarden_emc.land_mobile.spurious import spurious_limits


@dataclass(frozen=True)
class Listed:
    test: str
    condition: dict[str, str] = field(default_factory=dict)
    lines: Limits | None = None
    figures: list[Figure] = field(default_factory=list)
    remark: str | None = None


def listed_limits(plan: Plan, test: str) -> list[Listed]:
    lister = {"traces": _of_traces, "immunity": _of_immunity, "land-mobile": _of_radio}[plan.pack.tests[test].method]
    return list(lister(plan, test))


def _of_traces(plan: Plan, test: str) -> Iterator[Listed]:
    table = trace_test(plan.pack, test)
    if table.has_row_distances:
        for distance_m in sorted({row.distance_m or table.distance_m or 0.0 for row in table.limit}):
            yield Listed(test, {"distance": f"{distance_m:g} m"}, limits_for(plan, test, site=Site(distance_m)))
        return
    if table.required != "each-power-line":
        condition = {"distance": f"{table.distance_m:g} m"} if table.distance_m else {}
        yield Listed(test, condition, limits_for(plan, test))
        return
    ports = [port for port in power_ports(plan).values() if not port.exempt]
    for port in ports:
        yield Listed(
            test, {"port": port.name}, limits_for(plan, test, Condition(plan.equipment.frequency_hz, port=port))
        )
    if not ports and not uses_drawn_power(plan.pack):
        yield Listed(test, remark="No limit applies, since the equipment has no power port.")
    elif not ports:
        yield Listed(test, remark="It depends on the power drawn: declare ac_power, dc_power or power_port.")


def _of_immunity(plan: Plan, test: str) -> Iterator[Listed]:
    for schedule in schedules_of(plan, test):
        figures = [Figure(describe_step(step), step.level.unit, least=step.level.value) for step in schedule.steps]
        yield from [Listed(test, {"port": schedule.port.name}, figures=figures)] if figures else []


def _of_radio(plan: Plan, test: str) -> Iterator[Listed]:
    radio = Radio.of(plan)
    if test not in tests_for(radio):
        yield Listed(test, remark="No limit applies to this radio.")
    elif test == "spurious":
        for mode in ("operating", "standby")[: 2 if radio.declared.standby else 1]:
            yield Listed(test, {"mode": mode}, spurious_limits(radio, mode))
    elif test == "receiver-spurious":
        yield Listed(test, lines=spurious_limits(radio, "receiver"))
    elif test == "sensitivity" and radio.declared.antenna_class is None:
        yield Listed(test, remark="It depends on the antenna: declare antenna_class.")
    else:
        yield Listed(test, figures=figures_of(radio, test))
