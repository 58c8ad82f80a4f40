"""Registers as regulators lay them out. The stations are made up."""

import io
import json
import random

import openpyxl
import pytest
from typer.testing import CliRunner

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.geography.geodesy import parse_coordinate
from bandwarden.register.table import read_register_table
from bandwarden_cli.commands.register import app
from tests.coverage.surveys import Draft

HILL = (21 + 30 / 60 + 36 / 3600, 105 + 15 / 60 + 18 / 3600)
STATIONS = [["name", "channel", "latitude", "longitude"], ["Hill", 43, *HILL]]
FIELDS = [["Field", "Meaning"], ["name", "The site"], ["channel", "Its number"], ["latitude", "North"]]
FOREIGN = "Nr;Standort;Kanal;Breite;Länge;Leistung;Mast [m ü. Grund]\n1;Hill;24;211800;1054800;2,5;120\n"
NAMED = {"name": "standort", "channel": "#3", "latitude": "Breite", "longitude": "Länge", "erp": "Leistung (kW)"}


def read(content, **options):
    return read_register_table(
        OriginalFile.of("register", content.encode() if isinstance(content, str) else content), **options
    )


def hill(content, **options):
    (station,) = read(content, **options).register.stations
    return station


def book(**sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("lat;lon", "213036N;1051518E"), ("lat;lon", "N213036;E1051518"), ("lat;lon", "21N3036;105E1518"),
        ("lat;lon", "21N30'36'';105E15'18''"), ("lat;lon", "+213036;+1051518"), ("lat;lon", "2130,6N;10515,3E"),
        ("lat;lon", "213036.0 с.ш.;1051518.0 в.д."), ("t_lat;t_long", "213036;1051518"),
        ("lat (DDMMSS);lon (DDDMMSS)", "213036;1051518"), ("lat (dd.mmss);lon (ddd.mmss)", "21.3036;105.1518"),
        ("lat (ddmm.mm);lon (dddmm.mm)", "2130.6;10515.3"), ("Latitude WGS84;Longitude WGS84", "21,51;105,255"),
        ("coordinates", "105E1518 21N3036"), ("coordinates", "213036N1051518E"), ("Tọa độ", "21 30 36 N 105 15 18 E"),
        ("lat/lon", "21.51, 105.255"), ("lon/lat", "105,255 21,51"), ("lat/lon", "+213036+1051518/"),
        ("Lat Deg;Lat Min;Lat Sec;Lon Deg;Lon Min;Lon Sec", "21;30;36;105;15;18"),
        ("lat_d;lat_m;lat_s;lat_dir;lon_d;lon_m;lon_s;lon_dir", "21;30;36;N;105;15;18;E"),
        ("Широта;;;Долгота;;\n;;град;мин;сек;град;мин;сек", "21;30;36;105;15;18"),
        ("Latitude;;;Longitude;;\n;;°;';'';°;';''", "21;30;36;105;15;18"),
        ("Latitude N;Longitude E", "21.30.36;105.15.18"),
        ("Latitude;;;Longitude;;;Note", "21;30;36;105;15;18;x"),
        ("Tọa độ;\n;;Vĩ độ;Kinh độ\n(1);(2);(3);(4)", "21,51;105,255"),
    ],
)  # fmt: skip
def test_a_position_reads_the_same_in_every_form(headings, cells):
    assert hill(f"name;channel;{headings}\nHill;43;{cells}\n").position == pytest.approx(HILL)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [("lat;lon", "003000S;0000045W"), ("lat;lon", "00S30;000W0045"), ("t_lat;t_long", "-3000;-45"),
     ("lat (S);lon (°W)", "0.5;0.0125"), ("lat;N/S;lon;E/W", "0.5;S;0.0125;W"),
     ("Latitude S;Longitude West", "0.5;0.0125"), ("lat (deg);lon (deg)\n;;°S;°W", "0.5;0.0125"),
     ("lat (deg);lon (deg);antenna height (m)\n;;deg S;deg W;m AGL", "0.5;0.0125;9")],
)  # fmt: skip
def test_south_and_west_are_negative(headings, cells):
    assert hill(f"name;channel;{headings}\nHill;43;{cells}\n").position == pytest.approx((-0.5, -0.0125))


def test_a_hemisphere_among_the_digits_is_no_exponent():
    assert parse_coordinate("000E30", "longitude") == 0.5
    assert parse_coordinate("1.05E+02", "longitude") == 105


def scattered(pattern):
    rng = random.Random(1)
    parts = [[rng.randrange(*span) for span in ((10, 80), (60,), (60,)) * 2] for _ in range(30)]
    rows = "".join(f"S{n},43,{pattern.format(*p[:3])},{pattern.format(*p[3:])}\n" for n, p in enumerate(parts))
    return f"name,channel,lat,lon\n{rows}", [p[0] + p[1] / 60 + p[2] / 3600 for p in parts]


def test_many_bare_numbers_show_that_they_are_packed():
    text, latitudes_deg = scattered("{}{:02}{:02}")
    assert [station.latitude_deg for station in read(text).register.stations] == pytest.approx(latitudes_deg)


def test_minutes_after_the_point_are_not_taken_for_decimals():
    text, latitudes_deg = scattered("{}.{:02}{:02}")
    with pytest.raises(BadInputError, match=r"decimal degrees or dd\.mmss.*--coordinates"):
        read(text)
    assert [each.latitude_deg for each in read(text, form="dd.mmss").register.stations] == pytest.approx(latitudes_deg)


