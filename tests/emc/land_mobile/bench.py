"""Judging a plan that is given as Python values."""

import json

import numpy as np
import tomli_w

from bandwarden.files import OriginalFile, opener_of_files
from bandwarden_acquisition.plans import measure_plan
from bandwarden_emc.judge import judge_plan

RADIO = {"frequency": "160 MHz", "channel_spacing": "25 kHz", "power": "37 dBm", "antenna_class": "B"}
COLD = {"temperature": "-20 °C", "supply": "low"}


def verdict_of(document, files=None):
    originals = [
        OriginalFile.of(name, content.encode() if isinstance(content, str) else content)
        for name, content in (files or {}).items()
    ]
    plan = OriginalFile.of("plan.toml", tomli_w.dumps(document).encode())
    return judge_plan(measure_plan(plan, opener_of_files(originals))).verdict


def judge(*measurements, radio=None, files=None, **head):
    document = {"regulation": "qcvn-44", "equipment": RADIO | (radio or {}), "measurement": list(measurements)}
    return verdict_of(document | head, files)


def result(test, *, radio=None, files=None, rule="simple", **keys):
    (only,) = judge({"test": test, **keys}, radio=radio, files=files, decision_rule=rule).results
    return only


def says(found, words):
    return any(words in note for note in found.notes)


def table(header, *columns):
    return "\n".join([header, *(",".join(f"{value:.9g}" for value in row) for row in zip(*columns, strict=True))])


def sigmf(samples, rate_hz, centre_hz=160e6):
    recording = {"core:datatype": "cf32_le", "core:sample_rate": rate_hz, "core:version": "1.2.6"}
    metadata = {"global": recording, "captures": [{"core:sample_start": 0, "core:frequency": centre_hz}]}
    return {"iq.sigmf-meta": json.dumps(metadata), "iq.sigmf-data": np.asarray(samples, "<c8").tobytes()}
