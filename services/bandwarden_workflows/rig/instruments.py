"""The instruments of one run, by their roles. Each is opened when it is first needed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import get_args

from bandwarden.errors import BadInputError, suggest
from bandwarden_acquisition.instruments import Analyser
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.plan_tables import InstrumentRole
from bandwarden_workflows.analyser_link import connected
from bandwarden_workflows.operator import Operator
from bandwarden_workflows.rig.simulated_bench import SimulatedBench

Addresses = Mapping[str, Sequence[str]]
"""VISA addresses by role. Several of one role, such as generators, keep the order that they were named in."""


def addresses_given(texts: str | Sequence[str] | None) -> dict[str, list[str]]:
    """Each is `ROLE=ADDRESS`, or the analyser's address alone."""
    addresses: dict[str, list[str]] = {}
    for text in [texts] if isinstance(texts, str) else texts or ():
        role, separator, address = text.partition("=")
        if not separator or "::" in role:
            role, address = "analyser", text
        role, roles = role.strip().lower(), get_args(InstrumentRole)
        if role not in roles:
            raise BadInputError(f"no instrument has the role '{role:.40}'", cure=suggest(role, roles))
        addresses.setdefault(role, []).append(address.strip())
    return addresses


def addresses_in(plan: Plan) -> dict[str, list[str]]:
    addresses: dict[str, list[str]] = {}
    for index, instrument in enumerate(plan.instruments):
        if instrument.address and instrument.role is None:
            raise plan.error(("instrument", index, "address"), "needs a role", 'Add one, such as role = "analyser".')
        if instrument.address and instrument.role:
            addresses.setdefault(instrument.role, []).append(instrument.address)
    return addresses


class Instruments:
    def __init__(
        self,
        addresses: Addresses,
        timeout_s: float,
        operator: Operator,
        stack: ExitStack,
        simulated: SimulatedBench | None = None,
    ) -> None:
        self.timeout_s = timeout_s
        self.stack = stack
        """Closed however the run ends, and before a simulated bench is."""
        self.simulated = simulated
        self._addresses = simulated.addresses if simulated else addresses
        self._operator = operator
        self._analyser: Analyser | None = None
        self._analyser_link = stack.enter_context(ExitStack())

    def addresses(self, role: str) -> Sequence[str]:
        return self._addresses.get(role, ())

    def analyser(self) -> Analyser:
        if self._analyser is None:
            addresses = self.addresses("analyser")
            if len(addresses) != 1:
                cure = "Give one with --instrument or as an [[instrument]] with a role and an address, or --simulated."
                raise BadInputError(f"{len(addresses) or 'no'} analysers are named, and one is needed", cure=cure)
            self._analyser = self._analyser_link.enter_context(connected(addresses[0], self.timeout_s, self._operator))
        return self._analyser

    def release_analyser(self) -> None:
        """For another driver to use it. The next `analyser()` presets it again."""
        self._analyser = None
        self._analyser_link.close()
