"""The flags of `predict`, and their values."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer
from pydantic import ValidationError

from bandwarden.errors import BadInputError
from bandwarden.files import read_original
from bandwarden.models import Model
from bandwarden.stations import Register, channel_centre_hz, parse_channel
from bandwarden.units import (
    parse_db,
    parse_field_dbuv_m,
    parse_frequency_hz,
    parse_length_m,
    parse_percent,
)
from bandwarden_cli.flag_values import flag_value
from bandwarden_cli.register_flags import read_as_flagged
from bandwarden_cli.terminal import TERMINAL

M = TypeVar("M", bound=Model)


def _option(flag: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(flag, help=text, metavar=metavar, show_default=False)


Name = Annotated[str | None, _option("--station", "Only the station of this name.", "NAME")]
Channel = Annotated[str | None, _option("--channel", 'Only this channel, such as 43 or "650 MHz".')]
Border = Annotated[Path | None, _option("--border", "A border or an allotment: GeoJSON, KML, GPX or a table.", "FILE")]
Out = Annotated[Path | None, _option("--out", "Write GeoTIFF, GeoJSON and KML into this folder.", "DIR")]
Radius = Annotated[str | None, _option("--radius", 'Such as "45 km". Default: a little past the edge.')]
Step = Annotated[str | None, _option("--step", 'Along each radial. Default: "100 m".')]
Radials = Annotated[int | None, _option("--radials", "Default: 360.")]
Emed = Annotated[str | None, _option("--emed", 'Such as "54 dBuV/m". Default: from the station\'s mode.')]
Reception = Annotated[str | None, _option("--reception", "fixed (default), portable-outdoor or portable-indoor.")]
Locations = Annotated[str | None, _option("--locations", 'The share that E_med allows for. Default: "95 %".')]
Ratio = Annotated[str | None, _option("--protection-ratio", "Co-channel. Default: the mode's Rice C/N.")]
Threshold = Annotated[str | None, _option("--threshold", "At the border. Default: GE06's.")]
Time = Annotated[str | None, _option("--interference-time", 'For interferers and the border. Default: "1 %".')]
RxHeight = Annotated[str | None, _option("--rx-height", 'Of the receiving antenna. Default: "10 m".')]
Clutter = Annotated[str | None, _option("--clutter", 'The height of buildings or trees everywhere. Default: "0 m".')]
DeltaN = Annotated[float | None, _option("--delta-n", "The fall of refractivity over the lowest km. Default: 45.")]
N0 = Annotated[float | None, _option("--n0", "The refractivity at sea level. Default: 325.")]


def _percent(text: object) -> float:
    return parse_percent(f"{str(text).rstrip('% ')} %")


_FIELDS: dict[str, tuple[str, Callable[[object], float] | None]] = {
    "radius": ("radius_m", parse_length_m),
    "step": ("step_m", parse_length_m),
    "emed": ("emed_dbuv_m", parse_field_dbuv_m),
    "locations": ("locations_percent", _percent),
    "protection_ratio": ("protection_ratio_db", parse_db),
    "threshold": ("threshold_dbuv_m", parse_field_dbuv_m),
    "interference_time": ("interference_time_percent", _percent),
    "clutter": ("clutter_m", parse_length_m),
    "rx_height": ("rx_height_m", parse_length_m),
}


def checked(model: type[M], **flags: Any) -> M:
    """Flags that were not given keep the model's defaults."""
    values, flag_of = {}, {}
    for name, given in flags.items():
        key, parse = _FIELDS.get(name, (name, None))
        flag_of[key] = f"--{name.replace('_', '-')}"
        if given is not None:
            values[key] = flag_value(flag_of[key], given, parse) if parse else given
    try:
        return model.model_validate(values)
    except ValidationError as error:
        key, problem = str(error.errors()[0]["loc"][0]), error.errors()[0]["msg"]
        is_length = key.endswith("_m") and not key.endswith("dbuv_m")
        raise BadInputError(f"{flag_of[key]}: {problem}{' m' * is_length}") from None


def frequency_of(channel: str | None) -> float | None:
    if channel is None:
        return None
    if "hz" in channel.lower() or "гц" in channel.lower():
        return flag_value("--channel", channel, parse_frequency_hz)
    try:
        return channel_centre_hz(parse_channel(channel))
    except ValueError as error:
        raise BadInputError(f"--channel: {error}") from None


def register_of(
    path: Path | None, nats_url: str | None, columns: list[str] | None, sheet: str | None, form: str | None
) -> Register:
    """The file's, or else the system's."""
    if path is not None:
        reading = read_as_flagged(read_original(path), columns, sheet, form)
        for remark in reading.remarks():
            TERMINAL.tell(f"The register: {remark}")
        return reading.register
    from bandwarden.register.store import RegisterStore
    from bandwarden_cli.bus_access import on_the_bus

    return on_the_bus(nats_url, None, lambda bus: RegisterStore(bus).load())
