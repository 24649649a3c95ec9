"""Refusing, before any work is done, a snapshot that cannot fit in memory."""

from __future__ import annotations

import math
import sys

import dask
import psutil

from ..errors import OceanError
from .ocean import Ocean

_BYTES_PER_POINT, _BYTES_PER_COLUMN = 32, 600  # see docs/clusters.md


def require_snapshot(ocean: Ocean, copies: int = 1) -> None:
    columns = math.prod(ocean.ds.sizes[dim] for dim in ocean.grid.dims)
    levels = ocean.ds.sizes[ocean.zdim]
    needed = columns * (copies * _BYTES_PER_POINT * levels + _BYTES_PER_COLUMN)
    limit, holder = _limit(lazy=ocean.roles.template.chunks is not None)
    if needed > 2 * limit:  # the formula is an upper estimate
        raise OceanError(
            f"One snapshot of {columns:,} columns and {levels} levels needs about "
            f"{needed / 2**30:,.1f} GiB in one process, and {holder} has {limit / 2**30:,.1f} GiB "
            "of memory. Select a region or fewer levels, coarsen the grid, or first connect a "
            "dask client to larger workers."
        )


def _limit(*, lazy: bool) -> tuple[float, str]:
    if (
        lazy
        and "distributed" in sys.modules
        and dask.config.get("scheduler", None) == "dask.distributed"
    ):
        client = sys.modules["distributed"].get_client()
        limits = [worker["memory_limit"] for worker in client.scheduler_info()["workers"].values()]
        return max(limits, default=0) or math.inf, "the largest worker"
    return psutil.virtual_memory().total, "this machine"
