"""Checking that a bundle holds what the sender's archive holds."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from pydantic import Json, ValidationError

from bandwarden import __version__
from bandwarden.errors import BadInputError
from bandwarden.events.base import Event
from bandwarden.events.cases import CaseRevised
from bandwarden.events.codec import decode, event_id
from bandwarden.events.surveys import SurveyEvaluated
from bandwarden.events.verdicts import PlanJudged
from bandwarden.exports.bundle import Bundle, parse_json, result_json
from bandwarden.models import Model
from bandwarden_archive.proofs import ChainProof, ExportedHead
from bandwarden_archive.store.entries import from_us
from bandwarden_workflows.bundles.rejudging import differences_between, recorded_result, release_order


class _Row(Model):
    seq: int
    id: str
    stream: str
    type: str
    origin: str
    archived_us: int
    sha256: str
    cites: Json[list[str]]
    files: Json[list[tuple[str, str, int]]]
    """The name, hash and size of each."""


@dataclass(frozen=True)
class InChain:
    """The record that a bundle is of."""

    id: str
    seq: int
    archived_at: datetime
    sources: list[str]
    """The origins of its measurements."""
    records: int
    """How many the proof covers."""
    head: ExportedHead


def check_chain(bundle: Bundle, name: str) -> tuple[InChain | None, list[str]]:
    """For a bundle from an archive whose files match their hashes. Gives the damage too."""
    try:
        proof = ChainProof.model_validate_json(bundle.files["proof"][0].content)
        rows = {row.id: row for row in (_Row(**each.columns) for each in proof.records)}
        own = rows[bundle.manifest.record or ""]
        archived_at = from_us(own.archived_us)
    except (ValidationError, LookupError, OverflowError):
        return None, ["its proof is not readable, or lacks the bundle's record"]
    if not proof.holds():
        return None, ["its records are not in the chain under its head"]
    if fault := proof.head.signature_fault(bundle.manifest.signer):
        return None, [fault]
    if damage := list(_record_faults(bundle, rows, own)) or list(_content_faults(bundle, name, rows, own)):
        return None, damage
    sources = sorted({row.origin for row in rows.values() if row.stream in ("measurement", "sweep")})
    return InChain(own.id, own.seq, archived_at, sources, len(rows), proof.head), []


def _record_faults(bundle: Bundle, rows: dict[str, _Row], own: _Row) -> Iterator[str]:
    payloads = {file.name: file.content for file in bundle.files["record"]}
    for record_id, payload in payloads.items():
        row = rows.get(record_id)
        if not row or (row.sha256, row.id) != (hashlib.sha256(payload).hexdigest(), event_id(row.origin, payload)):
            yield f"record {record_id:.32} is not the one in the chain"
    yield from (f"it lacks record {cited:.32}, which its result rests on" for cited in own.cites if cited not in rows)
    needed = [row.id for row in rows.values() if row.stream != "sweep"] if bundle.manifest.kind == "case" else [own.id]
    yield from (f"it lacks the bytes of record {each:.32}" for each in needed if each not in payloads)


def _content_faults(bundle: Bundle, name: str, rows: dict[str, _Row], own: _Row) -> Iterator[str]:
    """The files that people read must be those of the records."""
    holders = rows.values() if bundle.manifest.kind == "case" else [own, *(rows[cited] for cited in own.cites)]
    archived = {(file_name, sha256) for row in holders for file_name, sha256, _ in row.files}
    if bundle.manifest.kind == "case":
        archived = {(f"{sha256[:12]}/{file_name}", sha256) for file_name, sha256 in archived}
    for file in (*bundle.files["entry"], *bundle.files["pack"], *bundle.files["original"]):
        if (file.name, file.sha256) not in archived:
            yield f"{file.name:.200} is not a file of its records"
    if release_order(bundle.manifest.product_version) is None and differences_from_record(bundle, name):
        yield "result.json is not the result in its record"


def differences_from_record(bundle: Bundle, name: str) -> list[str]:
    """Another release may write the same record otherwise, so in its bundle they are differences and not damage."""
    event = decode(next(file.content for file in bundle.files["record"] if file.name == bundle.manifest.record))
    recorded, stored = recorded_result(bundle, name), _result_of(event, bundle.manifest.kind, name)
    if bundle.manifest.kind == "survey":
        # The findings are in no record. Judging again checks them.
        stored["interference"] = recorded.get("interference")
    is_of_other_release = release_order(bundle.manifest.product_version) is not None
    found = differences_between(stored, recorded, is_of_other_release, frozenset())
    found += ["product_version"] * (_release_of(recorded) != _release_of(stored))
    return [f"result.json differs from its record in {line}" for line in found]


def _release_of(result: dict[str, Any]) -> object:
    holder = result.get("survey", result)
    return holder.get("product_version", __version__) if isinstance(holder, dict) else None


def _result_of(event: Event, kind: str, name: str) -> Any:
    match kind, event:
        case (
            ("plan", PlanJudged(verdict=result))
            | ("survey", SurveyEvaluated(result=result))
            | ("case", CaseRevised(case=result))
        ):
            return parse_json(result_json(result), "result", name)
    raise BadInputError(f"is the bundle of a {kind}, and its record is a {event.TYPE}", file=name)
