"""What the maker of a bundle is told."""

from __future__ import annotations


def print_seal(fingerprint: str, signer: str | None) -> None:
    print(f"Fingerprint: {fingerprint}")
    if signer:
        print(f"Signed by the key {signer}")
    else:
        print("It is unsigned, since there is no key: `bandwarden key make` makes one.")
        print("Send the fingerprint by another way than the bundle.")
