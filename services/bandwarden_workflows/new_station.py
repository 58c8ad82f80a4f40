"""The files that a new fixed station needs: its settings, and its login."""

from __future__ import annotations

import asyncio
from pathlib import Path
from typing import Annotated, Literal

import tomlkit
from pydantic import ConfigDict, Field

from bandwarden.errors import BadInputError, UnavailableError
from bandwarden.events.monitoring import Site
from bandwarden.files import OriginalFile, opener_in_folder
from bandwarden.models import Model
from bandwarden.radio.channel_rasters import WatchedBand
from bandwarden_acquisition.station.conversion import Converter
from bandwarden_workflows.credentials.folder import CredentialsFolder
from bandwarden_workflows.credentials.reload import reload_servers

_URL = r"(nats|tls)://[A-Za-z0-9.:\[\]_-]+"
_Text = Annotated[str, Field(max_length=200)]
_USUAL_SWEEPS: dict[WatchedBand, dict[str, str | int]] = {
    "television": {"start": "470 MHz", "stop": "790 MHz", "rbw": "100 kHz", "points": 3201},
    "fm": {"start": "87 MHz", "stop": "108.5 MHz", "rbw": "30 kHz", "points": 1001},
    "land-mobile": {"start": "150 MHz", "stop": "152 MHz", "rbw": "3 kHz", "points": 1001},
}


class NewStation(Model):
    """Values are typed as in the settings file, with their units. An empty one is left out."""

    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True, defer_build=False)

    origin: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")
    name: _Text
    hub_url: str = Field(pattern=rf"^{_URL}(,{_URL})*$", max_length=500)
    """By which the station reaches the bus."""
    latitude: _Text = ""
    longitude: _Text = ""
    administration: _Text = ""
    groups: tuple[_Text, ...] = ()
    band: WatchedBand = "television"
    receiver: Literal["analyser", "sdr"] = "analyser"
    address: _Text = ""
    start: _Text = ""
    stop: _Text = ""
    rbw: _Text = ""


def settings_file(new: NewStation) -> tuple[str, Site]:
    """Checked as `bandwarden station` will check it."""

    def given(*names: str) -> dict[str, object]:
        return {name: getattr(new, name) for name in names if getattr(new, name)}

    tables: dict[str, dict[str, object]] = {
        "station": given("name", "administration", "latitude", "longitude", "groups")
    }
    sweep = {**_USUAL_SWEEPS[new.band], **given("start", "stop", "rbw")}
    tables[new.receiver] = {**given("address"), **sweep} if new.receiver == "analyser" else {}
    text = tomlkit.dumps(tables | {"watch": {"band": new.band}})
    try:
        plan = Converter(OriginalFile.of("station.toml", text.encode()), opener_in_folder(Path())).plan
    except BadInputError as error:
        raise BadInputError(error.cause, cure=error.cure) from None
    return text, plan.site(None, None)


def refuse_taken_login(credentials: Path, origin: str) -> None:
    if origin.lower() in map(str.lower, CredentialsFolder(credentials).users()):
        raise BadInputError(f"the login '{origin}' exists", cure="Choose another name, or revoke it first.")


def open_login_files(new: NewStation) -> dict[str, str]:
    """For a server with no logins."""
    return {"station.env": f"BANDWARDEN_NATS_URL={new.hub_url}\nBANDWARDEN_ORIGIN={new.origin}\n"}


async def make_login(new: NewStation, credentials: Path, nats_url: str) -> tuple[dict[str, str], bool]:
    """The files to hand over, and whether every server has the login in force."""
    folder = CredentialsFolder(credentials)
    await asyncio.to_thread(folder.add, [new.origin], "station")
    try:
        is_in_force = not (await reload_servers(folder, nats_url)).unreached
    except (UnavailableError, BadInputError):
        is_in_force = False
    place = f"BANDWARDEN_NATS_URL={new.hub_url}\nBANDWARDEN_NATS_CA_FILE=/etc/bandwarden/ca.pem\n"
    login = folder.client_file(new.origin).read_text()
    return {"station.env": place + login, "ca.pem": folder.ca_file.read_text()}, is_in_force
