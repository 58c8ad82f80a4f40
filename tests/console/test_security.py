"""Each thing that the console refuses."""

import ssl
from datetime import UTC, datetime, timedelta
from functools import cache
from ipaddress import ip_address

import httpx
import pytest
import structlog
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from bandwarden.errors import BadInputError
from bandwarden_archive import accounts
from bandwarden_console.sign_in import COOKIE, MOST_FAILURES
from tests.archive.samples import listed, put, upload
from tests.support.processes import eventually, free_port

PASSWORD = "mật khẩu of twelve or more"
FILE = [("files", ("a.csv", b"1,2\n"))]
STATE = "/api/v1/cases/706000-00000000/state"
password_hash = cache(accounts.hash_password)


def add(database, name, role):
    with database.writing() as connection:
        accounts.add_user(connection, accounts.User(name=name, role=role), password_hash(PASSWORD))


async def sign_in(client, name, password=PASSWORD, **more):
    return await client.post("/sign-in", data={"name": name, "password": password, **more})


async def test_once_there_is_a_user_every_route_refuses_a_stranger(console, database):
    client = await console()
    described = (await client.get("/api/v1/openapi.json")).json()["paths"]
    add(database, "ana", "operator")
    assert len(described) > 15
    for path, methods in described.items():
        for method in methods:
            assert (await client.request(method, path)).status_code == 401, path
    for path in ("/", "/records?channel=21", "/records/abcd", "/map", "/cases", "/stations/x", "/upload", "/new"):
        assert (await client.get(path)).headers["location"].startswith("/sign-in?next=/"), path
    assert (await client.get("/static/%2e%2e/guard.py")).status_code == 404
    assert (await client.get("/api/v1/records", auth=("ana", "wrong"))).status_code == 401
    assert (await client.get("/api/v1/records", auth=("nobody", PASSWORD))).status_code == 401
    assert (await client.get("/api/v1/records", headers={"Authorization": b"Basic \xff="})).status_code == 401
    assert (await client.get("/api/v1/records", auth=("ana", PASSWORD))).status_code == 200


async def test_a_reader_reads_and_only_an_operator_writes(console, database):
    add(database, "Hương", "operator")
    add(database, "rita", "reader")
    client = await console()
    assert (await client.get("/api/v1/records", auth=("rita", PASSWORD))).status_code == 200
    assert (await client.post("/api/v1/uploads", files=FILE, auth=("rita", PASSWORD))).status_code == 403
    assert (await client.post(STATE, json={"state": "open"}, auth=("rita", PASSWORD))).status_code == 403
    accepted = await client.post("/api/v1/uploads", files=[("files", ("b.csv", b"3"))], auth=("Hương", PASSWORD))
    assert accepted.status_code == 202
    assert [record.title for record in await eventually(lambda: listed(database))] == ["b.csv"]


@pytest.mark.parametrize("ending", ["sign-out", "new-password", "removal", "age"])
async def test_a_session_ends(console, database, monkeypatch, ending):
    add(database, "ana", "operator")
    add(database, "other", "reader")
    client = await console()
    cookie = (await sign_in(client, "ana")).headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie
    token = client.cookies[COOKIE]
    assert (await client.get("/api/v1/head")).status_code == 200
    if ending == "sign-out":
        await client.post("/sign-out")
    elif ending == "age":
        monkeypatch.setattr(accounts, "SESSION_LIFETIME", timedelta(0))
        await sign_in(client, "ana")
        token = client.cookies[COOKIE]
    else:
        with database.writing() as connection:
            if ending == "removal":
                accounts.remove_user(connection, "ana")
            else:
                accounts.change_user(connection, "ana", password_hash=password_hash("another password"))
        assert (await with_no_cookie(client, auth=("ana", PASSWORD))).status_code == 401
    assert (await with_no_cookie(client, headers={"Cookie": f"{COOKIE}={token}"})).status_code == 401


async def with_no_cookie(client, **options):
    client.cookies.clear()
    return await client.get("/api/v1/head", **options)


async def test_signing_in_leads_only_to_the_console_itself(console, database):
    add(database, "ana", "reader")
    client = await console()
    for wanted in ("//other.invalid", "/\\other.invalid", "https://other.invalid", "/\t/other.invalid", "/a\r\nb: c"):
        assert (await sign_in(client, "ana", next=wanted)).headers["location"] == "/"
    assert (await sign_in(client, "ana", next="/map?channel=21")).headers["location"] == "/map?channel=21"


async def test_guessing_is_cut_off_and_no_secret_reaches_the_log(console, database):
    add(database, "ana", "reader")
    add(database, "bob", "reader")
    client = await console()
    with structlog.testing.capture_logs() as lines:
        answers = [(await sign_in(client, "ana", f"s3cret-{n}")).status_code for n in range(MOST_FAILURES)]
        assert answers == [401] * MOST_FAILURES
        assert (await sign_in(client, "ana")).status_code == 429
        await client.get("/api/v1/records?token=s3cret", auth=("s3cret-typed-as-a-name", "s3cret"))
        assert (await sign_in(client, "bob")).status_code == 303
        await client.get("/")
    assert [line["status"] for line in lines if line["event"] == "request"] == [*answers, 429, 401, 303]
    assert not any(secret in str(lines) for secret in ("s3cret", PASSWORD, client.cookies[COOKIE], "Basic"))


