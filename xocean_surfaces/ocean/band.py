"""How an ω-surface gets its casts: all at once, or as tiles to cut a band of levels from."""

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
    """Whole casts give the same surface however the data are chunked, so they come first."""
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
    """The ocean, to be read anew once a surface in a band is solved; and that in its chunks."""
    if not (IN_A_BAND in method and pressure.chunks and suits(ocean)):
        return ocean, pressure
    chunks = ocean.roles.template.chunksizes
    pressure = pressure.chunk({dim: chunks[dim] for dim in pressure.dims if dim in chunks})
    solved = pressure.count([dim for dim in pressure.dims if dim not in ocean.outer_dims])

    def anew(values: xr.Variable) -> xr.Variable:
        is_large = ocean.zdim in values.dims and values.ndim > len(ocean.grid.dims)
        return rereading.reread(values, solved) if is_large and values.chunks else values

    # Any other variable may be made from the surface, which reading it anew would solve again.
    state = [name for name, _ in ocean.roles.tracers.values()] + [*ocean.settings.named.values()]
    velocities = producers.pattern("u", "v")
    later = ocean.with_variables(
        {
            name: anew(values)
            for name, values in ocean.ds.variables.items()
            if values.chunks
            and (name in state or matches(velocities, name) or rereading.is_from_file(values))
        }
    )
    later.pressure = anew(ocean.pressure)
    return later, pressure
