"""The condition that a trace was taken under. All measurements of one test under one condition form one result."""

from __future__ import annotations

from dataclasses import dataclass

from bandwarden.errors import BadInputError, suggest
from bandwarden.inputs.toml_input import error_at
from bandwarden.units import MINUS_SIGNS, format_frequency
from bandwarden_emc.checked_plan import Entry, Plan, operating_frequency_hz
from bandwarden_emc.emissions.limits.pack_tables import TraceTest
from bandwarden_emc.emissions.planning.tables import TraceMeasurement, Transmitter
from bandwarden_emc.pack import Pack

_LINE_NAMES = {"L": "L1", "LINE": "L1", "PHASE": "L1", "NEUTRAL": "N", "POSITIVE": "+", "NEGATIVE": "-"}


@dataclass(frozen=True)
class Port:
    name: str
    kind: str
    drawn_va: float
    lines: tuple[str, ...] | None = None
    exempt: bool = False


@dataclass(frozen=True)
class Condition:
    frequency_hz: float | None = None
    to_frequency_hz: float | None = None
    port: Port | None = None
    line: str | None = None
    polarisation: str | None = None
    mode: str | None = None
    name: str | None = None

    @property
    def is_exempt(self) -> bool:
        return bool(self.port and self.port.exempt)

    def keys(self) -> dict[str, str]:
        """As a [[measurement]] writes it."""
        keys = {
            "frequency": format_frequency(self.frequency_hz) if self.frequency_hz else None,
            "to_frequency": format_frequency(self.to_frequency_hz) if self.to_frequency_hz else None,
            "port": self.port.name if self.port else None,
            "line": self.line,
            "polarisation": self.polarisation,
            "mode": self.mode,
            "condition": self.name,
        }
        return {key: value for key, value in keys.items() if value}


def trace_test(pack: Pack, test: str) -> TraceTest:
    table = pack.test_table(test, TraceTest)
    if table.limits_of is None:
        return table
    is_known = table.limits_of in pack.tests_of("traces")
    if not is_known or not (other := pack.test_table(table.limits_of, TraceTest)).limit:
        raise error_at(pack.file, ("test", test, "limits_of"), "names no test that has 'limit' rows of its own")
    shared = {"detector": table.detector or other.detector, "bandwidth_hz": table.bandwidth_hz or other.bandwidth_hz}
    return table.model_copy(update={"levels": other.levels, "limit": other.limit, **shared})


def line_name(written: str) -> str:
    name = written.strip().upper().translate(MINUS_SIGNS)
    return _LINE_NAMES.get(name, name)


def uses_drawn_power(pack: Pack) -> bool:
    """Where no limit depends on it, the mains port needs no declaration."""
    return pack.answer(_any_test_uses_drawn_power)


def _any_test_uses_drawn_power(pack: Pack) -> bool:
    return any(trace_test(pack, test).uses_drawn_power for test in pack.tests_of("traces"))


def network_ports(plan: Plan) -> dict[str, Port]:
    """By name in lower case."""
    names = plan.equipment_as(Transmitter).network_ports or ()
    return {name.strip().lower(): Port(name.strip(), "network", 0.0) for name in names}


def power_ports(plan: Plan) -> dict[str, Port]:
    """By name in lower case."""
    declared = plan.equipment_as(Transmitter)
    rows = [
        ("ac", "ac", declared.ac_power_va, declared.ac_lines, False),
        ("dc", "dc", declared.dc_power_w, declared.dc_lines, False),
        *((one.name, one.kind, one.power_va, one.lines, one.wired_to_input) for one in declared.power_port),
    ]
    if declared.mains_powered and not any(row[2] for row in rows) and not uses_drawn_power(plan.pack):
        rows[0] = ("ac", "ac", 0.0, declared.ac_lines, False)
    ports: dict[str, Port] = {}
    for name, kind, drawn_va, lines, is_wired in rows:
        if drawn_va is None:
            continue
        if name.lower() in ports:
            raise plan.error(("equipment", "power_port"), f"two ports are named '{name:.80}'", "Rename one.")
        if is_wired and kind != "ac":
            raise plan.error(("equipment", "power_port"), "only an AC output is exempt", "Remove wired_to_input.")
        ports[name.lower()] = Port(name, kind, drawn_va, tuple(map(line_name, lines)) if lines else None, is_wired)
    return ports


