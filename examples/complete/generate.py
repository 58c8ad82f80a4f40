"""Writes one complete, passing plan for each regulation. All of it is simulated, and seeded.

python examples/complete/generate.py [FOLDER]
"""

from __future__ import annotations

import json
import sys
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from bandwarden.files import OriginalFile, opener_of_files
from bandwarden_acquisition.simulator import Line, Scene, SweepSettings, dvbt_spectrum, simulate_sweep
from bandwarden_acquisition.simulator.scene import Spectrum
from bandwarden_acquisition.trace_writer import format_traces
from bandwarden_emc.immunity.record import blank_rows, format_record
from bandwarden_emc.immunity.schedule import schedules_of
from bandwarden_emc.plan import read_plan
from bandwarden_emc.plan_template import toml_assignments

POLARISATIONS = ("vertical", "horizontal")
ROOM = {"temperature": "23 °C", "humidity": "55 %"}
SET_UP = {"configuration": "Into a dummy load, through a coupler", "mode": "Rated power"}
RADIO_HZ = 160e6


class Example:
    def __init__(self, root: Path, regulation: str, **tables: dict[str, Any]) -> None:
        self.folder = root / regulation
        self.folder.mkdir(parents=True, exist_ok=True)
        self.random = np.random.default_rng(44)
        self.lines = ["# Simulated data, written by ../generate.py.", f'regulation = "{regulation}"']
        for name, table in tables.items():
            self.lines += ["", f"[{name}]", *toml_assignments(table)]

    def add(self, test: str, **keys: object) -> None:
        self.lines += ["", "[[measurement]]", *toml_assignments({"test": test, **keys})]

    def write(self, name: str, content: bytes) -> str:
        (self.folder / name).write_bytes(content)
        return name

    def sweep(self, name: str, scene: Scene, settings: SweepSettings) -> str:
        return self.write(f"{name}.csv", format_traces([simulate_sweep(scene, settings, self.random)], decimals=1))

    def prescan(self, test: str, name: str, scene: Scene, ranges: list[tuple[float, ...]], **keys: object) -> None:
        """Peak sweeps of (start, stop, RBW), each with the highest level seen while the equipment is off."""
        for number, (start_hz, stop_hz, rbw_hz) in enumerate(ranges, 1):
            settings = SweepSettings(start_hz, stop_hz, rbw_hz, points=201, emi_filter=rbw_hz in (9e3, 120e3))
            idle = simulate_sweep(Scene(floor_dbm_per_hz=scene.floor_dbm_per_hz), settings, np.random.default_rng(0))
            file = self.sweep(f"{name}-{number}", scene, settings)
            self.add(test, file=file, noise_floor=f"{idle.levels.max():.1f} dBm", **keys)

    def near(self, level: float, unit: str) -> str:
        return f"{level + self.random.uniform(-0.8, 0.8):.1f} {unit}"

    def plan(self) -> OriginalFile:
        return OriginalFile.of("plan.toml", "\n".join([*self.lines, ""]).encode())

    def save(self) -> None:
        self.write("plan.toml", self.plan().content)


def enclosure(example: Example) -> None:
    scene = Scene(lines=(Line(125e6, -86.0), Line(375e6, -82.0)), floor_dbm_per_hz=-165.0)
    for polarisation in POLARISATIONS:
        keys = {"polarisation": polarisation, "distance": "10 m", "corrections": ["14 dB/m", "2 dB"]}
        example.prescan(
            "enclosure", f"enclosure-{polarisation}", scene, [(30e6, 1e9, 120e3), (1e9, 4.5e9, 1e6)], **keys
        )


