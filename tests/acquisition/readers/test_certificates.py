import pytest

from bandwarden.errors import BadInputError
from bandwarden_acquisition.readers import read_correction
from tests.acquisition.readers.samples import anything_in, original, traces_of


@pytest.mark.parametrize(
    "header",
    [
        "Bilog 7\n[Frequency][AF]",
        "[Frequency (MHz)] [Antenna Factor (dB/m)]",
        "[Frequency]\t[ACF]",
        "F, MHz\tAF, dBuV/m",
        "Freq\tAF (dB(m^-1))",
        "Frequency\tAntennaFactor",
        "Frequency\tTransducer (dBuV/m)",
        "Frequency (MHz)\tAF 3 m",
        "Frequency (MHz)\tAF (10m)",
        "Frequency\tAntenna factor\nMHz\tdBµV/m",
        "Antenna factors of bilog 7\nMHz\tdB",
        "Antenna factor of bilog 7",
        "Type\tRS_TransducerFactor\nYAxisUnit\tLEVEL_DBUV_M\nNoOfPoints\t2",
    ],
)
def test_an_antenna_factor_is_no_spectrum(header):
    text = f"{header}\n30\t17.5\n300\t12.25\n"
    correction = anything_in(text).correction
    assert (correction.kind, correction.values_db.tolist()) == ("antenna-factor", [17.5, 12.25])
    with pytest.raises(BadInputError, match="list this file under 'corrections'"):
        traces_of(text)


def test_a_certificates_other_columns_are_left_out():
    header = "No,Frequency (MHz),Gain (dBi),AF (dB/m),AF uncertainty (dB),VSWR"
    assert anything_in(f"{header}\n1,30,-18,17.5,1,9\n2,300,7,12.25,1,2\n").correction.values_db.tolist() == [
        17.5,
        12.25,
    ]


DISTANCES = [(3, None), (10, None)]
POLARISATIONS = [(None, "horizontal"), (None, "vertical")]
BOTH = [(3, "horizontal"), (3, "vertical"), (10, "horizontal"), (10, "vertical")]


@pytest.mark.parametrize(
    ("header", "uses"),
    [
        ("f [MHz],Antenna factor [dB/m],\n,3m,10m", DISTANCES),
        ("Frequency,AF,AF\nMHz,dB/m,dB/m\n,3 m,10 m", DISTANCES),
        ("Frequency,Antenna factor,\nMHz,3 m,10 m", DISTANCES),
        ("Frequency (MHz),AF 3 m (dB/m),AF (dB/m) @ 10m", DISTANCES),
        (",3 m,10 m\nFrequency (MHz),AF (dB/m),AF (dB/m)", DISTANCES),
        ("Antenna factor\nFrequency (MHz),3 m,10 m", DISTANCES),
        ("Frequency (MHz),AF H,AF V", POLARISATIONS),
        ("Frequency (MHz),Horizontal (dB/m),Vertical (dB/m)", POLARISATIONS),
        ("Frequency (MHz),AF (dB/m),\n,H,V", POLARISATIONS),
        ("Frequency (MHz),AF (dB/m),,,\n,3 m,,10 m,\n,Hor.,Vert.,Hor.,Vert.", BOTH),
    ],
)
def test_each_column_of_a_certificate_says_what_it_is_for(header, uses):
    values = [10.5 + place for place in range(len(uses))]
    text = header + "".join(f"\n{mhz},{','.join(map(str, values))}" for mhz in (30, 300)) + "\n"
    columns = anything_in(text).correction.columns
    assert [(column.distance_m, column.polarisation) for column in columns] == uses
    assert [(column.kind, column.values_db[0]) for column in columns] == [("antenna-factor", v) for v in values]
    with pytest.raises(BadInputError, match="several columns"):
        read_correction(original(text))


def test_a_certificate_may_have_a_table_for_each_polarisation():
    text = "Horizontal 3 m\nMHz,AF (dB/m)\n30,1\n40,2\nVertical 3 m\nMHz,AF (dB/m)\n30,3\n40,4\n"
    columns = anything_in(text).correction.columns
    assert [(one.polarisation, one.values_db.tolist()) for one in columns] == [
        ("horizontal", [1, 2]),
        ("vertical", [3, 4]),
    ]


@pytest.mark.parametrize("header", ["Coupling (dB),VSWR", "Insertion loss (dB),Return loss (dB)"])
def test_a_data_sheets_match_is_no_correction(header):
    assert read_correction(original(f"MHz,{header}\n30,10.5,1.2\n40,11,1.3\n")).values_db.tolist() == [10.5, 11]


def test_the_measurements_distance_chooses_the_column(cli, tmp_path):
    (tmp_path / "af.csv").write_text("MHz,AF 3 m (dB/m),AF 10 m (dB/m)\n30,12,9\n1000,12,9\n")
    (tmp_path / "scan.csv").write_text("# RBW = 120 kHz\n# Detector = QP\nMHz,dBuV\n100,80\n300,10\n")
    (tmp_path / "at10.csv").write_text("MHz,AF (dB/m)\n30,9\n1000,9\n")

    def check(table, *flags):
        equipment = ["--test", "enclosure", "--frequency", "650MHz", "--power", "1kW", "--json"]
        return cli("check", tmp_path / "scan.csv", *equipment, "--correction", tmp_path / table, *flags)

    chosen, alone = (check(table, "--distance", "10m").json["results"][0] for table in ("af.csv", "at10.csv"))
    assert (chosen["outcome"], chosen["margin"]) == ("fail", alone["margin"])
    assert any("AF 10 m" in note for note in chosen["notes"])
    assert "Add --distance" in check("af.csv").stderr
    assert "no column for this distance" in check("af.csv", "--distance", "5m").stderr


@pytest.mark.parametrize(
    ("text", "is_unknown"),
    [
        ("1e5 -6\n1e8 -6.5\n", True),
        ("MHz,dB\n1,0.02\n100,-3\n", True),
        ("MHz,Factor (dB)\n1,-20\n100,-20\n", True),
        ("MHz,Correction (dB)\n1,-20\n100,-20\n", False),
        ("MHz,S21 (dB)\n1,-20\n100,-20\n", False),
        ("MHz,AF (dB/m)\n1,-2\n100,-1\n", False),
        ("MHz,dB\n1,0\n100,0\n", False),
        ("MHz,dB\n1,-2\n100,3\n", False),
    ],
)
def test_a_negative_table_has_no_sign_until_a_heading_gives_it(text, is_unknown):
    assert read_correction(original(text)).sign_is_unknown is is_unknown


@pytest.mark.parametrize("breaks", [(5,), (3, 5, 7), (1,), (4,), (7,), (8,)])
def test_a_touchstone_point_may_run_over_several_lines(breaks):
    points = [[mhz, -30, 0, -mhz / 100, 10, -7, 10, -31, 0] for mhz in (100, 200, 300)]
    body = "".join(f"{cell}\n" if i in (*breaks, 9) else f"{cell} " for row in points for i, cell in enumerate(row, 1))
    assert read_correction(original(f"# MHz S DB R 50\n{body}")).values_db.tolist() == [-1, -2, -3]
