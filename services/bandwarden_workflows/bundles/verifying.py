"""What the receiver of a bundle does: checks its hashes, and judges its originals again."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from bandwarden.errors import BadInputError
from bandwarden.exports.bundle import Bundle, open_bundle
from bandwarden.files import read_original
from bandwarden_workflows.bundles.rejudging import Rejudged, judge_again, judging_release, release_order
from bandwarden_workflows.operator import UNATTENDED, Operator


@dataclass(frozen=True)
class Verification:
    status: str
    """One of verified, damaged, different, earlier-release and later-release."""
    judged_by: str | None
    kind: str
    fingerprint: str
    files: int
    damage: list[str]
    differences: list[str]
    notes: list[str]


def verify_bundle(path: str | Path, fingerprint: str | None = None, *, operator: Operator = UNATTENDED) -> Verification:
    """Checks every hash, judges the originals again and compares. `fingerprint` is the one that the sender gave."""
    path = Path(path)
    bundle = _open(path)
    damage = list(bundle.damage)
    if fingerprint is not None and fingerprint.strip().lower() != bundle.fingerprint:
        damage.append("its fingerprint is not the one given")
    release = None if damage else judging_release(bundle, path.name)
    order = release_order(release) if release else None
    differences, notes = ([], []) if damage else _compared(bundle, path.name, order is not None, operator)
    if damage or not differences:
        status = "damaged" if damage else "verified"
    else:
        status = f"{order}-release" if order else "different"
    kind, files = bundle.manifest.kind, len(bundle.manifest.members)
    return Verification(status, release, kind, bundle.fingerprint, files, damage, differences, notes)


def judge_bundle(path: str | Path, *, operator: Operator = UNATTENDED) -> Rejudged:
    """This release's result from the bundle's originals, and how it differs from the recorded one."""
    path = Path(path)
    bundle = _open(path)
    if bundle.damage:
        raise BadInputError(f"is damaged: {bundle.damage[0]}", file=path.name, cure="Ask for the bundle again.")
    return judge_again(bundle, path.name, operator)


def _compared(bundle: Bundle, name: str, is_of_other_release: bool, operator: Operator) -> tuple[list[str], list[str]]:
    """The differences and the notes. That this release refuses what another took is no fault of the bundle."""
    try:
        again = judge_again(bundle, name, operator)
    except BadInputError as error:
        if not is_of_other_release:
            raise
        return [f"this release refuses it: {error}"], []
    return again.differences, again.notes


def _open(path: Path) -> Bundle:
    return open_bundle(read_original(path).content, path.name)
