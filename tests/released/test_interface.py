"""Everything that the release offered still exists. More may be added, if it is optional."""

import inspect

import pytest

from tests.released.interface import arguments_of, ask, find, flags_by_command, get, key_paths, routes_of
from tests.released.system import INTERFACE


def lost(released, today):
    gone = {name: sorted(set(parts) - set(today.get(name, ()))) for name, parts in released.items()}
    return {name: parts for name, parts in gone.items() if parts or name not in today}


def test_every_command_and_flag_exists():
    assert lost(INTERFACE["commands"], flags_by_command()) == {}


def test_every_route_exists_with_its_parameters_and_keys(hub):
    assert lost(INTERFACE["routes"], routes_of(hub.console)) == {}


def test_every_page_answers(hub):
    assert {page: get(hub.console + page)[0] for page in INTERFACE["pages"]} == INTERFACE["pages"]


def test_every_event_keeps_its_subject_and_its_version():
    events = {subject: find(path) for subject, path in INTERFACE["subjects"].items()}
    assert [f"bandwarden.{event.STREAM}.*.{event.TYPE}.*" for event in events.values()] == list(events)
    assert {event.VERSION for event in events.values()} == {1}


@pytest.mark.parametrize("line", INTERFACE["json"])
def test_every_json_key_exists(hub, line):
    answer = ask(*line.format(**INTERFACE["names"], nats=hub.nats).split())
    today = key_paths(answer)

    def is_under_an_empty_value(path):
        """Today's rules may leave a list empty. The models' own fields are checked as Python names."""
        holder = max((each for each in today if path.startswith((f"{each}.", f"{each}["))), key=len, default=None)
        return holder and not any(each.startswith((f"{holder}.", f"{holder}[")) for each in today)

    assert [path for path in INTERFACE["json"][line] if path not in today and not is_under_an_empty_value(path)] == []


def breaks(released, today):
    """How a call that was written for the released arguments could fail today."""

    def by_position(arguments):
        return [each.rstrip("=") for each in arguments if not each.startswith("*")]

    was_optional, is_optional = ({each.strip("*="): each.endswith("=") for each in all_} for all_ in (released, today))
    found = [f"{name} is gone" for name in was_optional if name not in is_optional]
    found += [f"{name} is required" for name, free in is_optional.items() if not free and was_optional.get(name, True)]
    is_in_order = by_position(today)[: len(by_position(released))] == by_position(released)
    return found if is_in_order else [*found, "the order has changed"]


def test_every_offered_python_name_takes_its_arguments():
    def today(path):
        owner, _, member = path.rpartition(".") if "." in path.partition(":")[2] else (None, None, None)
        # A property may have become a field.
        if owner and inspect.isclass(find(owner)) and member in getattr(find(owner), "model_fields", ()):
            return []
        return arguments_of(find(path))

    found = {path: breaks(released, today(path)) for path, released in INTERFACE["python"].items()}
    assert {path: each for path, each in found.items() if each} == {}


@pytest.mark.parametrize(
    ("today", "is_broken"),
    [
        (["a", "b=", "c=", "*d="], False),
        (["a=", "b="], False),
        (["a"], True),
        (["a", "b"], True),
        (["a", "*b="], True),
        (["a", "c=", "b="], True),
        (["a", "b=", "*c"], True),
    ],
)
def test_only_a_change_that_breaks_a_call_counts(today, is_broken):
    assert bool(breaks(["a", "b="], today)) == is_broken
