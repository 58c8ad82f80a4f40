"""Packing a plan or a survey with its originals, its pack, its result and their hashes."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from bandwarden.errors import BadInputError
from bandwarden.exports import bundle
from bandwarden_acquisition.entries import kind_of
from bandwarden_workflows.exporting.sources import Sources
from bandwarden_workflows.operator import UNATTENDED, Operator
from bandwarden_workflows.plans import judged_plan
from bandwarden_workflows.surveys import evaluated_survey


class MadeBundle(NamedTuple):
    fingerprint: str
    size_bytes: int


def make_bundle(path: str | Path, out: str | Path, *, operator: Operator = UNATTENDED) -> MadeBundle:
    """Judges the plan or the survey at `path`, and writes its bundle to `out`."""
    sources, out = Sources(Path(path)), Path(out)
    entry, kind = sources.entry, kind_of(sources.entry)
    if kind == "plan":
        judged = judged_plan(entry, sources.open_file, operator)
        content = bundle.make_bundle(kind, entry, sources.opened.values(), judged.verdict, judged.pack)
    elif kind == "survey":
        outcome = evaluated_survey(entry, sources.open_file, operator=operator)
        content = bundle.make_bundle(kind, entry, sources.opened.values(), outcome.result, findings=outcome.findings)
    else:
        raise BadInputError("is not a plan or a survey", file=entry.name, cure="Give the TOML file that names it.")
    fingerprint = bundle.open_bundle(content, out.name).fingerprint
    sources.write(out, content)
    return MadeBundle(fingerprint, len(content))
