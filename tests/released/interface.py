"""Describes the installed product from outside. `freeze.py` runs this on the release, and the tests on today's code."""

import contextlib
import dataclasses
import importlib
import importlib.metadata
import inspect
import io
import json
import re
import sys
import urllib.error
import urllib.request
from unittest import mock

from pydantic import BaseModel


def command(*arguments):
    """Runs `bandwarden` in this process, and gives its exit status and its output."""
    (script,) = importlib.metadata.entry_points(group="console_scripts", name="bandwarden")
    output, status = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), 0
    # The command would swap a real text stream for its own if this process wrote to a pipe.
    stand_in = mock.Mock(wraps=output, buffer=output.buffer, encoding="utf-8", errors="strict")
    with mock.patch.object(sys, "argv", ["bandwarden", *map(str, arguments)]), contextlib.redirect_stdout(stand_in):
        try:
            script.load()()
        except SystemExit as stop:
            status = stop.code or 0
        sys.stdout.flush()
        return status, output.buffer.getvalue().decode()


def ask(*arguments):
    return json.loads(command(*arguments, "--json")[1])


def flags_by_command(*words):
    status, text = command(*words, "--help")
    assert status == 0, text
    listing = text.partition("Commands:")[2] if words else text
    found = {}
    for name in re.findall(r"^  ([a-z][a-z-]+)(?: |$)", listing, re.MULTILINE):
        found |= flags_by_command(*words, name)
    flags = re.findall(r"(?:^  |, | / )(--?[a-z][\w-]*)", text.partition("Options:")[2], re.MULTILINE)
    return found | ({" ".join(words): sorted(set(flags))} if words else {})


def key_paths(value, path=""):
    if isinstance(value, list):
        return {each for item in value for each in {f"{path}[]", *key_paths(item, f"{path}[]")}}
    if isinstance(value, dict):
        return {each for key, item in value.items() for each in {f"{path}.{key}", *key_paths(item, f"{path}.{key}")}}
    return set()


def get(url):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=120) as answer:
            return answer.status, answer.read()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read()


def routes_of(console):
    """Each route of the API, with its parameters and the keys of what it takes and gives."""
    api = json.loads(get(f"{console}/api/v1/openapi.json")[1])

    def keys(schema, path, seen=()):
        if isinstance(schema, list):
            return {each for part in schema for each in keys(part, path, seen)}
        if not isinstance(schema, dict) or schema.get("$ref") in seen:
            return set()
        if reference := schema.get("$ref"):
            return keys(api["components"]["schemas"][reference.rpartition("/")[2]], path, (*seen, reference))
        found = keys([part for key, part in schema.items() if key != "properties"], path, seen)
        for key, part in schema.get("properties", {}).items():
            found |= {f"{path}.{key}", *keys(part, f"{path}.{key}", seen)}
        return found

    return {
        f"{method.upper()} {path}": sorted(
            {each["name"] for each in route.get("parameters", ())}
            | keys(route.get("requestBody"), "body")
            | keys([answer for status, answer in route["responses"].items() if status.startswith("2")], "answer")
        )
        for path, methods in api["paths"].items()
        for method, route in methods.items()
    }


def find(path):
    """`module:name`, or `module:Class.member`."""
    module, _, names = path.partition(":")
    found = importlib.import_module(module)
    for name in names.split("."):
        found = getattr(found, name)
    return found


def arguments_of(thing):
    """In order. A leading * marks one that only a keyword gives, and a trailing = one that has a default."""
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        return [f"*{name}{'' if field.is_required() else '='}" for name, field in thing.model_fields.items()]
    if not (inspect.isroutine(thing) or dataclasses.is_dataclass(thing) or inspect.isclass(thing)):
        return []
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:  # It takes what a built-in class takes.
        return []
    return [
        f"{'*' * (each.kind is each.KEYWORD_ONLY)}{each.name}{'=' * (each.default is not each.empty)}"
        for each in parameters
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]
