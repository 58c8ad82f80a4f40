"""Every English phrase that a document can show."""

import ast
from pathlib import Path

from bandwarden import documents
from bandwarden.documents.wording import STATUS_WORDS


def own_phrases():
    """The first argument of each `t(...)` in the documents' code."""
    found = list(STATUS_WORDS)
    for path in sorted(Path(documents.__file__).parent.glob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            is_call = isinstance(node, ast.Call) and ast.unparse(node.func) in ("t", "self.t", "document.t")
            if is_call and isinstance(node.args[0], ast.Constant):
                found.append(node.args[0].value)
    return list(dict.fromkeys(found))
