"""Writes `v1/` with the released commit. All measurements in it are simulated.

    git worktree add RELEASE 6141e35 && make -C RELEASE install
    RELEASE/.venv/bin/python tests/released/freeze.py RELEASE

v1/interface.json   commands, flags, routes, pages, subjects, JSON keys and offered Python names
v1/plans/           plans with their traces, and a user's pack
v1/*.zip            bundles
v1/stored.tar.xz    data/ (archive and streams), head.json, a survey with its bundle, and wire/ (what a van sent)

What a release wrote never changes. Run this again only to freeze more of it.
"""

import ast
import asyncio
import inspect
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tarfile
import tempfile
import time
import typing
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from interface import arguments_of, ask, find, flags_by_command, get, key_paths, routes_of
from pydantic import BaseModel

import bandwarden
from bandwarden.bus.client import connect
from bandwarden.events.plans import FileMeasured, MeasuredFile
from bandwarden.events.registry import EVENT_TYPES, event_class
from bandwarden.files import OriginalFile
from bandwarden.settings import BusSettings
from bandwarden_acquisition.surveys.simulated import write_border_survey

FROZEN = Path(__file__).resolve().with_name("v1")
PLAN = """\
# Simulated: no instrument measured any of this.
regulation = "vn-dvbt"

[equipment]
name = "Simulated transmitter, {name}"
frequency = "650 MHz"
power = "1 kW"

[[measurement]]
{measurement}
"""
PLANS = {
    # The trace was taken through a coupler of 30 dB, which the plan does not name.
    "coupler-forgotten": 'test = "out-of-band"\nfile = "mask.csv"',
    "failing": 'test = "spurious"\nfile = "harmonic.csv"\nrbw = "100 kHz"\ndetector = "rms"\ncorrections = ["30 dB"]',
}
# Braces stand for what `conftest.py` and `main` fill in.
ASKED = [
    "inspect plans/mask.csv",
    "check plans/coupler-forgotten.toml",
    "check plans/failing.toml",
    "check plans/own-pack/plan.toml",
    "limits plans/failing.toml",
    "survey survey/survey.toml",
    "export plans/failing.toml --out out.csv",
    "bundle make plans/failing.toml --out out.zip",
    "bundle verify failing.zip",
    "bundle judge failing.zip",
    "submit plans/mask.csv --nats {nats} --origin lab",
    "register list --nats {nats}",
    "cases list --nats {nats}",
    "cases show {case} --nats {nats}",
    "dead-letters list --nats {nats}",
    "archive list --data data",
    "archive show {verdict} --data data",
    "archive head --data data",
    "archive verify --data data",
    "archive rejudge {verdict} --dry-run --data data",
    "archive report {verdict} --out out.pdf --data data",
    "archive extract {verdict} --out out --data data",
    "archive export-sweeps station-1 --out out.txt --data data",
    "archive backup out.backup --data data",
    "users list --data data",
]


