"""How far a job has come: a bar on a terminal, and plain lines in a log."""

from __future__ import annotations

import sys
from typing import Any

from tqdm import tqdm
from tqdm.dask import TqdmCallback

_LINE = "{percentage:3.0f}% after {elapsed}, about {remaining} left\n"


def _style() -> dict[str, Any]:
    if sys.stderr.isatty():
        return {"ncols": 80, "nrows": 24}  # some terminals give their size as zero
    return {"bar_format": _LINE, "delay": 2, "mininterval": 30}


def of_steps(done: int, total: int) -> tqdm:
    return tqdm(initial=done, total=total, unit=" steps", **_style())


def of_tasks(*, shown: bool) -> TqdmCallback:
    """A context in which dask's own threads report their tasks."""
    return TqdmCallback(tqdm_class=tqdm, unit=" tasks", disable=not shown, **_style())
