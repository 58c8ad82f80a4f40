"""`bandwarden measure-place`: one place of a survey, from the position to the result."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal

import typer

from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.survey_measurements import LoggedPlace
from bandwarden.survey_results import SWEEPS_A_PLACE
from bandwarden.traces import Trace
from bandwarden.units import parse_duration_s, parse_length_m
from bandwarden_acquisition.instruments.analyser import DEFAULT_TIMEOUT_S
from bandwarden_acquisition.van.guide_log import require_room
from bandwarden_acquisition.van.guide_position import current_fix
from bandwarden_acquisition.van.guide_sweeps import SWEEP_INTERVAL_S, sweep_place
from bandwarden_cli.flag_values import flag_value
from bandwarden_cli.options import JsonFlag, Origin, new_app
from bandwarden_cli.output import print_json, printable
from bandwarden_cli.rig import console
from bandwarden_cli.rig.place_guide import PlaceGuide, PlaceOutcome, with_remark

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
    instrument: console.InstrumentAddress,
    position: Annotated[
        str, typer.Option(envvar="BANDWARDEN_POSITION", help="gpsd://HOST, tcp://HOST:PORT, a serial port or a file.")
    ],
    name: Annotated[str, typer.Option("--place", help="Default: the zone's next number.")] = "",
    signal: Annotated[Literal["wanted", "interferer"], typer.Option()] = "wanted",
    transmitter: Annotated[Literal["on", "off"] | None, typer.Option(help="The wanted transmitter's state.")] = None,
    height: Annotated[str, typer.Option(help="The antenna's, over the ground or the roof.")] = "10 m",
    compass: Annotated[float | None, typer.Option(min=0, max=360, help="Degrees. Asked for on a terminal.")] = None,
    mark: Annotated[list[Mark] | None, typer.Option(help="What is so at this place. Repeatable.")] = None,
    remark: Annotated[str, typer.Option(help="Your own words, for the protocol.")] = "",
    interval: Annotated[str, typer.Option(help="From one sweep to the next. Any other is noted.")] = "2 s",
    baud: Annotated[int, typer.Option(min=50, max=4_000_000, help="The serial port's speed.")] = 9600,
    reference_level: console.ReferenceLevel = None,
    preamplifier: console.Preamplifier = False,
    timeout_s: console.Timeout = DEFAULT_TIMEOUT_S,
    nats: console.PublishUrl = None,
    origin: Origin = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure one place, add it to the survey's log, and say how many more its zone needs."""
    marks, interval_s = mark or [], flag_value("--interval", interval, parse_duration_s)
    reference_dbm = console.reference_dbm_of(reference_level)
    place = LoggedPlace(
        zone=_cell("--zone", zone, may_be_empty=False),
        name=_cell("--place", name),
        signal=signal,
        height_m=flag_value("--height", height, parse_length_m),
        compass_deg=compass,
        wanted_transmitter_on=None if transmitter is None else transmitter == "on",
        on_roof=Mark.ROOF in marks,
        interference_seen=Mark.INTERFERENCE in marks,
        line_of_sight=False if Mark.NO_LINE_OF_SIGHT in marks else None,
        tall_buildings=Mark.TALL_BUILDINGS in marks,
        forest=Mark.FOREST in marks,
        remark=_cell("--remark", remark, longest=1000),
    )
    guide = PlaceGuide(survey)
    place = guide.named(place)
    require_room(guide.folder)
    console.tell(f"Reading the position from {position}")
    place = guide.pointed(guide.located(place, current_fix(position, baud=baud)))
    if interval_s != SWEEP_INTERVAL_S:
        place = with_remark(place, f"One sweep every {interval_s:g} s, not every {SWEEP_INTERVAL_S:g} s.")
    sweeps: list[Trace] = []
    try:
        with console.connected(instrument, timeout_s) as analyser:
            if "simulated" in analyser.identity:
                place = with_remark(place, "The analyser is simulated.")
            analyser.set_input(reference_dbm, preamplifier=preamplifier)
            centre_hz = guide.survey.receivers[signal].channel.centre_hz
            for trace in sweep_place(analyser, centre_hz, guide.survey.plan.kit.rbw_hz, interval_s):
                sweeps.append(trace)
                console.tell(f"Sweep {len(sweeps)} of {SWEEPS_A_PLACE}{', overloaded' if trace.overloaded else ''}")
    except UnavailableError as error:
        if not sweeps:
            raise
        kept = f"The {len(sweeps)} finished sweeps are in {guide.save(place, sweeps)} and in the log."
        raise UnavailableError(f"{error} {kept} Measure the place again.") from None
    sweeps_name = guide.save(place, sweeps)
    outcome = guide.latest_in(place.zone)
    if not as_json:
        _print_outcome(outcome, guide.survey.context.emed.emed_dbuv_m)
    event_id = console.publish(outcome.event, nats, origin) if nats else None
    if as_json:
        zone_summary = outcome.zone.model_dump(exclude={"places", "interferer_places"})
        facts = {"places_needed": outcome.places_needed, "file": sweeps_name, "id": event_id}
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
