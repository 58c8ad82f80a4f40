"""`bandwarden predict`: fields by ITU-R P.1812. The exit status is 3 where a path or a station has no prediction."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bandwarden.files import write_atomically
from bandwarden.predictions import LABEL, Conditions
from bandwarden.terrain.ground import open_terrain
from bandwarden_cli import prediction_flags as flags
from bandwarden_cli import prediction_output as output
from bandwarden_cli.options import JsonFlag, Language, MissingIsSea, NatsUrl, ReportPath, TerrainDir, new_app
from bandwarden_cli.output import EXIT_INCONCLUSIVE, print_json
from bandwarden_cli.register_flags import Columns, Form, Sheet
from bandwarden_cli.terminal import TERMINAL
from bandwarden_coverage.prediction.options import MapOptions

app = new_app("Predict fields and coverage by ITU-R P.1812, and compare measurements with them.")

RegisterFile = Annotated[Path | None, typer.Option("--register", metavar="FILE", help="The register of stations.")]


@app.command()
def paths(
    table: Annotated[Path, typer.Argument(metavar="PATHS.csv")],
    terrain: TerrainDir = None,
    missing_is_sea: MissingIsSea = False,
    plots: Annotated[Path | None, typer.Option(metavar="DIR", help="Draw each path's profile there, as SVG.")] = None,
    rx_height: flags.RxHeight = None,
    clutter: flags.Clutter = None,
    delta_n: flags.DeltaN = None,
    n0: flags.N0 = None,
    language: Language = "en",
    as_json: JsonFlag = False,
) -> None:
    """Predict the field on each path of a table. The flags stand for columns that the table lacks."""
    from bandwarden_workflows.predicting.paths import predict_paths

    conditions = flags.checked(Conditions, rx_height=rx_height, clutter=clutter, delta_n=delta_n, n0=n0)
    done = predict_paths(table, open_terrain(terrain, missing_is_sea=missing_is_sea), conditions)
    files = [] if plots is None else done.write_plots(plots, language)
    if as_json:
        print_json(done.document() | {"files": files})
    else:
        ignored = [f"Ignored columns: {', '.join(done.ignored_columns):.600}."] * bool(done.ignored_columns)
        output.print_paths(done.paths, [*done.assumptions, *ignored])
        output.print_files(files)
    if any(each.field_dbuv_m is None for each in done.paths):
        raise typer.Exit(EXIT_INCONCLUSIVE)


@app.command()
def coverage(
    register: Annotated[Path | None, typer.Argument(metavar="[REGISTER]", help="Default: the system's.")] = None,
    terrain: TerrainDir = None,
    missing_is_sea: MissingIsSea = False,
    station: flags.Name = None,
    channel: flags.Channel = None,
    border: flags.Border = None,
    out: flags.Out = None,
    report: ReportPath = None,
    radius: flags.Radius = None,
    step: flags.Step = None,
    radials: flags.Radials = None,
    emed: flags.Emed = None,
    reception: flags.Reception = None,
    locations: flags.Locations = None,
    protection_ratio: flags.Ratio = None,
    threshold: flags.Threshold = None,
    interference_time: flags.Time = None,
    rx_height: flags.RxHeight = None,
    clutter: flags.Clutter = None,
    delta_n: flags.DeltaN = None,
    n0: flags.N0 = None,
    columns: Columns = None,
    sheet: Sheet = None,
    form: Form = None,
    nats_url: NatsUrl = None,
    language: Language = "en",
    as_json: JsonFlag = False,
) -> None:
    """Map one station or a whole register: the field, the edge at E_med, the area lost, and the border."""
    from bandwarden_workflows.predicting.coverage import predict_coverage

    options = flags.checked(
        MapOptions, radius=radius, step=step, radials=radials, emed=emed, reception=reception, locations=locations,
        protection_ratio=protection_ratio, threshold=threshold, interference_time=interference_time,
        rx_height=rx_height, clutter=clutter, delta_n=delta_n, n0=n0,
    )  # fmt: skip
    done = predict_coverage(
        flags.register_of(register, nats_url, columns, sheet, form),
        open_terrain(terrain, missing_is_sea=missing_is_sea),
        options,
        station=station,
        frequency_hz=flags.frequency_of(channel),
        border=border,
        out=out,
        report=report,
        language=language,
        operator=TERMINAL,
    )
    if as_json:
        print_json(done.document())
    else:
        output.print_coverage(done.stations, done.skipped)
        output.print_files(done.files)
    if done.skipped:
        raise typer.Exit(EXIT_INCONCLUSIVE)


@app.command()
def compare(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A survey's TOML, or a plain drive-test log.")],
    terrain: TerrainDir = None,
    missing_is_sea: MissingIsSea = False,
    register: RegisterFile = None,
    station: flags.Name = None,
    channel: flags.Channel = None,
    border: flags.Border = None,
    out: flags.Out = None,
    report: ReportPath = None,
    places: Annotated[bool, typer.Option("--places", help="List every place.")] = False,
    radius: flags.Radius = None,
    emed: flags.Emed = None,
    rx_height: flags.RxHeight = None,
    clutter: flags.Clutter = None,
    delta_n: flags.DeltaN = None,
    n0: flags.N0 = None,
    columns: Columns = None,
    sheet: Sheet = None,
    form: Form = None,
    nats_url: NatsUrl = None,
    language: Language = "en",
    as_json: JsonFlag = False,
) -> None:
    """Compare measured with predicted fields, and redraw the edge with their bias and spread."""
    from bandwarden_workflows.predicting import comparing

    done = comparing.compare(
        path,
        open_terrain(terrain, missing_is_sea=missing_is_sea),
        flags.checked(
            MapOptions, radius=radius, emed=emed, rx_height=rx_height, clutter=clutter, delta_n=delta_n, n0=n0
        ),
        register=flags.register_of(register, nats_url, columns, sheet, form) if register or nats_url else None,
        station=station,
        frequency_hz=flags.frequency_of(channel),
        border=border,
        operator=TERMINAL,
    )
    files = [] if out is None else done.write(out)
    if report is not None:
        write_atomically(report, done.report(language))
        files.append(report)
    if as_json:
        print_json(done.document() | {"files": files})
        return
    for number, comparison in enumerate(done.comparisons):
        print(end="\n\n" * bool(number))
        output.print_comparison(comparison, every_place=places)
    output.print_files(files)


@app.command()
def levels(
    path: Annotated[Path, typer.Argument(metavar="STATION.toml")],
    terrain: TerrainDir = None,
    missing_is_sea: MissingIsSea = False,
    register: RegisterFile = None,
    rx_height: flags.RxHeight = None,
    clutter: flags.Clutter = None,
    delta_n: flags.DeltaN = None,
    n0: flags.N0 = None,
    columns: Columns = None,
    sheet: Sheet = None,
    form: Form = None,
    nats_url: NatsUrl = None,
    as_json: JsonFlag = False,
) -> None:
    """Predict the level of each licensed channel at a fixed station. With no --register, the system's is used."""
    from bandwarden_workflows.predicting.fixed_stations import levels_at_station

    expected = levels_at_station(
        path,
        flags.register_of(register, nats_url, columns, sheet, form),
        open_terrain(terrain, missing_is_sea=missing_is_sea),
        flags.checked(Conditions, rx_height=rx_height, clutter=clutter, delta_n=delta_n, n0=n0),
    )
    if as_json:
        print_json(LABEL | expected.model_dump())
    else:
        output.print_levels(expected)
    if any(each.expected_dbuv_m is None for each in expected.levels):
        raise typer.Exit(EXIT_INCONCLUSIVE)
