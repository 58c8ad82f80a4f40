"""Writes the three example transmitters from the simulator. It is seeded, so it writes the same files each time.

python examples/transmitters/generate.py [FOLDER]
"""

from __future__ import annotations

import json
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import tomli_w

from bandwarden.units import dbuv_minus_dbm
from bandwarden_acquisition.simulator import Line, Scene, SweepSettings, dvbt_spectrum, simulate_sweep
from bandwarden_acquisition.trace_writer import format_traces

CENTRE_HZ, POWER_DBM, COUPLER_DB, LISN_DB = 650e6, 60.0, 30.0, 10.0
SPURIOUS_SEGMENTS = (
    (9e3, 174e6, 100e3), (174e6, 400e6, 3e3), (400e6, 638e6, 100e3), (662e6, 790e6, 100e3), (790e6, 862e6, 3e3),
    (862e6, 1e9, 100e3), (1e9, 4.5e9, 100e3),
)  # fmt: skip
ANTENNA_FACTORS = "Frequency (MHz),Antenna factor (dB/m)\n25,18\n80,8\n200,11\n600,19\n1000,23\n3000,30\n5000,34\n"


@dataclass(frozen=True)
class Transmitter:
    story: str
    output_lines: tuple[Line, ...]
    """At the transmitter's output."""
    mains_line_dbuv: float
    """The power supply's switching frequency, at the power port."""
    shoulder_rise_db: float = 0.0
    finals: tuple[SweepSettings, ...] = ()


TRANSMITTERS = {
    "passing": Transmitter("meets every emission limit", (Line(1300e6, -41.0), Line(1950e6, -48.0)), 68.0),
    "failing": Transmitter(
        "has a second harmonic 6 dB over its limit, and shoulders 3 dB over the mask",
        (Line(1300e6, -24.0), Line(1950e6, -44.0)),
        68.0,
        shoulder_rise_db=19.0,
        finals=(SweepSettings(1292e6, 1308e6, 100e3, "rms", points=801, dwell_s=0.01),),
    ),
    "inconclusive": Transmitter(
        "has only peak prescans, which are over the limit at 310 MHz and on the mains",
        (Line(310e6, -61.0, duty=0.1), Line(1300e6, -41.0)),
        82.0,
    ),
}


@dataclass
class Bench:
    folder: Path
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(650))
    measurements: list[dict[str, object]] = field(default_factory=list)

    def measure(self, test: str, name: str, scene: Scene, settings: SweepSettings, **keys: object) -> None:
        trace = simulate_sweep(scene, settings, self.random)
        if test in ("enclosure", "conducted"):
            trace = trace.model_copy(update={"levels": trace.levels + dbuv_minus_dbm(), "unit": "dBuV"})
        file = f"{test}-{name}.csv"
        (self.folder / file).write_bytes(format_traces([trace]))
        self.measurements.append({"test": test, "file": file, **keys})


def measure_output(bench: Bench, transmitter: Transmitter) -> None:
    scene = Scene(
        (dvbt_spectrum(CENTRE_HZ, POWER_DBM - COUPLER_DB, shoulder_rise_db=transmitter.shoulder_rise_db),),
        tuple(Line(line.frequency_hz, line.level_dbm - COUPLER_DB, line.duty) for line in transmitter.output_lines),
        floor_dbm_per_hz=-155.0,
    )
    coupler = [f"{COUPLER_DB:g} dB"]
    for start_hz, stop_hz, rbw_hz in SPURIOUS_SEGMENTS:
        prescan = SweepSettings(start_hz, stop_hz, rbw_hz, points=501)
        bench.measure("spurious", f"{start_hz / 1e6:.0f}-{stop_hz / 1e6:.0f}mhz", scene, prescan, corrections=coupler)
    for number, final in enumerate(transmitter.finals, 1):
        bench.measure("spurious", f"final-{number}", scene, final, corrections=coupler)
    mask = SweepSettings(CENTRE_HZ - 12e6, CENTRE_HZ + 12e6, 3e3, "rms", points=2401, dwell_s=1.0)
    bench.measure("out-of-band", "mask", scene, mask, corrections=coupler)


def measure_enclosure(bench: Bench) -> None:
    (bench.folder / "antenna.csv").write_bytes(ANTENNA_FACTORS.encode())
    for polarisation, gain_db in (("horizontal", 0.0), ("vertical", -4.0)):
        clocks = tuple(Line(hz, dbm + gain_db) for hz, dbm in ((125e6, -73.0), (375e6, -72.0), (1300e6, -80.0)))
        scene = Scene((dvbt_spectrum(CENTRE_HZ, -68.0 + gain_db),), clocks, floor_dbm_per_hz=-160.0)
        keys = {"distance": "10 m", "polarisation": polarisation, "corrections": ["antenna.csv", "2 dB"]}
        low = SweepSettings(30e6, 1e9, 120e3, points=501, emi_filter=True)
        bench.measure("enclosure", f"{polarisation}-30-1000mhz", scene, low, **keys)
        high = SweepSettings(1e9, 4.5e9, 1e6, points=501)
        bench.measure("enclosure", f"{polarisation}-1000-4500mhz", scene, high, **keys)


def measure_mains(bench: Bench, transmitter: Transmitter) -> None:
    for line, gain_db in (("L1", 0.0), ("N", -1.5)):
        first_dbm = transmitter.mains_line_dbuv + gain_db - LISN_DB - dbuv_minus_dbm()
        harmonics = tuple(Line(n * 210e3, first_dbm - 25 * float(np.log10(n)), duty=0.3) for n in range(1, 40, 2))
        prescan = SweepSettings(150e3, 30e6, 9e3, points=1001, emi_filter=True)
        keys = {"port": "ac", "line": line, "corrections": [f"{LISN_DB:g} dB"]}
        bench.measure("conducted", line.lower(), Scene(lines=harmonics, floor_dbm_per_hz=-145.0), prescan, **keys)


def on_single_lines(table: dict[str, object]) -> str:
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())


def write_example(folder: Path, name: str, transmitter: Transmitter) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    bench = Bench(folder)
    measure_output(bench, transmitter)
    measure_enclosure(bench)
    measure_mains(bench, transmitter)
    equipment = {
        "name": f"Simulated transmitter, {name}",
        "frequency": "650 MHz",
        "power": "1 kW",
        "ac_power": "3.5 kVA",
    }
    parts = [
        f"# Simulated data, written by ../generate.py.\n# This transmitter {transmitter.story}.\n",
        tomli_w.dumps({"regulation": "vn-dvbt", "equipment": equipment}),
        *(f"[[measurement]]\n{on_single_lines(table)}" for table in bench.measurements),
    ]
    (folder / "plan.toml").write_bytes("\n".join(parts).encode())


if __name__ == "__main__":
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for example, described in TRANSMITTERS.items():
        write_example(root / example, example, described)
