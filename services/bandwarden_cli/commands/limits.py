"""`bandwarden limits`: what the equipment must meet."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bandwarden.errors import BadInputError, suggest
from bandwarden.units import format_frequency
from bandwarden_cli.declared_equipment import EQUIPMENT_FLAGS, FLAGS_HELP, declaration_of, in_flags
from bandwarden_cli.options import JsonFlag, new_app
from bandwarden_cli.output import print_json, print_table, printable
from bandwarden_emc.checked_plan import Plan
from bandwarden_emc.limit_listing import Listed, listed_limits

app = new_app()


@app.command(context_settings=EQUIPMENT_FLAGS, epilog=FLAGS_HELP, no_args_is_help=True)
def limits(
    arguments: Annotated[list[str], typer.Argument(metavar="PLAN", help="A plan, or a regulation with flags.")],
    test: Annotated[str | None, typer.Option("--test", help="Only this test.")] = None,
    plot: Annotated[
        Path | None, typer.Option("--plot", metavar="FILE", help="Draw the lines: PNG, SVG or PDF.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print or plot the limits that apply to the equipment."""
    try:
        plan = declaration_of(arguments).plan()
        if test is not None and test not in plan.pack.tests:
            raise BadInputError(f"{plan.pack.head.id} has no test '{test:.80}'", cure=suggest(test, plan.pack.tests))
        listed = [each for name in ([test] if test else plan.pack.tests) for each in listed_limits(plan, name)]
    except BadInputError as error:
        raise in_flags(error) from None
    if plot:
        from bandwarden_cli.limit_plot import write_limit_plot

        write_limit_plot(plot, [(_heading(plan, each), each.lines) for each in listed if each.lines])
    documents = [_document(plan, each) for each in listed]
    if as_json:
        print_json({"regulation": plan.pack.regulation(), "limits": documents, "plot": plot})
        return
    print(printable(plan.pack.head.title))
    for each, document in zip(listed, documents, strict=True):
        print(f"\n{printable(_heading(plan, each))}")
        _print_limits(document)


def _heading(plan: Plan, listed: Listed) -> str:
    head = plan.pack.tests[listed.test]
    return ", ".join([f"{head.title} ({head.clause})", *(" ".join(pair) for pair in listed.condition.items())])


def _document(plan: Plan, listed: Listed) -> dict[str, Any]:
    head, lines = plan.pack.tests[listed.test], listed.lines
    zero = lines.zero_dbm or 0.0 if lines else 0.0
    segments = [
        {
            "start_hz": segment.start_hz,
            "stop_hz": segment.stop_hz,
            "start_level": round(segment.start_level - zero, 9),
            "stop_level": round(segment.stop_level - zero, 9),
            "unit": lines.shown_unit if lines else None,
            "slope": "log" if segment.log_slope else "linear",
            "detector": "peak or rms" if segment.as_read else segment.detector,
            "bandwidth_hz": segment.bandwidth_hz,
        }
        for line in (lines.lines().values() if lines else ())
        for segment in line
    ]
    return {
        "test": listed.test,
        "title": head.title,
        "clause": head.clause,
        "condition": listed.condition,
        "segments": segments,
        "zero_dbm": lines.zero_dbm if lines else None,
        "figures": [figure._asdict() for figure in listed.figures],
        "notes": [*filter(None, [listed.remark]), *(lines.rulings if lines else ())],
    }


def _print_limits(document: dict[str, Any]) -> None:
    if document["segments"]:
        print_table(("From", "To", "Limit", "Detector", "Bandwidth"), map(_segment_row, document["segments"]), "  ")
    if document["zero_dbm"] is not None:
        print(f"  0 dBc is {document['zero_dbm']:.2f} dBm at the declared power.")
    if figures := document["figures"]:
        rows = (
            [each["quantity"], *(_figure(each[end], each["unit"]) for end in ("least", "most"))] for each in figures
        )
        print_table(("Quantity", "At least", "At most"), rows, "  ")
    for note in document["notes"]:
        print(f"  {printable(note)}")


def _segment_row(segment: dict[str, Any]) -> list[str]:
    levels = " to ".join(dict.fromkeys(f"{round(segment[end], 2):g}" for end in ("start_level", "stop_level")))
    start, stop, bandwidth = (format_frequency(segment[key]) for key in ("start_hz", "stop_hz", "bandwidth_hz"))
    return [start, stop, f"{levels} {segment['unit']}", segment["detector"], bandwidth]


def _figure(value: float | None, unit: str) -> str:
    if value is None:
        return ""
    return f"{value * 1e3:g} ms" if unit == "s" else f"{round(value, 2) if 'dB' in unit else value:g} {unit}"
