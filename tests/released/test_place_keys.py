"""A log lists its places by the van's keys, so a field that a later release adds must not change them."""

import json
from pathlib import Path

from bandwarden.events.codec import decode
from bandwarden.stations import Station
from bandwarden.survey_measurements import LoggedPlace


class LaterPlace(LoggedPlace):
    weather: str | None = None


class LaterStation(Station):
    owners: tuple[str, ...] = ()


def test_a_later_field_changes_a_places_key_only_where_it_is_used(folder):
    subjects = [message["subject"] for message in json.loads(Path("wire/index.json").read_text())]
    number, subject = next(each for each in enumerate(subjects) if ".place-measured." in each[1])
    sent = decode(Path(f"wire/{number}").read_bytes())
    setup = sent.setup.model_copy(update={"registered_station": LaterStation(**dict(sent.setup.registered_station))})

    def key(**later):
        return sent.model_copy(update={"setup": setup, "place": LaterPlace(**dict(sent.place), **later)}).key()

    assert sent.key() == key() == subject.rpartition(".")[2] != key(weather="rain")
