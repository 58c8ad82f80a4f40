"""Starting a survey: its TOML, and the zones that the prediction proposes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bandwarden.errors import BadInputError
from bandwarden.exports import geography, predictions
from bandwarden.exports.sheets import to_csv
from bandwarden.files import (
    FileOpener,
    OriginalFile,
    opener_in_folder,
    opener_of_files,
    read_original,
    write_atomically,
)
from bandwarden.geography.geodesy import course
from bandwarden.geography.line_files import Line
from bandwarden.geography.map_features import Feature
from bandwarden.geography.waypoints import Waypoint, to_gpx
from bandwarden.predictions import LABEL, MODEL, CoverageMap, CoverageSummary
from bandwarden.register.rows import register_sheet
from bandwarden.register.table import read_survey_register
from bandwarden.stations import Register, Station
from bandwarden.terrain.ground import Terrain
from bandwarden_acquisition.surveys import read_setup
from bandwarden_coverage.prediction.maps import Mapper
from bandwarden_coverage.prediction.options import MapOptions
from bandwarden_coverage.prediction.planning import ZonePlanner
from bandwarden_coverage.prediction.transmitters import predict_at, transmitter_of
from bandwarden_coverage.site import near_field_m
from bandwarden_coverage.survey import Survey, prepare_survey
from bandwarden_workflows.places.planned import PLANNED_MAP, ZONES_GPX, ZONES_KML
from bandwarden_workflows.predicting.comparing import survey_options
from bandwarden_workflows.predicting.survey_template import REGISTER, survey_template

SURVEY = "survey.toml"
_USUAL_BEAM_EDGE_DEG = 3.0
_PURPOSES = {"power": "Check the radiated power", "edge": "On the predicted edge", "border": "At the border"}


class Wishes(NamedTuple):
    terrain: Terrain
    options: MapOptions
    border: Sequence[Line] = ()
    edge_zones: int = 12
    border_zones: int = 6


@dataclass(frozen=True)
class PlannedSurvey:
    coverage: CoverageSummary
    near_zone_m: float
    zones: list[Feature]
    """In the order of the drive."""
    notes: list[str]
    files: list[Path]

    @property
    def route_km(self) -> float:
        """In straight lines."""
        legs = itertools.pairwise(zone.positions[0] for zone in self.zones)
        return sum(course(*leg).distance_m for leg in legs) / 1e3

    def document(self) -> dict[str, Any]:
        zones = [{"name": zone.name, **zone.positions[0]._asdict(), **zone.properties} for zone in self.zones]
        return {**LABEL, **vars(self), "zones": zones, "route_km": self.route_km}


def new_survey(
    folder: Path,
    station: Station,
    register: Register,
    wishes: Wishes,
    keys: Mapping[str, Mapping[str, object]],
    kit_files: Sequence[OriginalFile] = (),
) -> PlannedSurvey:
    """`keys` go into the TOML, by table. The folder needs nothing else, so it can be copied to a van."""
    names = [SURVEY, REGISTER, "places.csv", *(file.name.lower() for file in kit_files)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise BadInputError(f"two files of the survey would be named {twice[0]}", cure="Rename the correction's file.")
    sharing = Register(stations=tuple(register.on_channel(station.frequency_hz)))
    survey = OriginalFile.of(SURVEY, survey_template(station, keys).encode(errors="replace"))
    files = [OriginalFile.of(REGISTER, to_csv(register_sheet(sharing))), *kit_files, survey]
    return _planned(folder, survey, opener_of_files(files), wishes, files)


def plan_zones(survey: Path, wishes: Wishes) -> PlannedSurvey:
    """For a survey that exists."""
    return _planned(survey.parent, read_original(survey), opener_in_folder(survey.parent), wishes, ())


def _planned(
    folder: Path, file: OriginalFile, open_file: FileOpener, wishes: Wishes, new: Sequence[OriginalFile]
) -> PlannedSurvey:
    """Nothing is written unless all of it can be made, and nothing that a person may have edited is replaced."""
    for name, content in (*((each.name, each.content) for each in reversed(new)), (ZONES_GPX, None)):
        if (path := folder / name).exists() and read_original(path).content != content:
            raise BadInputError("exists already", file=str(path), cure="Choose another folder, or remove it first.")
    survey = prepare_survey(read_setup(file, open_file))
    context, reading = survey.context, read_survey_register(survey.plan.survey, open_file)
    options, others = survey_options(context, wishes.options), reading.register.stations if reading else ()
    coverage = Mapper(wishes.terrain, options, others, wishes.border).map_of(context.station)
    near_zone_m, notes = _near_zone_m(survey)
    zones = _zones(coverage, wishes, options, near_zone_m)
    notes += _shortfalls(zones, wishes)
    if not zones:
        cause = f"no zone lies outside the near zone of {near_zone_m:.0f} m"
        raise BadInputError(cause, cure="Check the station's ERP, antenna height and beamwidth.")
    outputs = {
        ZONES_GPX: to_gpx([_waypoint(zone) for zone in zones], context.name),
        ZONES_KML: geography.to_kml(zones, context.name),
        PLANNED_MAP: _map(coverage, wishes.border),
    } | {each.name: each.content for each in new}
    for name, content in outputs.items():
        write_atomically(folder / name, content)
    return PlannedSurvey(coverage.summary, near_zone_m, zones, notes, [folder / name for name in reversed(outputs)])


def _near_zone_m(survey: Survey) -> tuple[float, list[str]]:
    """The further of the near field (§5) and the ground under the main beam (Annex Г.2), with what was assumed."""
    reach_m, notes = survey.context.main_beam_reach_m, []
    if reach_m is None:
        table = survey.plan.station
        edge_deg = table.tilt_deg + (table.beamwidth_deg / 2 if table.beamwidth_deg else _USUAL_BEAM_EDGE_DEG)
        reach_m = transmitter_of(survey.context.station).height_m / math.tan(math.radians(edge_deg))
        if table.beamwidth_deg is None:
            notes.append(f"No beamwidth is given, so the main beam is taken to end {edge_deg:g}° under the horizon.")
    return max(reach_m, near_field_m(survey)), notes


def _zones(coverage: CoverageMap, wishes: Wishes, options: MapOptions, near_zone_m: float) -> list[Feature]:
    planner = ZonePlanner(coverage, wishes.terrain, wishes.border, near_zone_m)
    proposed, summary = planner.propose(wishes.edge_zones, wishes.border_zones), coverage.summary
    positions = [zone.position for zone in proposed]
    paths = predict_at(transmitter_of(summary.station), positions, wishes.terrain, options.conditions)
    return [
        Feature(
            "zone",
            f"Z{number:0{max(len(str(len(proposed))), 2)}}",
            (zone.position,),
            {
                "purpose": zone.purpose,
                "distance_km": round(path.distance_km, 2),
                "bearing_deg": round(path.bearing_deg) % 360,
                "predicted_dbuv_m": path.field_dbuv_m and round(path.field_dbuv_m, 1),
                "prediction": MODEL,
                "simulated": summary.simulated,
            },
        )
        for number, (zone, path) in enumerate(zip(proposed, paths, strict=True), 1)
    ]


def _shortfalls(zones: Sequence[Feature], wishes: Wishes) -> list[str]:
    asked = {"edge": wishes.edge_zones, "border": wishes.border_zones if wishes.border else 0}
    found = {purpose: sum(zone.properties["purpose"] == purpose for zone in zones) for purpose in asked}
    return [
        f"Only {found[purpose]} of {count} {purpose} zones are proposed. The others would lie off the map, beyond the"
        " border, at sea, in the near zone or within 500 m of another."
        for purpose, count in asked.items()
        if found[purpose] < count
    ]


def _waypoint(zone: Feature) -> Waypoint:
    purpose, field = str(zone.properties["purpose"]), zone.properties["predicted_dbuv_m"]
    ground = " on simulated terrain" if zone.properties["simulated"] else ""
    predicted = "" if field is None else f" Predicted{ground}: {field} dBµV/m."
    return Waypoint(zone.name, zone.positions[0], purpose, f"{_PURPOSES[purpose]}.{predicted}")


def _map(coverage: CoverageMap, border: Sequence[Line]) -> bytes:
    lines = (
        predictions.Shape("border", line.name, "LineString", np.array(line.positions)[:, ::-1], {}) for line in border
    )
    return predictions.to_geojson([*predictions.coverage_shapes(coverage), *lines])
