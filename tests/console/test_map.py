"""The map's background, its groups of marks, and the stations' health."""

import io

import pytest
from PIL import Image
from playwright.sync_api import expect

from bandwarden.events.monitoring import Site, StationHealth, StationHealthRevised
from tests.archive.samples import put
from tests.console.system import System, until
from tests.shared.test_map_background import BLUE, write_tiles

MARKUP = "<img src=x onerror=alert(1)>"
HANOI, DA_NANG = (21.03, 105.85), (16.06, 108.2)


def health(name, where, **faults):
    site = Site(name=name, latitude_deg=where[0], longitude_deg=where[1], simulated=True)
    return StationHealthRevised.of("van1", StationHealth(site=site, **faults), 1)


async def test_the_map_gives_each_stations_health_and_leaves_out_the_retired(console, database):
    put(
        database, health("A", HANOI), health("B", HANOI, silent=True, overloaded=True), health("C", HANOI, retired=True)
    )
    features = (await (await console()).get("/api/v1/map")).json()["features"]
    found = {
        each["properties"]["name"]: (each["properties"]["health"], each["properties"]["faults"]) for each in features
    }
    assert found == {"A": ("healthy", "healthy"), "B": ("silent", "silent overload")}


async def test_the_background_and_the_tiles_are_served_and_a_wrong_view_is_refused(console, tmp_path):
    client = await console(tile_file=write_tiles(tmp_path / "m.mbtiles"))
    view = {"west": 105, "east": 107, "south": 20, "north": 22, "width": 800}
    assert (await client.get("/api/v1/map/background", params=view)).json()["towns"][0][0] == "Hanoi"
    for wrong in ({"east": 105}, {"north": "nan"}, {"width": 10**6}, {"west": -1e9}):
        assert (await client.get("/api/v1/map/background", params=view | wrong)).status_code in (400, 422)
    south_east_quarter = await client.get("/api/v1/map/tiles/12/3255/1803")
    assert Image.open(io.BytesIO(south_east_quarter.content)).getcolors() == [(256 * 256, BLUE)]
    assert (await client.get("/api/v1/map/tiles/10/813/451")).status_code == 404


@pytest.mark.campaign
def test_a_silent_station_shows_through_its_crowd_and_is_found_by_clicking(page, tmp_path):
    crowd = [health(f"Trạm {n}", (HANOI[0] + n % 6 / 50, HANOI[1] + n // 6 / 50), silent=n == 17) for n in range(36)]
    one_mast = [health(MARKUP, DA_NANG, overloaded=True), health("Second receiver", DA_NANG)]
    with System(tmp_path, tile_file=write_tiles(tmp_path / "m.mbtiles")) as system:
        system.publish_from({"van1": crowd + one_mast})
        until(lambda: len(system.api.get("/map").json()["features"]) == 38)
        page.goto(f"{system.url}/map")
        expect(page.locator(".map .mark-count")).to_have_text(["1/36", "1/2"])
        for town in ("Hanoi", "Haiphong"):
            expect(page.locator(".town").get_by_text(town)).to_be_attached()
        expect(page.locator(".leaflet-control-attribution")).to_contain_text("Map & Co <b> #panic()")
        expect(page.locator(".leaflet-control-attribution")).to_contain_text("GeoNames")

        page.get_by_title("Receiver overloaded: 1, Healthy: 1").click()
        expect(page.locator(".leaflet-popup b")).to_have_text([f"{MARKUP} (station)", "Second receiver (station)"])
        page.locator(".leaflet-popup-close-button").click()
        page.get_by_title("Silent: 1, Healthy: 35").click()
        page.get_by_title("station, Trạm 17, Silent").click()
        expect(page.locator(".leaflet-popup", has_text="Trạm 17")).to_contain_text("HealthSilent")
        expect(page.locator("img.leaflet-tile-loaded").first).to_be_attached()
