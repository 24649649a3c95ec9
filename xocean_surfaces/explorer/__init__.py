"""The interactive explorer: a Panel page over a `Session`, which only calls the accessor."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import xarray as xr

from ..errors import OceanError, optional


def in_notebook(ds: xr.Dataset) -> Any:
    panel = optional("panel", "explore")
    panel.extension(inline=True)  # download no scripts
    from . import storage
    from .page import Page
    from .session import Session

    session = Session()
    page = Page(session, lambda work: work()(), lambda: session.open(storage.of_dataset(ds)))
    return panel.Row(page.side, page.main, sizing_mode="stretch_width")


def serve(names: Sequence[str], settings: dict[str, Any], *, port: int, show: bool) -> None:
    optional("panel", "explore")
    from . import server, storage
    from .session import Session

    session = Session()
    work = storage.of_files(names, settings) if names else storage.of_sample("levitus", settings)
    try:
        session.open(work)
    except OceanError:
        if session.question is None:  # otherwise the page asks the user for the setting
            raise
    server.serve(session, port=port, show=show)
