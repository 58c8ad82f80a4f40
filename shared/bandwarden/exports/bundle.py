"""The evidence bundle: a zip of the originals, the plan or survey, the pack, the result and their hashes.

Names from a plan are labels in the manifest. Members get names of our own, and nothing is ever unpacked to disk.
"""

from __future__ import annotations

import hashlib
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePosixPath
from typing import Any, Literal, NamedTuple, get_args

import pydantic_core
from pydantic import Field, ValidationError

from bandwarden import __version__
from bandwarden.cases import Case, Finding
from bandwarden.errors import BadInputError
from bandwarden.exports.signing import SigningKey, is_signed
from bandwarden.files import OriginalFile
from bandwarden.inputs.size_limits import MAX_FILE_BYTES, refuse_above
from bandwarden.models import Model
from bandwarden.survey_results import SurveyResult
from bandwarden.verdicts import Verdict

Kind = Literal["plan", "survey", "case"]
Role = Literal["entry", "original", "pack", "result", "proof", "record"]

VERSION = 2
"""A bundle with no signature and no proof is still of version 1, which release 0.1.0 reads."""
MAX_BUNDLE_BYTES = 4 * MAX_FILE_BYTES
MAX_MEMBERS = 200_000
# Real traces shrink about 3 to 20 times. The allowance lets small, very regular files through.
_MAX_RATIO, _RATIO_ALLOWANCE_BYTES = 100, 16 * 2**20
_SEAL_BYTES = 64
_MANIFEST, _SIGNATURE, _SUMS = "manifest.json", "manifest.sig", "SHA256SUMS"
_SAFE_PATH = re.compile(r"(?:[a-z]+/)?\w[\w.-]*", re.ASCII)
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError, OverflowError)


_Files = list[tuple[Role, str, OriginalFile]]


class Member(Model):
    role: Role
    name: str
    """As the plan or the survey names it."""
    path: str
    sha256: str


class Manifest(Model):
    format: Literal["bandwarden-bundle"]
    version: int
    kind: Kind
    product_version: str
    members: tuple[Member, ...]
    signer: str | None = Field(default=None, pattern=r"^[0-9a-f]{64}$")
    """The public key."""
    record: str | None = None
    """The id of the archived record that it is the bundle of."""
    chain: tuple[Member, ...] = ()
    """The proof and the records. They stand apart so that release 0.1.0 gets as far as the version."""

    @property
    def files(self) -> tuple[Member, ...]:
        return (*self.members, *self.chain)


class Chained(NamedTuple):
    """What an archive adds."""

    record_id: str
    proof: bytes
    payloads: Mapping[str, bytes]
    """By the records' ids."""


class Bundle(NamedTuple):
    manifest: Manifest
    fingerprint: str
    """The SHA-256 of the manifest, which names every other hash: the one value to pass on by another way."""
    damage: list[str]
    files: dict[Role, list[OriginalFile]]
    """Only those that match their hashes."""


def result_json(result: Verdict | SurveyResult | Case, findings: Sequence[Finding] | None = None) -> bytes:
    """As `check --json` and `survey --json` print it."""
    document: Any = result.document() if isinstance(result, SurveyResult) else result
    if findings is not None:
        document["interference"] = findings
    return pydantic_core.to_json(document, indent=1, inf_nan_mode="null")


