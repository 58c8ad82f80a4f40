"""The socket and the HTTP server's settings."""

from __future__ import annotations

import socket

import uvicorn
from fastapi import FastAPI

from bandwarden.errors import BadInputError
from bandwarden_console.web import WebSettings


def configuration(app: FastAPI, settings: WebSettings) -> uvicorn.Config:
    if settings.http_key_file and not settings.http_cert_file:
        raise BadInputError("BANDWARDEN_HTTP_KEY_FILE needs BANDWARDEN_HTTP_CERT_FILE")
    config = uvicorn.Config(
        app,
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        timeout_graceful_shutdown=5,
        ssl_certfile=settings.http_cert_file,
        ssl_keyfile=settings.http_key_file,
    )
    try:
        config.load()
    except OSError as error:
        cure = "Give both in PEM, as BANDWARDEN_HTTP_CERT_FILE and BANDWARDEN_HTTP_KEY_FILE."
        raise BadInputError(f"the console's certificate or key is not usable ({error.strerror})", cure=cure) from None
    return config


def listen(settings: WebSettings, cure: str) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.http_host else socket.AF_INET
    try:
        listener = socket.create_server((settings.http_host, settings.http_port or 0), family=family)
    except OSError as error:
        cause = f"the console cannot listen on {settings.http_host}, port {settings.http_port} ({error.strerror})"
        raise BadInputError(cause, cure=cure) from None
    # Connections inherit this. Without it, each answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
