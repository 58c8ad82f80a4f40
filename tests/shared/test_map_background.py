"""Coasts, rivers, towns and tiles, against places whose nature is known."""

import io
import re
import sqlite3
from contextlib import closing

import numpy as np
import pypdf
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.path import Path
from PIL import Image

from bandwarden.background import open_data
from bandwarden.background.tile_file import TileFile
from bandwarden.background.window import Window
from bandwarden.documents.interference_report import render_interference_report
from bandwarden.documents.map_background import add_background
from bandwarden.documents.map_plot import map_svg
from bandwarden.documents.translation import Translator
from bandwarden.errors import BadInputError
from bandwarden.geography.geodesy import Position
from bandwarden.geography.map_features import case_features
from tests.shared.documents.samples import case, text_of

RED, BLUE = (255, 0, 0, 255), (0, 0, 255, 255)
CREDIT = '<a href="x">Map &amp; Co</a> &lt;b&gt; #panic()'


def write_tiles(path, content=None, **about):
    """The tile 10/813/450 holds Hanoi, from 105.820 to 106.172°E and 20.961 to 21.289°N. Its north half is red."""
    picture, png = Image.new("RGBA", (256, 256), BLUE), io.BytesIO()
    picture.paste(RED, (0, 0, 256, 128))
    picture.save(png, "PNG")
    with closing(sqlite3.connect(path)) as file, file:
        file.execute("CREATE TABLE metadata (name, value)")
        file.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        file.executemany("INSERT INTO metadata VALUES (?, ?)", {"attribution": CREDIT, **about}.items())
        file.execute("INSERT INTO tiles VALUES (10, 813, 573, ?)", [content or png.getvalue()])
    return path


def around(latitude_deg, longitude_deg, half_deg):
    edges = (longitude_deg - half_deg, longitude_deg + half_deg, latitude_deg - half_deg, latitude_deg + half_deg)
    return Window(*edges, 900)


@pytest.mark.parametrize("half_deg", [0.001, 2])
@pytest.mark.parametrize(
    ("where", "is_land"),
    [
        pytest.param((21.46, 105.64), True, id="Tam Đảo"),
        pytest.param((20.0, 107.2), False, id="Gulf of Tonkin"),
        pytest.param((53.4, 108.3), False, id="Baikal"),
        pytest.param((53.13, 107.35), True, id="Olkhon, in Baikal"),
        pytest.param((67.0, 181.0), True, id="Chukotka, past the date line"),
        pytest.param((62.0, -178.5), False, id="Bering Sea"),
    ],
)
def test_land_and_water_are_painted_where_they_are(where, is_land, half_deg):
    window, figure = around(*where, half_deg), Figure(figsize=(4, 4), dpi=200)
    axes = figure.add_axes((0, 0, 1, 1), xlim=window[:2], ylim=window[2:4])
    add_background(axes, 1)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    red, _, blue = np.median(np.asarray(canvas.buffer_rgba())[396:405, 396:405, :3], axis=(0, 1))
    assert (blue == red) == is_land


def test_the_red_river_passes_hanoi_which_is_the_first_town_there():
    window = around(21.03, 105.85, 0.1)
    assert any(
        Path(line).intersects_path(Path([(105.83, 21.03), (105.9, 21.03)])) for line in open_data.rivers_in(window)
    )
    assert open_data.towns_in(window, 50, 5)[0].name == "Hanoi"
    (apia,) = open_data.towns_in(around(-13.8, 188.2, 0.5), 50, 1)
    assert (apia.name, apia.longitude_deg) == ("Apia", pytest.approx(188.23, abs=0.05))


def test_cutting_a_ring_to_the_window_changes_nothing_inside_it():
    random, window = np.random.default_rng(16), Window(-1, 1, -1, 1, 100)
    for _ in range(200):
        ring, probes = random.normal(0, 2, (random.integers(3, 12), 2)), random.uniform(-1, 1, (50, 2))
        cut = window.clipped(ring, closed=True)
        assert np.abs(cut).max(initial=0) <= 1 + 1e-9
        assert (Path(cut).contains_points(probes) == Path(ring).contains_points(probes)).all()


def test_a_cut_river_gains_no_way_back_to_its_source():
    cut = Window(-1, 1, -1, 1, 100).clipped(np.array([(0, 0), (0, 0.5), (3, 0.5)]), closed=False)
    assert cut.tolist() == [[0, 0], [0, 0.5], [1, 0.5]]


@pytest.mark.parametrize("half_deg", [0.02, 2])
@pytest.mark.parametrize(
    ("where", "colour"), [((21.14, 105.84), RED), ((21.11, 106.15), BLUE), ((21.14, 105.80), (0, 0, 0, 0))]
)
def test_a_tile_lies_where_its_numbers_say_at_any_scale(tmp_path, where, colour, half_deg):
    picture = TileFile(write_tiles(tmp_path / "m #1?.mbtiles")).picture(around(*where, half_deg), 900)
    assert picture.getpixel((picture.width // 2, picture.height // 2)) == colour


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: None, "no such file"),
        (lambda path: path.write_text("not a database" * 20), "cannot be read as MBTiles"),
        (lambda path: write_tiles(path, format="pbf"), "vector tiles"),
        (lambda path: write_tiles(path, b"<svg/>"), "not a picture"),
    ],
)
def test_a_wrong_tile_file_is_refused_with_its_cause(tmp_path, write, cause):
    write(tmp_path / "m.mbtiles")
    with pytest.raises(BadInputError, match=f"m.mbtiles: .*{re.escape(cause)}.*BANDWARDEN_TILE_FILE"):
        TileFile(tmp_path / "m.mbtiles")


def test_a_document_credits_its_background_or_says_that_it_has_none(tmp_path, monkeypatch):
    near_hanoi = case(source=Position(21.2, 106.1))
    text = text_of(render_interference_report(near_hanoi, "en"))
    assert [words for words in ("GSHHG (LGPL)", "GeoNames") if words not in text] == []
    assert b"<!-- Hanoi -->" in map_svg(Translator("en"), case_features(near_hanoi))

    monkeypatch.setattr(open_data, "_installed", lambda file: None)
    text = text_of(render_interference_report(near_hanoi, "en"))
    assert ("bandwarden[maps] is not installed" in text, "GeoNames" in text) == (True, False)

    monkeypatch.setenv("BANDWARDEN_TILE_FILE", str(write_tiles(tmp_path / "m.mbtiles")))
    pdf = render_interference_report(near_hanoi, "en")
    assert "Background: Map & Co <b> #panic()." in text_of(pdf)
    (drawn,) = (each.image for page in pypdf.PdfReader(io.BytesIO(pdf)).pages for each in page.images)
    assert {RED, BLUE} <= {colour for _, colour in drawn.convert("RGBA").getcolors()}
