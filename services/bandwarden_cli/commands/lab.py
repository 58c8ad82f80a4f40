"""`bandwarden lab`: the workbench in a browser, with no bus and no database."""

from __future__ import annotations

import json
import os
import sys
import threading
import webbrowser
from contextlib import suppress
from typing import Annotated

import typer
import uvicorn

from bandwarden.runtime.logs import configure_logs
from bandwarden.settings import load_settings
from bandwarden_cli.options import DEFAULT_DATA_DIR, DataDir, JsonFlag, new_app
from bandwarden_cli.output import printable
from bandwarden_cli.rig_options import sigterm_as_ctrl_c
from bandwarden_console.listening import configuration, listen
from bandwarden_console.web import WebSettings
from bandwarden_console.workbench.app import create_lab_app

app = new_app()
_STOP_WAIT_S = 10


@app.command()
def lab(
    data: DataDir = DEFAULT_DATA_DIR,
    port: Annotated[int, typer.Option(min=0, max=65535, help="On loopback. 0 takes any free one.")] = 8070,
    browser: Annotated[bool, typer.Option(help="Open the page, if this is a desktop's terminal.")] = True,
    as_json: JsonFlag = False,
) -> None:
    """Serve the lab's workbench on this machine, until Ctrl-C. Its jobs are ordinary folders under DATA/jobs."""
    settings = load_settings(WebSettings, data_dir=data, http_port=port, http_host="127.0.0.1", log_level="warning")
    settings = settings.model_copy(update={"http_allowed_hosts": "", "http_cert_file": None, "http_key_file": None})
    configure_logs("lab", settings.log_level)
    web_app = create_lab_app(settings)
    workbench = web_app.state.workbench
    workbench.shelf.prepare()
    server, listener = uvicorn.Server(configuration(web_app, settings)), listen(settings, "Choose another with --port.")
    url, jobs = f"http://127.0.0.1:{listener.getsockname()[1]}", workbench.shelf.folder
    with sigterm_as_ctrl_c(), suppress(KeyboardInterrupt):
        if as_json:
            print(json.dumps({"ready": True, "url": url, "jobs": str(jobs)}))
        else:
            print(printable(f"ready: the workbench is at {url} and keeps its jobs in {jobs}. Ctrl-C stops it."))
        sys.stdout.flush()
        if browser and not as_json and _is_at_a_desktop():
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        server.run(sockets=[listener])
    if workbench.run:
        workbench.run.stop(_STOP_WAIT_S)


def _is_at_a_desktop() -> bool:
    """Elsewhere Python would start a text browser in this very terminal."""
    has_screen = sys.platform in ("win32", "darwin") or bool(os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"})
    return has_screen and sys.stdout.isatty()
