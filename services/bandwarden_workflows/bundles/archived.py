"""The bundle of an archived verdict, survey or case, with proof that its records are in the chain."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from itertools import islice
from typing import NamedTuple

from sqlalchemy import Connection

from bandwarden.cases import Case, StateChange
from bandwarden.errors import BadInputError
from bandwarden.events.cases import CaseChangeRequested, CaseRevised, FindingRevised
from bandwarden.events.plans import PlanMeasured
from bandwarden.events.surveys import PlaceEvaluated, RegisterReplaced, SurveyEvaluated, SurveyLogged
from bandwarden.events.verdicts import PlanJudged
from bandwarden.exports.bundle import Chained, fingerprint_of, make_bundle
from bandwarden.exports.signing import installation_key
from bandwarden.files import OriginalFile
from bandwarden.settings import RuntimeSettings
from bandwarden_archive.products import BUNDLED_TYPES
from bandwarden_archive.proofs import ExportedHead
from bandwarden_archive.store import records
from bandwarden_archive.store.append import read_head
from bandwarden_archive.store.link_tree import LinkTree
from bandwarden_archive.store.listing import Filters, every_record
from bandwarden_archive.store.records import NotFoundError, Record
from bandwarden_interference.cases.findings import assess_survey
from bandwarden_workflows.bundles.case_rebuilding import rebuilt_case

_REGISTERS_TRIED = 5


class ArchivedBundle(NamedTuple):
    file_name: str
    content: bytes
    fingerprint: str
    signer: str | None
    """The public key."""


def archived_bundle(
    connection: Connection, record: Record, settings: RuntimeSettings, head: ExportedHead | None = None
) -> ArchivedBundle:
    """Under the archive's present head, or under an earlier `head` that the other party already holds."""
    if record.type not in BUNDLED_TYPES:
        raise BadInputError(f"a {record.type} record has no bundle", cure=f"Name a {' or '.join(BUNDLED_TYPES)}.")
    key, cited = installation_key(settings), _cited(connection, record)
    if not cited:
        raise _incomplete()

    def chained(with_bytes: Sequence[Record], others: Sequence[Record] = ()) -> Chained:
        seqs = {each.seq for each in (*with_bytes, *others)}
        proof = _tree(connection, settings, head, max(seqs)).prove(seqs, key)
        return Chained(record.id, proof.model_dump_json(indent=1).encode(), dict(_payloads(connection, with_bytes)))

    event = records.read_event(connection, record)
    # The files that these two are judged from are in the bundle once, and their measurements' rows name their hashes.
    if isinstance(event, PlanJudged):
        measured, chain = records.read_as(connection, cited[0], PlanMeasured), chained([record], cited)
        content = make_bundle("plan", measured.plan, measured.originals(), event.verdict, event.pack, None, key, chain)
    elif isinstance(event, SurveyEvaluated):
        entry = records.read_as(connection, cited[0], SurveyLogged).setup.survey
        originals, findings = records.read_originals(connection, record), assess_survey(event.result)
        content = make_bundle("survey", entry, originals, event.result, None, findings, key, chained([record], cited))
    else:
        case = records.read_as(connection, record, CaseRevised).case
        grounds = list({each.id: each for each in _grounds(connection, record, case, cited)}.values())
        files = _originals(connection, grounds)
        content = make_bundle("case", None, files, case, key=key, chained=chained([record, *grounds]))
    return ArchivedBundle(
        f"evidence-{record.id[:12]}.zip", content, fingerprint_of(content), key.public_key if key else None
    )


def _incomplete() -> NotFoundError:
    return NotFoundError("not all that it rests on has reached the archive", cure="Try again shortly.")


def _cited(connection: Connection, record: Record) -> list[Record]:
    cites = records.detail(connection, record).cites
    found = records.with_ids(connection, cites)
    if len(found) < len(cites):
        raise _incomplete()
    return found


def _tree(connection: Connection, settings: RuntimeSettings, head: ExportedHead | None, last_seq: int) -> LinkTree:
    end = read_head(connection)
    if head is None:
        return LinkTree(connection, end.seq, settings.data_dir)
    if head.seq < last_seq:
        cause = f"the head ends at record {head.seq:,}, and the bundle needs record {last_seq:,}"
        raise BadInputError(cause, cure="Give a later head, or none.")
    if head.seq > end.seq or (tree := LinkTree(connection, head.seq, settings.data_dir)).link(head.seq) != head.link:
        raise BadInputError("the head is not one of this chain", cure="Run `bandwarden archive verify --head`.")
    return tree


def _payloads(connection: Connection, wanted: Iterable[Record]) -> Iterator[tuple[str, bytes]]:
    for record in wanted:
        # Retention may have taken a sweep before the case came to cite it. Its row is still in the proof.
        with suppress(NotFoundError):
            yield record.id, records.read_payload(connection, record)


def _grounds(connection: Connection, record: Record, case: Case, cited: Sequence[Record]) -> Iterator[Record]:
    """Its zones, places and sweeps; the places' results and logs; its findings, decisions and register."""
    yield from cited
    measurement_ids = [each.id for each in cited if each.stream == "measurement"]
    evaluated = records.all_citing(connection, measurement_ids, PlaceEvaluated.TYPE)
    if len(evaluated) < len(measurement_ids):
        raise _incomplete()
    yield from evaluated
    for survey in records.all_citing(connection, measurement_ids, SurveyEvaluated.TYPE):
        yield from records.with_ids(connection, records.detail(connection, survey).cites[:1])
    for finding in case.findings:
        revisions = every_record(connection, Filters(type=(FindingRevised.TYPE,), topic=finding.key))
        yield from islice((each for each in revisions if each.revision == finding.revision), 1)
    decisions = [_decision(connection, change) for change in case.history if change.by]
    yield from decisions
    yield from _register(connection, record, case)


def _decision(connection: Connection, change: StateChange) -> Record:
    until = change.time and change.time + timedelta(microseconds=1)
    for each in every_record(connection, Filters(type=(CaseChangeRequested.TYPE,), since=change.time, until=until)):
        if records.read_as(connection, each, CaseChangeRequested).in_history() == change:
            return each
    raise _incomplete()


def _register(connection: Connection, record: Record, case: Case) -> list[Record]:
    """A case does not name its register, and one that was imported a moment before may not have reached it yet."""
    imports = every_record(connection, Filters(type=(RegisterReplaced.TYPE,)))
    earlier = list(islice((each for each in imports if each.stored_at <= record.stored_at), _REGISTERS_TRIED))
    for each in earlier:
        register = records.read_as(connection, each, RegisterReplaced).station_register
        if rebuilt_case(case, register, ()).candidates == case.candidates:
            return [each]
    return earlier[:1] if case.candidates else []


def _originals(connection: Connection, grounds: Iterable[Record]) -> list[OriginalFile]:
    """Two vans may give different files one name, so each name starts with a part of its hash."""
    holders = (each for each in grounds if each.stream == "measurement" or each.type == RegisterReplaced.TYPE)
    files = (file for each in holders for file in records.read_event(connection, each).originals())
    named = {f"{file.sha256[:12]}/{file.name}": file for file in files}
    return [file.model_copy(update={"name": name}) for name, file in named.items()]
