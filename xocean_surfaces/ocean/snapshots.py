"""How a solve on the whole grid gets its casts: all at once, or as tiles to cut a band from."""

from __future__ import annotations

import math

import xarray as xr

from ..core import rereading
from ..errors import NoGridError
from ..kernels.surface import band
from .memory import require_room
from .ocean import Ocean

SOLVER = "omega_surface"  # what the tasks of that solve are called in a dask graph


def _columns(ocean: Ocean) -> int:
    return math.prod(ocean.ds.sizes[dim] for dim in ocean.grid.dims)


def is_banded(ocean: Ocean) -> bool:
    """Whether the data are in horizontal chunks, and have more levels than a band keeps."""
    chunks = ocean.roles.template.chunksizes
    try:
        tiled = bool(chunks) and any(len(chunks[dim]) > 1 for dim in ocean.grid.dims)
    except NoGridError:
        return False
    return tiled and ocean.ds.sizes[ocean.zdim] > band.width(_columns(ocean))


def require_snapshot(ocean: Ocean, copies: int = 1, remedy: str = "") -> None:
    lazy, levels = ocean.roles.template.chunks is not None, copies * ocean.ds.sizes[ocean.zdim]
    require_room(_columns(ocean), levels, lazy=lazy, remedy=remedy)


def tiles(ocean: Ocean) -> xr.Variable:
    """The casts of each snapshot, as `band.Tiles`."""
    require_room(_columns(ocean), band.width(_columns(ocean)) * 3 // 4, lazy=True)
    return rereading.as_tiles(ocean.casts, ocean.casts.s, (*ocean.grid.dims, ocean.zdim))


def read_after(ocean: Ocean, pressure: xr.Variable) -> tuple[Ocean, xr.Variable]:
    """The ocean, to be read anew once an ω-surface is solved, and that surface in its chunks."""
    if not (_awaits_solver(pressure) and is_banded(ocean)):
        return ocean, pressure
    chunks = ocean.roles.template.chunksizes
    pressure = pressure.chunk({dim: chunks[dim] for dim in pressure.dims if dim in chunks})
    solved = pressure.count([dim for dim in pressure.dims if dim not in ocean.outer_dims])

    def anew(values: xr.Variable) -> xr.Variable:
        large = ocean.zdim in values.dims and values.ndim > len(ocean.grid.dims)
        reread = large and values.chunks and not _awaits_solver(values)
        return rereading.reread(values, solved) if reread else values

    return ocean.through(anew), pressure


def _awaits_solver(values: xr.Variable) -> bool:
    return bool(values.chunks) and any(name.startswith(SOLVER) for name in values.data.dask.layers)
