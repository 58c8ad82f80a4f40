"""`bandwarden archive` and `bandwarden users`, as processes."""

from contextlib import closing

import pytest

from bandwarden_archive.store.database import Database, sqlite_url
from tests.archive.samples import alert, put, sweep, upload
from tests.support.processes import free_port

FILES = {"scans/a.csv": b"650e6,-47.25\n", "../../escape.csv": b"1", "/etc/absolute": b"2", "C:\\x\\a\0.csv": b"3"}


@pytest.fixture
def data(tmp_path):
    with closing(Database(sqlite_url(tmp_path / "data" / "archive.sqlite"), create=True)) as database:
        ids = put(database, upload(FILES), sweep(1))
        put(database, alert(summary="\x1b[2Jwiped", cites=(ids[0],), frequency_hz=650e6))
    return tmp_path / "data"


def test_a_missing_archive_is_bad_input_and_is_not_created(cli, tmp_path):
    result = cli("archive", "verify", "--data", tmp_path / "typo", "--json")
    assert result.returncode == 2
    assert "there is no archive here" in result.json["error"]
    assert not (tmp_path / "typo").exists()


def test_an_empty_postgresql_database_is_no_archive(cli, postgres_server):
    result = cli("archive", "verify", database_url=postgres_server.new_database())
    assert (result.returncode, "there is no archive here" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "url", ["postgresql://u:s3cret@127.0.0.1:{port}/d", "postgresql://u:x@s3cret@127.0.0.1/d", "s3cret"]
)
def test_a_database_that_cannot_be_reached_is_one_message_without_its_password(cli, url):
    result = cli("archive", "list", database_url=url.format(port=free_port()))
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "s3cret" not in result.stderr


@pytest.mark.parametrize(
    "damage",
    [lambda b: b.replace(b"-47.25", b"-57.25"), lambda b: b[: len(b) // 2], lambda b: b"junk" + b, lambda b: b""],
)
def test_verify_exits_1_on_a_damaged_file(cli, data, damage):
    path = data / "archive.sqlite"
    path.write_bytes(damage(path.read_bytes()))
    result = cli("archive", "verify", "--data", data, "--json")
    assert (result.returncode, result.json["intact"]) == (1, False)


def test_records_are_listed_shown_and_extracted_inside_the_folder(cli, data, tmp_path):
    (record,) = cli("archive", "list", "--data", data, "--channel", 43, "--json").json["records"]
    shown = cli("archive", "show", record["id"][:8], "--data", data).stdout
    assert "wiped" in shown and "\x1b" not in shown and "files-uploaded" in shown
    assert cli("archive", "show", record["id"], "--data", data, "--json").json["event"]["severity"] == "warning"
    out = tmp_path / "deep" / "out"
    (out / "scans").mkdir(parents=True)
    (out / "escape.csv").write_bytes(b"mine")
    assert cli("archive", "extract", record["id"], "--data", data, "--out", out).returncode == 0
    assert sorted(path.read_bytes() for path in out.rglob("*") if path.is_file()) == sorted([*FILES.values(), b"mine"])
    assert (out / "scans" / "a.csv").read_bytes() == FILES["scans/a.csv"]
    assert "Did you mean 'alert-raised'" in cli("archive", "list", "--data", data, "--type", "alert-rised").stderr


def test_an_older_backup_restores_but_does_not_pass_for_the_newer_archive(cli, data, tmp_path):
    backup, head, restored = tmp_path / "backup", tmp_path / "head.json", tmp_path / "restored"
    assert cli("archive", "backup", backup, "--data", data, "--json").json["records"] == 3
    assert cli("archive", "prune", "--days", 0, "--data", data, "--json").json == {"removed_sweeps": 1}
    cli("archive", "head", "--out", head, "--data", data)
    assert cli("archive", "verify", "--head", head, "--data", data, "--json").json["records"] == 4
    assert "already holds records" in cli("archive", "restore", backup, "--data", data).stderr
    assert cli("archive", "restore", backup, "--data", restored).returncode == 0
    result = cli("archive", "verify", "--head", head, "--data", restored)
    assert (result.returncode, "record 4 is missing" in result.stdout) == (1, True)


def test_a_damaged_backup_is_not_restored(cli, data, tmp_path):
    backup = tmp_path / "backup"
    backup.write_bytes((data / "archive.sqlite").read_bytes().replace(b"-47.25", b"-57.25"))
    assert cli("archive", "restore", backup, "--data", tmp_path / "new").returncode == 1
    assert not (tmp_path / "new").exists()


def test_users_are_added_changed_and_removed_and_no_password_is_stored(cli, data):
    password = cli("users", "add", "Hương", "--role", "operator", "--data", data, "--json").json["password"]
    assert len(password) >= 20
    assert password.encode() not in (data / "archive.sqlite").read_bytes()
    assert "exists" in cli("users", "add", "Hương", "--data", data).stderr
    assert (
        "at least 12" in cli("users", "password", "Hương", "--password-stdin", "--data", data, stdin="short\n").stderr
    )
    cli("users", "role", "Hương", "reader", "--data", data)
    assert cli("users", "list", "--data", data, "--json").json == {"users": [{"name": "Hương", "role": "reader"}]}
    assert [cli("users", "remove", "Hương", "--data", data).returncode for _ in range(2)] == [0, 2]
