"""`bandwarden new survey`: a survey to start from, and where to measure."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bandwarden.errors import BadInputError
from bandwarden.files import read_original
from bandwarden.geography.geodesy import format_position
from bandwarden.terrain.ground import open_terrain
from bandwarden.units import parse_angle_deg, parse_length_m
from bandwarden_cli import prediction_flags as flags
from bandwarden_cli.flag_values import flag_value
from bandwarden_cli.options import JsonFlag, MissingIsSea, NatsUrl, TerrainDir, new_app
from bandwarden_cli.output import print_json, printable
from bandwarden_cli.register_flags import Columns, Form, Sheet
from bandwarden_coverage.prediction.options import MapOptions
from bandwarden_workflows.predicting.coverage import border_lines, chosen_stations
from bandwarden_workflows.predicting.planning import PlannedSurvey, Wishes, new_survey, plan_zones

app = new_app()


@app.command(no_args_is_help=True)
def survey(
    register: Annotated[Path | None, typer.Argument(metavar="[REGISTER]", help="Default: the system's.")] = None,
    station: flags.Name = None,
    channel: flags.Channel = None,
    out: Annotated[Path | None, typer.Option("--out", metavar="DIR", help="The survey's new folder.")] = None,
    existing: Annotated[
        Path | None, typer.Option("--from", metavar="SURVEY.toml", help="Only propose zones, beside this survey.")
    ] = None,
    terrain: TerrainDir = None,
    missing_is_sea: MissingIsSea = False,
    border: flags.Border = None,
    edge_zones: Annotated[int, typer.Option(min=0, max=360, help="At most so many along the edge.")] = 12,
    border_zones: Annotated[int, typer.Option(min=0, max=600, help="At most so many along the border.")] = 6,
    correction: Annotated[
        list[str] | None, typer.Option(help='The antenna factor\'s file, or a loss such as "2.5 dB". Repeat it.')
    ] = None,
    instruments: Annotated[str | None, typer.Option(help="The analyser and the antenna, for the documents.")] = None,
    mode: Annotated[str | None, typer.Option(help="The station's, where the register lacks it.")] = None,
    antenna_size: Annotated[str | None, typer.Option(help='Of the transmitting antenna, such as "8 m".')] = None,
    tilt: Annotated[str | None, typer.Option(help='Of its main beam, such as "0.5 deg".')] = None,
    beamwidth: Annotated[str | None, typer.Option(help='In the vertical plane, such as "4 deg".')] = None,
    radius: flags.Radius = None,
    clutter: flags.Clutter = None,
    columns: Columns = None,
    sheet: Sheet = None,
    form: Form = None,
    nats_url: NatsUrl = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a survey of one station, with zones along its predicted edge and the border as GPX and KML."""
    options = flags.checked(MapOptions, radius=radius, clutter=clutter)
    ground = open_terrain(terrain, missing_is_sea=missing_is_sea)
    wishes = Wishes(ground, options, border_lines(border), edge_zones, border_zones)
    antenna = {"mode": mode, "antenna_size": antenna_size, "tilt": tilt, "beamwidth": beamwidth}
    if existing:
        if any((register, station, channel, out, correction, instruments, *antenna.values())):
            raise BadInputError("--from takes the station and the kit from that survey", cure="Leave their flags out.")
        planned = plan_zones(existing, wishes)
    elif out is None:
        raise BadInputError("the survey needs a folder", cure="Give --out DIR.")
    else:
        for key, parse in (("antenna_size", parse_length_m), ("tilt", parse_angle_deg), ("beamwidth", parse_angle_deg)):
            if text := antenna[key]:
                flag_value(f"--{key.replace('_', '-')}", text, parse)
        stations = flags.register_of(register, nats_url, columns, sheet, form)
        first, *others = chosen_stations(stations, station, flags.frequency_of(channel))
        if others:
            cause = f"{len(others) + 1} stations of the register fit"
            raise BadInputError(cause, cure="Choose one with --station, and with --channel if it has several.")
        paths = {text: Path(text) for text in correction or () if not text.lower().endswith(("db", "db/m"))}
        kit = {
            "instruments": instruments,
            "corrections": [paths[c].name if c in paths else c for c in correction or ()],
        }
        files = [read_original(path, path.name) for path in paths.values()]
        planned = new_survey(out, first, stations, wishes, {"station": antenna, "kit": kit}, files)
    if as_json:
        print_json(planned.document())
    else:
        _print_plan(planned)


def _print_plan(planned: PlannedSurvey) -> None:
    summary = planned.coverage
    lines = [
        f"{summary.station.name}: {len(planned.zones)} zones, {planned.route_km:.0f} km in straight lines.",
        f"E_med is {summary.emed_dbuv_m:.1f} dBµV/m. The near zone ends {planned.near_zone_m:.0f} m from the mast.",
        "",
    ]
    for zone in planned.zones:
        about, where = zone.properties, format_position(zone.positions[0])
        field = "" if about["predicted_dbuv_m"] is None else f"  predicted {about['predicted_dbuv_m']} dBµV/m"
        away = f"{about['distance_km']:5.1f} km at {about['bearing_deg']:3}°"
        lines.append(f"  {zone.name}  {about['purpose']:<6}  {where}  {away}{field}")
    lines += ["", *(f"Note: {note}" for note in (*planned.notes, *summary.assumptions, *summary.notes)), ""]
    lines += [f"Wrote {path}" for path in planned.files]
    lines.append("Roads are not known: move each zone to open ground that the van can reach.")
    print("\n".join(map(printable, lines)))
