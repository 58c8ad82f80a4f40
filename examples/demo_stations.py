"""Three simulated fixed stations near the demo's border. Two of them hear a signal that nobody has registered.

python examples/demo_stations.py FOLDER     runs them against `bandwarden up` until Ctrl-C
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from bandwarden_acquisition.simulator import Scene, dvbt_spectrum
from bandwarden_acquisition.simulator.makers import MAKERS
from bandwarden_acquisition.simulator.scpi import Hardware, SimulatedAnalyser
from bandwarden_acquisition.simulator.server import serving

REGISTERED_HZ = 706e6
UNLICENSED_HZ = 602e6
# The name, the position, and the unlicensed signal's level in dBm.
STATIONS = {
    "ridge": ("Ridge", (54.7, 31.8), -52),
    "ferry": ("Ferry", (54.55, 32.05), -60),
    "valley": ("Valley", (54.9, 32.2), None),
}
SETTINGS = """[station]
name = "{name} (simulated)"
latitude = {position[0]}
longitude = {position[1]}
groups = ["border"]

[analyser]
address = "{address}"
start = "590 MHz"
stop = "730 MHz"
rbw = "300 kHz"
reference_level = "-20 dBm"
"""


@contextmanager
def running_stations(folder: Path, nats: list[str]) -> Iterator[list[subprocess.Popen[bytes]]]:
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as running:
        processes = []
        for seed, (origin, (name, position, unlicensed_dbm)) in enumerate(STATIONS.items()):
            signals = {REGISTERED_HZ: -45} | ({UNLICENSED_HZ: unlicensed_dbm} if unlicensed_dbm else {})
            scene = Scene(tuple(dvbt_spectrum(*signal) for signal in signals.items()))
            address = running.enter_context(
                serving(SimulatedAnalyser(scene, MAKERS["keysight"], Hardware(), seed).answer)
            )
            settings = folder / f"{origin}.toml"
            settings.write_text(SETTINGS.format(name=name, position=position, address=address))
            command = [sys.executable, "-m", "bandwarden_cli", "station", str(settings), "--origin", origin, *nats]
            log = running.enter_context(settings.with_suffix(".log").open("w"))
            processes.append(running.enter_context(subprocess.Popen(command, stdout=log, stderr=log)))
            running.callback(processes[-1].terminate)
        yield processes


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
    with suppress(KeyboardInterrupt), running_stations(folder, []) as stations:
        print(f"Running the simulated stations {', '.join(STATIONS)} until Ctrl-C.", flush=True)
        if any(station.wait() for station in stations):
            sys.exit(f"A station has stopped. Is `bandwarden up` running? The logs are in {folder}.")
