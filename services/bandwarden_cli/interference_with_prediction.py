"""The interference service, joined to the coverage service's model, by which it ranks a case's candidates."""

from __future__ import annotations

from bandwarden.bus.client import Bus
from bandwarden.runtime.service import Service
from bandwarden.settings import TerrainSettings, load_settings
from bandwarden.terrain.ground import open_terrain
from bandwarden_coverage.prediction.levels import field_predictor
from bandwarden_interference import service


async def build(bus: Bus) -> Service:
    settings = load_settings(TerrainSettings)
    terrain = open_terrain(settings.terrain_dir, missing_is_sea=settings.missing_is_sea)
    return await service.build(bus, predictor=field_predictor(terrain))