def main(release):
    assert bandwarden.__version__ == "0.1.0", "Run this with the release's own Python."
    write_inputs(release)
    with running("van", "--data", "van-data", "--hub", f"nats://127.0.0.1:{free_port()}") as van:
        send_work(van["nats"], "van-2", "van-2")
        asyncio.run(keep_the_wire(van["nats"]))
    with running("full", "--data", "data", "--http-port", free_port()) as hub:
        ask("register", "import", "survey/stations.csv", "--nats", hub["nats"])
        for plan in ("coupler-forgotten.toml", "own-pack/plan.toml"):
            ask("submit", f"plans/{plan}", "--wait", "--nats", hub["nats"], "--origin", "lab")
        send_work(hub["nats"], "van-1", "station-1")
        case = settled_records("case-revised")[0]["topic"]
        ask("cases", "set", case, "reported", "--by", "simulated operator", "--nats", hub["nats"])
        verdict = settled_records("plan-judged")[0]["id"]
    ask("archive", "head", "--data", "data", "--out", "head.json")
    for name, entry in (("coupler-forgotten", ""), ("failing", ""), ("own-pack", "/plan")):
        ask("bundle", "make", f"plans/{name}{entry}.toml", "--out", f"{name}.zip")
    ask("bundle", "make", "survey/survey.toml", "--out", "survey/survey.zip")
    Path("records.json").write_text(json.dumps(ask("archive", "list", "--limit", 500, "--data", "data")["records"]))
    keep_files()
    with running("full", "--data", "data", "--http-port", free_port()) as hub:
        names = {"case": case, "verdict": verdict}
        answers = {line: ask(*line.format(**names, nats=hub["nats"]).split()) for line in ASKED}
        assert not [answer for answer in answers.values() if "error" in answer], answers
        interface = {
            "names": names,
            "commands": flags_by_command(),
            "routes": routes_of(hub["console"]),
            "pages": pages(hub["console"], release, names),
            "subjects": {
                f"bandwarden.{event_class(name).STREAM}.*.{name}.*": path_of(event_class(name)) for name in EVENT_TYPES
            },
            "json": {line: sorted(key_paths(answer)) for line, answer in answers.items()},
            "python": {path: arguments_of(find(path)) for path in sorted(offered_names(release))},
        }
    (FROZEN / "interface.json").write_text(json.dumps(interface, indent=1, ensure_ascii=False) + "\n")


def write_inputs(release):
    shutil.copytree(release / "examples/own-pack", "plans/own-pack")
    shutil.copy(release / "examples/transmitters/passing/out-of-band-mask.csv", "plans/mask.csv")
    # With the coupler's 30 dB, the second harmonic is -20 dBm: 10 dB over the limit of -30 dBm.
    levels = {1300 + step / 40: max(-50 - 12.04 * (step / 4) ** 2, -95) for step in range(-40, 41)}
    rows = "".join(f"{megahertz},{level:.2f}\n" for megahertz, level in levels.items())
    Path("plans/harmonic.csv").write_text("Frequency (MHz),Simulated level (dBm)\n" + rows)
    for name, measurement in PLANS.items():
        Path(f"plans/{name}.toml").write_text(PLAN.format(name=name, measurement=measurement))
    write_one_zone(write_border_survey(Path("survey")).parent)
    station = '[station]\nname = "Attic"\nsimulated = true\n\n[sdr]\nfile = "sweeps.txt"\n'
    Path("station.toml").write_text(station)
    levels = ", ".join("-40" if 20 <= step < 60 else "-70" for step in range(80))
    rows = (f"2026-10-05, 06:0{minute}:00, 642000000, 658000000, 200000, 16, {levels}\n" for minute in range(6))
    Path("sweeps.txt").write_text("".join(rows))


def write_one_zone(folder):
    """The simulated border survey, cut down to one zone with interference and to half of each sweep's points."""
    heading, *rows = (folder / "places.csv").read_text().splitlines(keepends=True)
    (folder / "places.csv").write_text("".join([heading, *(row for row in rows if row.startswith("River bend"))]))
    for path in (folder / "sweeps").iterdir():
        if path.name.startswith("river-bend"):
            heading, table = path.read_text().partition("\n")[0], np.loadtxt(path, delimiter=",", skiprows=1)
            np.savetxt(path, table[::2], "%.1f", ",", header=heading, comments="")
        else:
            path.unlink()


def send_work(nats, van, station):
    for arguments in (
        ("submit", "plans/failing.toml", "--origin", van),
        ("submit", "survey/survey.toml", "--origin", van),
        ("station", "station.toml", "--sweeps", 5, "--origin", station),
    ):
        done = subprocess.run([sys.executable, "-m", "bandwarden_cli", *map(str, arguments), "--nats", nats])
        assert done.returncode == 0, arguments


async def keep_the_wire(nats):
    """Every message in a van's outbox, in the order in which a hub can take them."""
    Path("wire").mkdir()
    index = []
    async with connect(BusSettings(nats_url=nats)) as bus:
        await bus.publish(FileMeasured(file=MeasuredFile(original=OriginalFile.of("chunked", bytes(10**6)))), "van-2")
        jetstream = bus.connection.jetstream
        for stream in ("CHUNKS", "MEASUREMENTS", "SWEEPS"):
            for sequence in range(1, (await jetstream.stream_info(stream)).state.last_seq + 1):
                message = await jetstream.get_msg(stream, sequence)
                Path(f"wire/{len(index)}").write_bytes(message.data)
                index.append({"subject": message.subject, "headers": message.headers})
    Path("wire/index.json").write_text(json.dumps(index, indent=1))


