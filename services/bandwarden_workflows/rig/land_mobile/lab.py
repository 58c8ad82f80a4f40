"""The bench of one run and the state that it is in. Nothing is moved, switched or asked for twice."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from bandwarden.errors import UnavailableError
from bandwarden.traces import Trace
from bandwarden_acquisition.instruments import Analyser, SweepSettings
from bandwarden_acquisition.instruments.generator import Generator, open_generator
from bandwarden_acquisition.instruments.iq_capture import IqRecorder, open_iq_recorder, records_iq
from bandwarden_acquisition.instruments.positioner import Polarisation, Positioner, open_positioner
from bandwarden_acquisition.instruments.radio_command import RadioCommand
from bandwarden_acquisition.instruments.scanning import scan
from bandwarden_emc.checked_plan import Plan
from bandwarden_workflows.operator import stop_if_asked
from bandwarden_workflows.rig.instruments import Instruments
from bandwarden_workflows.rig.land_mobile.hands import (
    SOAK_WITHOUT_A_SENSOR_S,
    Hands,
    OperatorHands,
    RadioControl,
    StandIn,
)
from bandwarden_workflows.rig.land_mobile.steps import Facts, Needs, Setting, Step
from bandwarden_workflows.rig.procedure import Job

_USUAL_HEIGHTS_M = (1.0, 4.0)
_SIMULATED_SAFE_DBM = 13.0
_UNCONFIRMED = "No operator confirmed the set-up."
_SHORT_SOAK = "The operator confirmed that thermal balance was measured."


def heights_of(plan: Plan) -> tuple[float, float]:
    stated = next((one.heights_m for one in plan.instruments if one.heights_m), _USUAL_HEIGHTS_M)
    if not 0 < min(stated) <= max(stated) <= 10:
        raise plan.error(("instrument",), "a mast's heights must lie between 0 and 10 m")
    return min(stated), max(stated)


class Lab:
    def __init__(self, job: Job, instruments: Instruments, simulated: StandIn | None = None) -> None:
        self.operator, self.choices, self._instruments = job.operator, job.choices, instruments
        self.heights_m = heights_of(job.plan)
        self.generators: list[Generator] = []
        self._plan, self._by_hand = job.plan, OperatorHands(job.operator)
        self._hands: Hands = self._by_hand
        self._control: RadioControl = self._by_hand
        self.is_simulated = simulated is not None
        if simulated:
            self._hands, self._control = simulated, simulated.world
        elif job.choices.radio_command is not None:
            self._control = RadioCommand(job.choices.radio_command, instruments.timeout_s)
        self._positioners: dict[str, Positioner] = {}
        self._state: dict[str, object] = {"supply": None, "chamber": None}
        self._tuned_hz, self._soak_s = 0.0, 0.0

    @property
    def has_hands(self) -> bool:
        return self.is_simulated or self.operator.is_present()

    @property
    def radio_is_automatic(self) -> bool:
        return self._control is not self._by_hand

    def lacks(self, step: Step) -> str | None:
        """What the bench would need for this step."""
        needs, addresses = step.needs, self._instruments.addresses
        wanted = {
            "an analyser": needs.analyser and not addresses("analyser"),
            ("a generator", "two generators", "three generators")[needs.generators - 1]: (
                len(addresses("generator")) < needs.generators
            ),
            "a safe level for each generator (safe_level, or --safe-level)": (
                None in map(self._safe_dbm, range(min(needs.generators, len(addresses("generator")))))
            ),
            "a turntable and a mast, or an operator": (
                needs.positions and not (self.has_hands or (addresses("turntable") and addresses("mast")))
            ),
            "--radio-command or an operator": needs.switching and not (self.has_hands or self.radio_is_automatic),
            "an operator for extreme conditions": not step.setting.is_normal and not self.has_hands,
        }
        lacking = [name for name, is_lacking in wanted.items() if is_lacking]
        if not lacking and needs.iq and not records_iq(self._instruments.analyser().identity):
            return "an analyser that records IQ (R&S or Keysight)"
        return "; ".join(lacking) or None

    def open(self, needs: list[Needs]) -> None:
        """All at the start, so that a dead instrument shows before an hour of soaking."""
        instruments, stack = self._instruments, self._instruments.stack
        if any(each.analyser for each in needs):
            instruments.analyser()
        stack.callback(self._leave_the_radio_off)
        uses_generators = any(each.generators for each in needs)
        movers = [*instruments.addresses("turntable")[:1], *instruments.addresses("mast")[:1]]
        for address in dict.fromkeys(movers if any(each.positions for each in needs) else ()):
            self._positioners[address] = stack.enter_context(open_positioner(address, timeout_s=instruments.timeout_s))
        # All of them, since one that is not needed may have been left on at the same combiner.
        for index, address in enumerate(instruments.addresses("generator") if uses_generators else ()):
            if (safe_dbm := self._safe_dbm(index)) is not None:
                opened = open_generator(address, safe_dbm, timeout_s=instruments.timeout_s)
                self.generators.append(stack.enter_context(opened))
                self.operator.tell(f"Generator {index + 1}: {self.generators[-1].identity}")
        for generator in self.generators:
            stack.callback(generator.send_off)

    def identities(self, needs: Needs) -> list[str]:
        analyser = [self._instruments.analyser().identity] if needs.analyser else []
        return [*analyser, *(generator.identity for generator in self.generators[: needs.generators])]

    def doubts(self, needs: Needs) -> list[str]:
        return self._instruments.analyser().input.doubts if needs.analyser else []

    def arrange(self, step: Step) -> Facts:
        """Gives the keys that record it. Nothing radiates while the operator is at the cables or the chamber."""
        setting, hands = step.setting, self._hands
        self.silence()
        hands.begin(step)
        if self.radio_is_automatic and self._state.get("mode", "off") != "off":
            self.switch("standby", self._tuned_hz)
        self._state.pop("input", None)
        if self._changes("wiring", setting[:2]):
            # A radio that has warmed up in the chamber stays on.
            self.switch("off" if self._state["chamber"] is None else "standby", step.radio.transmit_hz)
            hands.rewire(setting)
            for kind in ("azimuth", "height", "polarisation"):
                self._state.pop(kind, None)
        if self._changes("chamber", setting.chamber_c) and setting.chamber_c is not None:
            self.switch("off", step.radio.transmit_hz)
            is_hot = setting.chamber_c > step.radio.conditions.normal_temperature_c[1]
            self._soak_s = hands.soak(setting.chamber_c, is_hot=is_hot)
            del self._state["mode"]
        if self._changes("supply", setting.supply):
            hands.set_supply(setting)
        return self._record_of(setting)

    def silence(self) -> None:
        for generator in self.generators:
            generator.switch_off()

    def switch(self, mode: str, frequency_hz: float, power_setting: str = "highest") -> None:
        self._tuned_hz = frequency_hz
        if self._changes("mode", mode if mode == "off" else (mode, frequency_hz, power_setting)):
            self._control.switch(mode, frequency_hz, power_setting)

    def message(self) -> bool | float:
        stop_if_asked(self.operator)
        return self._control.message()

    def bit_error_ratio(self, duration_s: float) -> float:
        return self._control.bit_error_ratio(duration_s)

    def messages_lost(self, count: int) -> int:
        if self.radio_is_automatic:
            return sum(self.message() is not True for _ in range(count))
        return self._by_hand.messages_lost(count)

    def tune_antenna(self, frequency_hz: float) -> None:
        if self._changes("antenna", round(frequency_hz, -6)):
            self.silence()
            self._hands.tune_antenna(frequency_hz)

    def move(
        self, azimuth_deg: float | None = None, height_m: float | None = None, polarisation: Polarisation | None = None
    ) -> None:
        stop_if_asked(self.operator)
        if polarisation and self._changes("polarisation", polarisation):
            self._mover("mast").polarise(polarisation)
        if height_m is not None and self._changes("height", round(height_m, 2)):
            self._mover("mast").raise_to(round(height_m, 2))
        if azimuth_deg is not None and self._changes("azimuth", round(azimuth_deg) % 360):
            self._mover("turntable").turn_to(round(azimuth_deg) % 360)

    def analyser(self) -> Analyser:
        """Its input is ranged once in each step, by what it sees at the first sweep."""
        analyser = self._instruments.analyser()
        if self._changes("input", analyser):
            analyser.set_input(self.choices.reference_dbm, preamplifier=self.choices.preamplifier)
        return analyser

    def analyser_top_hz(self) -> float:
        return self._instruments.analyser().highest_hz

    def sweep(self, settings: SweepSettings) -> Trace:
        stop_if_asked(self.operator)
        return scan(self.analyser(), replace(settings, dwell_s=settings.dwell_s * self.choices.dwell_scale))

    @contextmanager
    def iq_recorder(self) -> Iterator[IqRecorder]:
        instruments = self._instruments
        instruments.release_analyser()
        with open_iq_recorder(instruments.addresses("analyser")[0], timeout_s=instruments.timeout_s) as recorder:
            yield recorder

    def _changes(self, kind: str, value: object) -> bool:
        is_new = kind not in self._state or self._state[kind] != value
        self._state[kind] = value
        return is_new

    def _mover(self, role: str) -> Positioner | OperatorHands:
        addresses = self._instruments.addresses(role)
        return self._positioners[addresses[0]] if addresses else self._by_hand

    def _record_of(self, setting: Setting) -> Facts:
        if not self.has_hands:
            return {"comment": _UNCONFIRMED}
        if setting.chamber_c is None:
            return {}
        is_short = self._soak_s < SOAK_WITHOUT_A_SENSOR_S and not self.is_simulated
        return {"soak_time": f"{self._soak_s // 60:.0f} min"} | ({"comment": _SHORT_SOAK} if is_short else {})

    def _safe_dbm(self, index: int) -> float | None:
        """The plan's generator at that address, or else the one in that place among them."""
        listed = [one for one in self._plan.instruments if one.role == "generator"]
        address = self._instruments.addresses("generator")[index]
        own = [one for one in listed if one.address == address] or listed[index : index + 1]
        stated = [dbm for dbm in (*(one.safe_dbm for one in own), self.choices.safe_dbm) if dbm is not None]
        return min(stated, default=_SIMULATED_SAFE_DBM if self.is_simulated else None)

    def _leave_the_radio_off(self) -> None:
        """It asks nothing, since the operator may be the one who stopped the run."""
        if not self._tuned_hz:
            return
        if self.radio_is_automatic:
            with suppress(UnavailableError):
                self._control.switch("off", self._tuned_hz, "highest")
                return
        with suppress(OSError):
            self.operator.tell("Switch the radio off.")