async def test_a_request_from_another_site_is_refused(console):
    client = await console()
    own = str(client.base_url)
    for headers in (
        {"Origin": "http://other.invalid"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Origin": own},
    ):
        for path in ("/api/v1/uploads", STATE, "/sign-in", "/sign-out"):
            assert (await client.post(path, files=FILE, headers=headers)).status_code == 403, (path, headers)
    for headers in ({"Origin": own}, {"Sec-Fetch-Site": "same-origin"}, {}):
        assert (await client.post("/api/v1/uploads", files=FILE, headers=headers)).status_code == 202


async def test_a_foreign_host_header_is_refused(console, database):
    add(database, "ana", "reader")
    client = await console(http_allowed_hosts="Console.invalid")
    for host in (
        "other.invalid",
        "127.0.0.1.other.invalid",
        "localhost@other.invalid",
        "console.invalid.x",
        "0.0.0.0",
        "",
    ):
        assert (await client.get("/sign-in", headers={"Host": host})).status_code == 400, host
    for host in ("localhost:1", "[::1]:8080", "console.invalid", "CONSOLE.invalid:443"):
        assert (await client.get("/sign-in", headers={"Host": host})).status_code == 200, host


@pytest.mark.parametrize("setting", [{"http_host": "0.0.0.0"}, {"http_allowed_hosts": "console.invalid"}])
def test_it_does_not_start_beyond_loopback_without_a_user(cli, nats_server, tmp_path, setting):
    result = cli(
        "serve", "archive", "--nats", nats_server.url, "--data", tmp_path, "--http-port", free_port(), **setting
    )
    assert (result.returncode, "bandwarden users add" in result.stderr, result.stdout) == (2, True, "")


async def test_removing_the_last_user_does_not_open_a_public_console(console, database):
    add(database, "ana", "operator")
    client = await console(http_allowed_hosts="console.invalid")
    with database.writing() as connection:
        accounts.remove_user(connection, "ana")
    assert (await client.get("/api/v1/records")).status_code == 401


async def test_an_oversized_upload_is_refused_whether_or_not_it_states_its_length(console, database):
    client = await console(max_upload_mb=1)

    async def unannounced():
        yield b'--b\r\nContent-Disposition: form-data; name="files"; filename="a"\r\n\r\n'
        for _ in range(17):
            yield bytes(2**16)
        yield b"\r\n--b--\r\n"

    stated = await client.post("/api/v1/uploads", files=[("files", ("a", bytes(2**20)))])
    headers = {"Content-Type": "multipart/form-data; boundary=b"}
    streamed = await client.post("/api/v1/uploads", content=unannounced(), headers=headers)
    assert [(r.status_code, r.json()) for r in (stated, streamed)] == [
        (413, {"error": "The limit is 1,048,576 bytes an upload."})
    ] * 2
    assert listed(database) == []


@pytest.mark.parametrize(("depth", "status"), [(300, 400), (8000, 400), (100_000, 413)])
async def test_deep_json_is_refused(console, depth, status):
    client = await console()
    body = b'{"state":' + b"[" * depth + b"]" * depth + b"}"
    response = await client.post(STATE, content=body, headers={"Content-Type": "application/json"})
    assert (response.status_code, len(response.json()["error"]) < 200) == (status, True)


async def test_every_answer_carries_the_content_policy_and_a_users_file_is_never_a_page(console, database):
    event = upload({'x"\r\nSet-Cookie: a=b/é.html': b"<script>alert(1)</script>"})
    (record_id,) = put(database, event)
    client = await console(tile_url="https://{s}.tiles.invalid/{z}/{x}/{y}.png?key=1")
    file = await client.get(f"/api/v1/records/{record_id}/files/{event.files[0].sha256}")
    assert file.headers["content-type"] == "application/octet-stream"
    assert file.headers["content-disposition"] == "attachment; filename*=UTF-8''%C3%A9.html"
    for response in (
        file,
        await client.get("/"),
        await client.get("/nothing"),
        await client.get("/", headers={"Host": "x"}),
    ):
        policy = response.headers["content-security-policy"]
        assert "default-src 'none'; script-src 'self';" in policy and "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy and "https://*.tiles.invalid;" in policy
        assert response.headers["x-content-type-options"] == "nosniff"


async def test_over_tls_the_session_cookie_is_secure(console, database, tmp_path):
    add(database, "ana", "reader")
    certificate, key = self_signed(tmp_path)
    port = (await console(http_cert_file=certificate, http_key_file=key)).base_url.port
    trust = ssl.create_default_context(cafile=certificate)
    async with httpx.AsyncClient(
        base_url=f"https://127.0.0.1:{port}", verify=trust, trust_env=False, timeout=60
    ) as client:
        assert "Secure" in (await sign_in(client, "ana")).headers["set-cookie"]


@pytest.mark.parametrize(
    ("setting", "content", "cause"),
    [
        ("borders_file", b"[" * 100_000, "not usable JSON"),
        ("borders_file", b"{}", "no GeoJSON"),
        ("http_cert_file", b"x", "PEM"),
    ],
    ids=["deep", "foreign", "certificate"],
)
async def test_an_unusable_file_in_the_settings_stops_the_start(console, tmp_path, setting, content, cause):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(BadInputError, match=cause):
        await console(**{setting: tmp_path / "file"})


def self_signed(folder):
    now, key = datetime.now(UTC), ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=test")
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(days=1), now + timedelta(days=1))
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False)
    (folder / "cert.pem").write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(Encoding.PEM))
    (folder / "key.pem").write_bytes(key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
    return folder / "cert.pem", folder / "key.pem"
