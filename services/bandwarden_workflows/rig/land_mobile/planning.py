"""From each measurement that is still to be made to its steps. No instrument is touched here."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from bandwarden.events.base import key_for
from bandwarden.units import METRES_PER, UnitError, scaled_parser
from bandwarden_acquisition.instruments.positioner import Polarisation
from bandwarden_emc.checked_plan import Entry, Plan
from bandwarden_emc.land_mobile.planning.conditions import Supply, condition_of
from bandwarden_emc.land_mobile.planning.radio import Radio
from bandwarden_emc.land_mobile.planning.requirements import RECEIVER_TESTS
from bandwarden_emc.land_mobile.planning.responses import RESPONSE_KEYS, response_schedule
from bandwarden_emc.land_mobile.planning.tables import EDGES, RadioMeasurement, Substitution
from bandwarden_emc.land_mobile.receiver.unwanted import is_radiated
from bandwarden_emc.land_mobile.validity.site import site_of
from bandwarden_emc.plan_tables import as_written
from bandwarden_workflows.rig.folder import Table
from bandwarden_workflows.rig.land_mobile import emissions, receiver, responses, site, transmitter
from bandwarden_workflows.rig.land_mobile.signals import Calibration, calibration_of
from bandwarden_workflows.rig.land_mobile.steps import (
    Facts,
    Needs,
    NotMeasurableError,
    Path,
    Setting,
    Step,
    Wiring,
    Work,
)
from bandwarden_workflows.rig.procedure import Job
from bandwarden_workflows.rig.setups import Setup, setups_of

_POLARISATIONS: tuple[Polarisation, ...] = ("vertical", "horizontal")
_EDGES_OF_TEST = {"attack-time": EDGES[:1], "release-time": EDGES[1:], "transients": EDGES}
_KEYS_OF_THE_SET_UP = ("configuration", "distance", "signal")
# They describe the data of a file or a reading to come, which the bench now gives in its own way.
_REPLACED_KEYS = {
    "trace",
    "rbw",
    "nbw",
    "rbw_shape",
    "detector",
    "unit",
    "frequency_unit",
    "sweep",
    "averaging",
    "span",
}
_REPLACED_KEYS |= {"max_hold", "overloaded", "impedance", "noise_floor", "key_on", "key_off", "discriminator"}
_REPLACED_KEYS |= {"direction", "offset", "soak_time", "readings"}
_parse_height_m = scaled_parser(METRES_PER, "1.5 m", positive=True)


class Task(NamedTuple):
    table_index: int
    """In the folder's tables."""
    keys: Table
    chains: list[list[Step]]
    """Each step of a chain needs the one before it."""


def tasks_of(job: Job) -> tuple[list[Task], list[str]]:
    """In the plan's order, and why any measurement is left out."""
    tasks, obstacles = [], []
    setups = {setup.index: setup for setup in setups_of(job.plan, job.source, job.folder.tables, "land-mobile")[0]}
    for entry in job.plan.entries_of(RadioMeasurement):
        if not entry.table.is_made():
            planner = _Planner(job, entry, setups.get(entry.number - 1))
            try:
                chains = list(planner.chains())
            except NotMeasurableError as error:
                obstacles.append(f"{entry.table.test}: not measured, since {error}")
            else:
                tasks.append(Task(entry.number - 1, planner.keys, chains))
    return tasks, obstacles


def generators_wiring(plan: Plan, entry: Entry[Any]) -> Wiring:
    table = entry.table
    is_normal = not condition_of(Radio.of(plan), entry, receives=True).is_extreme
    is_on_site = is_radiated(table.test, table) or (table.test == "sensitivity" and is_normal)
    return "site-generators" if is_on_site else "fixture-generators"


def calibrating_entry(plan: Plan, entry: Entry[Any]) -> Entry[Any] | None:
    """The measurement itself, or else the first one on the same channel and in the same set-up with a `calibration`."""
    alike = (
        other
        for other in (entry, *plan.entries_of(RadioMeasurement))
        if other.table.test in RECEIVER_TESTS[:-1] and getattr(other.table, "calibration", None)
    )
    place = (generators_wiring(plan, entry), entry.table.frequency_hz)
    return next((one for one in alike if (generators_wiring(plan, one), one.table.frequency_hz) == place), None)


