import shutil
from contextlib import AsyncExitStack, closing

import httpx
import pytest

from bandwarden_archive.store.database import Database, sqlite_url
from bandwarden_cli.archive.with_console import build
from tests.support.processes import free_port


@pytest.fixture
def database(tmp_path):
    with closing(Database(sqlite_url(tmp_path / "archive.sqlite"), create=True)) as opened:
        yield opened


@pytest.fixture
async def console(database, tmp_path, bus, run_service, monkeypatch):
    """`client = await console(**settings)` starts the archive service alone, in this process, on a real socket."""
    async with AsyncExitStack() as clients:

        async def start(**settings):
            port = free_port()
            for name, value in {"data_dir": tmp_path, "http_port": port, "database_url": "", **settings}.items():
                monkeypatch.setenv(f"BANDWARDEN_{name.upper()}", str(value))
            await run_service(build)
            client = httpx.AsyncClient(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=120)
            return await clients.enter_async_context(client)

        yield start


# No wider than a module: while Playwright runs, its thread can run no asynchronous test.
@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("chromium is not on the PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright, closing(playwright.chromium.launch(executable_path=chromium)) as launched:
        yield launched


@pytest.fixture
def page(browser):
    """Fails its test on a script error, a dialog, a breach of the content policy, or a request to another host."""
    faults = []
    with closing(browser.new_context(viewport={"width": 1280, "height": 900})) as context:
        opened = context.new_page()
        opened.set_default_timeout(90_000)
        opened.on("pageerror", faults.append)
        opened.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        opened.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        opened.on("request", lambda r: r.url.startswith(("http://127.0.0.1:", "data:")) or faults.append(r.url))
        opened.on("response", lambda response: response.status >= 500 and faults.append(response.url))
        yield opened
    assert faults == []
