"""`bandwarden measure-place`: one place of a survey, from the position to the result."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal

import typer

from bandwarden.errors import BadInputError
from bandwarden.survey_measurements import LoggedPlace
from bandwarden.units import parse_duration_s, parse_length_m
from bandwarden_acquisition.instruments.analyser import DEFAULT_TIMEOUT_S
from bandwarden_cli import rig_options
from bandwarden_cli.flag_values import flag_value
from bandwarden_cli.options import JsonFlag, Origin, new_app
from bandwarden_cli.output import print_json, printable
from bandwarden_cli.terminal import TERMINAL
from bandwarden_workflows.places import measuring
from bandwarden_workflows.places.guide import PlaceOutcome

app = new_app()


class Mark(StrEnum):
    ROOF = "roof"
    INTERFERENCE = "interference"
    NO_LINE_OF_SIGHT = "no-line-of-sight"
    TALL_BUILDINGS = "tall-buildings"
    FOREST = "forest"


@app.command()
def measure_place(
    survey: Annotated[Path, typer.Argument(metavar="SURVEY.toml")],
    zone: Annotated[str, typer.Option(help="The small zone's name.")],
    instrument: rig_options.InstrumentAddress,
    position: Annotated[
        str,
        typer.Option(
            envvar="BANDWARDEN_POSITION",
            help='gpsd://HOST, tcp://HOST:PORT, a serial port, a file, or "LAT, LON".',
        ),
    ],
    name: Annotated[str, typer.Option("--place", help="Default: the zone's next number.")] = "",
    signal: Annotated[Literal["wanted", "interferer"], typer.Option()] = "wanted",
    transmitter: Annotated[Literal["on", "off"] | None, typer.Option(help="The wanted transmitter's state.")] = None,
    height: Annotated[str, typer.Option(help="The antenna's, over the ground or the roof.")] = "10 m",
    altitude: Annotated[str | None, typer.Option(help="Of the ground over the sea. Default: the receiver's.")] = None,
    compass: Annotated[float | None, typer.Option(min=0, max=360, help="Degrees. Asked for on a terminal.")] = None,
    mark: Annotated[list[Mark] | None, typer.Option(help="What is so at this place. Repeatable.")] = None,
    remark: Annotated[str, typer.Option(help="Your own words, for the protocol.")] = "",
    interval: Annotated[str, typer.Option(help="From one sweep to the next. Any other is noted.")] = "2 s",
    baud: Annotated[int, typer.Option(min=50, max=4_000_000, help="The serial port's speed.")] = 9600,
    reference_level: rig_options.ReferenceLevel = None,
    preamplifier: rig_options.Preamplifier = False,
    timeout_s: rig_options.Timeout = DEFAULT_TIMEOUT_S,
    nats: rig_options.PublishUrl = None,
    origin: Origin = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure one place, add it to the survey's log, and say how many more its zone needs."""
    marks, interval_s = mark or [], flag_value("--interval", interval, parse_duration_s)
    reference_dbm = rig_options.reference_dbm_of(reference_level)
    place = LoggedPlace(
        zone=_cell("--zone", zone, may_be_empty=False),
        name=_cell("--place", name),
        signal=signal,
        height_m=flag_value("--height", height, parse_length_m),
        altitude_m=flag_value("--altitude", altitude, parse_length_m) if altitude else None,
        compass_deg=compass,
        wanted_transmitter_on=None if transmitter is None else transmitter == "on",
        on_roof=Mark.ROOF in marks,
        interference_seen=Mark.INTERFERENCE in marks,
        line_of_sight=False if Mark.NO_LINE_OF_SIGHT in marks else None,
        tall_buildings=Mark.TALL_BUILDINGS in marks,
        forest=Mark.FOREST in marks,
        remark=_cell("--remark", remark, longest=1000),
    )
    with rig_options.sigterm_as_ctrl_c():
        done = measuring.measure_place(
            survey,
            place,
            instrument,
            position,
            interval_s=interval_s,
            baud=baud,
            reference_dbm=reference_dbm,
            preamplifier=preamplifier,
            timeout_s=timeout_s,
            operator=TERMINAL,
        )
    outcome = done.outcome
    if not as_json:
        _print_outcome(outcome, done.emed_dbuv_m)
    event_id = rig_options.publish(outcome.event, nats, origin) if nats else None
    if as_json:
        zone_summary = outcome.zone.model_dump(exclude={"places", "interferer_places"})
        facts = {"places_needed": outcome.places_needed, "file": done.sweeps_file, "id": event_id}
        print_json({"place": outcome.place.model_dump(exclude={"spectrum"}), "zone": zone_summary, **facts})


def _cell(flag: str, text: str, *, may_be_empty: bool = True, longest: int = 200) -> str:
    """The log is opened in spreadsheets, which run a cell that starts like a formula."""
    text = " ".join(printable(text).split())
    if text.startswith(("=", "+", "-", "@", "#")) or len(text) > longest or not (text or may_be_empty):
        raise BadInputError(f"{flag} takes 1 to {longest} characters, the first of which is none of = + - @ #")
    return text


def _print_outcome(outcome: PlaceOutcome, emed_dbuv_m: float) -> None:
    place, zone = outcome.place, outcome.zone
    at_most = "at most " if place.upper_bound_only else ""
    lines = [f"Zone {place.zone}, place {place.name} ({place.signal}): {place.status}"]
    if place.field_dbuv_m is not None:
        lines.append(
            f"  Field {at_most}{place.field_dbuv_m:.1f} dBµV/m, σ {place.sigma_db:.1f} dB ({place.channel_type})"
        )
    if place.normalised_dbuv_m is not None:
        lines.append(
            f"  Normalised {at_most}{place.normalised_dbuv_m:.1f} dBµV/m against E_med {emed_dbuv_m:.1f} dBµV/m"
        )
    lines += [f"  Rejected: {fault.reason} {fault.cure}" for fault in place.faults]
    lines += [f"  Note: {note}" for note in place.notes]
    lines += [f"Zone {zone.name}: {each.reason} {each.cure}" for each in zone.faults if each.kind == "no-small-zone"]
    if needed := outcome.places_needed:
        lines.append(f"The zone needs {needed} more valid place{'s' if needed > 1 else ''}.")
    elif place.signal == "wanted":
        lines.append(f"The zone is {zone.status}: {zone.covered_places} of {zone.valid_places} places are covered.")
    else:
        lines.append("The zone has enough places for this interferer. `bandwarden survey` gives the finding.")
    print("\n".join(map(printable, lines)))
