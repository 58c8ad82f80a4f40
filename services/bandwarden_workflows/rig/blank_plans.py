"""Filling in a blank plan, so that it can be rehearsed as `bandwarden new` wrote it."""

from __future__ import annotations

import re
import tomllib
from contextlib import suppress

import tomli_w

from bandwarden.errors import suggest
from bandwarden.files import FileOpener, OriginalFile
from bandwarden.inputs.toml_input import parse_toml
from bandwarden_emc.plan import read_plan
from bandwarden_workflows.rig.procedure import procedures_for
from bandwarden_workflows.rig.simulated_bench import Rehearsal

# The example of the fastest clock is taken too, since a radiated test would end at 1 GHz without it.
_ASSUMED = re.compile(
    rb"^# ((\w+) = .*)  # REQUIRED: (?:the list below assumes this|the fastest clock[^\r\n]*)(?=\r?$)", re.MULTILINE
)
_SAID_ALSO_BY = {"frequency": "channel", "antenna_class": "antenna_length"}


def for_rehearsal(file: OriginalFile, open_file: FileOpener, rehearsal: Rehearsal) -> OriginalFile:
    """The equipment is the one that the blank plan's list assumes. What the user wrote is kept."""
    file = _with_assumed_equipment(file)
    plan, document = read_plan(file, open_file), parse_toml(file)
    for fault in rehearsal.faults:
        if fault.test not in {entry.table.test for entry in plan.entries}:
            cure = suggest(fault.test, {entry.table.test for entry in plan.entries})
            raise plan.error((), f"has no test '{fault.test:.80}' to plant a fault in", cure)
    for procedure in procedures_for(plan):
        document = procedure.filled_in(plan, document)
    return file if document == parse_toml(file) else OriginalFile.of(file.name, tomli_w.dumps(document).encode())


def _with_assumed_equipment(file: OriginalFile) -> OriginalFile:
    """Line by line, so that a message about the plan still names the right line."""
    tables = map(parse_toml(file).get, ("equipment", "limit"))
    keys = {key for table in tables if isinstance(table, dict) for key in table}

    def uncommented(match: re.Match[bytes]) -> bytes:
        key = match[2].decode()
        with suppress(ValueError):
            if not keys & {key, _SAID_ALSO_BY.get(key)} and tomllib.loads(match[1].decode()):
                return match[1]
        return match[0]

    return OriginalFile.of(file.name, _ASSUMED.sub(uncommented, file.content))
