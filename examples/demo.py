"""Starts the whole system, sends simulated transmitters, a border survey and fixed stations through it, and stops it.

python examples/demo.py FOLDER
"""

import json
import shlex
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from demo_stations import STATIONS, running_stations

from bandwarden_acquisition.surveys.simulated import write_border_survey, write_border_terrain

BANDWARDEN = [sys.executable, "-m", "bandwarden_cli"]
TRANSMITTERS = Path(__file__).parent / "transmitters"
EXPECTED_OUTCOMES = {"passing": "pass", "failing": "fail", "inconclusive": "inconclusive"}
MARK = ".made-by-the-demo"


def main(folder: Path) -> None:
    start_afresh(folder)
    data, ports = folder / "data", ["--port", str(free_port()), "--http-port", str(free_port())]
    terrain = ["--terrain", str(write_border_terrain(folder / "border-survey"))]
    print("Starting NATS and the five services. All data in this demo is simulated.", flush=True)
    with subprocess.Popen(
        [*BANDWARDEN, "up", "--data", data, *ports, *terrain, "--json"], stdout=subprocess.PIPE
    ) as system:
        try:
            ready = system.stdout.readline() if system.stdout else b""
            nats = ["--nats", json.loads(ready)["nats"]] if ready else sys.exit("The system did not start.")
            judge_transmitters(folder, nats)
            survey_the_border(folder, nats, terrain)
            watch_with_stations(folder, nats)
            wait_until(lambda: ask("archive", "list", "--type", "case-revised", "--data", data)["records"])
        finally:
            system.terminate()
    print(f"\nThe archive holds {ask('archive', 'verify', '--data', data)['records']} records, and its chain verifies.")
    say_how_to_look_further(folder)


def judge_transmitters(folder: Path, nats: list[str]) -> None:
    for name, expected in EXPECTED_OUTCOMES.items():
        report = ["--report", folder / "test-report.pdf"] if name == "failing" else []
        verdict = ask("submit", TRANSMITTERS / name / "plan.toml", "--wait", *nats, *report)
        print(f"\n{verdict['equipment']['name']}: {verdict['outcome'].upper()}")
        for result in verdict["results"]:
            margin = "" if result["margin"] is None else f"{result['margin']:+.1f} {result['unit']}"
            where = f"at {result['frequency_hz'] / 1e6:.3f} MHz"
            print(f"  {result['test']:<12} {result['outcome']:<13} {margin:>9} {where:<16} {result['clause']}")
        if verdict["outcome"] != expected:
            sys.exit(f"That transmitter should have given '{expected}'.")


def survey_the_border(folder: Path, nats: list[str], terrain: list[str]) -> None:
    survey = write_border_survey(folder / "border-survey")
    ask("register", "import", survey.parent / "stations.csv", *nats)
    protocol = ["--report", folder / "survey-protocol.pdf"]
    result = ask("submit", survey, "--wait", "--origin", "van-1", *protocol, *terrain, *nats)
    print(f"\nBorder survey, E_med {result['emed_dbuv_m']:.1f} dBµV/m")
    for zone in result["zones"]:
        print(f"  {zone['name']:<16} {zone['status']:<13} {zone['normalised_dbuv_m']:.1f} dBµV/m")
    map_the_survey(folder, survey, terrain)

    def case_with_every_finding() -> Any:
        cases = ask("cases", "list", "--state", "open", *nats)["cases"]
        return next((case for case in cases if len(case["findings"]) == len(result["cases"][0]["findings"])), None)

    case = wait_until(case_with_every_finding)
    print(flush=True)
    show = ["cases", "show", case["id"], "--report", folder / "interference-report.pdf", *nats]
    subprocess.run([*BANDWARDEN, *show], check=True)


def map_the_survey(folder: Path, survey: Path, terrain: list[str]) -> None:
    files = ["--report", folder / "predicted-coverage.pdf", "--out", folder / "predicted-maps"]
    (found,) = ask("predict", "compare", survey, *terrain, "--border", survey.with_name("border.geojson"), *files)[
        "stations"
    ]
    coverage, agreement = found["coverage"], found["agreement"]
    print(f"\nPredicted by {found['model']} on simulated terrain, and mapped in {files[1]}")
    print(
        f"  {coverage['covered_km2']:.0f} km² covered, of which {coverage['lost_km2']:.0f} km² are lost to interference"
    )
    for zone in found["zones"]:
        fields = f"measured {zone['measured_dbuv_m']:.1f}, predicted {zone['predicted_dbuv_m']:.1f}"
        print(f"  {zone['name']:<16} {fields} dBµV/m")
    print(f"  Bias {agreement['bias_db']:+.1f} dB, spread {agreement['spread_db']:.1f} dB")


def watch_with_stations(folder: Path, nats: list[str]) -> None:
    ask("task", "on-alert", "UnlicensedSignal", *nats)

    def archived(*filters: str) -> Any:
        return ask("archive", "list", *filters, "--data", folder / "data")["records"]

    def has_every_station_measured() -> bool:
        done = archived("--type", "task-revised", "--outcome", "done")
        return {task["origin"] for task in done} == STATIONS.keys()

    with running_stations(folder / "stations", nats):
        wait_until(has_every_station_measured)
    print(f"\nFixed stations: {', '.join(STATIONS)}")
    for alert in archived("--type", "alert-raised"):
        if alert["origin"] in STATIONS:
            print(f"  {alert['title']}")
    print("  The alert started a task, and each station has measured that channel closely.")


def say_how_to_look_further(folder: Path) -> None:
    command, data = ".venv/bin/bandwarden", shlex.quote(str(folder / "data"))
    terrain = shlex.quote(str(folder / "border-survey" / "terrain"))
    stations = shlex.quote(str(folder / "stations"))
    print(f"""
Documents: {", ".join(str(path) for path in sorted(folder.glob("*.pdf")))}

To look further:
  {command} up --data {data} --terrain {terrain}     then open the console at http://127.0.0.1:8080
  .venv/bin/python examples/demo_stations.py {stations}     beside it, keeps the stations on the air for your tasks
  {command} archive list --data {data}
  {command} check examples/transmitters/inconclusive/plan.toml     says what to measure next""")


def ask(*arguments: object) -> Any:
    """Runs a command and gives its JSON. A verdict's own exit status is no error."""
    done = subprocess.run([*BANDWARDEN, *map(str, arguments), "--json"], capture_output=True, encoding="utf-8")
    if done.returncode not in ((0, 1, 3) if arguments[0] == "submit" else (0,)) or not done.stdout:
        sys.exit(f"bandwarden {arguments[0]} failed: {done.stderr or done.stdout}")
    return json.loads(done.stdout)


def wait_until(condition: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + 120
    while not (value := condition()):
        if time.monotonic() > deadline:
            sys.exit("The services did not finish in time. Their logs are in the data folder.")
        time.sleep(0.3)
    return value


def start_afresh(folder: Path) -> None:
    if (folder / MARK).exists():
        shutil.rmtree(folder)
    elif folder.exists() and any(folder.iterdir()):
        sys.exit(f"{folder} holds other files. Name an empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / MARK).touch()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__))
