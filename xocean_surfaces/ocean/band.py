"""Whether an ω-surface is solved on whole casts, or in a band of levels read from tiles."""

from __future__ import annotations

import xarray as xr

from ..errors import NoGridError
from ..kernels.surface.band import width
from ..reading import producers
from ..reading.metadata.evidence import matches
from ..run import rereading
from .memory import column_count, require_room
from .ocean import Ocean

IN_A_BAND, ON_WHOLE_CASTS = "solved in a band of levels", "solved on whole casts"
MOST_POINTS_WHOLE = 10**8  # of a snapshot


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
    return ocean.ds.sizes[ocean.zdim] > width(column_count(ocean.grid))


def tiles(ocean: Ocean) -> xr.Variable:
    """The casts of each snapshot, as `band.TileSource`."""
    levels = min(width(column_count(ocean.grid)), ocean.ds.sizes[ocean.zdim])
    require_room(ocean.grid, levels * 3 // 4)
    return rereading.as_tiles(ocean.casts, (*ocean.grid.dims, ocean.zdim))


def read_after(ocean: Ocean, pressure: xr.Variable, method: str) -> tuple[Ocean, xr.Variable]:
    """The ocean and the surface's pressure, set up to read the data again after a band's solve.

    The ocean's large variables are read only once the pressure is known, and the pressure takes the
    ocean's chunks. Both are returned unchanged unless the surface is lazy and was solved in a band.
    """
    if not (IN_A_BAND in method and pressure.chunks and suits(ocean)):
        return ocean, pressure
    chunks = ocean.roles.template.chunksizes
    pressure = pressure.chunk({dim: chunks[dim] for dim in pressure.dims if dim in chunks})
    solved = pressure.count([dim for dim in pressure.dims if dim not in ocean.outer_dims])

    def read_again(values: xr.Variable) -> xr.Variable:
        is_large = ocean.zdim in values.dims and values.ndim > len(ocean.grid.dims)
        return rereading.reread(values, solved) if is_large and values.chunks else values

    # Any other variable may depend on the surface, so rereading it would repeat the solve.
    input_names = [name for name, _ in ocean.roles.tracers.values()]
    input_names += ocean.settings.named.values()
    velocities = producers.pattern("u", "v")
    reread_ocean = ocean.with_variables(
        {
            name: read_again(values)
            for name, values in ocean.ds.variables.items()
            if values.chunks
            and (name in input_names or matches(velocities, name) or rereading.is_from_file(values))
        }
    )
    reread_ocean.pressure = read_again(ocean.pressure)
    return reread_ocean, pressure