@pytest.mark.parametrize(
    ("headings", "cells", "words"),
    [
        ("lat;lon", "213036;1051518", "may be ddmmss.*--coordinates.*register_coordinates"),
        ("lat;lon", "21.5;10515E", "may be ddmmss or ddmm"), ("lat;lon", "217036N;1051518E", "not a latitude"),
        ("t_lat;t_long", "21.51;105.255", "looks like decimal"), ("lat (S);lon", "-21;105", "minus under a heading"),
        ("coordinates", "21.5, 35.2", "or its longitude first.*lat_lon"), ("lat;Ost", "21;105", "--column .longitude="),
        ("lat;lon;ERP (dBW);ERP (kW)", "21;105;30;1", "2 columns.*--column .erp="),
        ("lat;lon;ERP", "21;105;30", r"unit is missing.*erp=ERP \(kW\)"),
        ("lat;lon;frequency (MHz)", "21;105;634.5", 'another raster.*"channel="'),
    ],
)  # fmt: skip
def test_a_refusal_names_what_decides(headings, cells, words):
    with pytest.raises(BadInputError, match=words):
        read(f"name;channel;{headings}\nHill;43;{cells}\n")


def test_titles_subtitles_and_footnotes_are_passed_over_and_the_last_two_listed():
    titles = "Stations, by site\nCountry;Eastland\n" + "Issued in May, June, July\n" * 9
    reading = read(f"{titles}Site name;Ch;Lat;Lon;0;10\nNorth\nHill;K43;21,5;105;0;3\nTotal: 1\n")
    assert [(station.name, station.frequency_hz) for station in reading.register.stations] == [("Hill", 650e6)]
    assert (reading.ignored_lines, reading.ignored_columns) == ((13, 15), ("0", "10"))


def test_a_row_of_sums_is_no_station():
    station = hill("name,ch,lat,lon,antenna height (m AGL)\nHill,21,10,20,120\nTotal,21,10,20,120\n")
    assert (station.name, station.antenna_height_m) == ("Hill", 120)


def test_the_fields_of_an_itu_notice_are_known():
    station = hill(
        "t_adm,t_site_name,t_freq_assgn,t_long,t_lat,t_erp_h_dbw,t_erp_v_dbw,t_polar,t_hgt_agl\n"
        "XYZ,Hill,650,+1051518,+213036,27,30,M,120\n"
    )
    assert (station.channel, station.erp_dbm, station.polarisation, station.antenna_height_m) == (43, 60, None, 120)


@pytest.mark.parametrize(("unit", "cell", "erp_dbm"), [("dBkW", "10", 70), ("W", "0", None), ("kW", "-", None)])
def test_a_power_may_be_in_dbkw_or_unknown(unit, cell, erp_dbm):
    assert hill(f"name,channel,lat,lon,Maximum ERP ({unit})\nHill,43,21,105,{cell}\n").erp_dbm == erp_dbm


def test_the_one_sheet_with_stations_is_found():
    reading = read(book(Cover=[["Stations"]], Fields=FIELDS, TV=[["List of May"], [], *STATIONS]))
    assert (reading.sheet, reading.register.stations[0].position) == ("TV", pytest.approx(HILL))


def test_of_several_sheets_one_is_named_or_active():
    content = book(Fields=FIELDS, Old=STATIONS, New=[STATIONS[0], ["Dale", 44, 1, 2]])
    with pytest.raises(BadInputError, match=r"several sheets: Old, New.*--sheet.*register_sheet"):
        read(content)
    with pytest.raises(BadInputError, match="Its sheets are: Fields, Old, New"):
        read(content, sheet="TV")
    assert hill(content, sheet="new").name == "Dale"
    assert read(book(Old=STATIONS, New=STATIONS)).ignored_sheets == ("New",)


def test_a_fault_is_sought_on_the_likeliest_sheet():
    with pytest.raises(BadInputError, match="sheet 'TV': has no column 'longitude'"):
        read(book(Fields=FIELDS, TV=[row[:3] for row in STATIONS]))


def test_a_survey_names_the_columns_of_its_register():
    keys = {"register": "stations.csv", "register_columns": NAMED, "register_coordinates": "ddmmss"}
    draft = Draft(survey=keys, station={"latitude": None, "longitude": None}).add()
    draft.files["stations.csv"] = FOREIGN.encode()
    station = draft.result().survey.station
    assert (*station.position, station.erp_dbm) == pytest.approx((21.3, 105.8, 63.98), abs=0.005)


def test_the_command_names_columns_and_lists_the_ignored_ones(tmp_path):
    (path := tmp_path / "stations.csv").write_text(FOREIGN, encoding="utf-8")
    arguments = [
        "list",
        str(path),
        "--coordinates",
        "ddmmss",
        *(f"--column={key}={text}" for key, text in NAMED.items()),
    ]
    assert "Ignored columns: Nr, Mast [m ü. Grund]." in CliRunner().invoke(app, arguments).output
    listed = json.loads(CliRunner().invoke(app, [*arguments, "--column", "antenna_height=#7 (m)", "--json"]).output)
    assert (listed["ignored_columns"], listed["stations"][0]["antenna_height_m"]) == (["Nr"], 120)


@pytest.mark.parametrize(
    ("named", "words"),
    [({"lattitude": "Breite"}, "Did you mean 'latitude'"), ({"name": "Ort"}, "no columns headed 'Ort' among Nr, ")],
)
def test_a_mistake_in_naming_is_refused(named, words):
    with pytest.raises(BadInputError, match=words):
        read(FOREIGN, headings=NAMED | named)
