"""The interactive explorer: a Panel page over a `Session`, which only calls the accessor."""

from __future__ import annotations

import socket
from collections.abc import Sequence
from typing import Any

import xarray as xr

from ..errors import optional
from .session import Session

HOST = "127.0.0.1"


def in_notebook(ds: xr.Dataset) -> Any:
    optional("panel", "explore").extension(inline=True)  # inline: download no scripts
    from .page import Page

    return Page(Session(ds)).layout


def serve(paths: Sequence[str], settings: dict[str, Any], *, port: int, show: bool) -> None:
    """Serve the page until interrupted. Each browser tab has a session of its own."""
    panel = optional("panel", "explore")
    from .page import Page

    def session() -> Session:
        new = Session()
        new.open(paths, settings)
        return new

    session()  # open the files now, so that a wrong path is reported in the terminal
    with socket.create_server((HOST, port)) as probe:
        port = probe.getsockname()[1]
    origins = [f"{name}:{port}" for name in (HOST, "localhost")]
    options = {
        "address": HOST,
        "port": port,
        "websocket_origin": origins,
        "title": "xocean-surfaces",
    }
    server = panel.serve(
        lambda: Page(session()).layout, start=False, show=False, verbose=False, **options
    )
    print(f"The explorer is at http://{HOST}:{server.port}/ (Ctrl-C to stop)", flush=True)
    server.start()
    if show:
        server.io_loop.add_callback(server.show, "/")
    try:
        server.io_loop.start()
    except KeyboardInterrupt:
        server.stop()
