import subprocess
import sys

import pytest

from tests.acquisition.readers.samples import FORMATS, KEYSIGHT_CORRECTION, TIME_FORMATS


def test_inspect_gives_the_documented_keys_whatever_the_extension(cli, tmp_path):
    (tmp_path / "scan.s2p").write_text(FORMATS["R&S analyser"][0], encoding="utf-8")
    (trace,) = cli("inspect", tmp_path / "scan.s2p", "--json").json["traces"]
    expected = {"points": 3, "start_hz": 100e6, "stop_hz": 102e6, "unit": "dBm", "rbw_hz": 1e4, "detector": "peak"}
    assert trace.items() >= (expected | {"max_level": -30.25, "max_hz": 101e6}).items()


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (FORMATS["tinySA"][0], "Hz is a guess"),
        (KEYSIGHT_CORRECTION, "30.00 dB/m at 1 GHz"),
        (TIME_FORMATS["Rigol"], "3 samples from -0.001 s to 0.001 s"),
    ],
)
def test_inspect_describes_each_kind_of_file(cli, tmp_path, text, shown):
    (tmp_path / "file").write_text(text, encoding="utf-8")
    assert shown in cli("inspect", tmp_path / "file").stdout


def test_a_cut_file_exits_2_with_one_message(cli, tmp_path):
    (tmp_path / "cut.csv").write_text(FORMATS["Keysight FieldFox"][0][:-4], encoding="utf-8")
    result = cli("inspect", tmp_path / "cut.csv")
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert "cut.csv: is cut off" in result.stderr


def test_a_plain_table_loads_no_library_for_another_format():
    program = (
        "import sys; from bandwarden.files import OriginalFile; from bandwarden_acquisition.readers import read_traces;"
        "read_traces(OriginalFile.of('a', b'MHz,dBm\\n1,2\\n')); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" in loaded
    assert not {"openpyxl", "pynmeagps", "defusedxml", "tarfile"} & set(loaded)
