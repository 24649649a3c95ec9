"""Keeping a job within memory, and refusing, before any work is done, one that cannot fit.

`Roles` records which variable of a dataset is what, and its ``template`` has the shape and chunks
of the tracers. A step is one time or ensemble member, and a snapshot is the whole grid at one step.
A solve is a calculation, such as an ω-surface, that needs the whole grid in one process.
"""

from __future__ import annotations

import math

import numpy as np

from ..errors import OceanError, warn
from ..reading.horizontal.grid import Grid
from ..reading.metadata import plain
from ..reading.roles import Roles, find_roles
from ..reading.vertical.vertical import is_time, step_dims
from ..run import room
from ..run.chunks import POINTS_PER_CHUNK, steps_at_once
from ..run.rereading import split
from ..run.room import GIB

# Upper estimates of what a solve takes; see docs/clusters.md.
_BYTES_PER_POINT = 32
_BYTES_PER_COLUMN = 450
_ESTIMATE_MARGIN = 1.5  # so a solve is refused only if its estimate is this many times the limit


def step_by_step(roles: Roles) -> Roles:
    """The roles of the same data, with any large chunk of many times or members split up."""
    ds, tracer = roles.ds, roles.template
    if tracer.chunks is None:
        return roles
    # For each dimension of times or members, how many entries one chunk should hold at most.
    steps = steps_at_once(tracer.sizes, step_dims(ds, roles.dims))
    if all(max(tracer.chunksizes[dim]) <= count for dim, count in steps.items()):
        return roles
    lazy = {name: split(values, steps) for name, values in ds.variables.items() if values.chunks}
    return find_roles(plain.replaced(ds, lazy))


def require_room_to_load(roles: Roles) -> None:
    """Refuse to load a file that was opened without chunks, if it is too large for that.

    If it would take more than a third of the memory, there is a warning.
    """
    tracer = roles.template
    if tracer.chunks is not None or tracer.size < POINTS_PER_CHUNK:
        return
    corner = (slice(1),) * tracer.ndim
    # Two reads of a loaded array are views of the same memory; two reads of a file are not.
    if np.shares_memory(tracer[corner].values, tracer[corner].values):
        return
    needed = _BYTES_PER_POINT * tracer.size
    limit, _ = room.limit(lazy=False)
    time_dim = next((d for d in roles.dims if is_time(roles.ds, d) and tracer.sizes[d] > 1), None)
    chunks = {time_dim: 1} if time_dim else "auto"
    message = (
        "The file was opened without chunks, so all of it is read at once. That needs about "
        f"{needed / GIB:,.1f} GiB, of the {limit / GIB:,.1f} GiB that this process may use. Open "
        f"it in chunks: xr.open_dataset(path, chunks={chunks!r})"
    )
    if needed > limit:
        raise OceanError(message)
    if needed > limit / 3:
        warn(message)


def column_count(grid: Grid) -> int:
    """The number of columns in the horizontal grid, including land."""
    return math.prod(grid.ds.sizes[dim] for dim in grid.dims)


def require_snapshot(grid: Grid, copies: int = 1, remedy: str = "") -> None:
    """Refuse a solve if this many copies of one whole snapshot would not fit in memory."""
    require_room(grid, copies * grid.ds.sizes[grid.roles.zdim], remedy)


def require_room(grid: Grid, levels: int, remedy: str = "") -> None:
    """Refuse a solve on the whole grid if this many levels of each column would not fit.

    ``remedy`` is a sentence of advice, ending in a space, that goes before the general advice.
    """
    columns = column_count(grid)
    needed = columns * (_BYTES_PER_POINT * levels + _BYTES_PER_COLUMN)
    limit, holder = room.limit(lazy=grid.roles.template.chunks is not None)
    if needed > _ESTIMATE_MARGIN * limit:
        raise OceanError(
            f"One snapshot of {columns:,} columns needs about {needed / GIB:,.1f} GiB in one "
            f"process, and {holder} may use {limit / GIB:,.1f} GiB of memory. {remedy}Select a "
            "region, coarsen the grid, or first connect a dask client to larger workers."
        )
