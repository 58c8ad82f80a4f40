"""Which trace measurements a regulation requires of the equipment, and which of them a plan lacks."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from bandwarden.sentences.messages import Catalogue
from bandwarden.units import format_frequency
from bandwarden.verdicts import Missing
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.emissions.planning.awaited import progress_of
from bandwarden_emc.emissions.planning.conditions import Condition, Port, network_ports, power_ports, trace_test
from bandwarden_emc.emissions.planning.tables import Transmitter

say = Catalogue("emc")
_POLARISATIONS = ("horizontal", "vertical")


class Need(NamedTuple):
    condition: Condition
    phrases: tuple[str, ...] = ()
    accepted_hz: tuple[float, float] | None = None
    """The operating frequencies that meet it, if not all do."""
    can_be_met: bool = True


def required_of(plan: Plan, test: str) -> list[Missing]:
    return [_item(plan, test, need) for need in _needs(plan, test, ())]


def missing_of(plan: Plan, test: str) -> list[Missing]:
    """A scan that names no polarisation asks for no second one here. The validity step lists it as unstated."""
    held, awaited = progress_of(plan, test)
    lacking: list[Need] = []
    for need in _needs(plan, test, held):
        meeting = {condition.polarisation for condition in held if _meets(condition, need)}
        if not meeting:
            lacking.append(need)
        elif None not in meeting and need.condition.polarisation is None:
            lacking += [
                Need(replace(need.condition, polarisation=name), (*need.phrases, say(f"polarisation_{name}")))
                for name in _POLARISATIONS
                if name not in meeting
            ]
    lacking += [
        Need(condition or Condition(), (say("no_file_yet", number=number),))
        for number, condition in sorted(awaited.items())
        if not any(_is_listed_as(condition, need) for need in lacking)
    ]
    # One operating frequency does not say that the equipment has no others.
    equipment, is_across_range = plan.equipment, trace_test(plan.pack, test).required == "across-range"
    if is_across_range and equipment.frequency_hz and not equipment.frequency_range_hz:
        lacking.append(Need(Condition(), (say("declare_range"),)))
    if trace_test(plan.pack, test).top and not plan.equipment_as(Transmitter).highest_frequency_hz:
        lacking.append(Need(Condition(), (say("declare_highest"),)))
    return [_item(plan, test, need) for need in lacking]


def _is_listed_as(awaited: Condition | None, need: Need) -> bool:
    if awaited is None:
        return not need.can_be_met
    return _meets(awaited, need) and need.condition.polarisation in (None, awaited.polarisation)


def _meets(held: Condition, need: Need) -> bool:
    wanted = need.condition
    if need.accepted_hz and not need.accepted_hz[0] <= (held.frequency_hz or 0) <= need.accepted_hz[1]:
        return False
    if wanted.polarisation and held.polarisation not in (None, wanted.polarisation):
        return False
    return need.can_be_met and (wanted.port is None or (held.port, held.line) == (wanted.port, wanted.line))


def _needs(plan: Plan, test: str, held: Collection[Condition]) -> Iterator[Need]:
    match trace_test(plan.pack, test).required:
        case "once" if trace_test(plan.pack, test).has_row_distances:
            yield from (Need(Condition(polarisation=name), (say(f"polarisation_{name}"),)) for name in _POLARISATIONS)
        case "once":
            yield Need(Condition())
        case "across-range":
            yield from _across_range(plan)
        case "each-network-port":
            if plan.equipment_as(Transmitter).network_ports is None:
                yield Need(Condition(), (say("declare_network_ports"),), can_be_met=False)
            for port in network_ports(plan).values():
                yield Need(Condition(port=port), (say("on_port", port=port.name),))
        case "each-power-line":
            ports = [port for port in power_ports(plan).values() if not port.exempt]
            if not plan.equipment_as(Transmitter).mains_powered and not ports:
                return
            if not ports or _has_ports_of_unknown_power(plan):
                yield Need(Condition(), (say("declare_ports"),), can_be_met=False)
            for port in ports:
                for line in _lines_of(port, held):
                    yield Need(Condition(port=port, line=line), (say("on_line", line=line, port=port.name),))


def _has_ports_of_unknown_power(plan: Plan) -> bool:
    """Whether the list of ports for the immunity tests holds more power ports than have their power declared."""
    listed = [str(port.get("kind")).strip().lower() for port in plan.head.equipment.get("port", ())]
    declared = [port.kind for port in power_ports(plan).values()]
    return any(listed.count(kind) > declared.count(kind) for kind in ("ac", "dc"))


def _lines_of(port: Port, held: Collection[Condition]) -> tuple[str, ...]:
    if port.lines or port.kind == "dc":
        return port.lines or ("+", "-")
    has_three_phases = any(one.port == port and one.line in ("L2", "L3") for one in held)
    return ("L1", "L2", "L3", "N") if has_three_phases else ("L1", "N")


def _across_range(plan: Plan) -> Iterator[Need]:
    def need(place: str, frequency_hz: float, ideal_hz: float | None = None) -> Need:
        phrase = say(f"at_{place}", frequency=format_frequency(frequency_hz))
        ideal_hz = ideal_hz or frequency_hz
        slack_hz = abs(frequency_hz - ideal_hz) + 1.0
        return Need(Condition(frequency_hz), (phrase,), (ideal_hz - slack_hz, ideal_hz + slack_hz))

    fixed_hz = plan.equipment.frequency_hz
    lowest_hz, highest_hz = plan.equipment.frequency_range_hz or (fixed_hz, fixed_hz)
    if lowest_hz is None or highest_hz is None:
        yield Need(Condition(), (say("declare_frequency"),), can_be_met=False)
    elif lowest_hz == highest_hz:
        yield need("frequency", lowest_hz)
    else:
        yield need("lowest", lowest_hz)
        # The mean may be no channel, or lie between two bands. Then the nearest channel stands for it.
        mean_hz = (lowest_hz + highest_hz) / 2
        channels_hz = [hz for hz in plan.pack.channel_centres_hz().values() if lowest_hz <= hz <= highest_hz]
        middle_hz = min(channels_hz, key=lambda hz: abs(hz - mean_hz), default=mean_hz)
        if middle_hz not in (lowest_hz, highest_hz):
            yield need("middle", middle_hz, mean_hz)
        yield need("highest", highest_hz)


def _item(plan: Plan, test: str, need: Need) -> Missing:
    head = plan.pack.tests[test]
    key = "missing_under" if need.phrases else "missing_test"
    text = say(key, title=head.title, clause=head.clause, conditions=", ".join(need.phrases))
    return Missing(test=test, clause=head.clause, text=text, condition=need.condition.keys())
