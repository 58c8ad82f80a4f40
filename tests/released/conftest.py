"""What commit 6141e35 wrote, opened by today's code. `freeze.py` says what is in `v1/`. Never edit those files."""

import pytest

from tests.released.system import Hub, unpack


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A fresh copy of the frozen files, as the current directory."""
    monkeypatch.chdir(unpack(tmp_path))
    return tmp_path


@pytest.fixture(scope="session")
def running_hub(tmp_path_factory):
    with Hub(unpack(tmp_path_factory.mktemp("released"))) as hub:
        yield hub


@pytest.fixture
def hub(running_hub, monkeypatch):
    """Today's `bandwarden up` on the frozen data folder. Tests share it, so each works under an origin of its own."""
    monkeypatch.chdir(running_hub.folder)
    return running_hub
