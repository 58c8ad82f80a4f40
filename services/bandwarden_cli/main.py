"""The `bandwarden` command. Only the module of the command that runs is imported, which keeps start-up short."""

from __future__ import annotations

import importlib
import sys

from bandwarden import __version__
from bandwarden.errors import BadInputError, UnavailableError, suggest
from bandwarden_cli.output import (
    EXIT_BAD_INPUT,
    EXIT_OWN_FAULT,
    outlast_the_reader,
    print_json,
    printable,
    write_any_letter,
)

COMMANDS = {
    "lab": "Open the lab's workbench in a browser",
    "inspect": "Show what a trace or correction file holds",
    "check": "Judge a plan, or one trace file, with no server",
    "new": "Write a plan with every measurement that a regulation requires, or a survey with its zones",
    "limits": "Print or plot the limits that apply to a plan's equipment",
    "schedule": "List the immunity tests of the ports, or the spurious responses of a receiver",
    "survey": "Evaluate a field-strength survey with no server",
    "emed": "Compute the least median field, term by term",
    "predict": "Predict fields and coverage by ITU-R P.1812, and compare measurements with them",
    "register": "Import and list the register of stations",
    "acquire": "Measure a plan with a spectrum analyser, and judge it",
    "instrument": "Try every command of an instrument's driver, and write a transcript",
    "measure-place": "Guide the operator through one place of a survey",
    "van": "Show a survey's zones and the van on a map, with no link",
    "simulate": "Run a simulated spectrum analyser on a loopback socket",
    "export": "Write results as PDF, xlsx, CSV, GeoJSON or KML, and sweeps as SM.1809",
    "bundle": "Make, verify and judge again an evidence bundle",
    "key": "Make and show the key that signs bundles and heads",
    "up": "Start the embedded server and the services",
    "serve": "Run one service against any server",
    "submit": "Send a plan, a survey or a trace file over the bus",
    "watch": "Publish each file that appears in a folder",
    "station": "Publish a fixed station's sweeps",
    "task": "Have fixed stations measure or scan something else",
    "cases": "List and show interference cases, and change their state",
    "dead-letters": "List and replay messages that could not be handled",
    "credentials": "Make and revoke a secured network's logins and certificates",
    "archive": "List, verify, export and back up the archive",
    "users": "Add and remove the console's accounts",
}
_EXTRA_MODULES = {"alembic", "bcrypt", "psycopg", "sqlalchemy"}


def main() -> None:
    arguments = sys.argv[1:]
    write_any_letter()
    outlast_the_reader()
    try:
        _dispatch(arguments)
    except (BadInputError, UnavailableError) as error:
        _refuse(str(error), arguments)
    except MemoryError:
        _refuse("this input needs more memory than there is. Split it.", arguments)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name in _EXTRA_MODULES:
            _refuse(f"this needs {error.name}, which the base install leaves out. Install the extra 'all'.", arguments)
        # Python's own status for a crash is 1, which a script would take for a failed transmitter.
        sys.excepthook(type(error), error, error.__traceback__)
        sys.exit(EXIT_OWN_FAULT)


def _dispatch(arguments: list[str]) -> None:
    name = arguments[0] if arguments else "--help"
    if name in ("--help", "-h"):
        print("Usage: bandwarden COMMAND [--json] [--help] ...\n")
        print("\n".join(f"  {command:<14}{summary}" for command, summary in COMMANDS.items()))
        print("\nExit status: 0 done or pass, 1 fail, 2 bad input, 3 inconclusive.")
    elif name == "--version":
        print(__version__)
    elif arguments[:2] == ["new", "survey"]:
        importlib.import_module("bandwarden_cli.new_survey").app(args=arguments[2:], prog_name="bandwarden new survey")
    elif name in COMMANDS:
        module = importlib.import_module(f"bandwarden_cli.commands.{name.replace('-', '_')}")
        module.app(args=arguments[1:], prog_name=f"bandwarden {name}")
    else:
        raise BadInputError(f"unknown command '{name}'", cure=suggest(name, COMMANDS))


def _refuse(message: str, arguments: list[str]) -> None:
    print(f"bandwarden: {printable(message)}", file=sys.stderr)
    if "--json" in arguments:
        print_json({"error": message})
    sys.exit(EXIT_BAD_INPUT)
