"""`bandwarden simulate`: an analyser on a loopback SCPI socket, looking at a simulated transmitter."""

from __future__ import annotations

import contextlib
import json
import math
import signal
from typing import Annotated, Literal

import typer

from bandwarden import units
from bandwarden.errors import BadInputError
from bandwarden_acquisition.simulator import Line, Scene, dvbt_spectrum
from bandwarden_acquisition.simulator.makers import MAKERS
from bandwarden_acquisition.simulator.scpi import Hardware, SimulatedAnalyser
from bandwarden_acquisition.simulator.server import ScpiServer
from bandwarden_cli.flag_values import flag_value
from bandwarden_cli.options import JsonFlag, new_app

app = new_app()

Dialect = Literal["rohde-schwarz", "rohde-schwarz-esr", "keysight", "siglent", "rigol"]


@app.command()
def simulate(
    port: Annotated[int, typer.Option(min=0, max=65535, help="The TCP port on 127.0.0.1; 0 picks one.")] = 5025,
    frequency: Annotated[str, typer.Option(help="The centre of the DVB-T channel.")] = "650 MHz",
    power: Annotated[str, typer.Option(help="The transmitter's mean power.")] = "1 kW",
    loss: Annotated[str, typer.Option(help="The loss between the transmitter and the analyser.")] = "0 dB",
    spur: Annotated[
        list[str] | None,
        typer.Option(metavar="FREQUENCY:LEVEL", help='A line, such as "1300 MHz:-25 dBm". Repeatable.'),
    ] = None,
    shoulder_rise: Annotated[str, typer.Option(help="Raises the shoulders; over 16 dB breaks the mask.")] = "0 dB",
    noise_floor: Annotated[str, typer.Option(help="The analyser's noise in 1 Hz, at 10 dB attenuation.")] = "-150 dBm",
    mixer_limit: Annotated[str | None, typer.Option(help="The level that overloads the mixer. Default: none.")] = None,
    highest_frequency: Annotated[str, typer.Option(help="The top of the analyser's range.")] = "7 GHz",
    dialect: Annotated[Dialect, typer.Option()] = "rohde-schwarz",
    time_scale: Annotated[float, typer.Option(min=0, max=1, help="1 makes sweeps take their real time.")] = 0.0,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the noise.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """Run a simulated spectrum analyser until Ctrl-C. Its traces are labelled simulated."""
    loss_db = flag_value("--loss", loss, _parse_modest_db)
    transmitter = dvbt_spectrum(
        flag_value("--frequency", frequency, units.parse_frequency_hz),
        flag_value("--power", power, units.parse_power_dbm) - loss_db,
        shoulder_rise_db=flag_value("--shoulder-rise", shoulder_rise, _parse_modest_db),
    )
    scene = Scene(
        spectra=(transmitter,),
        lines=tuple(_parse_spur(text, loss_db) for text in spur or ()),
        floor_dbm_per_hz=flag_value("--noise-floor", noise_floor.removesuffix("/Hz"), units.parse_power_dbm),
    )
    hardware = Hardware(
        highest_hz=flag_value("--highest-frequency", highest_frequency, units.parse_frequency_hz),
        mixer_limit_dbm=flag_value("--mixer-limit", mixer_limit, units.parse_power_dbm) if mixer_limit else math.inf,
        time_scale=time_scale,
    )
    with ScpiServer(SimulatedAnalyser(scene, MAKERS[dialect], hardware, seed).answer, port) as server:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with contextlib.suppress(KeyboardInterrupt):
            ready = {"ready": True, "instrument": server.visa_address, "simulated": True}
            print(json.dumps(ready) if as_json else f"ready: simulated analyser at {server.visa_address}", flush=True)
            server.serve_forever()


def _parse_modest_db(text: object) -> float:
    value_db = units.parse_db(text)
    if abs(value_db) > 250:
        raise units.UnitError(f"{text!r} is out of range")
    return value_db


def _parse_spur(text: str, loss_db: float) -> Line:
    frequency, separator, level = text.replace("=", ":").replace("@", ":").partition(":")
    if not separator:
        raise BadInputError(f"--spur {text!r} has no level", cure='Write it like "1300 MHz:-25 dBm".')
    level_dbm = flag_value("--spur", level, units.parse_power_dbm)
    return Line(flag_value("--spur", frequency, units.parse_frequency_hz), level_dbm - loss_db)
