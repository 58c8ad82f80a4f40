"""What the receiver of a bundle does: checks its hashes, signature and proof, and judges its originals again."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from bandwarden.errors import BadInputError
from bandwarden.exports.bundle import Bundle, open_bundle
from bandwarden.exports.signing import read_public_key
from bandwarden.files import read_original
from bandwarden_archive.proofs import ExportedHead
from bandwarden_workflows.bundles.case_rebuilding import check_case
from bandwarden_workflows.bundles.chain_checking import InChain, check_chain, differences_from_record
from bandwarden_workflows.bundles.rejudging import Rejudged, judge_again, judging_release, release_order
from bandwarden_workflows.operator import UNATTENDED, Operator

Signature = Literal["valid", "unchecked", "other-key", "unsigned", "broken"]
"""`valid` is by the key that was given. `unchecked` is by the key that the bundle names, where none was given."""


@dataclass(frozen=True)
class Verification:
    status: str
    """One of verified, damaged, unsigned, other-key, different, earlier-release and later-release."""
    judged_by: str | None
    kind: str
    fingerprint: str
    files: int
    damage: list[str]
    differences: list[str]
    notes: list[str]
    signature: Signature
    signer: str | None
    record: InChain | None


def verify_bundle(
    path: str | Path,
    fingerprint: str | None = None,
    *,
    key: str | Path | None = None,
    head: str | Path | None = None,
    operator: Operator = UNATTENDED,
) -> Verification:
    """Checks every hash, judges the originals again and compares.

    `fingerprint`, and the files of a public `key` and of an exported `head`, come from the sender by another way.
    """
    path, expected_key = Path(path), None if key is None else read_public_key(Path(key))
    bundle, record, damage = _open(path)
    signature, signer = _signature(bundle, bool(damage), expected_key), bundle.manifest.signer
    if fingerprint is not None and fingerprint.strip().lower() != bundle.fingerprint:
        damage.append("its fingerprint is not the one given")
    if head is not None and not _is_under(record, Path(head)):
        damage.append("it is not proved under the head given")
    release, differences, notes = None, list[str](), list[str]()
    if damage:
        status = "damaged"
    elif expected_key and signature != "valid":
        status = signature
    else:
        release, differences, notes = _compared(bundle, path.name, operator)
        if record and (from_record := differences_from_record(bundle, path.name)):
            release, differences = bundle.manifest.product_version, [*from_record, *differences]
        order = release_order(release)
        status = "verified" if not differences else f"{order}-release" if order else "different"
    kind, files = bundle.manifest.kind, len(bundle.manifest.files)
    found = (damage, differences, notes)
    return Verification(status, release, kind, bundle.fingerprint, files, *found, signature, signer, record)


def judge_bundle(path: str | Path, *, operator: Operator = UNATTENDED) -> Rejudged:
    """This release's result from the bundle's originals, and how it differs from the recorded one."""
    path = Path(path)
    bundle, _, damage = _open(path)
    if damage:
        raise BadInputError(f"is damaged: {damage[0]}", file=path.name, cure="Ask for the bundle again.")
    if bundle.manifest.kind == "case":
        raise BadInputError("is a case's bundle", file=path.name, cure="`bundle verify` works the case out again.")
    return judge_again(bundle, path.name, operator)


def _signature(bundle: Bundle, is_damaged: bool, expected_key: str | None) -> Signature:
    if bundle.manifest.signer is None:
        return "unsigned"
    if is_damaged:
        return "broken"
    return "unchecked" if expected_key is None else "valid" if expected_key == bundle.manifest.signer else "other-key"


def _is_under(record: InChain | None, head_file: Path) -> bool:
    given = ExportedHead.read(head_file)
    if given.root is None:
        cause = "was exported with no signing key, so no bundle can be proved under it"
        raise BadInputError(cause, file=str(head_file), cure="Ask for a signed head.")
    return bool(record and (record.head.seq, record.head.link, record.head.root) == (given.seq, given.link, given.root))


def _compared(bundle: Bundle, name: str, operator: Operator) -> tuple[str, list[str], list[str]]:
    """The release, the differences and the notes. That this release refuses what another took is not damage."""
    if bundle.manifest.kind == "case":
        return check_case(bundle, name)
    release = judging_release(bundle, name)
    try:
        again = judge_again(bundle, name, operator)
    except BadInputError as error:
        if release_order(release) is None:
            raise
        return release, [f"this release refuses it: {error}"], []
    return release, again.differences, again.notes


def _open(path: Path) -> tuple[Bundle, InChain | None, list[str]]:
    bundle = open_bundle(read_original(path).content, path.name)
    if bundle.damage or bundle.manifest.record is None:
        return bundle, None, list(bundle.damage)
    return bundle, *check_chain(bundle, path.name)