def make_bundle(
    kind: Kind,
    entry: OriginalFile | None,
    originals: Iterable[OriginalFile],
    result: Verdict | SurveyResult | Case,
    pack: OriginalFile | None = None,
    findings: Sequence[Finding] | None = None,
    key: SigningKey | None = None,
    chained: Chained | None = None,
) -> bytes:
    """`entry` is the plan or the survey, and `originals` the files that it names, under the names that it uses."""
    named, name = {file.name: file for file in originals if file != entry}, entry.name if entry else f"the {kind}"
    files: _Files = [("entry", f"{kind}.toml", entry)] if entry else []
    files += [("result", "result.json", OriginalFile.of("result.json", result_json(result, findings)))]
    files += [("pack", "pack.toml", pack)] if pack else []
    files += [("original", _path_of(number, each), named[each]) for number, each in enumerate(sorted(named), 1)]
    chain: _Files = []
    if chained:
        chain.append(("proof", "proof.json", OriginalFile.of("proof.json", chained.proof)))
        chain += [("record", f"records/{n}.event", OriginalFile.of(n, data)) for n, data in chained.payloads.items()]
    manifest = Manifest(
        format="bandwarden-bundle",
        version=VERSION if key or chained else 1,
        kind=kind,
        product_version=__version__,
        members=_members(files),
        signer=key.public_key if key else None,
        record=chained.record_id if chained else None,
        chain=_members(chain),
    )
    contents = {_MANIFEST: manifest.model_dump_json(indent=1, exclude_defaults=True).encode()}
    contents |= {_SIGNATURE: key.sign(contents[_MANIFEST])} if key else {}
    contents |= {path: file.content for _, path, file in (*files, *chain)}
    contents[_SUMS] = _sums(manifest, contents[_MANIFEST])
    _refuse_oversize([len(content) for content in contents.values()], name)
    archive = _zipped(contents, zipfile.ZIP_DEFLATED)
    if _swells(sum(map(len, contents.values())), len(archive)):
        archive = _zipped(contents, zipfile.ZIP_STORED)
    refuse_above(len(archive), MAX_FILE_BYTES, "bytes a bundle", name)
    return archive


def fingerprint_of(content: bytes) -> str:
    """Of a bundle that `make_bundle` gave."""
    return hashlib.sha256(zipfile.ZipFile(io.BytesIO(content)).read(_MANIFEST)).hexdigest()


def open_bundle(content: bytes, name: str) -> Bundle:
    """Checks every hash, and the signature. Raises BadInputError for what is no bundle, or is not safe to read."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except _ZIP_ERRORS:
        raise BadInputError("is not a whole zip file", file=name, cure="Ask for the bundle again.") from None
    _refuse_unsafe(archive, len(content), name)
    manifest_bytes = _read(archive, _MANIFEST)
    manifest = _parse_manifest(manifest_bytes or b"", name)
    expected = {_MANIFEST, _SUMS, *[_SIGNATURE] * bool(manifest.signer), *(each.path for each in manifest.files)}
    damage = [f"{path} is not in the manifest" for path in archive.namelist() if path not in expected]
    files: dict[Role, list[OriginalFile]] = {role: [] for role in get_args(Role)}
    if manifest.signer and not is_signed(manifest_bytes or b"", _read(archive, _SIGNATURE) or b"", manifest.signer):
        damage.append("its signature is missing, or is not that of its manifest")
    for member in manifest.files:
        data = _read(archive, member.path)
        if data is None:
            damage.append(f"{member.path} is missing or unreadable")
        elif (file := OriginalFile.of(member.name, data)).sha256 != member.sha256:
            damage.append(f"{member.path} does not match its hash")
        else:
            files[member.role].append(file)
    if _read(archive, _SUMS) != _sums(manifest, manifest_bytes or b""):
        damage.append(f"{_SUMS} does not match the manifest")
    if not damage and _sealed(content) != content:
        damage.append("the zip file was changed or packed again, though its files match their hashes")
    return Bundle(manifest, hashlib.sha256(manifest_bytes or b"").hexdigest(), damage, files)


def parse_json(content: bytes, what: str, name: str) -> Any:
    """pydantic's parser gives up at 200 levels, where the standard one would exhaust the stack."""
    try:
        return pydantic_core.from_json(content)
    except ValueError as error:
        raise BadInputError(f"its {what} is not usable JSON: {error}", file=name) from None


def _members(files: _Files) -> tuple[Member, ...]:
    return tuple(Member(role=role, name=file.name, path=path, sha256=file.sha256) for role, path, file in files)


def _path_of(number: int, name: str) -> str:
    base_name = PurePosixPath(name.replace("\\", "/")).name
    return f"originals/{number:04}-{re.sub(r'[^A-Za-z0-9._-]', '_', base_name)[-80:]}".rstrip(".")