def grouped_entries(plan: Plan, test: str) -> dict[Condition, list[Entry[TraceMeasurement]]]:
    table, ports = trace_test(plan.pack, test), power_ports(plan)
    groups: dict[Condition, list[Entry[TraceMeasurement]]] = {}
    for entry in plan.entries_of(TraceMeasurement, test):
        if not awaits_its_port(plan, entry):
            groups.setdefault(_condition_of(plan, entry, table, ports), []).append(entry)
    return groups


def condition_of(plan: Plan, entry: Entry[TraceMeasurement]) -> Condition:
    return _condition_of(plan, entry, trace_test(plan.pack, entry.table.test), power_ports(plan))


def awaits_its_port(plan: Plan, entry: Entry[TraceMeasurement]) -> bool:
    """A blank plan lists the lines of a port before its power is declared. Such an entry has no condition yet."""
    if entry.table.file is not None or trace_test(plan.pack, entry.table.test).required != "each-power-line":
        return False
    name, ports = (entry.table.port or "").strip().lower(), power_ports(plan)
    return not ports or (name in ("ac", "dc") and name not in ports)


def undeclared_port(plan: Plan, entry: Entry[TraceMeasurement]) -> BadInputError:
    key = 'dc_power = "150 W"' if (entry.table.port or "").strip().lower() == "dc" else 'ac_power = "150 VA"'
    if not uses_drawn_power(plan.pack):
        cure = "Remove mains_powered = false, or declare the port under power_port."
        return plan.error(entry.path("port"), "the equipment has no such power port", cure)
    cause = "the limit depends on the power that the port draws"
    return plan.error(entry.path("port"), cause, f"Add it to [equipment], such as {key}.")


def _condition_of(plan: Plan, entry: Entry[TraceMeasurement], test: TraceTest, ports: dict[str, Port]) -> Condition:
    keys, has_ports = entry.table, test.required == "each-power-line"
    is_network = test.required == "each-network-port"
    for key, value, applies in (
        ("port", keys.port, has_ports or is_network),
        ("line", keys.line, has_ports),
        ("distance", keys.distance_m, test.distance_m),
        ("to_frequency", keys.to_frequency_hz, test.retuning),
        ("to_channel", keys.to_channel, test.retuning),
    ):
        if value is not None and not applies:
            raise plan.error(entry.path(key), f"does not apply to the test '{keys.test}'", "Remove it.")
    own_hz = operating_frequency_hz(plan.pack, plan.file, entry.path(), keys.frequency_hz, keys.channel)
    return Condition(
        frequency_hz=own_hz or plan.equipment.frequency_hz,
        to_frequency_hz=operating_frequency_hz(
            plan.pack, plan.file, entry.path(), keys.to_frequency_hz, keys.to_channel
        ),
        port=_port_of(plan, entry, ports) if has_ports else _network_port_of(plan, entry) if is_network else None,
        line=line_name(keys.line) if keys.line else None,
        polarisation=keys.polarisation,
        mode=keys.mode,
        name=keys.condition,
    )


def _network_port_of(plan: Plan, entry: Entry[TraceMeasurement]) -> Port | None:
    ports, name = network_ports(plan), (entry.table.port or "").strip()
    if not ports:
        return Port(name, "network", 0.0) if name else None
    return _port_of(plan, entry, ports)


def _port_of(plan: Plan, entry: Entry[TraceMeasurement], ports: dict[str, Port]) -> Port:
    name = (entry.table.port or "").strip().lower()
    if name in ports:
        return ports[name]
    if not name and len(ports) == 1:
        return next(iter(ports.values()))
    if not ports or (name in ("ac", "dc") and all(port.kind != "network" for port in ports.values())):
        raise undeclared_port(plan, entry)
    if not name:
        raise plan.error(entry.path(), "the key 'port' is missing", f"Add one of: {', '.join(ports)}.")
    raise plan.error(entry.path("port"), f"no port is named '{name:.80}'", suggest(name, ports))
