"""Serving pages to this machine alone, as `lab` and `van` do."""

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
from fastapi import FastAPI

from bandwarden.runtime.logs import configure_logs
from bandwarden.settings import load_settings
from bandwarden_cli.output import printable
from bandwarden_cli.rig_options import sigterm_as_ctrl_c
from bandwarden_console.listening import configuration, listen
from bandwarden_console.web import WebSettings

Port = Annotated[int, typer.Option(min=0, max=65535, help="On loopback. 0 takes any free one.")]
Browser = Annotated[bool, typer.Option(help="Open the page, if this is a desktop's terminal.")]


def local_settings(name: str, port: int, **more: object) -> WebSettings:
    settings = load_settings(WebSettings, http_port=port, http_host="127.0.0.1", log_level="warning", **more)
    configure_logs(name, settings.log_level)
    return settings.model_copy(update={"http_allowed_hosts": "", "http_cert_file": None, "http_key_file": None})


def serve_locally(
    app: FastAPI, settings: WebSettings, ready: str, facts: dict[str, str | None], *, browser: bool, as_json: bool
) -> None:
    """Until Ctrl-C. The sentence `ready` may name `{url}` and the `facts`."""
    server, listener = uvicorn.Server(configuration(app, settings)), listen(settings, "Choose another with --port.")
    url = f"http://127.0.0.1:{listener.getsockname()[1]}"
    with sigterm_as_ctrl_c(), suppress(KeyboardInterrupt):
        if as_json:
            print(json.dumps({"ready": True, "url": url, **facts}))
        else:
            print(printable(f"ready: {ready.format(url=url, **facts)} Ctrl-C stops it."))
        sys.stdout.flush()
        if browser and not as_json and _is_at_a_desktop():
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        server.run(sockets=[listener])


def _is_at_a_desktop() -> bool:
    """Elsewhere Python would start a text browser in this very terminal."""
    has_screen = sys.platform in ("win32", "darwin") or bool(os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"})
    return has_screen and sys.stdout.isatty()
