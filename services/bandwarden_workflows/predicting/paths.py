"""The field on each path of a table."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bandwarden.files import opener_in_folder, read_original, write_atomically
from bandwarden.predictions import LABEL, Conditions, PathPrediction, Profile
from bandwarden.sentences.messages import Catalogue
from bandwarden.terrain.ground import Terrain, open_terrain
from bandwarden_coverage.prediction import paths as core
from bandwarden_coverage.prediction.transmitters import condition_sentences, land_sentence
from bandwarden_workflows.predicting.path_table import read_paths

say = Catalogue("prediction")

_MOST_CONDITIONS_LISTED = 4


@dataclass(frozen=True)
class PredictedPaths:
    paths: list[PathPrediction]
    assumptions: tuple[str, ...]
    ignored_columns: list[str]
    terrain: Terrain
    own_profiles: list[Profile | None]

    def document(self) -> dict[str, Any]:
        return {**LABEL, "assumptions": self.assumptions, "paths": self.paths, "ignored_columns": self.ignored_columns}

    def write_plots(self, folder: str | Path, language: str = "en") -> list[Path]:
        """An SVG of the profile for each path that has a field, named by its row and its name."""
        from bandwarden.documents.profile_plot import profile_svg
        from bandwarden.documents.translation import Translator
        from bandwarden.exports.predictions import file_stem

        files = []
        for row, (each, own) in enumerate(zip(self.paths, self.own_profiles, strict=True), 1):
            if each.path and (profile := own or core.profile_of(each.path, self.terrain)[0]):
                ground = say("own_profiles") if own else self.terrain.assumption
                files.append(Path(folder, file_stem(f"{row:03}", each.name if each.name != str(row) else "") + ".svg"))
                write_atomically(files[-1], profile_svg(Translator(language), each, each.path, profile, ground))
        return files


def predict_paths(
    path: str | Path, terrain: Terrain | str | Path | None = None, conditions: Conditions | None = None
) -> PredictedPaths:
    """`terrain` is a folder of tiles. `conditions` stand for the columns that the table lacks."""
    path, conditions = Path(path), conditions or Conditions()
    table = read_paths(read_original(path), opener_in_folder(path.parent), conditions)
    terrain = terrain if isinstance(terrain, Terrain) else open_terrain(terrain)
    assumptions = [say("prediction"), *[say("own_profiles")] * any(table.profiles)]
    if not all(table.profiles):
        assumptions += (terrain.assumption, land_sentence(conditions))
    stated = list(dict.fromkeys(sentence for each in table.paths for sentence in condition_sentences(each)))
    assumptions += (
        stated if len(stated) <= _MOST_CONDITIONS_LISTED else [say("conditions_by_row", **conditions.model_dump())]
    )
    predictions = core.predict_paths(table.paths, terrain, table.profiles)
    return PredictedPaths(predictions, tuple(assumptions), table.ignored_columns, terrain, table.profiles)
