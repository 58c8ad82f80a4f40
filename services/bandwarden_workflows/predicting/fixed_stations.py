"""The levels that a fixed station should see on its licensed channels."""

from __future__ import annotations

from pathlib import Path

from bandwarden.files import read_original
from bandwarden.inputs.toml_input import parse_toml, validate_table
from bandwarden.predictions import Conditions, ExpectedLevels
from bandwarden.radio.channel_rasters import raster_hz
from bandwarden.stations import Register
from bandwarden.terrain.ground import Terrain
from bandwarden_acquisition.station.plan import StationPlan
from bandwarden_coverage.prediction.levels import expected_levels


def levels_at_station(path: Path, register: Register, terrain: Terrain, conditions: Conditions) -> ExpectedLevels:
    """`path` is the fixed station's TOML."""
    file = read_original(path)
    plan = validate_table(StationPlan, parse_toml(file), file)
    site = plan.site(None, None)
    span_hz = (plan.analyser.start_hz, plan.analyser.stop_hz) if plan.analyser else None
    channels_hz = site.channels_hz or (raster_hz(site.band, site.channel_width_hz, *span_hz) if span_hz else ())
    return expected_levels(site, channels_hz, register.stations, terrain, conditions)
