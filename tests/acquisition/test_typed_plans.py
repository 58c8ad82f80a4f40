import os
import re
import unicodedata

import pytest

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile, opener_in_folder, opener_of_files, read_original, write_atomically
from bandwarden.inputs.toml_input import InputModel, parse_toml, validate_table
from bandwarden.units import PowerDbm
from tests.acquisition.readers.samples import original

PLAN = """regulation = "vn-dvbt"  # the lab's “usual” one
[equipment]
power = "1 кВт"
[[measurement]]
test = "spurious"
file = "Scan.csv"
"""
SAVED_AS = {
    "Notepad's UTF-8": PLAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "Notepad's Unicode": PLAN.replace("\n", "\r\n").encode("utf-16"),
    "Windows-1251 with only a unit in Russian": PLAN.encode("cp1251"),
    "old Mac line ends": PLAN.replace("\n", "\r"),
    "curly quotes": re.sub(r'"(.*?)"', r"“\1”", PLAN),
    "guillemets": re.sub(r'"(.*?)"', r"«\1»", PLAN),
    "no-break spaces": PLAN.replace(" = ", "\xa0=\xa0"),
    "capitals": re.sub("regulation|equipment|power|measurement|spurious|file", lambda word: word[0].upper(), PLAN),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_plan_reads_the_same_however_it_is_typed(form):
    assert parse_toml(original(SAVED_AS[form])) == {
        "regulation": "vn-dvbt",
        "equipment": {"power": "1 кВт"},
        "measurement": [{"test": "spurious", "file": "Scan.csv"}],
    }


def test_mending_a_plan_leaves_its_texts_alone():
    text = 'a = “x”\nb = "say “hi”\\tnow"\nc = \'“it”\'\nd = """\n“so”\xa0\n"""\n'
    assert parse_toml(original(text)) == {"a": "x", "b": "say “hi”\tnow", "c": "“it”", "d": "“so”\xa0\n"}


def test_a_key_in_both_cases_is_not_merged():
    assert parse_toml(original("[equipment]\npower = 1\nPower = 2\n")) == {"equipment": {"power": 1, "Power": 2}}


class Equipment(InputModel):
    power: PowerDbm


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('POWER = "5 MW"', "line 3: .*10⁹"),
        ('powr = "5 W"', "line 3: unknown key 'powr'.*'power'"),
        ("", "line 2: .*'power' is missing"),
        ("power = 5 W", "not valid TOML.*line 3"),
    ],
)
def test_a_mistake_is_named_with_its_line(line, message):
    file = original(f"# A plan\n[Equipment]\n{line}\n")
    with pytest.raises(BadInputError, match=message):
        validate_table(Equipment, parse_toml(file)["equipment"], file, ("equipment",))


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        (r"scans\l1.csv", "scans/l1.csv"),
        (r"scans\new\trace.csv", "scans/new/trace.csv"),
        (r"scans\\new.csv", "scans/new.csv"),
        (r"scans\ul\new.csv", "scans/ul/new.csv"),
        ("Scans/L1.csv", "scans/l1.CSV"),
        ("hệ số.csv", unicodedata.normalize("NFD", "hệ số.csv")),
    ],
)
def test_a_file_named_as_on_windows_is_found(tmp_path, typed, stored):
    write_atomically(tmp_path / stored, b"levels")
    name = parse_toml(original(f'file = "{typed}"'))["file"]
    for open_file in (opener_in_folder(tmp_path), opener_of_files([OriginalFile.of(stored, b"levels")])):
        assert (open_file(name).name, open_file(name).content) == (name, b"levels")


def test_two_files_that_differ_only_in_case_are_never_confused(tmp_path):
    files = [OriginalFile.of(name, name.encode()) for name in ("scan.csv", "Scan.csv")]
    for file in files:
        write_atomically(tmp_path / file.name, file.content)
    for open_file in (opener_in_folder(tmp_path), opener_of_files(files)):
        assert open_file("Scan.csv").content == b"Scan.csv"
        with pytest.raises(BadInputError, match=r"SCAN\.csv"):
            open_file("SCAN.csv")


def test_one_uploaded_file_does_not_stand_for_two_of_the_same_base_name():
    open_file = opener_of_files([OriginalFile.of("scan.csv", b"1")])
    open_file("line/scan.csv")
    with pytest.raises(BadInputError, match="same base name"):
        open_file("neutral/scan.csv")


def test_a_file_whose_name_is_in_a_legacy_encoding_is_read(tmp_path):
    path = tmp_path / os.fsdecode("скан.csv".encode("cp1251"))
    path.write_bytes(b"1")
    assert read_original(path).name == r"\xf1\xea\xe0\xed.csv"


def test_a_folder_is_no_file_and_a_failed_write_leaves_nothing(tmp_path):
    (tmp_path / "folder").mkdir()
    with pytest.raises(BadInputError, match="not a file"):
        read_original(tmp_path / "folder")
    with pytest.raises(BadInputError, match="cannot be written"):
        write_atomically(tmp_path / "folder", b"1")
    assert [path.name for path in tmp_path.iterdir()] == ["folder"]
