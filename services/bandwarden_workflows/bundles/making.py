"""Packing a plan or a survey with its originals, its pack, its result and their hashes."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from bandwarden.errors import BadInputError
from bandwarden.exports import bundle
from bandwarden.exports.signing import installation_key
from bandwarden.settings import RuntimeSettings, load_settings
from bandwarden_acquisition.entries import kind_of
from bandwarden_workflows.exporting.sources import Sources
from bandwarden_workflows.operator import UNATTENDED, Operator
from bandwarden_workflows.plans import judged_plan
from bandwarden_workflows.surveys import evaluated_survey


class MadeBundle(NamedTuple):
    fingerprint: str
    size_bytes: int
    signer: str | None
    """The public key."""


def make_bundle(
    path: str | Path, out: str | Path, *, data: str | Path | None = None, operator: Operator = UNATTENDED
) -> MadeBundle:
    """Judges the plan or the survey at `path`, and writes its bundle to `out`.

    It is signed if the installation whose folder is `data` has a key.
    """
    key = installation_key(load_settings(RuntimeSettings, data_dir=data))
    sources, out = Sources(Path(path)), Path(out)
    entry, kind = sources.entry, kind_of(sources.entry)
    if kind == "plan":
        judged = judged_plan(entry, sources.open_file, operator)
        content = bundle.make_bundle(kind, entry, sources.opened.values(), judged.verdict, judged.pack, key=key)
    elif kind == "survey":
        outcome = evaluated_survey(entry, sources.open_file, operator=operator)
        content = bundle.make_bundle(kind, entry, sources.opened.values(), outcome.result, None, outcome.findings, key)
    else:
        raise BadInputError("is not a plan or a survey", file=entry.name, cure="Give the TOML file that names it.")
    sources.write(out, content)
    return MadeBundle(bundle.fingerprint_of(content), len(content), key.public_key if key else None)
