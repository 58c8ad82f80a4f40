"""Files that real instruments wrote, against the values in the corpus's index."""

import csv
import json
import re

import numpy as np
import pytest

from bandwarden.files import opener_in_folder, read_original
from bandwarden_acquisition.gnss import read_track
from bandwarden_acquisition.readers import read_time_record

UNITS = {"dBµV": "dBuV", "dBuVPerMeter": "dBuV/m", "(blank in file)": None, "dB (uncalibrated)": "dB"}
DETECTORS = {"": None, "AVERAGE": "average", "QUASI PEAK": "quasi-peak"}


def index_of(corpus, *folders):
    with (corpus / "INDEX.tsv").open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream, delimiter="\t", quoting=csv.QUOTE_NONE))
    assert {row["path"].split("/")[0] for row in rows} == {"traces", "corrections", "gnss", "time-domain"}
    return [row for row in rows if row["path"].startswith(folders)]


def test_inspect_shows_each_trace_and_correction_as_indexed(corpus, cli):
    for row in index_of(corpus, "traces", "corrections"):
        traces = json.loads(cli("inspect", str(corpus / row["path"]), "--json").stdout)["traces"]
        expected = {
            "points": int(row["points_per_trace"]),
            "start_hz": pytest.approx(float(row["first_hz"]), abs=0.01),
            "stop_hz": pytest.approx(float(row["last_hz"]), abs=0.01),
            "unit": UNITS.get(row["level_unit"], row["level_unit"]),
            "rbw_hz": float(row["rbw_hz"]) if row["rbw_hz"] else None,
            "max_level": pytest.approx(float(row["max_level_first_trace"]), rel=1e-5),
            "max_hz": pytest.approx(float(row["max_level_hz"]), abs=0.01),
        }
        assert {key: traces[0][key] for key in expected} == expected, row["path"]
        assert len(traces) == int(row["n_traces"]), row["path"]
        for trace, detector in zip(traces, row["detector"].split("|"), strict=False):
            assert trace["detector"] == DETECTORS.get(detector, "peak"), row["path"]


def test_each_track_has_its_indexed_fixes(corpus):
    for row in index_of(corpus, "gnss"):
        fixes = read_track(read_original(corpus / row["path"])).fixes
        untimed = re.search(r"(\d+) points untimed", row["notes"])
        assert len(fixes) == int(row["points_per_trace"]) - (int(untimed[1]) if untimed else 0)
        last = re.search(r"last .*?(\d+\.\d+),(\d+\.\d+)", row["notes"])
        assert fixes[-1][1:3] == pytest.approx((float(last[1]), float(last[2])), abs=1e-6)


def test_each_time_record_has_its_indexed_samples(corpus):
    for row in index_of(corpus, "time-domain"):
        path = corpus / row["path"]
        record = read_time_record(read_original(path), opener_in_folder(path.parent))
        values = [channel.values for channel in record.channels]
        if record.is_iq:
            assert record.centre_hz == 446006250
            values = [10 * np.log10(np.maximum(values[0] ** 2 + values[1] ** 2, 1e-30))]
        if row["n_traces"]:
            assert (len(values), record.times_s.size) == (int(row["n_traces"]), int(row["points_per_trace"]))
            assert values[0].max() == pytest.approx(float(row["max_level_first_trace"]), rel=1e-3)
