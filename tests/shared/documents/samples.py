"""Plans, surveys and cases for the documents, and the text of a PDF."""

import io

import numpy as np
import pypdf
import tomli_w

from bandwarden.files import OriginalFile, opener_of_files
from bandwarden.geography.geodesy import destination
from bandwarden.stations import Register
from bandwarden_interference.cases.building import build_cases
from bandwarden_workflows.plans import judged_plan
from bandwarden_workflows.surveys import evaluated_survey
from tests.coverage.surveys import Draft
from tests.interference.cases.samples import SOURCE, finding, station

HOSTILE = ("<script>alert(1)</script>", "#panic()", "$x$", "=1+1", "$\\frac{$", "*a* _b_ @c", "{name}")
LIMIT = {"from": "100 MHz", "to": "110 MHz", "level": "-36 dBm"}
TEST = {"clause": "7.1", "detector": "rms", "bandwidth": "100 kHz", "limit": [LIMIT]}
# The spur reads 14 dB under the limit, and 1 % of that is the floor. At a step of half an RBW, a swept RMS point may
# show only 0.81 of a line: the mean of a Gaussian filter from its centre to its 3 dB point.
SPUR_MARGIN_DB = 14 - 10 * np.log10(0.01 + 0.99 / 0.81)


def plan_files(spur_dbm=-50.0, stop_mhz=110, name="Sample", file="trace.csv", tests=("hum",), **head):
    """A pack with a limit of −36 dBm from 100 to 110 MHz, and a trace with one spur at 104 MHz."""
    frequencies_mhz = np.linspace(100, stop_mhz, round((stop_mhz - 100) * 20) + 1)
    levels = np.where(np.isclose(frequencies_mhz, 104), spur_dbm, -70)
    rows = "".join(f"{mhz:.2f},{level}\n" for mhz, level in zip(frequencies_mhz, levels, strict=True))
    pack = {"id": "own", "version": "3", "title": "House limits", "test": dict.fromkeys(tests, TEST)}
    measurement = {"test": tests[0], "file": file, "rbw": "100 kHz", "detector": "rms", "uncertainty": "2.5 dB"}
    plan = {"regulation": "own.toml", "equipment": {"name": name}, "measurement": [measurement]} | head
    return {
        "plan.toml": tomli_w.dumps(plan).encode(),
        "own.toml": tomli_w.dumps(pack).encode(),
        file: f"Frequency (MHz),Level (dBm)\n{rows}".encode(),
    }


def judged(files):
    originals = [OriginalFile.of(name, content) for name, content in files.items()]
    return judged_plan(originals[0], opener_of_files(originals))


def written(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder / next(iter(files))


def survey_draft(zone="A", **tables):
    """E_med is 56 dBµV/m and the threshold 42.6. The first zone is covered and interfered with; B is not covered."""
    draft = Draft(**tables).add_many([70] * 10, zone=zone).add_many([35] * 10, zone="B", distance_m=30_000)
    draft.add(70, zone="B", distance_m=30_000, height=1)
    return draft.add_many([65] * 10, zone=zone, signal="interferer", compass=90)


def survey_outcome(zone="A", **tables):
    return evaluated_survey(*survey_draft(zone, **tables).opened())


def case(zone="West", source=SOURCE, **values):
    """Three bearings on a source at which a registered station stands."""
    sides_deg = {zone: 270, "South": 180, "Far": 225}
    findings = [finding(name, side_deg, source=source, **values) for name, side_deg in sides_deg.items()]
    stations = (station("Culprit", source), station("Bystander", destination(source, 90, 30e3)))
    (only,) = build_cases(findings, Register(stations=stations))
    return only


def pages_of(pdf):
    return [
        " ".join(page.extract_text().replace("\u200b", "").split()) for page in pypdf.PdfReader(io.BytesIO(pdf)).pages
    ]


def text_of(pdf):
    return " ".join(pages_of(pdf))
