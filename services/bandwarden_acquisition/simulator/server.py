"""A SCPI socket on the loopback interface."""

from __future__ import annotations

import contextlib
import socket
import socketserver
import threading
from collections.abc import Callable, Iterator

from bandwarden.errors import BadInputError

_LONGEST_LINE_BYTES = 4096

Responder = Callable[[str], bytes | None]
"""Answers one line. It raises ConnectionError to hang up."""


class ScpiServer(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True

    def __init__(self, respond: Responder, port: int) -> None:
        self.respond = respond
        self.one_line_at_a_time = threading.Lock()
        try:
            super().__init__(("127.0.0.1", port), _Session)
        except OSError as error:
            raise BadInputError(f"cannot listen on port {port} ({error.strerror})", cure="Choose another.") from None

    @property
    def visa_address(self) -> str:
        return f"TCPIP::127.0.0.1::{self.server_address[1]}::SOCKET"


class _Session(socketserver.StreamRequestHandler):
    server: ScpiServer
    disable_nagle_algorithm = True

    def handle(self) -> None:
        with contextlib.suppress(ConnectionError):
            while line := self.rfile.readline(_LONGEST_LINE_BYTES):
                with self.server.one_line_at_a_time:
                    answer = self.server.respond(line.decode("latin-1").strip())
                if answer is not None:
                    self.wfile.write(answer)
                elif quick_ack := getattr(socket, "TCP_QUICKACK", None):
                    # Otherwise the client holds its next line back for 40 ms, waiting for this one's acknowledgement.
                    self.connection.setsockopt(socket.IPPROTO_TCP, quick_ack, 1)


@contextlib.contextmanager
def serving(respond: Responder, port: int = 0) -> Iterator[str]:
    """Serves in the background, and yields the VISA address. Port 0 picks a free one."""
    with ScpiServer(respond, port) as server:
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
        try:
            yield server.visa_address
        finally:
            server.shutdown()