@dataclass
class _Planner:
    job: Job
    entry: Entry[Any]
    setup: Setup | None

    def __post_init__(self) -> None:
        self.plan, self.table = self.job.plan, self.entry.table
        self.radio = Radio.of(self.plan).tuned_to(self.table.frequency_hz)
        self.condition = condition_of(Radio.of(self.plan), self.entry, receives=self.table.test in RECEIVER_TESTS)
        given = self.job.folder.tables[self.entry.number - 1]
        is_spectrum = "corrections" in type(self.table).model_fields
        dropped = _REPLACED_KEYS | ({"calibration"} if is_spectrum else set())
        self.path = Path(site_loss_db=self.setup.correction_db if self.setup else None)
        self.keys = {key: value for key, value in given.items() if key not in dropped}

    def chains(self) -> Iterator[list[Step]]:
        test, analyser = self.table.test, Needs(analyser=True)
        if self.setup:
            yield from self._spurious(self.setup)
        elif test == "frequency-error":
            yield [self._step("fixture-analyser", analyser, transmitter.frequency_error)]
        elif test == "adjacent-channel-power":
            yield [self._step("fixture-analyser", analyser, transmitter.adjacent_channel_power)]
        elif test in _EDGES_OF_TEST:
            record = partial(transmitter.keying, edges=_EDGES_OF_TEST[test])
            yield [self._step("fixture-analyser", Needs(analyser=True, iq=True, switching=True), record)]
        elif test == "radiated-power":
            yield self._radiated_power()
        elif test in RECEIVER_TESTS[:-1]:
            yield self._receiver()
        else:
            raise NotMeasurableError("its `corrections` do not lead to dBm.")

    def _spurious(self, setup: Setup) -> Iterator[list[Step]]:
        path = self._contents_of(*self.table.corrections, self.table.filter)
        for polarisation in [self.table.polarisation] if self.table.polarisation else _POLARISATIONS:
            scan = partial(emissions.scan_round, setup=setup, polarisation=polarisation)
            facts = (setup.condition.mode, polarisation, path)
            chain = [self._step("site-analyser", Needs(analyser=True, positions=True, switching=True), scan, *facts)]
            if substitution := self.table.substitution:
                run = partial(emissions.substituted_lines, polarisation=polarisation, substitution=substitution)
                chain.append(self._substitution(run, substitution, *facts))
            yield [replace(step, label=f"{step.label}, {setup.condition.mode}, {polarisation}") for step in chain]

    def _radiated_power(self) -> list[Step]:
        if self.condition.is_extreme:
            return self._change(self._step("fixture-analyser", Needs(analyser=True), transmitter.power_in_fixture))
        entries = self.plan.entries_of(type(self.table), self.table.test)
        substitution = next(filter(None, (one.table.substitution for one in (self.entry, *entries))), None)
        if substitution is None:
            cure = 'substitution = { cable_loss = "2 dB", antenna_gain = "0 dBd" }'
            raise NotMeasurableError(f"the substitution antenna is not stated. Add {cure}.")
        polarisations = (self.table.polarisation,) if self.table.polarisation else _POLARISATIONS
        circle = partial(site.carrier_on_site, polarisations=polarisations)
        return [
            self._step("site-analyser", Needs(analyser=True, positions=True), circle, polarisations),
            self._substitution(
                partial(site.substituted_carrier, substitution=substitution), substitution, polarisations
            ),
        ]

    def _receiver(self) -> list[Step]:
        test, wiring = self.table.test, generators_wiring(self.plan, self.entry)
        if self.radio.declared.antenna_class is None:
            raise NotMeasurableError("[equipment] gives no `antenna_class`.")
        self.radio.wanted_level_dbuv_m()
        count = {"sensitivity": 1, "high-level-errors": 1, "intermodulation": 3}.get(test, 2)
        needs = Needs(generators=count, positions=wiring == "site-generators", switching=True)
        if test == "sensitivity" and wiring == "fixture-generators":
            return self._change(self._step(wiring, needs, receiver.sensitivity_in_fixture))
        calibration, contents = self._calibration()
        run: Callable[..., Facts] = receiver.high_level_errors if count == 1 else receiver.with_unwanted
        if test == "spurious-response":
            if self.condition.frequency_hz or (schedule := response_schedule(self.radio)) is None:
                raise NotMeasurableError(f"it needs {RESPONSE_KEYS} of its channel under [equipment].")
            run = partial(responses.spurious_responses, schedule=schedule)
        if wiring == "fixture-generators":
            return [self._step(wiring, needs, partial(run, calibration=calibration), contents)]
        height_m = self._height_m()
        self.path = self.path._replace(height_m=height_m)
        circle = partial(receiver.sensitivity_on_site, calibration=calibration, height_m=height_m)
        first = self._step(wiring, needs._replace(generators=1), circle, contents, height_m, test="sensitivity")
        if test == "sensitivity":
            return [first]
        own = self._step(wiring, needs, partial(run, calibration=calibration), contents, height_m)
        return [self._as_reference(first), own]

    def _calibration(self) -> tuple[Calibration, list[str]]:
        if (entry := calibrating_entry(self.plan, self.entry)) is None:
            raise NotMeasurableError("no `calibration` turns the generators' emf into field strength in its set-up.")
        try:
            calibration = calibration_of(entry.table.calibration, self.job.source)
        except UnitError as error:
            raise self.plan.error(entry.path("calibration"), str(error)) from None
        self.keys["calibration"] = self.job.folder.tables[entry.number - 1]["calibration"]
        self.path = self.path._replace(calibration=calibration)
        return calibration, self._contents_of(entry.table.calibration)

    def _height_m(self) -> float:
        try:
            return _parse_height_m(self.table.height or site_of(self.plan).height)
        except UnitError:
            cure = 'Give the test antenna\'s height at the calibration, as in height = "1.5 m".'
            raise NotMeasurableError(f"`height` is not stated as a length. {cure}") from None

    def _contents_of(self, *written: str | None) -> list[str]:
        files = self.job.source.files
        return [files[text].original.sha256 if text in files else text for text in written if text]

    def _substitution(self, run: Callable[[Work], Facts], antenna: Substitution, *facts: object) -> Step:
        step = self._step("substitution", Needs(analyser=True, generators=1, positions=True), run, antenna, *facts)
        return replace(
            step, path=self.path._replace(substitution_gain_db=antenna.antenna_gain_dbd - antenna.cable_loss_db)
        )

    def _change(self, step: Step) -> list[Step]:
        return [self._as_reference(step), step]

    def _as_reference(self, step: Step) -> Step:
        normal = Setting(step.setting.wiring, step.setting.remarks)
        return replace(step, setting=normal, label=f"{step.test}, as a reference", is_reference=True)

    def _step(
        self, wiring: Wiring, needs: Needs, run: Callable[[Work], Facts], *facts: object, test: str | None = None
    ) -> Step:
        condition, supply, test = self.condition, Supply.of(self.radio), test or self.table.test
        coolest_c, warmest_c = self.radio.conditions.normal_temperature_c
        is_normal = condition.temperature_c is None or coolest_c <= condition.temperature_c <= warmest_c
        volts = condition.supply if isinstance(condition.supply, float) else supply.volts.get(condition.supply)
        setting = Setting(
            wiring,
            as_written({key: self.keys[key] for key in _KEYS_OF_THE_SET_UP if key in self.keys}),
            None if is_normal else condition.temperature_c,
            None if condition.supply == "normal" else supply.text(condition.supply),
            volts / supply.volts["normal"] if volts else 1.0,
        )
        temperature = None if setting.chamber_c is None else f"{setting.chamber_c:g} °C"
        lowest = "lowest power" if condition.power_setting == "lowest" else None
        label = ", ".join(
            filter(None, (test, wiring if wiring == "substitution" else None, lowest, temperature, setting.supply))
        )
        key = key_for(test, condition.frequency_hz, condition.power_setting, *facts)
        return Step(test, label, setting, needs, run, self.radio, condition.power_setting, key, self.path)
