"""The interactive explorer: a Panel page over a `Session`, which only calls the accessor."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import xarray as xr

from ..errors import OceanError, optional


def in_notebook(ds: xr.Dataset) -> Any:
    panel = optional("panel", "explore")
    panel.extension(inline=True)  # download no scripts
    from .page import Page
    from .session import Data, Session

    page = Page(Session(Data(ds)), lambda work: work()())
    return panel.Row(page.side, page.main, sizing_mode="stretch_width")


def serve(names: Sequence[str], settings: dict[str, Any], *, port: int, show: bool) -> None:
    optional("panel", "explore")
    from . import server, storage, wording
    from .session import Session

    session = Session(storage.data_of([], {}))
    try:
        storage.open_files(session, names, settings)
    except OceanError as error:
        if not wording.question(error):  # the page asks those
            raise
    server.serve(session, port=port, show=show)
