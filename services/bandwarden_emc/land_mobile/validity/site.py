"""The checks on the test site, the fixture and the instruments (Annexes A and B)."""

from __future__ import annotations

from typing import Annotated

from pydantic import BeforeValidator, Field

from bandwarden.inputs.toml_input import InputModel, validate_table
from bandwarden.sentences.messages import Catalogue
from bandwarden.units import Db, FrequencyHz, LengthM, Percent, TemperatureC
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.land_mobile.planning.radio import Radio
from bandwarden_emc.land_mobile.planning.rules import SiteRules
from bandwarden_emc.land_mobile.readings.radiated import far_field_m
from bandwarden_emc.plan_tables import Text

say = Catalogue("regulations")

Checks = dict[str, tuple[bool, str] | None]
"""By its key, whether each check is met and what it asks. None where the plan does not state it."""
OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


class Site(InputModel):
    """A land mobile plan's [conditions]."""

    temperature_c: TemperatureC | None = Field(None, alias="temperature")
    humidity_percent: Percent | None = Field(None, alias="humidity")
    mains_frequency_hz: FrequencyHz | None = Field(None, alias="mains_frequency")
    supply_drift_percent: Percent | None = Field(None, alias="supply_drift")
    site: Text | None = None
    site_certificate_valid: bool | None = None
    distance_m: LengthM | None = Field(None, alias="distance")
    equipment_size_m: LengthM | None = Field(None, alias="equipment_size")
    test_antenna_size_m: LengthM | None = Field(None, alias="test_antenna_size")
    fixture_loss_db: Annotated[list[Db], OneOrMore] = Field(default_factory=list, alias="fixture_loss")
    fixture_vswr: float | None = Field(None, ge=1)
    meets_annex_b: bool | None = None
    height: Text | None = None
    date: Text | None = None
    comment: Text | None = None


def site_of(plan: Plan) -> Site:
    return validate_table(Site, plan.head.conditions, plan.file, ("conditions",))


def site_checks(
    radio: Radio, distance_m: float | None, frequency_hz: float, *, radiated: bool, analysed: bool
) -> Checks:
    site, rules = site_of(radio.plan), radio.plan.pack.shared_table("site", SiteRules)
    checks = _range_checks(site, rules, distance_m, frequency_hz) if radiated else _fixture_checks(site, rules)
    tolerance_percent, drift_percent = radio.conditions.supply_tolerance_percent, site.supply_drift_percent
    steady = say("site_supply", tolerance=f"{tolerance_percent:g}")
    checks["supply_drift"] = None if drift_percent is None else (abs(drift_percent) <= tolerance_percent, steady)
    if analysed:
        checks["meets_annex_b"] = None if site.meets_annex_b is None else (site.meets_annex_b, say("site_annex_b"))
    return checks


def _range_checks(site: Site, rules: SiteRules, distance_m: float | None, frequency_hz: float) -> Checks:
    checks: Checks = {"distance": None, "site_certificate_valid": None}
    least_m, distance_m = rules.least_distance_m, distance_m or site.distance_m
    if site.equipment_size_m is None or site.test_antenna_size_m is None:
        checks["equipment_size, test_antenna_size"] = None
    else:
        least_m = max(least_m, far_field_m(site.equipment_size_m, site.test_antenna_size_m, frequency_hz))
    if distance_m is not None:
        checks["distance"] = (distance_m >= least_m, say("site_distance", distance_m=distance_m, least_m=least_m))
    if site.site_certificate_valid is not None:
        checks["site_certificate_valid"] = (site.site_certificate_valid, say("site_certificate"))
    return checks


def _fixture_checks(site: Site, rules: SiteRules) -> Checks:
    checks: Checks = {"fixture_loss": None, "fixture_vswr": None}
    if losses_db := [abs(loss_db) for loss_db in site.fixture_loss_db]:
        text = say("site_fixture_loss", loss_db=max(losses_db), most_db=rules.fixture_loss_db)
        checks["fixture_loss"] = (max(losses_db) <= rules.fixture_loss_db, text)
    if len(losses_db) > 1:
        spread_db = round(max(losses_db) - min(losses_db), 9)
        text = say("site_fixture_flatness", spread_db=spread_db, most_db=rules.fixture_flatness_db)
        checks["fixture_flatness"] = (spread_db <= rules.fixture_flatness_db, text)
    if site.fixture_vswr is not None:
        text = say("site_fixture_vswr", vswr=site.fixture_vswr, most=rules.fixture_vswr)
        checks["fixture_vswr"] = (site.fixture_vswr <= rules.fixture_vswr, text)
    return checks
