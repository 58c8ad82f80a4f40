from __future__ import annotations

from typing import Annotated, Any, TypeVar

import typer
from pydantic import Field, ValidationError

from bandwarden.errors import BadInputError
from bandwarden.inputs.survey_plan import ChannelKeys, EmedTable, ModeKeys, ReceptionKeys, TermDb
from bandwarden.inputs.toml_input import InputModel
from bandwarden.units import format_frequency
from bandwarden_cli.options import JsonFlag, new_app
from bandwarden_cli.output import print_json, print_table
from bandwarden_coverage.emed import least_median_field
from bandwarden_coverage.modes import describe_mode

app = new_app()

M = TypeVar("M", bound=InputModel)


class _Flags(ModeKeys, ChannelKeys, ReceptionKeys):
    rayleigh_db: TermDb | None = Field(None, alias="cn")


def _option(text: str) -> Any:
    return typer.Option(help=text, show_default=False)


@app.command()
def emed(
    system: Annotated[str, _option("dvb-t or dvb-t2.")],
    frequency: Annotated[str | None, _option('The centre, such as "650 MHz".')] = None,
    channel: Annotated[int | None, _option("In place of the frequency.")] = None,
    modulation: Annotated[str | None, _option("QPSK, 16-QAM, 64-QAM or 256-QAM.")] = None,
    code_rate: Annotated[str | None, _option("Such as 3/4.")] = None,
    fft: Annotated[str | None, _option("Such as 8k or 32k-extended.")] = None,
    pilot_pattern: Annotated[str | None, _option("DVB-T2: PP1 to PP8.")] = None,
    ldpc: Annotated[int | None, _option("DVB-T2: 64800 (default) or 16200.")] = None,
    alpha: Annotated[int | None, _option("Hierarchical DVB-T: 1, 2 or 4.")] = None,
    stream: Annotated[str | None, _option("Hierarchical DVB-T: hp or lp.")] = None,
    cn: Annotated[str | None, _option('A Rayleigh C/N such as "20 dB", in place of the mode.')] = None,
    reception: Annotated[str | None, _option("fixed (default), portable-outdoor or portable-indoor.")] = None,
    locations: Annotated[str | None, _option('The share of locations. Default: "95 %".')] = None,
    noise_figure: Annotated[str | None, _option('DVB-T2. Default: "6 dB".')] = None,
    antenna_gain: Annotated[str | None, _option("DVB-T2. Default: 7, 10 or 12 dBd by band.")] = None,
    feeder_loss: Annotated[str | None, _option("DVB-T2. Default: 2, 3 or 5 dB by band.")] = None,
    noise_bandwidth: Annotated[str | None, _option("DVB-T2. Default: by --fft.")] = None,
    man_made_noise: Annotated[str | None, _option("Default: 1 dB in VHF, 0 dB in UHF.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Compute E_med, the least median field of DVB-T or DVB-T2, term by term."""
    flags = _checked(
        _Flags, system=system, frequency=frequency, channel=channel, modulation=modulation, code_rate=code_rate,
        fft=fft, pilot_pattern=pilot_pattern, ldpc=ldpc, alpha=alpha, stream=stream, cn=cn, reception=reception,
        locations=f"{locations.rstrip('% ')} %" if locations else None,
    )  # fmt: skip
    viewer = _checked(
        EmedTable, noise_figure=noise_figure, antenna_gain=antenna_gain, feeder_loss=feeder_loss,
        noise_bandwidth=noise_bandwidth, man_made_noise=man_made_noise,
    )  # fmt: skip
    if flags.centre_hz is None:
        raise BadInputError("the frequency is missing", cure='Add --frequency "650 MHz" or --channel 43.')
    found = least_median_field(
        flags, flags.centre_hz, flags.reception, flags.locations_percent, viewer, flags.rayleigh_db
    )
    if as_json:
        print_json(found)
        return
    print(f"{describe_mode(flags)}, {format_frequency(found.frequency_hz)}, {found.reception} reception\n")
    print_table(("Term", "dB", "Meaning"), [(term.symbol, f"{term.value_db:+7.2f}", term.name) for term in found.terms])
    print(f"\nE_min {found.emin_dbuv_m:.1f} dBµV/m\nE_med {found.emed_dbuv_m:.1f} dBµV/m")


def _checked(model: type[M], **flags: object) -> M:
    try:
        return model.model_validate({name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        flag = f"--{str(first['loc'][0]).replace('_', '-')}: " if first["loc"] else ""
        raise BadInputError(f"{flag}{first.get('ctx', {}).get('error', first['msg'])}") from None
