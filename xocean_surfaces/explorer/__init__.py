"""The interactive explorer: a Panel page over a `Session`, which only calls the accessor.

A `Session` holds what the user of one browser tab has chosen, which is called the work. The other
modules need Panel, which is optional, so they are imported only once it has been found.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import xarray as xr

from ..errors import OceanError, optional


def in_notebook(ds: xr.Dataset) -> Any:
    """Return the explorer for this dataset, as a Panel layout that a notebook displays."""
    panel = optional("panel", "explore")
    panel.extension(inline=True)  # download no scripts
    from . import storage
    from .page import Page
    from .session import Session

    session = Session()

    def run_at_once(slow_part: Callable[[], Callable[[], None]]) -> None:
        """Run an action on this thread, and then the update of the page that it returns."""
        update_page = slow_part()
        update_page()

    page = Page(session, run_at_once, arrive=lambda: session.open(storage.of_dataset(ds)))
    return panel.Row(page.side, page.main, sizing_mode="stretch_width")


def serve(names: Sequence[str], settings: dict[str, Any], *, port: int, show: bool) -> None:
    """Open the files with these ``names``, or else the Levitus sample, and serve the explorer.

    ``settings`` are keywords of ``ds.neutral.configure``. A ``port`` of 0 means any free one, and
    ``show`` opens the page in a browser.
    """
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