def settled_records(record_type):
    """Once there is one of that type, and the archive has stopped growing."""
    before = None
    while True:
        time.sleep(3)
        now = ask("archive", "list", "--limit", 500, "--data", "data")["records"]
        if now == before and (found := [each for each in now if each["type"] == record_type]):
            return found
        before = now


def keep_files():
    def anonymous(member):
        # These hold the folder's own path, and `up` writes them anew.
        if Path(member.name).name in ("logs", "nats-server.json", "up.lock"):
            return None
        member.uid, member.gid, member.uname, member.gname, member.mtime = 0, 0, "", "", 0
        return member

    shutil.rmtree(FROZEN, ignore_errors=True)
    shutil.copytree("plans", FROZEN / "plans")
    for bundle in Path().glob("*.zip"):
        shutil.copy(bundle, FROZEN)
    with tarfile.open(FROZEN / "stored.tar.xz", "w:xz", preset=9) as stored:
        for name in ("data", "head.json", "records.json", "survey", "wire"):
            stored.add(name, filter=anonymous)


def pages(console, release, names):
    """The console's addresses, each with a real id in it."""
    sources = "".join(path.read_text() for path in (release / "services/bandwarden_archive/web").glob("*.py"))
    values = {"record_id": names["verdict"], "case_id": names["case"], "origin": "station-1"}
    addresses = [path.format(**values) for path in re.findall(r'@router\.get\(\s*"([^"]+)"', sources)]
    return {address: get(console + address)[0] for address in sorted(addresses)}


def offered_names(release):
    """What the manual and the examples import, what docs/bus.md names, and their classes' own members."""
    manual = "".join(path.read_text() for path in (release / "README.md", *release.glob("docs/*.md")))
    programs = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    programs += [path.read_text() for path in release.glob("examples/**/*.py")]
    paths = {"bandwarden_emc.judge:judge_plan", "bandwarden:__version__"}
    for node in (node for program in programs for node in ast.walk(ast.parse(program))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("bandwarden"):
            paths |= {f"{node.module}:{alias.name}" for alias in node.names}
    errors = vars(bandwarden.errors).values()
    paths |= {path_of(each) for each in errors if getattr(each, "__module__", "") == "bandwarden.errors"}
    paths |= set(map(path_of, models_in(list(map(event_class, EVENT_TYPES)), set())))
    paths |= {"bandwarden.bus.client:Bus.publish", "bandwarden.bus.client:Bus.wait_for"}
    for path in [path for path in paths if inspect.isclass(find(path))]:
        kinds = (property, classmethod, staticmethod, type(main))
        paths |= {f"{path}.{name}" for name, member in vars(find(path)).items() if isinstance(member, kinds)}
    return {path for path in paths if not re.search(r"[.:]_[a-z]|\.__|\.model_", path)}


def models_in(annotations, found):
    for each in annotations:
        if inspect.isclass(each) and each.__module__.startswith("bandwarden") and each not in found:
            found.add(each)
            if issubclass(each, BaseModel):
                each.model_rebuild()
                models_in([field.annotation for field in each.model_fields.values()], found)
        models_in(typing.get_args(each), found)
    return found


def path_of(thing):
    return f"{thing.__module__}:{thing.__name__}"


@contextmanager
def running(profile, *flags):
    up = [sys.executable, "-m", "bandwarden_cli", "up", "--json", "--profile", profile, "--port", free_port(), *flags]
    with subprocess.Popen(list(map(str, up)), stdout=subprocess.PIPE) as system:
        try:
            yield json.loads(system.stdout.readline())
        finally:
            system.terminate()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


if __name__ == "__main__":
    checkout = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main(checkout)
