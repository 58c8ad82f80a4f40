"""Verdicts built by hand, so that what shows them is tested apart from what judges."""

import json

from bandwarden.events.verdicts import PlanJudged
from bandwarden.files import OriginalFile
from bandwarden.sentences.messages import Catalogue
from bandwarden.verdicts import (
    Emission,
    Fault,
    MeasurementRecord,
    Missing,
    OpenStretch,
    Regulation,
    Result,
    ScanSettings,
    Verdict,
    worst_outcome,
)

ASSUMPTION = "final-stands-for-emission"
BESIDE = "assumes that a final reading stands for its whole emission"
RULING = Catalogue("emc")("ruling_dc_55")
_FILE = OriginalFile.of("plan.toml", b"")
_NEW_KEYS = {"assumes", "faults", "bound", "reading", "withdrawn"}


def result(outcome="pass", measured=-40.0, bound="upper", reading=-41.5, **fields):
    """Against a limit of −36 dBm."""
    figures = {"measured": measured, "limit": -36.0, "margin": -36 - measured, "bound": bound, "reading": reading}
    figures |= {"frequency_hz": 104e6, "outcome": outcome}
    emission = Emission(**figures, detector="rms", bandwidth_hz=100e3, measurement=1)
    known = {"test": "hum", "clause": "7.1", "level_unit": "dBm", "emissions": (emission,), "measurements": (1,)}
    return Result(**known | figures | fields)


def assumed(**fields):
    sweep = ScanSettings(start_hz=103e6, stop_hz=105e6, rbw_hz=120e3, detector="average", max_step_hz=3e4, points=68)
    stretch = OpenStretch(
        start_hz=103e6, stop_hz=105e6, cause="detector", reason="Peak only.", cure="Sweep the slopes.", settings=sweep
    )
    return result(assumes=(ASSUMPTION,), open_stretches=(stretch,), **fields)


def faulty(reason="The site check is not met.", kind="site", **fields):
    fault = Fault(kind=kind, reason=reason, cure="Mend it and measure again.", measurement=1)
    return result("inconclusive", faults=(fault,), **fields)


def event(*results, withdrawn=(), missing=(), **fields):
    outcome = worst_outcome(one.outcome for one in results)
    records = [
        MeasurementRecord(number=number, test="hum", settings={"file": f"trace{number}.csv"}, withdrawn=reason)
        for number, reason in enumerate((None, *withdrawn), 1)
    ]
    known = {
        "outcome": outcome,
        "conformant": outcome == "pass" and not missing,
        "assumes": tuple({name for one in results for name in one.assumes}),
        "results": results,
        "missing": [Missing(test="buzz", clause="8", text=text) for text in missing],
        "regulation": Regulation(id="own", title="House limits", version="1", sha256=_FILE.sha256),
        "equipment": {"name": "Sample"},
        "measurements": records,
        "rulings": tuple(dict.fromkeys(ruling for one in results for ruling in one.rulings)),
        "plan": _FILE.hash(),
    }
    return PlanJudged(verdict=Verdict(**known | fields), pack=_FILE)


def with_everything(count=1, reason="The cable was loose"):
    """`count` each of faults, withdrawn measurements, missing items and failures, with an assumption and a ruling."""
    return event(
        assumed(notes=(RULING,), rulings=(RULING, "An undisputed reading.")),
        *(faulty(f"Site check {number} is not met.", test=f"site{number}") for number in range(count)),
        *(result("fail", -30.0, "lower", -28.0, test=f"loud{number}") for number in range(count)),
        withdrawn=[f"{reason} on day {number}." for number in range(count)],
        missing=[f"Buzz {number} (8)." for number in range(count)],
    )


def as_first_stored(judged):
    """As format version 1 held it before results had bounds, faults and assumptions."""
    without_new_keys = json.loads(
        judged.model_dump_json(), object_hook=lambda table: {k: v for k, v in table.items() if k not in _NEW_KEYS}
    )
    return PlanJudged.model_validate(without_new_keys)
