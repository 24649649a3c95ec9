"""Serving the explorer on this machine, to those who have its token."""

from __future__ import annotations

import contextlib
import html
import secrets
import socket
import tempfile
import webbrowser
from pathlib import Path
from typing import Any

from bokeh.models import CustomJS
from bokeh.server.auth_provider import NullAuth
from bokeh.server.server import Server
from tornado.web import HTTPError
from tornado.websocket import WebSocketHandler

from .page import Page
from .session import Session

HOST = "127.0.0.1"
_STOPPED = """
message.styles = {...message.styles, background: "#fde8d7"}
message.text = "<b>The explorer's server cannot be reached, so nothing more is done or saved. " +
    "If it is still running, reload this page.</b>"
"""


class _Token(NullAuth):
    """A page needs the token. Its socket needs a signature that only a page is given."""

    def __init__(self) -> None:
        self.token = secrets.token_urlsafe(24)
        super().__init__()

    @property
    def get_user(self) -> Any:
        def check(request: Any) -> str:
            given = request.get_argument("token", "").encode()
            if isinstance(request, WebSocketHandler) or secrets.compare_digest(
                given, self.token.encode()
            ):
                return "owner"
            raise HTTPError(403, reason="Use the whole address that the explorer printed")

        return check

    @property
    def login_url(self) -> str:
        return "/"


def serve(session: Session, *, port: int, show: bool) -> None:
    """Serve until interrupted. Every tab shows the one session, so a reload loses nothing."""

    def fill_document(document: Any) -> None:
        page = Page(session, document.add_next_tick_callback)
        document.title = "xocean-surfaces"
        document.add_root(page.layout)
        document.js_on_event(
            "connection_lost", CustomJS(args={"message": page.message}, code=_STOPPED)
        )

    guard, port = _Token(), _free(port)
    server = Server(
        fill_document,
        address=HOST,
        port=port,
        allow_websocket_origin=[f"{name}:{port}" for name in (HOST, "localhost")],
        auth_provider=guard,
        sign_sessions=True,
        secret_key=secrets.token_bytes(32),
        session_token_expiration=3600,
        use_index=False,
    )
    address = f"http://{HOST}:{port}/?token={guard.token}"
    print(f"The explorer is at {address} (Ctrl-C to stop)", flush=True)
    server.start()
    with tempfile.TemporaryDirectory() as private, contextlib.suppress(KeyboardInterrupt):
        if show:  # through a file, because other users can read a browser's command line
            link = Path(private, "explorer.html")
            link.write_text(f'<meta http-equiv="refresh" content="0;url={html.escape(address)}">')
            server.io_loop.add_callback(webbrowser.open, link.as_uri())
        server.io_loop.start()


def _free(port: int) -> int:
    with socket.create_server((HOST, port)) as probe:
        return probe.getsockname()[1]
