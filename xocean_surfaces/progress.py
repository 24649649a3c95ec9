"""Showing someone at a notebook or a prompt that a long call is still working."""

from __future__ import annotations

import sys

from tqdm import tqdm

_PATIENCE = 2.0  # seconds before anything is shown


def progress(what: str, unit: str, total: int | None = None, *, wanted: bool = True) -> tqdm:
    """A bar that is cleared when it is closed. Scripts and workers show none."""
    is_interactive = hasattr(sys, "ps1") or "ipykernel" in sys.modules
    return tqdm(
        desc=what,
        unit=unit,
        total=total,
        delay=_PATIENCE,
        leave=False,
        disable=not (wanted and is_interactive),
    )