def _sums(manifest: Manifest, manifest_bytes: bytes) -> bytes:
    """As `sha256sum -c` reads it."""
    hashes = {_MANIFEST: hashlib.sha256(manifest_bytes).hexdigest()}
    hashes |= {member.path: member.sha256 for member in manifest.files}
    return "".join(f"{sha256}  {path}\n" for path, sha256 in hashes.items()).encode()


def _zipped(contents: dict[str, bytes], compression: int) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for path, content in contents.items():
            info = zipfile.ZipInfo(path)
            info.create_system, info.external_attr = 3, 0o100644 << 16
            archive.writestr(info, content, compression)
        archive.comment = bytes(_SEAL_BYTES)
    return _sealed(stream.getvalue())


def _sealed(archive: bytes) -> bytes:
    """The zip's comment is the hash of all before it, so a change between the files shows as well as one in them."""
    body = archive[:-_SEAL_BYTES]
    return body + hashlib.sha256(body).hexdigest().encode()


def _swells(unpacked_bytes: int, packed_bytes: int) -> bool:
    return unpacked_bytes > _RATIO_ALLOWANCE_BYTES + _MAX_RATIO * packed_bytes


def _refuse_oversize(sizes: list[int], name: str) -> None:
    refuse_above(len(sizes), MAX_MEMBERS, "files a bundle", name)
    refuse_above(max(sizes, default=0), MAX_FILE_BYTES, "bytes a file", name)
    refuse_above(sum(sizes), MAX_BUNDLE_BYTES, "bytes a bundle, unpacked", name)


def _refuse_unsafe(archive: zipfile.ZipFile, packed_bytes: int, name: str) -> None:
    cure = "Do not unpack it. Ask for a bundle that Bandwarden made."
    infos = archive.infolist()
    _refuse_oversize([info.file_size for info in infos], name)
    if _swells(sum(info.file_size for info in infos), packed_bytes):
        raise BadInputError(f"unpacks to over {_MAX_RATIO} times its size, as a zip bomb does", file=name, cure=cure)
    if len({info.filename.lower() for info in infos}) < len(infos):
        raise BadInputError("holds two files of one name", file=name, cure=cure)
    for info in infos:
        is_link = info.external_attr >> 28 == 0o12
        if is_link or not _SAFE_PATH.fullmatch(info.orig_filename):
            raise BadInputError(f"holds the unsafe path {info.orig_filename!r:.100}", file=name, cure=cure)
        # zipfile bounds what it inflates at a time only for these two.
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise BadInputError(f"packs {info.filename} by a method other than deflate", file=name, cure=cure)


def _read(archive: zipfile.ZipFile, path: str) -> bytes | None:
    """Never more than the size that was checked, whatever the compressed stream holds."""
    try:
        with archive.open(path) as stream:
            return stream.read(archive.getinfo(path).file_size + 1)
    except (KeyError, *_ZIP_ERRORS):
        return None


def _parse_manifest(content: bytes, name: str) -> Manifest:
    if not content:
        raise BadInputError(f"is not an evidence bundle: it has no readable {_MANIFEST}", file=name)
    match document := parse_json(content, "manifest", name):
        case {"version": int(version)} if version > VERSION:
            raise BadInputError(f"is a version {version} bundle", file=name, cure="Upgrade Bandwarden.")
    try:
        manifest = Manifest.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise BadInputError(f"is not an evidence bundle: manifest {where}: {first['msg']}", file=name) from None
    roles = [member.role for member in manifest.files]
    if roles.count("entry") != (manifest.kind != "case") or roles.count("result") != 1 or roles.count("pack") > 1:
        raise BadInputError("its manifest must list one plan or survey, one result and at most one pack", file=name)
    if manifest.record is None and (manifest.kind == "case" or "proof" in roles or "record" in roles):
        raise BadInputError("its manifest does not name the archived record that it is of", file=name)
    paths, names = {m.path for m in manifest.files}, {(m.role, m.name) for m in manifest.files}
    if min(len(paths), len(names)) < len(roles):
        raise BadInputError("its manifest lists a file twice", file=name)
    return manifest
