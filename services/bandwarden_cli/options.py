"""Options that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

import typer

DEFAULT_DATA_DIR = Path("bandwarden-data")

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
DataDir = Annotated[Path, typer.Option("--data", envvar="BANDWARDEN_DATA_DIR", help="The data folder.")]
NatsUrl = Annotated[
    str | None,
    typer.Option("--nats", metavar="URL", help="The server. Default: BANDWARDEN_NATS_URL, else the local one."),
]
Origin = Annotated[str | None, typer.Option("--origin", help="This source's name: letters, digits, - and _.")]
WatchDir = Annotated[Path | None, typer.Option("--watch", metavar="DIR", help="Publish each file written here.")]
TerrainDir = Annotated[
    Path | None,
    typer.Option("--terrain", metavar="DIR", envvar="BANDWARDEN_TERRAIN_DIR", help="SRTM .hgt or GeoTIFF tiles."),
]
MissingIsSea = Annotated[
    bool,
    typer.Option("--missing-is-sea", envvar="BANDWARDEN_MISSING_IS_SEA", help="Take a square with no tile as sea."),
]
ReportPath = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE.pdf", help="Also write the document. A test report may be a .docx."),
]
Language = Annotated[Literal["en", "vi", "ru"], typer.Option("--language", help="The document's language.")]


def new_app(summary: str | None = None) -> typer.Typer:
    """With one command the app is that command; with several it is a group."""
    return typer.Typer(
        help=summary, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
