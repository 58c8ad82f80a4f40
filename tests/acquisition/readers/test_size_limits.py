"""Oversized and hostile files are refused by a process that has too little memory to unpack them."""

import io
import os
import subprocess
import sys
import zipfile

import pytest

from tests.acquisition.readers.samples import workbook

MEMORY_CAP_BYTES = 700 * 2**20
READ_UNDER_A_CAP = f"""
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, ({MEMORY_CAP_BYTES}, {MEMORY_CAP_BYTES}))
from pathlib import Path
from bandwarden.errors import BadInputError
from bandwarden.files import opener_in_folder, read_original
from bandwarden.tables import read_table
from bandwarden_acquisition.gnss import read_track
from bandwarden_acquisition.readers import read_any
path = Path(sys.argv[1])
readers = {{".gpx": read_track, ".log": read_table}}
try:
    readers.get(path.suffix, lambda file: read_any(file, opener_in_folder(path.parent)))(read_original(path))
except BadInputError as error:
    print(error)
"""
ENTITIES = b'<!DOCTYPE a [<!ENTITY e0 "ha">%b]>' % b"".join(
    b'<!ENTITY e%d "%b">' % (n + 1, b"&e%d;" % n * 10) for n in range(12)
)
SHEET = b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>%b</sheetData></worksheet>'


def workbook_with_sheet(*pieces):
    stream = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook([[1]]))) as whole,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as changed,
    ):
        for name in whole.namelist():
            with changed.open(name, "w") as part:
                part.writelines(pieces if name.endswith("sheet1.xml") else [whole.read(name)])
    return stream.getvalue()


FILES = {
    "points.csv": (lambda: b"MHz,dBm\n" + b"1,1\n" * 20_000_001, "20,000,000 points"),
    "one-line.csv": (lambda: b"MHz,dBm\n1,1\n" + b"1," * 20_000_000, "over 4 MB"),
    "prose.csv": (lambda: b"word\n" * 5_000_000, "lines that are not rows"),
    "rows.log": (lambda: b"a,b\n" + b"1,2\n" * 5_000_000, "lines a table"),
    "bomb.xlsx": (lambda: workbook_with_sheet(*[b" " * 2**20] * 300), "unpacked bytes"),
    "entities.xlsx": (lambda: workbook_with_sheet(ENTITIES, SHEET % b"&e12;"), "document type"),
    "deep.xlsx": (lambda: workbook_with_sheet(SHEET % (b"<a>" * 100_000)), "nested too deeply"),
    "far-row.xlsx": (lambda: workbook_with_sheet(SHEET % b'<row r="2000000000"/>'), "rows a sheet"),
    "deep.gpx": (lambda: b"<gpx>" + b"<a>" * 5_000_000, "nested too deeply"),
    "entities.gpx": (lambda: ENTITIES + b"<gpx>&e12;</gpx>", "document type"),
    "deep.sigmf-meta": (lambda: b'{"global":' + b"[" * 1_000_000, "not SigMF metadata"),
    "points.txt": (lambda: b"FreqStart 1\nFreqStop 2\nDataPoints 9999999999\n\n00:00:00,1\n", "describe no sweep"),
}


def refusal_of(path):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", READ_UNDER_A_CAP, str(path)]
    result = subprocess.run(command, capture_output=True, encoding="utf-8", env=environment, check=False)
    path.unlink()
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("name", FILES)
def test_a_file_beyond_a_limit_is_refused(name, tmp_path):
    content, message = FILES[name]
    (tmp_path / name).write_bytes(content())
    assert message in refusal_of(tmp_path / name)


def test_a_file_larger_than_the_memory_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(2**31)
    assert "268,435,456 bytes a file" in refusal_of(tmp_path / "huge.csv")
