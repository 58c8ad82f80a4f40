from contextlib import closing

import pytest

from bandwarden_archive.store.database import Database, parse_url
from tests.support.postgres import postgres_server  # noqa: F401


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/archive.sqlite"
    return request.getfixturevalue("postgres_server").new_database()


@pytest.fixture
def database(database_url):
    with closing(Database(parse_url(database_url), create=True)) as opened:
        yield opened
