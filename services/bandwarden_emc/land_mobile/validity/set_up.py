"""How a land mobile measurement was set up: what makes it invalid, and what its report still lacks."""

from __future__ import annotations

from collections.abc import Iterator

from bandwarden.sentences.messages import Catalogue
from bandwarden.verdicts import Fault
from bandwarden_emc.land_mobile.criteria import Group, flaw_told_by
from bandwarden_emc.land_mobile.planning import tables
from bandwarden_emc.land_mobile.planning.conditions import Condition, temperature_of
from bandwarden_emc.land_mobile.planning.radio import Radio
from bandwarden_emc.land_mobile.planning.requirements import RECEIVER_TESTS, polarisations_of
from bandwarden_emc.land_mobile.receiver import unwanted
from bandwarden_emc.land_mobile.spurious import SPURIOUS_TESTS
from bandwarden_emc.land_mobile.validity.site import Checks, site_checks, site_of
from bandwarden_emc.validity.flaws import ANY_FAILURE, NO_FAILURE, Flaw

say, say_validity = Catalogue("regulations"), Catalogue("validity")

_Group = Group[tables.RadioMeasurement]


def set_up_flaws(group: _Group) -> list[Flaw]:
    flaws = [flaw_told_by("conditions", sentence) for sentence in _conditions_not_met(group)]
    for key, check in (item for checks in _checks(group) for item in checks.items()):
        if check and not check[0]:
            fault = Fault(
                kind="check-not-met",
                reason=say("site_not_met", check=check[1]),
                cure=say_validity("check-not-met_cure"),
            )
            # A fixture changes levels, and no frequency.
            is_harmless = group.test == "frequency-error" and key.startswith("fixture")
            flaws.append(Flaw(fault, NO_FAILURE if is_harmless else ANY_FAILURE))
    if group.normal and any(getattr(entry.table, "change_db", None) is not None for entry in group.entries):
        # An extreme sensitivity is the normal one plus a change.
        flaws += set_up_flaws(group.normal) if group.test == "sensitivity" else []
    return flaws


def set_up_notes(group: _Group) -> Iterator[str]:
    """On what is in order, or not stated."""
    if any(temperature_of(group.radio, entry.table) is None for entry in group.entries):
        yield say("temperature_assumed")
    for checks in _checks(group):
        yield from (say("site_met", check=check[1]) for check in checks.values() if check and check[0])
        if unstated := [key for key, check in checks.items() if check is None]:
            yield say("site_unstated", keys=", ".join(unstated))


def unstated_keys(radio: Radio, table: tables.RadioMeasurement, condition: Condition) -> list[str]:
    site, is_radiated = site_of(radio.plan), _is_radiated(table, condition)
    is_polarised = is_radiated and isinstance(table, tables.PowerMeasurement | tables.SpuriousMeasurement)
    is_scan = isinstance(table, tables.SpuriousMeasurement) and table.file is not None
    is_calibrated = bool(getattr(table, "corrections", None) or getattr(table, "calibration", None))
    lacks = {
        "temperature": temperature_of(radio, table) is None,
        "test_signals": not (table.signal or radio.plan.head.declarations.get("test_signals")),
        "distance": is_radiated and not (table.distance_m or site.distance_m),
        "height": is_radiated and table.test in ("radiated-power", "sensitivity") and not (table.height or site.height),
        "polarisation": is_polarised and None in polarisations_of(table),
        "corrections": is_scan and not is_calibrated,
        "fixture_loss": not is_radiated and not site.fixture_loss_db and not is_calibrated,
    }
    return [key for key, is_lacking in lacks.items() if is_lacking]


def _is_radiated(table: tables.RadioMeasurement, condition: Condition) -> bool:
    on_site = table.test in ("radiated-power", "sensitivity") and not condition.is_extreme
    return on_site or table.test in SPURIOUS_TESTS or unwanted.is_radiated(table.test, table)


def _checks(group: _Group) -> Iterator[Checks]:
    radio = group.radio
    frequency_hz = radio.receive_hz if group.test in RECEIVER_TESTS else radio.transmit_hz
    for table in (entry.table for entry in group.entries):
        radiated, analysed = _is_radiated(table, group.condition), isinstance(table, tables.SpectrumMeasurement)
        yield site_checks(radio, table.distance_m, frequency_hz, radiated=radiated, analysed=analysed)


def _conditions_not_met(group: _Group) -> Iterator[str]:
    """Humidity and the mains frequency have normal ranges, and no extreme ones."""
    rules, site = group.radio.conditions, site_of(group.radio.plan)
    low, high = rules.normal_humidity_percent
    for entry in group.entries:
        humidity = site.humidity_percent if entry.table.humidity_percent is None else entry.table.humidity_percent
        if humidity is not None and not low <= humidity <= high and group.condition.temperature_c is None:
            yield say("humidity_outside", humidity=humidity, low=low, high=high)
    low, high = rules.mains_frequency_hz
    if site.mains_frequency_hz and not low <= site.mains_frequency_hz <= high:
        yield say("mains_outside", frequency=site.mains_frequency_hz, low=low, high=high)