def dvbt(root: Path) -> None:
    ports = [
        {"name": "ASI", "kind": "modulation", "cable_length": "20 m"},
        {"name": "Service", "kind": "control", "cable_length": "2 m"},
    ]
    equipment = {"name": "Simulated DVB-T transmitter", "channel": 43, "channel_range": [43, 43]}
    equipment |= {"power": "1 kW", "ac_power": "4 kVA"}
    declarations = {"functions_assessed": "Output power and MER", "monitoring": "A reference receiver"}
    declarations |= {"ancillary_equipment": "An MPEG-2 test source", "environment": "A transmitter hall"}
    conditions = ROOM | SET_UP | {"signal": "8K, guard 1/32, 64-QAM, rate 2/3"}
    equipment |= {"backup_supply": False, "port": ports}
    example = Example(root, "vn-dvbt", equipment=equipment, declarations=declarations, conditions=conditions)
    output = Scene((dvbt_spectrum(650e6, 30.0),), (Line(1300e6, -72.0),), floor_dbm_per_hz=-158.0)
    edges_hz = [(9e3, 174e6), (174e6, 400e6), (400e6, 638e6), (662e6, 790e6), (790e6, 862e6), (862e6, 4.5e9)]
    ranges = [(*edges, 3e3 if edges[0] in (174e6, 790e6) else 100e3) for edges in edges_hz]
    example.prescan("spurious", "spurious", output, ranges, corrections=["30 dB"])
    mask = SweepSettings(638e6, 662e6, 3e3, "rms", points=2401, dwell_s=1.0)
    example.add("out-of-band", file=example.sweep("mask", output, mask), corrections=["30 dB"])
    enclosure(example)
    mains = Scene(lines=(Line(210e3, -52.0), Line(630e3, -64.0)), floor_dbm_per_hz=-145.0)
    for line in ("L1", "N"):
        keys = {"port": "ac", "line": line, "corrections": ["10 dB"]}
        example.prescan("conducted", f"conducted-{line.lower()}", mains, [(150e3, 30e6, 9e3)], **keys)
    plan = read_plan(example.plan(), opener_of_files([]))
    tests = plan.pack.tests_of("immunity")
    blank = blank_rows(schedule for test in tests for schedule in schedules_of(plan, test))
    example.write("immunity.csv", format_record([*row[:6], row[4], row[7], "yes"] for row in blank))
    for test in tests:
        example.add(test, record="immunity.csv")
    example.save()


def analogue(root: Path) -> None:
    equipment = {"name": "Simulated analogue transmitter", "channel": 9, "channel_range": [9, 9], "power": "500 W"}
    example = Example(root, "tcn-68-246", equipment=equipment, conditions=ROOM | SET_UP | {"signal": "Colour bars"})
    picture = Spectrum((198.3e6, 199.25e6, 204.2e6, 204.7e6), (-75.0, -48.0, -58.0, -85.0))
    output = Scene((picture,), (Line(199.25e6, 26.0), Line(205.75e6, 16.0), Line(398.5e6, -58.0)))
    ranges = [(9e3, 150e3, 1e3), (150e3, 30e6, 10e3), (30e6, 182e6, 100e3), (222e6, 1e9, 100e3), (1e9, 4.5e9, 1e6)]
    example.prescan("spurious", "spurious", output, ranges, corrections=["30 dB"])
    mask = SweepSettings(182e6, 222e6, 50e3, "rms", points=1001, dwell_s=0.05)
    example.add("out-of-band", file=example.sweep("mask", output, mask), corrections=["30 dB"])
    example.prescan("muting", "muting", output, ranges, to_channel=10, max_hold=True, corrections=["30 dB"])
    enclosure(example)
    example.save()


