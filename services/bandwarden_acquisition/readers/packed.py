"""The two files of a SigMF archive: a tar, which may be compressed with gzip or xz, or a zip."""

from __future__ import annotations

import gzip
import io
import lzma
import tarfile
import zipfile
import zlib
from itertools import islice

from bandwarden.errors import BadInputError
from bandwarden.files import OriginalFile
from bandwarden.inputs.size_limits import MAX_FILE_BYTES, refuse_above
from bandwarden.tables.numeric import CUT_OFF_CURE

_MAX_MEMBERS = 100
_MAX_XZ_MEMORY_BYTES = 2**27
_ENDINGS = ("-meta", "-data")
_UNPACKED = "bytes an unpacked archive"
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, lzma.LZMAError, zlib.error, OSError, EOFError, ValueError)


def metadata_and_samples(file: OriginalFile) -> tuple[bytes, bytes]:
    try:
        return _from_zip(file) if file.content.startswith(b"PK\x03\x04") else _from_tar(_inflated(file), file.name)
    except (*_DAMAGE, OverflowError, NotImplementedError):
        cause = "is not a whole SigMF archive of one recording"
        raise BadInputError(cause, file=file.name, cure=CUT_OFF_CURE) from None


def _inflated(file: OriginalFile) -> bytes:
    """Unpacking stops at the limit, whatever size the archive declares."""
    content = file.content
    if content.startswith(b"\x1f\x8b"):
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            content = stream.read(MAX_FILE_BYTES + 1)
    elif content.startswith(b"\xfd7zXZ"):
        unpacker = lzma.LZMADecompressor(memlimit=_MAX_XZ_MEMORY_BYTES)
        content = unpacker.decompress(content, MAX_FILE_BYTES + 1)
        if unpacker.needs_input and not unpacker.eof:
            raise EOFError
    refuse_above(len(content), MAX_FILE_BYTES, _UNPACKED, file.name)
    return content


def _from_tar(content: bytes, file: str) -> tuple[bytes, bytes]:
    if content[257:262] != b"ustar":
        raise BadInputError("is compressed, and is no SigMF archive", file=file, cure="Unpack it first.")
    with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
        members = [member for member in islice(archive, _MAX_MEMBERS) if member.isfile() and not member.issparse()]
    pair = [members[index] for index in _pair_among([member.name for member in members], file)]
    if any(member.offset_data + member.size > len(content) for member in pair):
        raise EOFError
    metadata, samples = (content[member.offset_data : member.offset_data + member.size] for member in pair)
    return metadata, samples


def _from_zip(file: OriginalFile) -> tuple[bytes, bytes]:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        members = archive.infolist()[:_MAX_MEMBERS]
        pair = [members[index] for index in _pair_among([member.filename for member in members], file.name)]
        refuse_above(sum(member.file_size for member in pair), MAX_FILE_BYTES, _UNPACKED, file.name)
        # Python bounds what one read unpacks only for these two methods.
        if any(m.flag_bits & 1 or m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in pair):
            raise BadInputError("is encrypted, or not packed with deflate", file=file.name, cure="Unpack it first.")
        metadata, samples = (archive.open(member).read(member.file_size + 1) for member in pair)
    return metadata, samples


def _pair_among(names: list[str], file: str) -> list[int]:
    # macOS adds a "._" companion to each file that it packs.
    own = [(index, name) for index, name in enumerate(names) if not name.rpartition("/")[2].startswith("._")]
    found = [[index for index, name in own if name.endswith(ending)] for ending in _ENDINGS]
    if any(len(indices) != 1 for indices in found):
        cause = f"holds {len(found[0])} .sigmf-meta and {len(found[1])} .sigmf-data files, not one of each"
        raise BadInputError(cause, file=file, cure="Unpack it, and name one recording.")
    return [indices[0] for indices in found]
