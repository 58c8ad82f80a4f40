"""A simulated network. Each station measures the field on all 49 UHF channels, and hears three transmitters."""

from __future__ import annotations

from datetime import datetime

import numpy as np

from bandwarden.events.monitoring import Site, SweepMeasured
from bandwarden.events.packing import on_grid
from bandwarden.stations import Register, Station
from bandwarden.traces import Trace
from bandwarden_acquisition.simulator import Scene, SweepSettings, dvbt_spectrum, simulate_sweep

INTERVAL_S = 2.0
_ON_AIR_HZ = (522e6, 650e6, 706e6)
_DBM_TO_DBUV_M = 117.0
_VARIANTS = 16
_STATIONS_A_TOWN = 10
_TOWNS_A_ROW = 50


class Network:
    def __init__(self, stations: int, points: int = 1001, interval_s: float = INTERVAL_S) -> None:
        self.interval_s = interval_s
        self.origins = [f"station-{number}" for number in range(stations)]
        self._sites = [
            Site(
                name=origin,
                administration="Eastland",
                simulated=True,
                interval_s=interval_s,
                **_town(number // _STATIONS_A_TOWN),
            )
            for number, origin in enumerate(self.origins)
        ]
        self._healthy, self._faulty = _traces(_ON_AIR_HZ, points), _traces(_ON_AIR_HZ[1:], points)
        self._sweep = SweepMeasured.of(self._sites[0], self._healthy[0], datetime.now().astimezone())
        self._levels = [[on_grid(each.levels).tobytes() for each in kind] for kind in (self._healthy, self._faulty)]

    def sweep(self, station: int, number: int, time: datetime, *, one_off_air: bool = False) -> SweepMeasured:
        levels = self._levels[one_off_air][(station + number) % _VARIANTS]
        return self._sweep.model_copy(update={"site": self._sites[station], "time": time, "levels_f32": levels})

    def register(self) -> Register:
        transmitters = [
            Station(name=f"Tower {town} (simulated)", administration="Eastland", frequency_hz=hz, **_town(town))
            for town in range(len(self._sites) // _STATIONS_A_TOWN + 1)
            for hz in _ON_AIR_HZ
        ]
        return Register(stations=tuple(transmitters))


def _town(number: int) -> dict[str, float]:
    row, column = divmod(number, _TOWNS_A_ROW)
    return {"latitude_deg": 10 + 0.5 * row, "longitude_deg": 80 + 0.5 * column}


def _traces(on_air_hz: tuple[float, ...], points: int) -> list[Trace]:
    rbw_hz = 300e6 / (points - 1)
    settings = SweepSettings(470e6, 862e6, rbw_hz, "rms", points=points, dwell_s=30 / rbw_hz)
    scene = Scene(tuple(dvbt_spectrum(hz, -50) for hz in on_air_hz), floor_dbm_per_hz=-160)
    traces = [simulate_sweep(scene, settings, np.random.default_rng(seed)) for seed in range(_VARIANTS)]
    return [each.model_copy(update={"levels": each.levels + _DBM_TO_DBUV_M, "unit": "dBuV/m"}) for each in traces]
