"""Whether an ω-surface is solved on whole casts, or in a band of levels read from tiles.

A snapshot is the whole grid at one time, and a tile is one horizontal dask chunk of it. A band is
the few levels of each column that lie around the surface. Holding only those lets the solver work
on a snapshot that would not fit in memory, at the cost of reading the tiles more than once.
"""

from __future__ import annotations

from collections.abc import Hashable

import xarray as xr

from ..errors import NoGridError
from ..kernels.surface.band import width
from ..reading import producers
from ..reading.metadata.evidence import matches
from ..run import rereading
from .memory import column_count, require_room
from .ocean import Ocean

IN_A_BAND, ON_WHOLE_CASTS = "solved in a band of levels", "solved on whole casts"
MOST_POINTS_WHOLE = 10**8  # a snapshot with more grid points is solved in a band by default


def is_default(ocean: Ocean) -> bool:
    """Whether to solve in a band if the user does not say, which is only for very large data.

    Whole casts are preferred, since they give the same surface however the data are chunked.
    """
    return (
        suits(ocean) and column_count(ocean.grid) * ocean.ds.sizes[ocean.zdim] > MOST_POINTS_WHOLE
    )


def suits(ocean: Ocean) -> bool:
    """Whether the data are in horizontal chunks, and have more levels than a band keeps."""
    chunks = ocean.roles.template.chunksizes
    try:
        is_tiled = bool(chunks) and any(len(chunks[dim]) > 1 for dim in ocean.grid.dims)
    except NoGridError:
        return False
    return is_tiled and leaves_levels_out(ocean)


def leaves_levels_out(ocean: Ocean) -> bool:
    """Whether the data have more levels than the `width` of a band on a grid of this size."""
    return ocean.ds.sizes[ocean.zdim] > width(column_count(ocean.grid))


def tiles(ocean: Ocean) -> xr.Variable:
    """For each snapshot, an object from which the solver reads the casts one tile at a time.

    Each is a `band.TileSource`. An error is raised if even the band would not fit in memory.
    """
    levels = min(width(column_count(ocean.grid)), ocean.ds.sizes[ocean.zdim])
    # A level of a band takes 24 bytes a column, and `require_room` allows 32 for each level.
    require_room(ocean.grid, levels * 3 // 4)
    return rereading.as_tiles(ocean.casts, (*ocean.grid.dims, ocean.zdim))


def read_after(ocean: Ocean, pressure: xr.Variable, method: str) -> tuple[Ocean, xr.Variable]:
    """The ocean and the surface's pressure, set up to read the data again after a band's solve.

    The ocean's large variables are read only once the pressure is known, and the pressure takes the
    ocean's chunks. Both are returned unchanged unless the surface is lazy and was solved in a band.

    Otherwise dask would keep every chunk in memory from the solve until its next use. ``method`` is
    the surface's attribute of that name, which says how it was solved.
    """
    if not (IN_A_BAND in method and pressure.chunks and suits(ocean)):
        return ocean, pressure
    chunks = ocean.roles.template.chunksizes
    pressure = pressure.chunk({dim: chunks[dim] for dim in pressure.dims if dim in chunks})
    # One number for each snapshot. Its value is not used: it only gives the reads something to wait
    # for.
    solved = pressure.count([dim for dim in pressure.dims if dim not in ocean.outer_dims])

    def read_again(values: xr.Variable) -> xr.Variable:
        """A lazy 3-D variable, to be read afresh after the solve. Any other is unchanged."""
        is_large = ocean.zdim in values.dims and values.ndim > len(ocean.grid.dims)
        return rereading.reread(values, solved) if is_large and values.chunks else values

    # Any other variable may depend on the surface, so rereading it would repeat the solve.
    input_names = [name for name, _ in ocean.roles.tracers.values()]
    input_names += ocean.settings.named.values()
    velocity_names = producers.pattern("u", "v")  # matches the models' names for u and v

    def is_input(name: Hashable, values: xr.Variable) -> bool:
        return bool(
            name in input_names or matches(velocity_names, name) or rereading.is_from_file(values)
        )

    reread_ocean = ocean.with_variables(
        {
            name: read_again(values)
            for name, values in ocean.ds.variables.items()
            if values.chunks and is_input(name, values)
        }
    )
    reread_ocean.pressure = read_again(ocean.pressure)
    return reread_ocean, pressure
