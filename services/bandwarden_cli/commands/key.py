"""`bandwarden key`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from bandwarden.errors import BadInputError
from bandwarden.exports.signing import SigningKey, installation_key, key_path, read_public_key
from bandwarden.files import write_atomically
from bandwarden.settings import RuntimeSettings, load_settings
from bandwarden_archive.proofs import ExportedHead
from bandwarden_cli.options import DEFAULT_DATA_DIR, DataDir, JsonFlag, new_app
from bandwarden_cli.output import EXIT_FAIL, print_json, printable

app = new_app("The key that signs this installation's bundles and exported heads.")


@app.command()
def make(data: DataDir = DEFAULT_DATA_DIR, as_json: JsonFlag = False) -> None:
    """Make the key, and write its public half beside it. An existing key is never replaced."""
    path = key_path(load_settings(RuntimeSettings, data_dir=data))
    key, public_path = SigningKey.make(path), path.with_name(f"{path.name.removesuffix('.key')}.pub")
    write_atomically(public_path, key.public_pem())
    if as_json:
        print_json({"public_key": key.public_key, "key_file": str(path), "public_key_file": str(public_path)})
        return
    print(printable(f"Wrote {path}. Keep it secret, and keep a copy: the archive's backup does not hold it."))
    print(printable(f"Wrote {public_path}. Give it to all who verify your bundles."))
    print(f"Public key: {key.public_key}")


@app.command()
def show(
    out: Annotated[Path | None, typer.Option("--out", metavar="FILE.pub", help="Also write it to this file.")] = None,
    data: DataDir = DEFAULT_DATA_DIR,
    as_json: JsonFlag = False,
) -> None:
    """Print the public key."""
    settings = load_settings(RuntimeSettings, data_dir=data)
    if (key := installation_key(settings)) is None:
        raise BadInputError("there is no signing key", file=str(data), cure="Make one with `bandwarden key make`.")
    if out:
        if out.is_file() and out.samefile(key_path(settings)):
            raise BadInputError("is the secret key itself", file=str(out), cure="Give --out another name.")
        write_atomically(out, key.public_pem())
    if as_json:
        print_json({"public_key": key.public_key, "pem": key.public_pem().decode()})
    else:
        print(f"Public key: {key.public_key}\n{key.public_pem().decode()}", end="")


@app.command("verify-head")
def verify_head(
    path: Annotated[Path, typer.Argument(metavar="HEAD.json")],
    key: Annotated[Path, typer.Option("--key", metavar="FILE.pub", help="The sender's public key.")],
    as_json: JsonFlag = False,
) -> None:
    """Check who signed an exported head, with no archive. Exits 1 unless that key did."""
    head = ExportedHead.read(path)
    fault = head.signature_fault(read_public_key(key))
    if as_json:
        print_json({"verified": fault is None, "problem": fault, "head": head})
    else:
        print(f"Not verified: {fault}." if fault else f"Verified: that key signed this head of {head.seq:,} records.")
    raise typer.Exit(EXIT_FAIL if fault else 0)
