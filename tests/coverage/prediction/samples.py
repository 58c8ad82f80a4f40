"""Stations, paths and small terrains for the tests of prediction."""

import math
from pathlib import Path

import numpy as np
import pytest

from bandwarden.geography.geodesy import Position, destination
from bandwarden.geography.grid import Grid
from bandwarden.predictions import Profile, RadioPath
from bandwarden.stations import Station
from bandwarden.terrain.ground import Terrain
from bandwarden.terrain.tiles import Tile
from bandwarden_coverage.prediction.paths import predict_paths

MAST = Position(21.5, 105.5)
MODE = "DVB-T2 64-QAM 3/4 32k-extended PP4"


def outside_data(name):
    folder = Path(__file__).parents[4] / "shared" / name
    if not folder.is_dir():
        pytest.skip(f"the data set {name} is not beside the project")
    return folder


def station(name="Hilltop", position=MAST, **changes):
    values = {"frequency_hz": 650e6, "erp_dbm": 60, "antenna_height_m": 100, "mode": MODE, "polarisation": "horizontal"}
    return Station(name=name, **Position(*position)._asdict(), **values | changes)


def path(length_km, bearing_deg=90, **changes):
    end = destination(MAST, bearing_deg, length_km * 1e3)
    values = {"frequency_mhz": 650, "tx_height_m": 100, "erp_kw": 1}
    return RadioPath(tx_lat=MAST[0], tx_lon=MAST[1], rx_lat=end[0], rx_lon=end[1], **values | changes)


def over(ground_m, length_km, zones=None, **changes):
    """The prediction over evenly spaced heights."""
    profile = Profile(np.linspace(0, length_km, len(ground_m)), np.array(ground_m, dtype=float), None, zones)
    return predict_paths([path(length_km, **changes)], Terrain(), [profile])[0]


def free_space_dbuv_m(erp_kw, distance_km):
    """E = √(30 · 1.64 · ERP) / d."""
    return 20 * math.log10(math.sqrt(30 * 1.64 * erp_kw * 1e3) / (distance_km * 1e3)) + 120


def terrain_of(heights, radius_m=30e3, step_m=200):
    """`heights(east_km, north_km)` from the mast."""
    grid = Grid.around(MAST, radius_m, step_m)
    east_km = (np.arange(grid.columns) - grid.columns // 2) * step_m / 1e3
    north_km = (grid.rows // 2 - np.arange(grid.rows)[:, None]) * step_m / 1e3
    values = np.array(np.broadcast_to(heights(east_km, north_km), (grid.rows, grid.columns)), dtype=float)
    return Terrain([Tile("hills.tif", grid, None, lambda: values)])


def hills(east_km, north_km):
    return 200 + 90 * np.sin(east_km / 1.3) * np.cos(north_km / 2.1) + 40 * np.sin(east_km * 1.7 + north_km)