def burst(example: Example) -> str:
    """Keyed on at 5 ms and off at 65 ms, with raised-cosine ramps and a synthesiser that pulls in from 2 kHz."""
    rate_hz = 50e3
    times_s = np.arange(round(0.11 * rate_hz)) / rate_hz
    amplitude = np.sin(np.pi / 2 * np.clip(np.minimum(times_s - 7e-3, 70e-3 - times_s) / 3e-3, 0, 1)) ** 2
    offset_hz = 180 + 2e3 * np.exp(-np.maximum(times_s - 7e-3, 0) / 6e-3)
    noise = example.random.normal(0, 5e-5, (times_s.size, 2)) @ [1, 1j]
    samples = 0.8 * amplitude * np.exp(2j * np.pi * np.cumsum(offset_hz) / rate_hz) + noise
    example.write("burst.sigmf-data", np.round(samples.view(np.float64) * 32767).astype("<i2").tobytes())
    recording = {"core:datatype": "ci16_le", "core:version": "1.2.6", "core:sample_rate": rate_hz}
    recording["core:description"] = "Simulated keying of a radio"
    captures = [{"core:sample_start": 0, "core:frequency": RADIO_HZ}]
    metadata = {"global": recording, "captures": captures, "annotations": []}
    return example.write("burst.sigmf-meta", json.dumps(metadata, indent=2).encode() + b"\n")


def trials(example: Example) -> str:
    """An operator's up-down log in 8 directions, of a receiver whose threshold wanders by 0.7 dB."""
    rows = ["Direction (deg),Level (dBuV/m),Received"]
    for direction_deg in range(0, 360, 45):
        threshold, level, run, left = 15 + 2 * np.sin(np.radians(direction_deg)), 8, 0, None
        while left != 0:
            received = level > threshold + example.random.normal(0, 0.7)
            rows.append(f"{direction_deg},{level},{'yes' if received else 'no'}")
            run = run + 1 if received else 0
            level += -1 if run == 3 else 0 if received else 2 if left is None else 1
            left = (20 if run == 3 else None) if left is None else left - 1
            run %= 3
    return example.write("sensitivity-trials.csv", "\n".join([*rows, ""]).encode())


def radio_transmitter(example: Example, extremes: list[dict[str, str]]) -> None:
    for condition in [{}, *extremes]:
        measured = f"{RADIO_HZ + example.random.integers(-900, 900):.0f} Hz"
        example.add("frequency-error", **condition, measured=measured, uncertainty="10 Hz")
    for polarisation, level_dbm in zip(POLARISATIONS, (35.5, 24.0), strict=True):
        readings = [example.near(level_dbm + np.cos(step * np.pi / 4), "dBm") for step in range(8)]
        example.add("radiated-power", polarisation=polarisation, readings=readings, uncertainty="4 dB")
    for condition in extremes:
        example.add("radiated-power", **condition, change=example.near(-0.8, "dB"), uncertainty="0.5 dB")
    offsets_hz, densities = np.array([-40e3, -8e3, -2e3, 2e3, 8e3, 40e3]), (-115.0, -98.0, -26.0, -26.0, -98.0, -115.0)
    modulated = Scene((Spectrum(tuple(RADIO_HZ + offsets_hz), densities),))
    settings = SweepSettings(RADIO_HZ - 32e3, RADIO_HZ + 32e3, 300.0, "rms", points=321, dwell_s=0.1)
    example.add("adjacent-channel-power", file=example.sweep("adjacent", modulated, settings), uncertainty="3 dB")
    file, keys = burst(example), {"key_on": "5 ms", "key_off": "65 ms"}
    example.add("attack-time", file=file, **keys, uncertainty="5 %")
    example.add("release-time", file=file, **keys, uncertainty="5 %")
    example.add("transients", file=file, **keys, uncertainty=["5 %", "100 Hz", "3 dB"])


