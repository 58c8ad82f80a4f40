import itertools
import json
import math
from xml.etree import ElementTree

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.geography.geodesy import Position
from bandwarden.geography.line_files import Line
from bandwarden.geography.routes import short_route
from bandwarden.geography.waypoints import read_waypoints
from bandwarden.stations import Register, Station
from bandwarden.terrain.ground import Terrain, open_terrain
from bandwarden.terrain.simulated import write_simulated_terrain
from bandwarden_coverage.prediction.options import MapOptions
from bandwarden_workflows.predicting.planning import Wishes, new_survey, plan_zones

MAST = Position(21.0, 105.0)
STATION = Station(
    name='Đồi "A" <b>', latitude_deg=21, longitude_deg=105, frequency_hz=650e6, erp_dbm=50, antenna_height_m=40,
    mode="DVB-T 64-QAM 2/3",
)  # fmt: skip
BORDER = Line("East", (Position(20.5, 105.05), Position(21.5, 105.05)))


def plan(folder, keys=None, station=STATION, terrain=None, options=None, **wishes):
    wishes = Wishes(terrain or Terrain(), MapOptions(radials=72, **options or {}), **wishes)
    return new_survey(folder, station, Register(stations=(station,)), wishes, {"station": keys or {}})


def apart_m(one, other):
    return Geodesic.WGS84.Inverse(*one, *other)["s12"]


def zones_for(planned, purpose):
    return [zone for zone in planned.zones if zone.properties["purpose"] == purpose]


def test_edge_zones_ring_the_station_where_their_own_paths_give_emed(tmp_path):
    planned = plan(tmp_path)
    edge = zones_for(planned, "edge")
    assert sorted(zone.properties["bearing_deg"] for zone in edge) == pytest.approx(range(0, 360, 30), abs=1)
    for zone in edge:
        assert zone.properties["predicted_dbuv_m"] == pytest.approx(planned.coverage.emed_dbuv_m, abs=0.3)
    radius_km = edge[0].properties["distance_km"]
    assert planned.zones[0].properties["purpose"] == "power"
    assert planned.route_km < radius_km * (1.05 + 11 * 2 * math.sin(math.radians(15)))


def test_border_zones_stand_just_inside_it_and_no_zone_lies_abroad(tmp_path):
    planned = plan(tmp_path, border=[BORDER])
    assert max(zone.positions[0].longitude_deg for zone in planned.zones) < 105.05
    inside_m = [apart_m(at := zone.positions[0], (at[0], 105.05)) for zone in zones_for(planned, "border")]
    assert len(inside_m) == 6 and max(inside_m) <= 301
    assert "of 12 edge zones" in " ".join(planned.notes)


@pytest.mark.parametrize(
    ("keys", "near_zone_m"),
    [
        ({"tilt": "0.2 deg", "beamwidth": "0.4 deg"}, 40 / math.tan(math.radians(0.4))),
        ({"antenna_size": "36 m", "beamwidth": "10 deg"}, 2 * 36**2 / (299.792458 / 650)),
    ],
)
def test_crowded_zones_in_hills_keep_500_m_apart_and_out_of_the_near_zone(tmp_path, keys, near_zone_m):
    hills = open_terrain(write_simulated_terrain(tmp_path / "hills", MAST, 25e3, relief_m=60))
    wishes = {"border": [BORDER], "edge_zones": 120, "border_zones": 100, "options": {"radius_m": 15e3}}
    planned = plan(tmp_path, keys, terrain=hills, **wishes)
    positions = [zone.positions[0] for zone in planned.zones]
    assert planned.near_zone_m == pytest.approx(near_zone_m)
    assert len(positions) > 40
    assert min(apart_m(MAST, position) for position in positions) > near_zone_m
    assert min(itertools.starmap(apart_m, itertools.combinations(positions, 2))) > 500


def test_the_rim_of_the_map_is_no_edge(tmp_path):
    planned = plan(tmp_path, options={"radius_m": 3e3})
    assert zones_for(planned, "edge") == []
    assert "Only 0 of 12 edge zones" in " ".join(planned.notes)


def test_gpx_and_kml_hold_the_same_zones_and_neither_replaces_a_persons_work(tmp_path):
    planned = plan(tmp_path)
    gpx, kml = (ElementTree.parse(tmp_path / name) for name in ("zones.gpx", "zones.kml"))
    points = [(float(each.get("lon")), float(each.get("lat"))) for each in gpx.findall("{*}wpt")]
    marks = [json.loads(f"[{each.text}]") for each in kml.findall(".//{*}coordinates")]
    assert np.allclose(points, marks, rtol=0, atol=1e-6)
    assert [each.text for each in gpx.findall(".//{*}rtept/{*}name")] == [zone.name for zone in planned.zones]
    wishes = Wishes(Terrain(), MapOptions(radials=72), edge_zones=4)
    with pytest.raises(BadInputError, match=r"zones\.gpx.*exists already"):
        plan_zones(tmp_path / "survey.toml", wishes)
    (tmp_path / "zones.gpx").unlink()
    assert len(plan_zones(tmp_path / "survey.toml", wishes).zones) == 5
    with pytest.raises(BadInputError, match=r"survey\.toml.*exists already"):
        plan(tmp_path, {"tilt": "1 deg"})


def test_a_station_with_no_mode_is_refused_until_one_is_given(tmp_path):
    station = STATION.model_copy(update={"mode": None})
    with pytest.raises(BadInputError, match="--mode"):
        plan(tmp_path / "new", station=station)
    assert not (tmp_path / "new").exists()
    assert plan(tmp_path / "new", {"mode": "DVB-T QPSK 1/2"}, station).coverage.station.mode.startswith("DVB-T QPSK")


@pytest.mark.parametrize("seed", range(10))
def test_a_route_is_near_the_shortest(seed):
    points_m = np.random.default_rng(seed).uniform(0, 1e4, (7, 2)) @ [1, 1j]
    route = short_route(points_m, 0)
    orders = np.array([(0, *rest) for rest in itertools.permutations(range(1, 7))])
    assert sorted(route) == list(range(7)) and route[0] == 0
    assert np.abs(np.diff(points_m[route])).sum() < 1.2 * np.abs(np.diff(points_m[orders])).sum(axis=1).min()


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ('<wpt lat="95" lon="1"/>', "not a latitude"),
        ("<wpt", "cannot be read"),
        ('<wpt lat="1" lon="1"><name>Z1</name></wpt><wpt lat="2" lon="1"><name>z 1</name></wpt>', "two zones named"),
    ],
)
def test_a_badly_edited_plan_is_refused_with_its_cause(points, cause):
    with pytest.raises(BadInputError, match=cause):
        read_waypoints(OriginalFile.of("zones.gpx", f"<gpx>{points}</gpx>".encode()))
