"""An installation's Ed25519 key. Public keys and signatures travel as hexadecimal text."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Self

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from bandwarden.errors import BadInputError
from bandwarden.files import read_original, write_atomically
from bandwarden.inputs.text import decode_text
from bandwarden.settings import RuntimeSettings

_PEM = serialization.Encoding.PEM


class SigningKey:
    def __init__(self, private: Ed25519PrivateKey) -> None:
        self._private = private
        self.public_key = private.public_key().public_bytes_raw().hex()

    @classmethod
    def make(cls, path: Path) -> Self:
        if os.path.lexists(path):
            raise BadInputError("already holds a key", file=str(path), cure="To replace it, first move it away.")
        private = Ed25519PrivateKey.generate()
        pem = private.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        write_atomically(path, pem, 0o600)
        return cls(private)

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            private = serialization.load_pem_private_key(read_original(path).content, None)
        except (ValueError, TypeError, UnsupportedAlgorithm):
            private = None
        if not isinstance(private, Ed25519PrivateKey):
            cause = "is not an Ed25519 private key in PEM, with no password"
            raise BadInputError(cause, file=str(path), cure="Put back the file that `bandwarden key make` wrote.")
        return cls(private)

    def sign(self, message: bytes) -> bytes:
        return self._private.sign(message)

    def public_pem(self) -> bytes:
        return self._private.public_key().public_bytes(_PEM, serialization.PublicFormat.SubjectPublicKeyInfo)


def key_path(settings: RuntimeSettings) -> Path:
    return settings.signing_key_file or settings.data_dir / "signing.key"


def installation_key(settings: RuntimeSettings) -> SigningKey | None:
    """None where none was made. A key that a setting names must be there."""
    path = key_path(settings)
    return SigningKey.read(path) if settings.signing_key_file or os.path.lexists(path) else None


def read_public_key(path: Path) -> str:
    text = decode_text(read_original(path).content, path.name)
    try:
        public = serialization.load_pem_public_key(text.encode())
    except (ValueError, UnsupportedAlgorithm):
        public = None
    if isinstance(public, Ed25519PublicKey):
        return public.public_bytes_raw().hex()
    cause = "is a private key, which must stay secret" if "PRIVATE KEY" in text else "is not an Ed25519 public key"
    raise BadInputError(cause, file=str(path), cure="Give the file from `bandwarden key show --out`.")


def is_signed(message: bytes, signature: bytes, public_key: str) -> bool:
    try:
        Ed25519PublicKey.from_public_bytes(bytes.fromhex(public_key)).verify(signature, message)
    except (InvalidSignature, ValueError):
        return False
    return True
