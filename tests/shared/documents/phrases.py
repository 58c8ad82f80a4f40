"""Every English phrase that a document can show."""

import ast
from pathlib import Path

from bandwarden import documents
from bandwarden.documents.wording import STATUS_WORDS
from bandwarden_emc.methods import method_named
from bandwarden_emc.pack import built_in_ids, built_in_pack
from bandwarden_emc.plan_tables import Equipment

BUILT_IN = ("vn-dvbt", "tcn-68-246", "qcvn-44")


def own_phrases():
    """The first argument of each `t(...)` in the documents' code."""
    found = list(STATUS_WORDS)
    for path in sorted(Path(documents.__file__).parent.glob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            is_call = isinstance(node, ast.Call) and ast.unparse(node.func) in ("t", "self.t", "document.t")
            if is_call and isinstance(node.args[0], ast.Constant):
                found.append(node.args[0].value)
    return list(dict.fromkeys(found))


def plan_keys():
    """The keys that a plan's equipment and measurements may have, under every built-in regulation."""
    keys = set(keys_of(Equipment))
    for name in built_in_ids():
        pack = built_in_pack(name)
        for test, table in pack.tests.items():
            method = method_named(table.method)
            for model in filter(None, (method.equipment_model, method.measurement_model(test))):
                keys |= set(keys_of(model))
    return sorted(keys)


def keys_of(model):
    return [field.alias or name for name, field in model.model_fields.items()]
