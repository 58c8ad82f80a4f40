"""The pack's shared tables: every number that the land mobile tests apply."""

from __future__ import annotations

from pydantic import Field

from bandwarden.inputs.toml_input import InputModel
from bandwarden.units import Db, DurationS, FieldDbuvM, FrequencyHz, LengthM, Percent, PowerDbm, TemperatureC


class SupplyFactors(InputModel):
    normal: float
    low: float
    high: float


class ConditionRules(InputModel):
    normal_temperature_c: tuple[TemperatureC, TemperatureC] = Field(alias="normal_temperature")
    normal_humidity_percent: tuple[Percent, Percent] = Field(alias="normal_humidity")
    mains_frequency_hz: tuple[FrequencyHz, FrequencyHz] = Field(alias="mains_frequency")
    extreme_temperature_c: tuple[TemperatureC, TemperatureC] = Field(alias="extreme_temperature")
    reduced_temperature_c: tuple[TemperatureC, TemperatureC] = Field(alias="reduced_temperature")
    supply_tolerance_percent: Percent = Field(alias="supply_tolerance")
    supplies: dict[str, SupplyFactors]


class UncertaintyRules(InputModel):
    frequency_ratio: float = Field(alias="frequency")
    radiated_power_db: Db = Field(alias="radiated_power")
    power_change_db: Db = Field(alias="power_change")
    adjacent_power_db: Db = Field(alias="adjacent_power")
    sensitivity_db: Db = Field(alias="sensitivity")
    two_signals_fixture_db: Db = Field(alias="two_signals_fixture")
    two_signals_radiated_db: Db = Field(alias="two_signals_radiated")
    three_signals_db: Db = Field(alias="three_signals")
    spurious_db: Db = Field(alias="spurious")
    transient_time_percent: Percent = Field(alias="transient_time")
    transient_frequency_hz: FrequencyHz = Field(alias="transient_frequency")


class SiteRules(InputModel):
    least_distance_m: LengthM = Field(alias="least_distance")
    fixture_loss_db: Db = Field(alias="fixture_loss")
    fixture_flatness_db: Db = Field(alias="fixture_flatness")
    fixture_vswr: float


class PowerRules(InputModel):
    equipment_tolerance_db: Db = Field(alias="equipment_tolerance")
    extreme_change_db: tuple[Db, Db] = Field(alias="extreme_change")
    adjacent_floor_dbm: PowerDbm = Field(alias="adjacent_floor")


class KeyingRules(InputModel):
    attack_time_s: DurationS = Field(alias="attack_time")
    power_band_db: tuple[Db, Db] = Field(alias="power_band")
    frequency_band_hz: FrequencyHz = Field(alias="frequency_band")
    release_time_s: DurationS = Field(alias="release_time")
    release_level_db: Db = Field(alias="release_level")
    ramp_levels_db: tuple[Db, Db] = Field(alias="ramp_levels")
    ramp_time_s: DurationS = Field(alias="ramp_time")
    adjacent_window_s: DurationS = Field(alias="adjacent_window")
    adjacent_floor_dbm: PowerDbm = Field(alias="adjacent_floor")
    longest_step_s: DurationS = Field(alias="longest_step")
    reversal_tolerance_db: Db = Field(alias="reversal_tolerance")


class BandwidthRange(InputModel):
    to_hz: FrequencyHz = Field(alias="to")
    bandwidth_hz: FrequencyHz = Field(alias="bandwidth")


class SpuriousRange(BandwidthRange):
    operating_dbm: PowerDbm = Field(alias="operating")
    standby_dbm: PowerDbm = Field(alias="standby")
    receiver_dbm: PowerDbm = Field(alias="receiver")


class SpuriousRules(InputModel):
    start_hz: FrequencyHz = Field(alias="start")
    stop_hz: FrequencyHz = Field(alias="stop")
    extended_stop_hz: FrequencyHz = Field(alias="extended_stop")
    extended_above_hz: FrequencyHz = Field(alias="extended_above")
    unjudged_channels: float
    near_carrier: list[BandwidthRange]
    ranges: list[SpuriousRange] = Field(min_length=1)


class SensitivityBand(InputModel):
    to_hz: FrequencyHz = Field(alias="to")
    limit_dbuv_m: FieldDbuvM = Field(alias="limit")


class SensitivityRules(InputModel):
    extreme_allowance_db: Db = Field(alias="extreme_allowance")
    length_correction_to_hz: FrequencyHz = Field(alias="length_correction_to")
    classes_a_d: list[SensitivityBand] = Field(min_length=1)
    class_b: list[SensitivityBand] = Field(min_length=1)


class WithstandLevel(InputModel):
    flat_dbuv_m: FieldDbuvM = Field(alias="flat")
    sloped_dbuv_m: FieldDbuvM = Field(alias="sloped")


class ReceiverRules(InputModel):
    wanted_over_sensitivity_db: Db = Field(alias="wanted_over_sensitivity")
    high_levels_db: list[Db] = Field(alias="high_levels", min_length=1)
    bit_error_ratio: float = Field(gt=0)
    bit_error_time_s: DurationS = Field(alias="bit_error_time")
    messages: int = Field(gt=0)
    lost_messages: int
    co_channel_offset_percent: Percent = Field(alias="co_channel_offset")
    flat_to_hz: FrequencyHz = Field(alias="flat_to")
    selectivity_extreme_allowance_db: Db = Field(alias="selectivity_extreme_allowance")
    spurious_response: WithstandLevel
    response_span: float = Field(gt=1, le=100)
    response_start_hz: FrequencyHz = Field(alias="response_start")
    intermodulation: WithstandLevel
    intermodulation_offset_hz: FrequencyHz = Field(alias="intermodulation_offset")
    blocking: WithstandLevel
    blocking_offsets_hz: list[FrequencyHz] = Field(alias="blocking_offsets", min_length=1)
    blocking_offset_tolerance_percent: Percent = Field(alias="blocking_offset_tolerance")


class FrequencyErrorBand(InputModel):
    below_hz: FrequencyHz = Field(0.0, alias="below")
    to_hz: FrequencyHz = Field(0.0, alias="to")
    limit_hz: FrequencyHz = Field(alias="limit")
    handportable_hz: FrequencyHz | None = Field(None, alias="handportable")


class SpacingRules(InputModel):
    spacing_hz: FrequencyHz = Field(alias="spacing")
    frequency_error: list[FrequencyErrorBand]
    adjacent_bandwidth_hz: FrequencyHz = Field(alias="adjacent_bandwidth")
    adjacent_power_dbc: Db = Field(alias="adjacent_power")
    adjacent_power_extreme_dbc: Db = Field(alias="adjacent_power_extreme")
    adjacent_power_transient_dbc: Db = Field(alias="adjacent_power_transient")
    adjacent_filter: list[tuple[FrequencyHz, Db]] = Field(min_length=1)
    co_channel_db: tuple[Db, Db] = Field(alias="co_channel")
    selectivity: WithstandLevel


class ChannelRules(InputModel):
    spacings: list[SpacingRules] = Field(min_length=1)
