"""Serving the explorer on this machine, to those who have its token.

The token is a random secret in the address that is printed at the start. A `Session` holds what the
user of one browser tab has chosen, and a `Page` is the widgets that show it.
"""

from __future__ import annotations

import contextlib
import html
import secrets
import socket
import tempfile
import webbrowser
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, ClassVar

import panel
from bokeh.models import CustomJS
from bokeh.server.auth_provider import NullAuth
from tornado.web import HTTPError
from tornado.websocket import WebSocketHandler

from .controls import ACCENT, FULL
from .page import Page
from .session import Session

HOST = "127.0.0.1"
# JavaScript that tells the user when the connection to the server is lost.
_STOPPED = """
message.text = "<b role='status' style='color:#b2182b'>The explorer's server cannot be reached, " +
    "so nothing more is done or saved. If it is still running, reload this page.</b>"
"""
_STYLE = """
body { --bokeh-base-font: system-ui, sans-serif; }
#header { box-shadow: none !important; padding: 4px 10px; }
#header .title { font-size: 1.15em; }
"""
# JavaScript that adds the tab's name to its address, without loading the page again.
_NAME_TAB = """
const address = new URL(location)
address.searchParams.set("tab", tab)
history.replaceState(null, "", address)
"""


class _Template(panel.template.VanillaTemplate):
    """Panel's plain page layout, without the resources that it would fetch from the internet."""

    _resources: ClassVar[Any] = {}  # it would fetch a font


class _Token(NullAuth):
    """A page needs the token. Its socket needs a signature that only a page is given."""

    def __init__(self) -> None:
        self.token = secrets.token_urlsafe(24)
        super().__init__()

    @property
    def get_user(self) -> Any:
        """The function that Bokeh calls for each request, to name its user or to refuse it."""

        def check(request: Any) -> str:
            """Accept a request that has the token, or a websocket, whose signature Bokeh checks."""
            given = request.get_argument("token", "").encode()
            is_socket = isinstance(request, WebSocketHandler)
            if is_socket or secrets.compare_digest(given, self.token.encode()):
                return "owner"
            raise HTTPError(403, reason="Use the whole address that the explorer printed")

        return check

    @property
    def login_url(self) -> str:
        """Bokeh requires this address, though a refused request is never sent to it."""
        return "/"


def serve(first: Session, *, port: int, show: bool) -> None:
    """Serve until interrupted.

    Each page has a session of its own, and puts its name in the address. A page that is loaded from
    such an address starts as a copy of that session, so a reload loses nothing. A session is only a
    record of choices, so none is ever dropped.

    A page with no such address starts as a copy of ``first``. A ``port`` of 0 means any free one,
    and ``show`` opens the page in a browser.
    """
    tabs: dict[str, Session] = {}
    worker = ThreadPoolExecutor(1)  # one, since catching warnings is not safe on several threads

    def make_page() -> _Template:
        """Make the session and the page of a tab. Panel calls this each time that one loads."""
        document: Any = panel.state.curdoc
        previous_tab = panel.state.session_args.get("tab", [b""])[0].decode()
        previous_session = tabs.get(previous_tab, first)
        tab = secrets.token_urlsafe(6)
        session = tabs[tab] = Session()
        session.follow(previous_session)

        def show_result(future: Future) -> None:
            """Schedule the update of the page that a finished action returned."""
            document.add_next_tick_callback(future.result())

        def run(work: Any) -> None:
            """Run an action on the worker thread, and show its result when it has finished.

            A result waits until the page has loaded, since Bokeh can lose one before that.
            """
            future = worker.submit(work)
            panel.state.onload(lambda: server.io_loop.add_future(future, show_result))

        page = Page(session, run, arrive=lambda: session.follow(previous_session))
        document.js_on_event(
            "connection_lost", CustomJS(args={"message": page.message}, code=_STOPPED)
        )
        document.js_on_event("document_ready", CustomJS(args={"tab": tab}, code=_NAME_TAB))
        return _Template(
            title="xocean-surfaces: water masses on density surfaces",
            header_background=ACCENT,
            sidebar=[page.side],
            sidebar_width=FULL + 40,
            main=[page.main],
            busy_indicator=None,
            raw_css=[_STYLE],
        )

    guard = _Token()
    port = _free(port)
    server: Any = panel.serve(
        make_page,
        address=HOST,
        port=port,
        websocket_origin=[f"{name}:{port}" for name in (HOST, "localhost")],
        auth_provider=guard,
        sign_sessions=True,
        secret_key=secrets.token_bytes(32),
        session_token_expiration=3600,  # seconds
        start=False,
        show=False,
        verbose=False,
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
    worker.shutdown(wait=False, cancel_futures=True)


def _free(port: int) -> int:
    """The port, after checking that it is free; for 0, any free port."""
    with socket.create_server((HOST, port)) as probe:
        return probe.getsockname()[1]
