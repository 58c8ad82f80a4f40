"""The flags of `bandwarden check`."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from bandwarden.errors import BadInputError
from bandwarden.events.verdicts import PlanJudged
from bandwarden.files import OriginalFile, opener_in_folder
from bandwarden_cli.options import JsonFlag, Language, ReportPath, new_app
from bandwarden_cli.terminal import TERMINAL
from bandwarden_cli.verdict_output import exit_with_verdict, write_test_report
from bandwarden_workflows import plans

app = new_app()

_FLAGS_NAME = "command line"


def _key(flag: str, example: str) -> Any:
    return typer.Option(flag, metavar="TEXT", help=f"For a trace file, such as {example}.")


@app.command()
def check(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A plan, or one trace file together with --test.")],
    test: Annotated[str | None, _key("--test", "spurious, out-of-band, enclosure or conducted")] = None,
    regulation: Annotated[str | None, _key("--regulation", "vn-dvbt (the default) or my-pack.toml")] = None,
    name: Annotated[str | None, _key("--name", "the equipment's name")] = None,
    frequency: Annotated[str | None, _key("--frequency", "650MHz")] = None,
    channel: Annotated[int | None, _key("--channel", "43")] = None,
    power: Annotated[str | None, _key("--power", "1kW")] = None,
    mask: Annotated[str | None, _key("--mask", "critical")] = None,
    equipment_class: Annotated[str | None, _key("--class", "B")] = None,
    highest_frequency: Annotated[str | None, _key("--highest-frequency", "1GHz")] = None,
    polarisation: Annotated[str | None, _key("--polarisation", "vertical")] = None,
    limit: Annotated[str | None, _key("--limit", "line.csv, in place of --regulation and --test")] = None,
    limit_detector: Annotated[str | None, _key("--limit-detector", "quasi-peak")] = None,
    limit_bandwidth: Annotated[str | None, _key("--limit-bandwidth", "120kHz; by default --rbw")] = None,
    limit_slope: Annotated[str | None, _key("--limit-slope", "log or linear")] = None,
    limit_unit: Annotated[str | None, _key("--limit-unit", "dBuV")] = None,
    limit_frequency_unit: Annotated[str | None, _key("--limit-frequency-unit", "MHz")] = None,
    ac_power: Annotated[str | None, _key("--ac-power", "150VA")] = None,
    dc_power: Annotated[str | None, _key("--dc-power", "150W")] = None,
    port: Annotated[str | None, _key("--port", "ac")] = None,
    line: Annotated[str | None, _key("--line", "L1")] = None,
    rbw: Annotated[str | None, _key("--rbw", "100kHz")] = None,
    detector: Annotated[str | None, _key("--detector", "peak, quasi-peak, average or rms")] = None,
    unit: Annotated[str | None, _key("--unit", "dBm")] = None,
    frequency_unit: Annotated[str | None, _key("--frequency-unit", "kHz")] = None,
    trace: Annotated[str | None, _key("--trace", "2")] = None,
    corrections: Annotated[list[str] | None, _key("--correction", "30dB or antenna.csv; repeat it for more")] = None,
    output_filter: Annotated[str | None, _key("--filter", "filter.s2p")] = None,
    noise_floor: Annotated[str | None, _key("--noise-floor", "-90dBm")] = None,
    calibration: Annotated[str | None, _key("--calibration", "-30dBm")] = None,
    reference: Annotated[str | None, _key("--reference", "60dBm")] = None,
    distance: Annotated[str | None, _key("--distance", "3m")] = None,
    uncertainty: Annotated[str | None, _key("--uncertainty", "2.5dB")] = None,
    decision_rule: Annotated[str | None, _key("--decision-rule", "guard-band")] = None,
    report: ReportPath = None,
    language: Language = "en",
    as_json: JsonFlag = False,
) -> None:
    """Judge a plan, or one trace file, with no server. Each flag for a trace file stands for the plan's key."""
    head = _given(regulation=regulation or limit, decision_rule=decision_rule)
    if limit:
        if regulation:
            raise BadInputError("--limit and --regulation both name the limits", cure="Give one of them.")
        test = test or "limit"
        stated = _given(detector=limit_detector, bandwidth=limit_bandwidth or rbw, slope=limit_slope)
        head["limit"] = stated | _given(unit=limit_unit, frequency_unit=limit_frequency_unit)
    equipment = _given(name=name, frequency=frequency, channel=channel, power=power, mask=mask)
    equipment |= _given(ac_power=ac_power, dc_power=dc_power, highest_frequency=highest_frequency)
    equipment |= _given(**{"class": equipment_class})
    measurement = _given(test=test, port=port, line=line, rbw=rbw, detector=detector, unit=unit, distance=distance)
    measurement |= _given(frequency_unit=frequency_unit, corrections=corrections, filter=output_filter)
    measurement |= _given(noise_floor=noise_floor, calibration=calibration, reference=reference)
    measurement |= _given(polarisation=polarisation)
    measurement |= _given(uncertainty=uncertainty, trace=int(trace) if trace and trace.isdecimal() else trace)
    if not (head or equipment or measurement):
        judged = plans.check(file, operator=TERMINAL)
    elif file.suffix.lower() == ".toml":
        raise BadInputError("the flags given are for one trace file", file=str(file), cure="Put them in the plan.")
    else:
        tables = {"equipment": {"name": file.name} | equipment, "measurement": [{"file": str(file)} | measurement]}
        judged = _judge_flags({"regulation": "vn-dvbt"} | head | tables)
    if report:
        write_test_report(judged, report, language)
    exit_with_verdict(judged.verdict, as_json)


def _judge_flags(document: dict[str, object]) -> PlanJudged:
    import tomli_w

    plan = OriginalFile.of(_FLAGS_NAME, tomli_w.dumps(document).encode(errors="replace"))
    try:
        return plans.judged_plan(plan, opener_in_folder(Path()), TERMINAL)
    except BadInputError as error:
        if error.file != _FLAGS_NAME:
            raise
        raise BadInputError(_in_flags(error.cause), cure=_in_flags(error.cure or "")) from None


def _in_flags(message: str) -> str:
    """A message about the plan that the flags stand for, in the flags' words."""

    def flag(key: str) -> str:
        return "--correction" if key == "corrections" else f"--{key.replace('_', '-')}"

    message = re.sub(
        r"Add (\w+) = (.*) under \[limit\]", lambda match: f"Add {flag('limit_' + match[1])} {match[2]}", message
    )
    message = re.sub(r"^(?:(?:measurement 1|equipment):\s)", "", message)
    message = re.sub(r"^(?:measurement 1|equipment) (\w+)[ \d]*:", lambda match: f"{flag(match[1])}:", message)
    message = re.sub(r"the key '(\w+)'", lambda match: flag(match[1]), message)
    message = re.sub(r"such as (\w+) = ", lambda match: f"such as {flag(match[1])} ", message)
    return message.replace(" to [equipment]", "").replace("nor the plan", "nor a flag")


def _given(**values: object) -> dict[str, object]:
    return {key: value for key, value in values.items() if value is not None}