def radio_spurious(example: Example) -> None:
    whole = [(30e6, 1e9, 100e3), (1e9, 4e9, 1e6)]
    around = [(30e6, 150e6, 100e3), (150e6, 159.5e6, 100e3), (159.5e6, 159.9e6, 10e3), (159.9e6, 159.97e6, 1e3)]
    around += [(160.03e6, 160.1e6, 1e3), (160.1e6, 160.5e6, 10e3), (160.5e6, 170e6, 100e3)]
    around += [(170e6, 1e9, 100e3), whole[1]]
    operating = Scene(lines=(Line(RADIO_HZ, -3.0), Line(320e6, -84.0), Line(480e6, -90.0)), floor_dbm_per_hz=-165.0)
    quiet = Scene(lines=(Line(181.4e6, -104.0),), floor_dbm_per_hz=-168.0)
    for polarisation in POLARISATIONS:
        keys = {"polarisation": polarisation, "corrections": ["40 dB"], "uncertainty": "5 dB"}
        example.prescan("spurious", f"operating-{polarisation}", operating, around, mode="operating", **keys)
        example.prescan("spurious", f"standby-{polarisation}", quiet, whole, mode="standby", **keys)
        example.prescan("receiver-spurious", f"receiver-{polarisation}", quiet, whole, **keys)


def radio_receiver(example: Example, extremes: list[dict[str, str]]) -> None:
    def readings(key: str, places: list[float], unit: str, level: float, level_unit: str = "dBuV/m") -> list[object]:
        return [{key: f"{place:g} {unit}", "level": example.near(level, level_unit)} for place in places]

    example.add("sensitivity", trials=trials(example), height="1.5 m", uncertainty="2.5 dB")
    for condition in extremes:
        example.add("sensitivity", **condition, change=example.near(2.0, "dB"), uncertainty="2.5 dB")
    counts = [{"ratio": ratio, "messages": 100, "lost": 0} for ratio in ("30 dB", "100 dB")]
    example.add("high-level-errors", readings=counts, uncertainty="2.5 dB")
    example.add(
        "co-channel-rejection", readings=readings("offset", [-1.5, 0, 1.5], "kHz", -8, "dB"), uncertainty="3 dB"
    )
    for condition in [{}, *extremes]:
        emfs = readings("offset", [-12.5, 12.5], "kHz", 60 if condition else 66, "dBuV")
        example.add("selectivity", **condition, readings=emfs, calibration="12.5 dB", uncertainty="3 dB")
    responses = readings("frequency", [170.7, 202.8, 341.4, 384.2], "MHz", 96)
    example.add("spurious-response", searched=["154 MHz", "209 MHz"], readings=responses, uncertainty="5 dB")
    example.add("intermodulation", readings=readings("offset", [-50, 50], "kHz", 83), uncertainty="2.5 dB")
    example.add("blocking", readings=readings("offset", [-10, -5, -2, -1, 1, 2, 5, 10], "MHz", 104), uncertainty="5 dB")


def radio(root: Path) -> None:
    equipment = {
        "name": "Simulated handportable", "frequency": "160 MHz", "channel_spacing": "12.5 kHz", "power": "5 W",
        "average_power": "35.5 dBm", "handportable": True, "supply": "lithium", "supply_voltage": "7.4 V",
        "antenna_class": "B", "local_oscillator": "181.4 MHz", "intermediate_frequencies": ["21.4 MHz", "455 kHz"],
        "switching_range": "10 MHz",
    }  # fmt: skip
    conditions = ROOM | {
        "supply_drift": "0.3 %", "site_certificate_valid": True, "distance": "10 m", "equipment_size": "0.9 m",
        "test_antenna_size": "0.9 m", "fixture_loss": ["26 dB", "27 dB"], "fixture_vswr": 1.25, "meets_annex_b": True,
        "height": "1.5 m",
    }  # fmt: skip
    declarations = {"mutes_on_unlock": True, "test_signals": "D-M3 and D-M4"}
    example = Example(root, "qcvn-44", equipment=equipment, declarations=declarations, conditions=conditions)
    extremes = [{"temperature": t, "supply": v} for t, v in product(("-20 °C", "55 °C"), ("6.29 V", "7.4 V"))]
    radio_transmitter(example, extremes)
    radio_spurious(example)
    radio_receiver(example, extremes)
    example.save()


if __name__ == "__main__":
    for write_example in (dvbt, analogue, radio):
        write_example(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
